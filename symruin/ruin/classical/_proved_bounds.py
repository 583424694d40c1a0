"""Proved two-sided bounds on ψ in the classical model.

With the margin m = c / λ - E X, the survival probability solves the equation of `_polygon_renewal` for the convex
function G(x) = E max(X - x, 0) / m. Polygons above and below G give bounds of second order. Where no grid resolves a
claim, they are of first order only, and step functions do as well in far less time.
"""

import math
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, fmpq

from symruin._errors import NoProofError
from symruin._limits import GRID_POINTS, SECONDS_PER_VALUE
from symruin.distributions._law import Law
from symruin.distributions.enclosure import Grid, limited_mean, mean
from symruin.formula._evaluation import decide
from symruin.formula._scope import Ledger, Scope
from symruin.numerics._balls import Ball, inexact, log2, rational_ends
from symruin.numerics._fixed_point import ONE, divide, subdivided
from symruin.numerics._floats import EPSILON, Array
from symruin.numerics._polygon_renewal import solve
from symruin.numerics._polygons import Polygons, enclose, whole_bounds
from symruin.numerics._reciprocals import stepped_reciprocal
from symruin.ruin._bounds import Pair, Refinement, outwards
from symruin.ruin.classical._setting import Setting

_FIRST_STEPS = 96
_MANY_STEPS = 1 << 14
_SPARE_BITS = 12
_STEPS_PER_CORNER = 16
"""So many steps of a step function cost about as much as one corner of a polygon."""


def proved_bounds(setting: Setting, reserve: sp.Expr, tolerance: float) -> Pair:
    claims, by_loading = setting.claims, "loading" in dict(setting.model._keywords)
    if setting.mean is sp.oo or setting.loading == 0 or by_loading and decide(setting.loading < 0):
        return 1.0, 1.0
    root, plan = Scope(Ledger(SECONDS_PER_VALUE, proof=True), 0, {}), Refinement(_FIRST_STEPS, tolerance)
    least = _SPARE_BITS - math.floor(math.log2(min(tolerance, 1)))
    goal, stepped, income = least + _SPARE_BITS, False, setting.premium / setting.intensity
    while True:
        root.ledger.tick(always=True)
        with root.refined(goal + 32 * plan.stalls) as scope:
            grid = Grid(scope, plan.steps)
            end, size = grid.number(reserve), inexact(mean(claims, grid))
            margin = grid.number(setting.loading) * size if by_loading else grid.number(income) - size
            if not margin.is_finite():
                raise NoProofError("no proof is available for the mean claim")
            if margin <= 0:
                return 1.0, 1.0
            if margin > 0 and (needed := least + int(log2(end + size) - log2(margin))) > goal:
                goal = needed + 2
                continue
            ladder = _Ladder(claims, size, margin, grid)
            if plan.steps > _MANY_STEPS and margin > 0 and end != 0 and not stepped:
                stepped = True
                if found := ladder.by_steps(end, tolerance, min(_STEPS_PER_CORNER * plan.wanted, GRID_POINTS)):
                    return found
            lower, upper = ladder.by_polygons(end)
        if upper - lower <= (max(tolerance, 8 * EPSILON * upper) if reserve == 0 else tolerance):
            return lower, upper
        plan.after(lower, upper)


class _Ladder(NamedTuple):
    """The function G, for claims of the mean `size`."""

    claims: Law
    size: arb
    margin: arb
    grid: Grid

    @property
    def _scale(self) -> fmpq:
        return fmpq(2) ** (self.grid.scope.goal - int(min(log2(self.margin), log2(self.size))))

    def _stop_loss(self, start: Ball, step: Ball, steps: int) -> Polygons:
        """Polygons around E max(X - x, 0), in whole multiples of 1 / `_scale`."""
        window = rational_ends(start - step)[0], rational_ends(start + (steps + 2) * step)[1]
        limited, scale = limited_mean(self.claims, *window, self.grid), self._scale
        least, most = whole_bounds(self.size * scale)
        below, above, last = enclose(lambda k: -scale * limited(start + k * step), steps, least=-least)
        return Polygons([least + corner for corner in below], [most + corner for corner in above], least + last)

    def by_polygons(self, end: Ball) -> Pair:
        size, margin, steps = self.size, self.margin, self.grid.cells
        if end == 0:
            return outwards(size / (size + margin.upper()), size / (size + margin.lower()) if margin > 0 else 1)
        below, above, last = self._stop_loss(fmpq(0), end / steps, steps)
        wide, narrow = margin.upper() * self._scale, margin.lower() * self._scale
        high = solve(below, wide)
        if not narrow > 0:
            return outwards(1 - high[steps], 1)
        low = solve(above, narrow)
        # A kink of G near the reserve lowers the last corner by a first-order amount, most of which this gives back.
        regained = (last - below[-1]) / wide * low[0] * high[0]
        return outwards(1 - high[steps] + regained, 1 - low[steps])

    def by_steps(self, end: Ball, tolerance: float, most: float) -> Pair | None:
        """The recursions of Goovaerts and De Vylder; None unless about `most` steps reach the tolerance."""
        steps, unit = float(_MANY_STEPS), 1 << max(int(log2(self.size / self.margin)), 0) // 2
        while True:
            self.grid.scope.ledger.tick(always=True)
            try:
                below, above = self._kernels(end, steps, unit)
                high, low = (int(stepped_reciprocal(*side)[-1]) for side in ((below, True), (above, False)))
            except ArithmeticError:
                return None
            lower, upper = outwards(1 - fmpq(high, ONE * unit), 1 - fmpq(low, ONE * unit))
            if upper - lower <= tolerance:
                return lower, upper
            wanted = 1.05 * len(below) * (upper - lower) / tolerance
            if wanted > most:
                return None
            steps, most = min(wanted, 16 * steps), GRID_POINTS

    def _kernels(self, end: Ball, steps: float, unit: int) -> tuple[Array, Array]:
        """Below and above (1 + G) / `unit`, at about so many steps. Each half is sampled as often as the next."""
        halvings = int(math.log2(steps)) // 2 - 1
        cells = math.ceil(steps / (2 << halvings))
        ladder, step = self._replace(grid=self.grid._replace(cells=2 * cells)), end / (cells << halvings + 1)
        stretches = [(0, 1), *((cells << k, 1 << k) for k in range(halvings + 1))]
        polygons = [ladder._stop_loss(start * step, parts * step, cells)[:2] for start, parts in stretches]
        sides = []
        for up, margin in zip((False, True), rational_ends(self.margin * self._scale)[::-1], strict=True):
            p, q = int(margin.p), int(margin.q)
            rows = ([divide((p + q * corner) * ONE, p * unit, up) for corner in pair[up]] for pair in polygons)
            corners = [np.array(row, np.int64) for row in rows]
            points = [subdivided(side, parts, up) for side, (_, parts) in zip(corners, stretches, strict=True)]
            joined = np.concatenate([*points, corners[-1][-1:]])
            sides.append(np.minimum.accumulate(joined) if up else np.maximum.accumulate(joined[::-1])[::-1])
        return sides[0], sides[1]
