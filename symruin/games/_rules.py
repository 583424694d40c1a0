"""The kinds of nucleolus. They differ in the weight that divides a coalition's margin."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from symruin.games._table import Table, subset_sums

if TYPE_CHECKING:
    from symruin.games._game import Game


class Rule(NamedTuple):
    """`weight` is w(S) as LaTeX and as text, in the form that `written` takes."""

    title: str
    weights: Callable[["Game"], Table]
    weight: tuple[str, str] | None = None
    imputations: bool = True
    needs_core: bool = False


def _equal(game: "Game") -> Table:
    return Table.ones(len(game.players))


def _heads(game: "Game") -> Table:
    return Table(subset_sums([1] * len(game.players), np.int64))


def _own_values(game: "Game") -> Table:
    return game._table


def _savings(game: "Game") -> Table:
    return game._gains.beyond_singles()


def _lost_by_splitting(game: "Game") -> Table:
    """With this weight a coalition's margin is 1 / (1 + its propensity to disrupt)."""
    gains = game._gains.numbers
    return game._gains.like(gains[-1] - gains - gains[::-1])


RULES = {
    "nucleolus": Rule("nucleolus", _equal),
    "prenucleolus": Rule("prenucleolus", _equal, imputations=False),
    "per_capita_nucleolus": Rule("per-capita nucleolus", _heads, ("|S|", "|S|")),
    "proportional_nucleolus": Rule("proportional nucleolus", _own_values, ("@(S)", "@(S)")),
    "savings_nucleolus": Rule(
        "proportional nucleolus on savings",
        _savings,
        (r"@(S) ~ \sum_{i \in S} @(i)", "@(S) ~ sum(@(i), i in S)"),
    ),
    "disruptive_nucleolus": Rule(
        "disruptive nucleolus",
        _lost_by_splitting,
        (r"@(N) ~ @(S) + @(N \setminus S)", "@(N) ~ @(S) + @(N - S)"),
        needs_core=True,
    ),
}
