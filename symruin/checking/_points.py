"""Seeded random points that respect the symbols' assumptions and a set of conditions."""

import random
from collections.abc import Iterator, Sequence

import sympy as sp

from symruin._errors import SymruinError
from symruin.formula._evaluation import decide
from symruin.formula._integrals import kinks
from symruin.formula._symbols import free

Point = dict[sp.Symbol, sp.Expr]

_ATTEMPTS = 3000
_DECADES = (0.5, 1, 1, 2, 0.5, 3)


def points(symbols: Sequence[sp.Symbol], conditions: Sequence[sp.Basic], subject: sp.Basic) -> Iterator[Point]:
    """Rational points over several decades. Some lie on or beside the case distinctions of `subject`."""
    chance, found = random.Random(0), 0
    edges = [(symbol, edge) for symbol in symbols for edge in sorted(kinks(subject, symbol), key=sp.default_sort_key)]
    for attempt in range(_ATTEMPTS):
        point = {symbol: _draw(chance, symbol, _DECADES[attempt % len(_DECADES)]) for symbol in symbols}
        if edges and found % 2:
            symbol, edge = edges[attempt // 2 % len(edges)]
            beside = edge.xreplace(point) + chance.choice((-1, 1)) * _draw(chance, sp.Dummy(positive=True), 1) / 100
            if beside.is_Rational and _allowed(symbol, beside):
                point[symbol] = beside
        _satisfy_equalities(point, conditions)
        if all(_allowed(*pair) for pair in point.items()) and all(_holds(c, point) for c in conditions):
            found += 1
            yield point


def _draw(chance: random.Random, symbol: sp.Symbol, decades: float) -> sp.Expr:
    size = sp.Rational(f"{10 ** chance.uniform(-decades, decades):.3g}")
    size = sp.Integer(chance.randint(0, 8)) if symbol.is_integer else size
    signed = not symbol.is_nonnegative and (symbol.is_nonpositive or symbol.is_real and chance.random() < 0.3)
    return -size if signed else size


def _allowed(symbol: sp.Symbol, value: sp.Expr) -> bool:
    return all(getattr(value, "is_" + name) == truth for name, truth in symbol._assumptions_orig.items())


def _satisfy_equalities(point: Point, conditions: Sequence[sp.Basic]) -> None:
    """Solve each equality, such as weights that sum to one, for a symbol in which it is linear."""
    fixed: set[sp.Symbol] = set()
    for condition in conditions:
        if isinstance(condition, sp.Eq):
            gap = condition.lhs - condition.rhs
            for symbol in sorted(free(gap) - fixed, key=str):
                if symbol not in free(slope := gap.diff(symbol)) and slope.xreplace(point) != 0:
                    point[symbol] -= (gap / slope).xreplace(point)
                    break
            fixed |= free(gap)


def _holds(condition: sp.Basic, point: Point) -> bool:
    try:
        return decide(condition.xreplace(point)) is True
    except (TypeError, ZeroDivisionError, SymruinError):
        return False
