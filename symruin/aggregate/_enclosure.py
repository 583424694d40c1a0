"""Proved enclosures of counts, random sums and discretized laws; see `distributions.enclosure`."""

from collections.abc import Callable

import sympy as sp
from flint import arb, arb_series, ctx, fmpq

from symruin._errors import NoProofError
from symruin.aggregate._composed import Composed
from symruin.aggregate._compound import Compound
from symruin.aggregate._counts import CountLaw, ZeroModified, _Whole
from symruin.aggregate._discretized import OFFSETS, Discretized
from symruin.aggregate._enclosure_by_count import by_count
from symruin.algebra._rational import to_fmpq
from symruin.distributions.enclosure import Grid, Limited, limited_mean, mean
from symruin.distributions.enclosure._lattices import Lattice
from symruin.distributions.enclosure._rounding import CELL, Tails, on_lattice, rounded_tails
from symruin.distributions.enclosure._sources import from_formulas, from_transform
from symruin.distributions.enclosure._sums import random_sum
from symruin.formula._symbols import free, s
from symruin.formula.nodes._node import Node, is_closed_form
from symruin.formula.nodes._table import Table
from symruin.numerics._balls import Ball, inexact, log2, rational_ends, working_precision

_MANY = 16
"""From so many claims on, a grid that resolves the sum is far coarser than one that resolves a claim."""


def _has_series(law: Composed) -> bool:
    """Whether the generating function is a closed form that takes power series."""
    return not law._generating.has(Node, sp.Integral, sp.Sum)


@limited_mean.register
def _of_random_sum(law: Composed, start: fmpq, end: fmpq, grid: Grid) -> Limited:
    if law._support == (0, 0) or law._is_nonnegative and end <= 0:
        return Limited(lambda point: min(point, fmpq(0)))
    if _has_series(law) and all(part._is_nonnegative for part in law._parts.values()):
        counts = _counts(law, grid)
        if sum(counts) > _MANY and is_closed_form(transform := law._transform(s)) and not transform.has(Table):
            return from_transform(law, end, grid)
        parts = [limited_mean(part, -end, Lattice.reach(end, grid), grid) for part in law._parts.values()]
        return random_sum(_generating(law, grid, log2(sum(counts))), parts, counts, end, grid)
    if isinstance(law, CountLaw):
        return _of_masses(law, end, grid)
    return by_count(law, sum(_counts(law, grid)), start, end, grid)


@mean.register
def _mean_of_random_sum(law: Composed, grid: Grid) -> Ball:
    if isinstance(law, ZeroModified):
        return grid.number(law._factor) * mean(law.count, grid)
    if isinstance(law, CountLaw):
        return mean(law.law, grid) if isinstance(law, _Whole) else grid.number(law._mean)
    return sum(count * mean(part, grid) for count, part in zip(_counts(law, grid), law._parts.values(), strict=True))


def _counts(law: Composed, grid: Grid) -> list[Ball]:
    """The mean number of each part."""
    if isinstance(law, Compound | CountLaw):
        return [mean(law.count if isinstance(law, Compound) else law, grid)]
    function, places = _generating(law, grid, 0), range(len(law._parts))
    with working_precision(ctx.prec, 2):
        return [function(*(arb_series([1, int(j == k)], prec=2) for j in places))[1] for k in places]


def _generating(law: Composed, grid: Grid, bits: float) -> Callable[..., arb_series]:
    """The generating function on power series, for a mean number of terms that has about so many `bits`."""
    variables, repeats = law._parts.keys(), sp.Integer(2) ** int(max(bits, 0))

    def by_squaring(part: sp.Expr) -> sp.Expr:
        """The series of a high power is found from a logarithm, which would cancel as many bits as the power has."""
        if not free(part) & variables or not part.args:
            return part
        base, exponent = part.as_base_exp()
        high = not exponent.is_Rational or abs(exponent) > 4 and not (exponent.is_Integer and exponent > 0)
        if repeats > 4 and high:
            return sp.Pow(sp.UnevaluatedExpr(base ** (exponent / repeats)), repeats, evaluate=False)
        return part.func(*map(by_squaring, part.args), evaluate=False) if part.is_Add or part.is_Mul else part

    function = grid.scope.function(by_squaring(law._generating), *variables)

    def on_series(*parts: arb_series) -> arb_series:
        try:
            found = function(*parts)
            if isinstance(found, arb_series):
                return found
            return arb_series([arb(inexact(found))], prec=parts[0].prec)
        except (TypeError, AttributeError, ValueError, ZeroDivisionError):
            raise NoProofError(f"no proof is available, since {law._generating} has no real power series") from None

    return on_series


def _of_masses(law: CountLaw, end: fmpq, grid: Grid) -> Limited:
    left = [arb(1)]

    def tail(count: int) -> Ball:
        if count and left[-1] < grid.negligible / (1 + end):
            return left[-1].union(0)
        left.append(left[-1] - grid.number(law._mass(sp.Integer(count))))
        return left[-1]

    return on_lattice(fmpq(1), tail, end)


@limited_mean.register
def _of_discretized(law: Discretized, start: fmpq, end: fmpq, grid: Grid) -> Limited:
    if law._is_listed:
        return from_formulas(law, start, end, grid)
    span = grid.number(law.span)
    reach = max(min(end, rational_ends(law._cells * span)[1]), fmpq(0))
    if law.method == "mean":
        tails = _mean_tails(limited_mean(law.law, fmpq(0), reach + 2 * rational_ends(span)[1], grid), span)
    else:
        tails = rounded_tails(law._beyond(CELL), law.law, span, to_fmpq(OFFSETS[law.method]), reach, grid)
    limited = on_lattice(span, lambda cell: tails(cell) if cell < law._cells else 0, reach)
    return Limited(lambda point: limited.at(min(point, reach)), limited.span)


def _mean_tails(gross: Limited, span: Ball) -> Tails:
    return lambda cell: (gross((cell + 1) * span) - gross(cell * span)) / span


@mean.register
def _mean_of_discretized(law: Discretized, grid: Grid) -> Ball:
    top = rational_ends(grid.number(law.limit))[1]
    return limited_mean(law, top, top, grid).at(top)
