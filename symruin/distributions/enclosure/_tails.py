"""Polygons around the survival function of a difference of two independent laws, in fixed point.

The gap is of second order in the step if one of the laws has a closed density, and otherwise of first order.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import sympy as sp
from flint import arb, fmpq, fmpz_poly

from symruin._errors import SymruinError
from symruin.distributions._law import Law
from symruin.distributions._measure import Measure
from symruin.distributions.enclosure._limited import Grid, limited_mean
from symruin.distributions.enclosure._sources import closed_form, from_formulas
from symruin.formula._symbols import x
from symruin.formula.nodes._node import is_closed_form
from symruin.numerics._balls import Ball, inexact, magnitude, rational_ends, real_part
from symruin.numerics._fixed_point import BITS, ONE, divide
from symruin.numerics._floats import Array
from symruin.numerics._polygons import enclose, whole_bounds


def difference_tail(first: Law, second: Law, step: fmpq, reach: int, grid: Grid) -> tuple[Array, Array]:
    """Below and above P(first - second > x), at the steps from -`reach` to `reach`."""
    if _smoothness(second, grid) > _smoothness(first, grid):
        below, above = difference_tail(second, first, step, reach, grid)
        return ONE - above[::-1], ONE - below[::-1]
    one, window = 1 << grid.scope.goal, reach + reach // 2
    start, end = _cells_of(first, step, window, grid)
    polygons = _survival(first, step, start, end, grid)
    # A polygon is its first value less the sum of bend_j min(x, x_j), so its mean needs only E min(second, x).
    low, count = start - reach, end - start + 2 * reach
    other = limited_mean(second, (low - 1) * step, (low + count + 2) * step, grid)
    scale = -one / step
    shortfalls = [fmpz_poly(side) for side in enclose(lambda k: scale * other.at((low + k) * step), count)[:2]]

    def bound(corners: list[int], up: bool) -> Array:
        slopes = [0, *(after - before for before, after in pairwise(corners)), 0]
        bends = [after - before for before, after in pairwise(slopes)][::-1]
        total = fmpz_poly([max(bend, 0) for bend in bends]) * shortfalls[up]
        total += fmpz_poly([min(bend, 0) for bend in bends]) * shortfalls[not up]
        shift, top = 1 << 2 * grid.scope.goal - BITS, len(bends) - 1
        values = [divide(corners[0] * one + int(total[top + k]), shift, up) for k in range(2 * reach, -1, -1)]
        return np.array(values) if max(map(abs, values)) < 4 * ONE else np.full(len(values), ONE * up)

    return bound(polygons[0], False), bound(polygons[1], True)


def has_jumps(first: Law, second: Law, grid: Grid) -> bool:
    """Whether the difference may have point masses."""
    return max(_smoothness(first, grid), _smoothness(second, grid)) < 2


def _measure(law: Law, grid: Grid) -> Measure | None:
    """The law's measure, if it has a density in closed form."""

    def build() -> Measure | None:
        try:
            pieces = law._measure.pieces
        except SymruinError:
            return None
        return law._measure if pieces and all(is_closed_form(piece.function) for piece in pieces) else None

    return grid.scope.remembered(("closed density", law), frozenset(), build)


def _smoothness(law: Law, grid: Grid) -> int:
    """From no closed density, through one with point masses or with a heavy tail, to one that is soon negligible."""
    measure = _measure(law, grid)
    return 0 if measure is None else 1 if measure.atoms else 2 if law._decay in (None, 0) else 3


def _cells_of(law: Law, step: fmpq, window: int, grid: Grid) -> tuple[int, int]:
    """Corners beside the support, or where the tails are lost in rounding, or else at the ends of the window."""
    ends = []
    for side, end in zip((-1, 1), law._support, strict=True):
        if end not in (sp.oo, -sp.oo):
            place = rational_ends(grid.number(end) / step)[side > 0]
            ends.append(max(min(int(place.floor()) + 3 * side, window), -window))
            continue
        cells = 16
        while cells < window:
            place = side * cells * step
            limited = limited_mean(law, place, place + step, grid._replace(cells=64))
            if abs((limited.at(place + step) - limited.at(place)) / step - (side < 0)) < fmpq(1, ONE):
                break
            cells += cells // 4
        ends.append(side * min(cells, window))
    return min(ends[0], ends[1] - 1), ends[1]


def _survival(law: Law, step: fmpq, start: int, end: int, grid: Grid) -> tuple[list[int], list[int]]:
    """Polygons from `start` to `end`, which stay level beyond, in units of 2**-goal."""
    one, measure = 1 << grid.scope.goal, _measure(law, grid)
    span = (start - 1) * step, (end + 1) * step
    closed = measure is not None and closed_form(law, grid.scope) is not None
    limited = (from_formulas if closed else limited_mean)(law, *span, grid)
    values = [limited.at(k * step) for k in range(start - 1, end + 2)]
    means = [whole_bounds((after - before) * (one / step)) for before, after in pairwise(values)]
    density = _density(measure, step, grid)
    lines = []
    for k, (before, here, after) in enumerate(zip(means, means[1:], means[2:], strict=False), start):
        line = after[0], after[0], before[1], before[1]
        if (heights := density(k)) is not None:
            least, most = whole_bounds(heights * (one * step / 2))
            # The ends of the cell lie between the lines through its mean with the least and the greatest slope.
            sloped = here[0] + least, here[0] - most, here[1] + most, here[1] - least
            line = sloped if sloped[2] - sloped[0] < line[2] - line[0] else line
        lines.append(line)
    lefts, rights, high_lefts, high_rights = zip(*lines, strict=True)
    below = [min(pair) for pair in zip([lefts[0], *rights], [*lefts, 0], strict=True)]
    above = [max(pair) for pair in zip([one, *high_rights], [*high_lefts, high_rights[-1]], strict=True)]
    return below, above


def _density(measure: Measure | None, step: fmpq, grid: Grid) -> Callable[[int], Ball | None]:
    """A ball around the density on a cell; None if it is not bounded there, or if a point mass may be there."""
    if measure is None:
        return lambda cell: None
    places = (rational_ends(grid.number(value) / step) for value in measure.atoms)
    jumps = {cell for low, high in places for cell in range(int(low.ceil()) - 1, int(high.floor()) + 1)}
    pieces = [
        (grid.scope.function(piece.function, x), grid.number(piece.low), grid.number(piece.high))
        for piece in measure.pieces
    ]

    def on(cell: int) -> Ball | None:
        left, right, total = cell * step, (cell + 1) * step, arb(0)
        for function, low, high in pieces:
            if not (right <= low or left >= high):
                value = inexact(real_part(function(arb(left).union(right))))
                total += value if left >= low and right <= high else value.union(0)
        return total if cell not in jumps and magnitude(total).is_finite() else None

    return on
