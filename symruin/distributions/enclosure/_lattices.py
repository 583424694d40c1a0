"""Laws on a lattice between which a nonnegative law lies in convex order, an order that sums preserve.

Write H(x) = E max(x - X, 0) = x - E min(X, x). A convex polygon with slopes from 0 to 1 is the H of a law on its
corners. Raising one term's H raises the H of a sum, by at most as much.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from flint import arb, arb_series, fmpq, fmpz_poly

from symruin.distributions.enclosure._limited import Grid, Limited, rational_span
from symruin.numerics._balls import Ball
from symruin.numerics._polygons import between, convex_slopes, enclose


class Lattice(NamedTuple):
    """The points 0, `step`, ... up to `steps` times `step`. `span` is that of the point masses, as in `Limited`."""

    step: fmpq
    steps: int
    span: fmpq

    @classmethod
    def over(cls, end: fmpq, parts: Sequence[Limited], grid: Grid) -> "Lattice":
        """A lattice that passes `end`, and needs its parts up to `reach(end, grid)`."""
        step, span = end / grid.cells, rational_span(part.span for part in parts)
        if 2 * span >= step:
            step = span / (2 * (span / (2 * step)).ceil())
        return cls(step, int((end / step).floor()) + 1, span)

    @staticmethod
    def reach(end: fmpq, grid: Grid) -> fmpq:
        return end + 4 * end / grid.cells

    def shortfalls(self, masses: arb_series) -> list[arb]:
        """H at each point, from the generating function of a law on the lattice."""
        found = (masses.coeffs() + [arb(0)] * self.steps)[: self.steps]
        return list(accumulate(accumulate(self.step * mass for mass in found), initial=arb(0)))

    def limited(self, below: Sequence[Ball], above: Sequence[Ball]) -> Limited:
        """The enclosure from polygons below and above H."""

        def at(point: fmpq) -> Ball:
            return point - between(below, above, point / self.step).nonnegative_part() if point > 0 else point

        return Limited(at, self.span)


class Bracket(NamedTuple):
    """Generating functions of two laws. The true H is at most that of `above`, and at least `below`'s less `slack`."""

    below: arb_series
    above: arb_series
    slack: fmpq

    @classmethod
    def of(cls, part: Limited, lattice: Lattice, bits: int) -> "Bracket":
        one, (step, steps, _) = 1 << bits, lattice
        scale = -one / step
        polygons = enclose(lambda k: scale * part.at(k * step), steps)
        below, above = ([k * one + corner for k, corner in enumerate(side)] for side in polygons[:2])
        below = list(accumulate(reversed(below), min))[::-1]

        def masses(corners: list[int], up: bool) -> arb_series:
            levels = [0, *(min(slope, one) for slope in convex_slopes(corners, up))]
            return arb_series(fmpz_poly([after - before for before, after in pairwise(levels)]), prec=steps) / one

        return cls(masses(below, False), masses([0, *above[1:]], True), max(-below[0], 0) * step / one)
