"""The core and the least cores."""

from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from flint import fmpq

from symruin._errors import ModelError
from symruin.algebra._polytope import cut_simplex
from symruin.algebra._rational import to_rational
from symruin.algebra._simplex import Row, minimize
from symruin.formula._derivation import Derivation, Step
from symruin.formula._numbers import number_text, whole_number
from symruin.formula._services import draw
from symruin.games._coalitions import Coalition, Player, require_players
from symruin.games._notation import introduction, result_step, shown
from symruin.games._nucleolus import checked_weights, overclaim, zero_weights_unmet
from symruin.games._program import LinearProgram
from symruin.games._rules import RULES
from symruin.games._search import Search
from symruin.games._span import Span
from symruin.games._stages import Stage, Unsatisfiable, balanced, stages
from symruin.games._table import Slack, blocks, members

if TYPE_CHECKING:
    from symruin.games._game import Game

_PLAYERS_FOR_VERTICES = 6


class Core:
    """The allocations under which no coalition would do better alone; in a least core, after paying a `tax`.

    `allocation in core` tests membership. Nothing is solved until it is asked for.
    """

    def __init__(self, game: "Game", title: str = "core", rule: str = "prenucleolus") -> None:
        game._require_numbers(f"the {title}")
        self._game, self._title, self._taxed = game, title, title != "core"
        self._weights = checked_weights(game, RULES[rule], title)
        if self._taxed and (self._stage is None or self._stage.forced):
            raise ModelError(f"the {title} needs a coalition, other than that of all players, with a positive weight")

    @cached_property
    def _stage(self) -> Stage | None:
        try:
            return next(stages(self._game._gains, self._weights, imputations=False), None)
        except Unsatisfiable as error:
            raise zero_weights_unmet(self._game, self._title, error.collection) from None

    @property
    def _margin(self) -> fmpq:
        return self._stage.margin if self._taxed and self._stage else fmpq(0)

    @property
    def tax(self) -> sp.Rational:
        """The least tax, or rate of tax, on leaving that keeps everyone in. Below zero it is a subsidy."""
        return -to_rational(self._margin)

    @property
    def is_empty(self) -> bool:
        return self._stage is not None and bool(self._stage.margin < self._margin)

    @property
    def point(self) -> dict[Player, sp.Rational] | None:
        """One allocation that lies inside, or None."""
        if self.is_empty:
            return None
        return self._game._shares_of(self._stage.shares if self._stage else [self._game._gains[1]])

    @property
    def certificate(self) -> dict[Coalition, sp.Rational] | None:
        """Weights on coalitions that add up to 1 for each player, or None for a core that is not empty.

        The weighted sum of their values is better than the total, which proves that the core is empty. For a least
        core it equals the total after tax, which proves that no smaller tax will do.
        """
        if self._stage is None or not (self._taxed or self.is_empty):
            return None
        return {self._game._members(m): to_rational(w) for m, w in balanced(self._stage.duals.items()).items()}

    @property
    def program(self) -> LinearProgram | None:
        """The program for the least tax; None in a game of one player."""
        return LinearProgram(self._game, self._weights, self._stage, False, tax=True) if self._stage else None

    @cached_property
    def derivation(self) -> Derivation:
        steps, program = introduction(self._game), self.program
        if program:
            steps += program._steps("Find the least tax on leaving under which no coalition gains by it.")
        if self.point is None:
            steps.append(Step("A tax is needed, so {verdict}.", verdict=self._verdict()))
        elif self._taxed:
            sentence = "The {title} holds the allocations that are feasible with the tax {tax}. One is"
            steps.append(result_step(sentence, self.point, title=self._title, tax=shown(self.tax)))
        else:
            steps.append(result_step("No tax is needed, so the core is not empty. It holds", self.point))
        return Derivation(tuple(steps), f"The {self._title}")

    def blocking(self, allocation: Any, limit: int | None = None) -> dict[Coalition, sp.Rational]:
        """The coalitions that would do better alone and by how much, the worst first; at most `limit` of them."""
        gains, count = self._game._gains, None if limit is None else whole_number(limit, "limit", least=1)
        slack = Slack(gains, self._weights, self._game._gains_of(allocation), self._margin)
        found: list[tuple[Any, int]] = []
        for masks in blocks(np.arange(1, gains.everyone)):
            amounts = slack(masks)
            worst = np.flatnonzero(amounts < 0)
            worst = worst[amounts[worst].argsort(kind="stable")[:count]]
            found += zip(amounts[worst].tolist(), masks[worst].tolist(), strict=True)
        return {self._game._members(mask): -to_rational(fmpq(a) / slack.scale) for a, mask in sorted(found)[:count]}

    def __contains__(self, allocation: Any) -> bool:
        gains = self._game._gains
        return sum(self._game._gains_of(allocation)) == gains[gains.everyone] and not self.blocking(allocation, 1)

    def bounds(self) -> dict[Player, tuple[sp.Rational, sp.Rational]]:
        """The least and the greatest share of each player."""
        if self.is_empty:
            raise ModelError(f"the shares have no bounds, since {self._verdict()}")
        game, gains, size = self._game, self._game._gains, len(self._game.players)
        if self._stage is None:
            return {game.players[0]: (game.total, game.total)}
        search, guess = Search(gains, self._weights, False), [*self._stage.shares, self._margin]
        search.restrict(Span(size).outside())
        equalities = [Row(None, [1] * size + [0], gains[gains.everyone]), Row(None, [0] * size + [1], self._margin)]

        def extreme(i: int, sign: int) -> sp.Rational:
            start = search.row(1 << i if sign > 0 else gains.everyone - (1 << i))
            objective = [sign * (j == i) for j in range(size + 1)]
            return game._sign * to_rational(minimize(objective, equalities, [start], search.violated, guess).point[i])

        return {player: (extreme(i, game._sign), extreme(i, -game._sign)) for i, player in enumerate(game.players)}

    def vertices(self) -> list[dict[Player, sp.Rational]]:
        """The corners, in lexicographic order."""
        size = len(self._game.players)
        require_players(size, _PLAYERS_FOR_VERTICES, "listing vertices")
        if self.is_empty:
            return []
        gains = self._game._gains
        least = [gains[mask] + self._margin * self._weights[mask] for mask in range(gains.everyone + 1)]
        floors = [least[1 << i] for i in range(size)]
        spare = gains[gains.everyone] - sum(floors)
        corners = [tuple(floor + spare * int(i == k) for i, floor in enumerate(floors)) for k in range(size)]
        masks = sorted((m for m in range(1, gains.everyone) if m.bit_count() > 1), key=int.bit_count, reverse=True)
        cuts = [partial(_surplus, members(mask), least[mask]) for mask in masks]
        return [self._game._shares_of(vertex) for vertex in cut_simplex(corners, cuts)[:: self._game._sign]]

    def plot(self, *allocations: Any, **options: Any) -> Any:
        """Draw this set for three players, with any allocations, and return the Matplotlib axes."""
        return draw(self._game, *allocations, core=self, **options)

    def _verdict(self) -> str:
        if self._taxed:
            return f"the {self._title} has the tax {number_text(self.tax)}"
        if self._stage and self.is_empty:
            return f"the core is empty: {overclaim(self._game, balanced(self._stage.duals.items()))}"
        return "the core is not empty"

    def __repr__(self) -> str:
        return f"<{self._verdict()}>"


def _surplus(inside: list[int], least: fmpq, point: tuple[fmpq, ...]) -> fmpq:
    return sum(point[i] for i in inside) - least
