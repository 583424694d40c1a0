"""Seeded points that respect the symbols' assumptions and a set of conditions."""

import itertools
import random
from collections.abc import Iterable, Iterator, Sequence

import sympy as sp
from flint import fmpq_poly

from symruin._errors import SymruinError
from symruin.algebra._rational import RationalFunction, to_fmpq, to_rational
from symruin.formula._evaluation import Evaluator, decide
from symruin.formula._functions import Largest
from symruin.formula._symbols import free
from symruin.formula.nodes._node import is_closed_form
from symruin.numerics._balls import midpoint, real_part, working_precision

Point = dict[sp.Symbol, sp.Expr]

_ATTEMPTS = 1500
_PATIENCE = 20
_DECADES = (0.5, 1, 1, 2, 0.5, 3)
_FAR_DECADES = (5, 9)
_EDGE_BITS = 200
_EDGE_DEGREE = 12


class Region:
    """The points at which the conditions hold."""

    def __init__(self, symbols: Sequence[sp.Symbol], conditions: Sequence[sp.Basic]) -> None:
        self._symbols, self._conditions, self._chance = symbols, conditions, random.Random(0)

    def scattered(self, far: bool = False) -> Iterator[Point]:
        """Random rational points over several decades, or with `far` over many."""
        decades, misses = itertools.cycle(_FAR_DECADES if far else _DECADES), 0
        walls = [switch for condition in self._conditions for switch in _switches(condition)]
        for _ in range(_ATTEMPTS if not far else 3 * _PATIENCE):
            spread = next(decades)
            point = {symbol: self._draw(symbol, spread) for symbol in self._symbols}
            if misses >= _PATIENCE and misses % 2:  # the region is narrow, so aim between its walls
                for symbol in self._symbols:
                    point[symbol] = self._chance.choice(self._along(point, symbol, walls, on_edges=False))
            if self._admits(point):
                misses = min(misses, _PATIENCE)
                yield point
            else:
                misses += 1

    def in_each_case(self, start: Point, subject: sp.Basic, most: int) -> Iterator[Point]:
        """Points between and on the case distinctions of `subject`, however close together these lie."""
        switches, found = _switches(subject), [start]
        for symbol in self._symbols:
            found = [{**p, symbol: value} for p in found for value in self._along(p, symbol, switches, on_edges=True)]
            found = self._chance.sample(found, min(len(found), 2 * most))
        return itertools.islice((point for point in found if point != start and self._admits(point)), most)

    def at_zero(self, start: Point) -> Iterator[Point]:
        """`start` with one symbol at zero, for each that is declared to end there."""
        ends = ({**start, symbol: sp.S.Zero} for symbol in self._symbols if symbol.is_nonnegative)
        return filter(self._admits, ends)

    def _draw(self, symbol: sp.Symbol, decades: float) -> sp.Expr:
        chance = self._chance
        size = sp.Rational(f"{10 ** chance.uniform(-decades, decades):.3g}")
        size = sp.Integer(chance.randint(0, 8 if decades < 4 else 60)) if symbol.is_integer else size
        signed = not symbol.is_nonnegative and (symbol.is_nonpositive or symbol.is_real and chance.random() < 0.3)
        return -size if signed else size

    def _along(self, point: Point, symbol: sp.Symbol, switches: Iterable[sp.Expr], on_edges: bool) -> list[sp.Expr]:
        """A value of `symbol` in each stretch between the zeros of the switches."""
        others = {other: value for other, value in point.items() if other != symbol}
        edges = {e for switch in switches if symbol in free(switch) for e in _zeros(switch.xreplace(others), symbol)}
        if not edges:
            return [point[symbol]]
        ends = sorted(edges | {sp.S.Zero})
        ends = [2 * ends[0] - 2, *ends, 2 * ends[-1] + 2]
        share = sp.Rational(self._chance.randint(20, 80), 100)
        values = [a + (b - a) * share for a, b in itertools.pairwise(ends)] + sorted(edges) * on_edges
        values = sorted({*map(sp.floor, values), *map(sp.ceiling, values)}) if symbol.is_integer else values
        natural = [v for v in values if _allowed(symbol, v) and (symbol.is_real or v > 0)]
        return natural or [point[symbol]]

    def _admits(self, point: Point) -> bool:
        """Whether the point, once moved onto the equalities among the conditions, lies in the region."""
        _satisfy_equalities(point, self._conditions)
        return all(_allowed(*pair) for pair in point.items()) and all(_holds(c, point) for c in self._conditions)


def _switches(subject: sp.Basic) -> list[sp.Expr]:
    """The expressions at whose zeros `subject` may change its form."""
    found = {relation.lhs - relation.rhs for relation in subject.atoms(sp.core.relational.Relational)}
    found |= {part.args[0] for part in subject.atoms(sp.Abs, sp.Heaviside, sp.sign)}
    for part in subject.atoms(sp.Max, sp.Min, Largest):
        found |= {a - b for a, b in itertools.combinations(part.args[:20], 2)}
    for part in subject.atoms(sp.floor, sp.ceiling):
        found |= {part.args[0] - 1, part.args[0] - 2}
    found |= {
        p.base for p in subject.atoms(sp.Pow) if not p.exp.is_Integer and p.base.is_Add and len(free(p.base)) == 1
    }
    for switch in list(found):
        for size in list(switch.atoms(sp.Abs))[:2]:
            found |= {switch.xreplace({size: side * size.args[0]}) for side in (1, -1)}
    return sorted((switch for switch in found if free(switch) and free(switch) <= free(subject)), key=str)


def _zeros(switch: sp.Expr, symbol: sp.Symbol) -> list[sp.Rational]:
    """The real zeros of a rational function: exact if they are rational, and otherwise to 60 digits."""
    try:
        rational = RationalFunction.of(switch, symbol) if is_closed_form(switch) else None
        if rational is None or not 0 < rational.degree <= _EDGE_DEGREE:
            return []
        coefficients = [c.factored() for c in rational.numerator.coefficients()]
        polynomial = fmpq_poly(
            [to_fmpq(c) if c.is_Rational else midpoint(Evaluator(c).ball({}, _EDGE_BITS)) for c in coefficients]
        )
    except (SymruinError, ArithmeticError, ValueError):
        return []
    zeros = []
    for factor, _ in polynomial.factor()[1]:
        with working_precision(_EDGE_BITS):
            roots = (
                [-factor[0] / factor[1]]
                if factor.degree() == 1
                else [r for r, _ in factor.complex_roots() if r.imag == 0]
            )
            zeros += [to_rational(midpoint(real_part(root))) for root in roots]
    return zeros


def _allowed(symbol: sp.Symbol, value: sp.Expr) -> bool:
    return all(getattr(value, "is_" + name) == truth for name, truth in symbol._assumptions_orig.items())


def _satisfy_equalities(point: Point, conditions: Sequence[sp.Basic]) -> None:
    """Solve each equality, such as weights that sum to one, for a symbol in which it is linear."""
    fixed: set[sp.Symbol] = set()
    for condition in (part for whole in conditions for part in sp.And.make_args(whole)):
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
