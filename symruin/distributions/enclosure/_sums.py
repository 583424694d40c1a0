"""Enclosures of sums, of a fixed or a random number of terms."""

import operator
from collections.abc import Callable, Sequence
from functools import reduce

import sympy as sp
from flint import arb, arb_series, ctx, fmpq

from symruin.distributions._arithmetic import _Sum
from symruin.distributions._law import Law
from symruin.distributions.enclosure._lattices import Bracket, Lattice
from symruin.distributions.enclosure._limited import Grid, Limited, limited_mean, mean, rational_span
from symruin.numerics._balls import Ball, inexact, magnitude, rational_ends, working_precision

_DOUBLINGS = 4


def random_sum(
    generating: Callable[..., arb_series], parts: Sequence[Limited], counts: Sequence[Ball], end: fmpq, grid: Grid
) -> Limited:
    """Independent nonnegative `parts`, in numbers that have this joint generating function and the means `counts`."""
    lattice = Lattice.over(end, parts, grid)
    with working_precision(bits := ctx.prec + 2 * lattice.steps.bit_length(), lattice.steps):
        brackets = [Bracket.of(part, lattice, grid.scope.goal) for part in parts]
    for k in range(_DOUBLINGS):
        grid.scope.ledger.tick(always=True)
        with working_precision(bits << k, lattice.steps):
            below, above = (lattice.shortfalls(generating(*(pair[side] for pair in brackets))) for side in (0, 1))
        if below[-1].rad() + above[-1].rad() < end * arb(2) ** -grid.scope.goal:
            break
    slack = sum(count * bracket.slack for count, bracket in zip(counts, brackets, strict=True))
    return lattice.limited([value - slack for value in below], above)


def floor_of(law: Law, start: fmpq, end: fmpq, grid: Grid) -> tuple[fmpq, Ball]:
    """A point a at or below the law, and zero. If there is none, a point where E max(a - X, 0) is small, and that."""
    if law._support[0] is not -sp.oo:
        return rational_ends(grid.number(law._support[0]))[0], fmpq(0)
    depth = fmpq(1, 1 << 40)
    while True:
        excess = -depth - limited_mean(law, -depth, -depth, grid).at(-depth)
        least = inexact(excess).lower()
        if not least >= (depth + end - start) * grid.negligible:
            return -depth, excess
        depth *= 4 if least > depth else 2


def above_floor(law: Law, floor: fmpq, excess: Ball, end: fmpq, grid: Grid) -> Limited:
    """max(X - floor, 0) up to `end`, from what `floor_of` gives."""
    moved = limited_mean(law, floor, floor + end, grid).shifted(-floor)
    return Limited(lambda point: moved.at(point) + excess if point > 0 else point, moved.span)


@limited_mean.register
def _of_sum(law: _Sum, start: fmpq, end: fmpq, grid: Grid) -> Limited:
    fixed = [part._support[0] for part in law.parts if part._support[0] == part._support[1]]
    shift, others = grid.number(sp.Add(*fixed)), [part for part in law.parts if part._support[0] != part._support[1]]
    if len(others) == 1:
        rest = limited_mean(others[0], rational_ends(start - shift)[0], rational_ends(end - shift)[1], grid)
        excess = fmpq(0)
    else:
        floors = [floor_of(part, start, end, grid) for part in others]
        shift, excess = shift + sum(floor for floor, _ in floors), sum((magnitude(e) for _, e in floors), arb(0))
        rest, width = Limited(lambda point: min(point, fmpq(0))), rational_ends(end - shift)[1]
        if others and width > 0:
            reach = Lattice.reach(width, grid)
            parts = [above_floor(part, *floor, reach, grid) for part, floor in zip(others, floors, strict=True)]
            rest = random_sum(lambda *terms: reduce(operator.mul, terms), parts, [1] * len(parts), width, grid)
    lost = arb(0).union(excess) if excess != 0 else 0
    whole = rest.shifted(shift)
    return Limited(lambda point: whole.at(point) - lost, whole.span if others else rational_span([shift]))


@mean.register
def _mean_of_sum(law: _Sum, grid: Grid) -> Ball:
    return sum(mean(part, grid) for part in law.parts)
