"""How games are written in derivations and tables."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import TYPE_CHECKING, Any

import sympy as sp

from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._grid import Grid
from symruin.formula._numbers import number_text
from symruin.games._table import by_size, members

if TYPE_CHECKING:
    from symruin.games._game import Game

IN_FULL = 4
"""Up to this many players, a derivation shows every coalition."""


def shown(value: sp.Expr) -> sp.Expr:
    """A value to display: a short decimal is written as one."""
    text = number_text(value) if value.is_Rational else ""
    return Label(text) if "." in text else value


def capitalized(text: str) -> str:
    return text[0].upper() + text[1:]


def rounded_text(value: sp.Rational, places: int) -> str:
    """A decimal with so many places. A half is rounded away from zero, as accountants do."""
    figures = number_text(sp.floor(abs(value) * 10**places + sp.S.Half)).rjust(places + 1, "0")
    sign = "-" if value < 0 and figures.strip("0") else ""
    return sign + (f"{figures[:-places]}.{figures[-places:]}" if places else figures)


def places_for(values: Iterable[sp.Rational]) -> int:
    """Two decimal places, or as many more as give the largest value five digits."""
    largest, places = max(map(abs, values), default=0), 2
    while 0 < largest * 10**places < 10**4:
        places += 1
    return places


def written(game: "Game", latex: str, text: str) -> Label:
    """Notation in which @ is the game's letter. "a ~ b + c" is a - b - c for gains, and b + c - a for costs."""

    def filled(form: str) -> str:
        first, _, others = form.replace("@", game._letter).partition(" ~ ")
        if not others:
            return first
        return " - ".join([first, *others.split(" + ")]) if game._sign > 0 else f"{others} - {first}"

    return Label(filled(latex), filled(text))


def numbered(mask: int) -> Label:
    """The members' numbers, as in 1,2,5-9."""
    latex, text = [], []
    for _, group in groupby(enumerate(members(mask)), lambda pair: pair[1] - pair[0]):
        run = [str(i + 1) for _, i in group]
        latex += [rf"{run[0]}\text{{--}}{run[-1]}"] if len(run) > IN_FULL else run
        text += [f"{run[0]}..{run[-1]}"] if len(run) > IN_FULL else run
    return Label("{,}".join(latex), ",".join(text))


def as_set(mask: int) -> Label:
    latex, text = (part.name for part in numbered(mask).args)
    return Label(rf"\{{{latex}\}}", f"{{{text}}}")


def share_symbols(size: int) -> tuple[sp.Symbol, ...]:
    return tuple(sp.Symbol(f"x_{i + 1}", real=True) for i in range(size))


def terms_of(mask: int, size: int) -> list[sp.Expr]:
    """The terms of a coalition's total: its members' shares, or in a large game the one term x(1,2,5)."""
    if size > 6 and mask.bit_count() > 1:
        return [Label("x", "x", numbered(mask))]
    symbols = share_symbols(size)
    return [symbols[i] for i in members(mask)]


def introduction(game: "Game") -> list[Step]:
    """Who the players are, and what the coalitions of a small game have."""
    size, noun = len(game.players), game._noun
    legend = ", ".join(f"{i} is {player}" for i, player in enumerate(game.players, 1))
    plain = [str(player) for player in game.players] == [str(i + 1) for i in range(size)]
    sentence = (
        ("The players are numbered from 1 to {size}. " if plain else "The players are numbered: {legend}. ")
        + "The coalition {S} has the {noun} {value} on its own, and {total} is the sum of its members' shares."
        " The coalition of all, {N}, shares {everything}."
    )
    masks = sorted(range(1, 1 << size), key=by_size) if size <= IN_FULL else []
    rows = [(as_set(mask), in_cell(game._table.expr(mask))) for mask in masks]
    value = written(game, "@(S)", "@(S)")
    gaps = {"S": Label("S"), "N": Label("N"), "total": Label("x(S)"), "everything": shown(game.total)}
    tables = [Grid((Label("S"), value), rows)] if rows else []
    return [Step(sentence, *tables, size=size, legend=legend, noun=noun, value=value, **gaps)]


def in_cell(value: sp.Expr) -> sp.Expr:
    """A value for a table, where a fraction is written with a slash to keep the rows apart."""
    return Label(number_text(value)) if value.is_Rational else value


def shares_grid(shares: Mapping[Any, sp.Rational]) -> Grid:
    """The shares by player; decimals are added beside fractions."""
    header, rows = ["Player", "Share"], [[str(player), in_cell(share)] for player, share in shares.items()]
    if any("/" in number_text(share) for share in shares.values()):
        header.append("Rounded")
        places = places_for(shares.values())
        for row, share in zip(rows, shares.values(), strict=True):
            row.append(Label(rounded_text(share, places)))
    return Grid(header, rows)


def result_step(sentence: str, shares: Mapping[Any, sp.Expr], **gaps: Any) -> Step:
    """Numbers stand in a table, and formulas in equations, which can be broken into lines."""
    if all(value.is_Rational for value in shares.values()):
        return Step(sentence, shares_grid(shares), **gaps)
    return Step(sentence, *map(Equation, share_symbols(len(shares)), shares.values()), **gaps)
