"""Enclosures of laws on a lattice, from the probability of exceeding each of its points."""

from collections.abc import Callable

import sympy as sp
from flint import arb, fmpq

from symruin._errors import NoProofError
from symruin._limits import GRID_POINTS, require_within
from symruin.distributions._law import Law
from symruin.distributions.enclosure._limited import Grid, Limited, limited_mean, rational_span
from symruin.distributions.enclosure._sources import settled
from symruin.formula.nodes._node import is_closed_form
from symruin.numerics._balls import Ball, inexact, midpoint, rational_ends, real_part, widen

CELL = sp.Dummy("j", integer=True, nonnegative=True)
Tails = Callable[[int], Ball]
"""From j to the probability of more than j spans."""


def on_lattice(span: Ball, tails: Tails, end: fmpq) -> Limited:
    require_within("the number of lattice points", float(inexact(end / span)), GRID_POINTS, "use a longer span")
    totals = [fmpq(0)]

    def at(point: fmpq) -> Ball:
        if point <= 0:
            return point
        place = point / span
        cell = int(midpoint(place).floor())
        while len(totals) < cell + 2:
            totals.append(totals[-1] + inexact(tails(len(totals) - 1)))
        share = midpoint(place) - cell
        value = totals[cell] * (1 - share) + totals[cell + 1] * share
        return span * (value if isinstance(place, fmpq) else widen(value, place.rad()))

    return Limited(at, rational_span([span]))


def rounded_tails(formula: sp.Expr, law: Law, span: Ball, offset: fmpq, end: fmpq, grid: Grid) -> Tails:
    """`formula`, in `CELL`, is the probability that `law` passes or reaches `CELL` + `offset` spans, up to `end`.

    Without a closed form it lies between the slopes of E min(X, x) on either side, except that a point mass needs
    the formula itself.
    """
    scope = grid.scope
    if is_closed_form(formula):
        closed = settled(scope, formula, CELL, 1)
        return lambda cell: closed(fmpq(cell))
    width = rational_ends(span)[1]
    limited = limited_mean(law, -width, end + 3 * width, grid)

    def tail(cell: int) -> Ball:
        edge = (cell + offset) * span
        here = inexact(limited(edge))
        gap = min(width, midpoint((here.rad() * width).sqrt()) + width / (1 << scope.goal // 2))
        slope = ((limited(edge + gap) - here) / gap).union((here - limited(edge - gap)) / gap)
        if slope.rad() * grid.cells > 4:
            try:
                return real_part(scope.bind({CELL: fmpq(cell)})(formula))
            except NoProofError:
                pass
        return slope.intersection(arb(0.5, 0.5))

    return tail
