"""Proved two-sided bounds on ψ for any claims and waits, from polygons around the law of the step."""

import math
from contextlib import AbstractContextManager
from functools import cached_property, partial

import numpy as np
import sympy as sp
from flint import arb, fmpq

from symruin._errors import NoProofError, PrecisionError
from symruin._limits import PROVED_STEPS, SECONDS_PER_VALUE, require_within
from symruin.algebra._rational import to_rational
from symruin.distributions._law import Law
from symruin.distributions.enclosure import Grid, limited_mean, mean
from symruin.distributions.enclosure._tails import difference_tail, has_jumps
from symruin.formula._scope import Ledger, Scope
from symruin.formula.nodes._node import is_closed_form
from symruin.numerics._balls import Ball, inexact, log2, midpoint, rational_ends
from symruin.numerics._fixed_point import LARGEST, ONE
from symruin.numerics._floats import Array
from symruin.numerics._polygons import whole_bounds
from symruin.numerics._walk_bounds import Step, solve
from symruin.ruin._bounds import Pair, Refinement, outwards
from symruin.ruin.renewal._walk import Walk

_GOAL = 72
_FIRST_STEPS = 256
_STEPS = PROVED_STEPS // 4


def lacks_profit(walk: Walk) -> bool:
    """Whether a net loss that the formulas show is proved. They may have compared the means by estimates."""
    if walk.loading is not None or is_closed_form(walk.gain):
        return True
    try:
        with _scope() as scope:
            grid = Grid(scope, 16 * _FIRST_STEPS)
            return bool(grid.number(walk.premium) * mean(walk.waits, grid) <= mean(walk.claims, grid))
    except PrecisionError:
        return False


def _scope() -> AbstractContextManager[Scope]:
    return Scope(Ledger(SECONDS_PER_VALUE, proof=True), 0, {}).refined(_GOAL)


def proved_bounds(walk: Walk, reserves: list[sp.Expr], tolerance: float) -> list[Pair]:
    if not reserves:
        return []
    with _scope() as scope:
        grid = Grid(scope, _FIRST_STEPS)
        places = [grid.number(reserve) for reserve in reserves]
        try:
            grid.number(walk.premium)
        except NoProofError:
            if walk.loading is None:
                raise
        else:
            return _Problem(walk.claims, walk.premium * walk.waits, grid).bounds(places, tolerance)
        # The premium's formula holds the means, which only the laws' enclosures can bound. ψ falls as it rises.
        fine = grid._replace(cells=min(math.ceil(40 / math.sqrt(tolerance)), _STEPS))
        premium = (1 + grid.number(walk.loading)) * mean(walk.claims, fine) / mean(walk.waits, fine)
        problems = (_Problem(walk.claims, to_rational(end) * walk.waits, grid) for end in rational_ends(premium))
        high, low = (problem.bounds(places, 0.7 * tolerance) for problem in problems)
        pairs = [(lower, upper) for (lower, _), (_, upper) in zip(low, high, strict=True)]
        if max(upper - lower for lower, upper in pairs) > tolerance:
            raise PrecisionError("the means are not known well enough for this tolerance; give premium= instead")
        return pairs


class _Problem:
    """The walk whose step is a claim less the `income` of one wait."""

    def __init__(self, claims: Law, income: Law, grid: Grid) -> None:
        self._claims, self._income, self._grid = claims, income, grid
        self._rough_mean, self._kernels = mean(claims, grid), [np.ones(2)] * 2
        self._rough_gain = self._gain(self._rough_mean, grid)

    def bounds(self, places: list[Ball], tolerance: float) -> list[Pair]:
        """Refine the grid while that helps, and else lengthen its range. Beyond it, ψ is at most its last value."""
        if self._rough_gain <= 0:
            return [(1.0, 1.0)] * len(places)
        guess, reaches = self._range(tolerance), [rational_ends(place)[1] * fmpq(51, 50) for place in places]
        end, farthest = max([guess, *(reach for reach in reaches if reach < 8 * guess)]), max(reaches)
        plan, stuck = Refinement(_FIRST_STEPS, tolerance, _STEPS), math.inf
        while True:
            step = _short(end / plan.steps)
            sides = self._laws(step, plan.steps, tolerance)
            pairs = [_read(*sides, place / step) for place in places]
            if max(upper - lower for lower, upper in pairs) <= tolerance:
                return pairs
            within = (_read(*sides, min(midpoint(place) / step, fmpq(plan.steps - 1))) for place in places)
            lower, upper = max(within, key=lambda pair: pair[1] - pair[0])
            if upper - lower > 0.8 * stuck:
                raise PrecisionError(
                    f"the proved bounds come no closer than {upper - lower:.1e}, as where ψ jumps; raise the tolerance"
                )
            if farthest > end and _read(*sides, fmpq(plan.steps - 1))[0] > tolerance / 4:
                factor, stuck = min(math.ceil(float(farthest / end)), 4), math.inf
            elif plan.is_slow(lower, upper):
                factor, stuck = 2, upper - lower
            else:
                plan.after(lower, upper)
                stuck = math.inf
                continue
            require_within("the number of steps for this range", plan.steps * factor, _STEPS, "raise the tolerance")
            end, plan = end * factor, Refinement(plan.steps * factor, tolerance, _STEPS)

    def _laws(self, step: fmpq, steps: int, tolerance: float) -> tuple[Array, Array]:
        """Polygons above and below the survival probability."""
        grid, sides = self._grid._replace(cells=steps), [np.full(steps + 1, ONE), np.full(steps + 1, 0)]
        whole = mean(self._claims, grid)
        if (gain := self._gain(whole, grid)) > 0:
            law, tick = self._step(step, whole, gain, grid), partial(grid.scope.ledger.tick, always=True)
            margin = max(tolerance, steps**-2) / (16 * self._thinness)
            for up, known in enumerate(self._kernels):
                start = np.interp(np.linspace(0, 1, steps + 1), np.linspace(0, 1, len(known)), known)
                if found := solve(law, bool(up), start, margin, tick):
                    sides[up], self._kernels[up] = found
        return sides[0], sides[1]

    def _step(self, step: fmpq, whole: Ball, gain: arb, grid: Grid) -> Step:
        reach = 2 * grid.cells + 2
        # The rest is E max(X - income - edge, 0): at most its value for no income, and at least that for the mean one.
        edge = reach * step
        later = rational_ends(edge + gain + whole)[1] if gain.is_finite() else edge
        limited = limited_mean(self._claims, edge, later, grid)
        least, most = (whole_bounds((whole - limited.at(point)) * (ONE / step)) for point in (later, edge))
        slope = min(max(whole_bounds(ONE * step / gain)[0], 0), LARGEST) if gain.is_finite() else 0
        polygons = difference_tail(self._claims, self._income, step, reach, grid)
        return Step.of(*polygons, (max(least[0], 0), most[1]), slope, has_jumps(self._claims, self._income, grid))

    def _gain(self, whole: Ball, grid: Grid) -> arb:
        """The mean income less `whole`, the mean claim."""
        if self._income._has_moment(1) is False:
            return arb.pos_inf()
        return inexact(mean(self._income, grid) - whole)

    def _tail(self, law: Law, start: fmpq, end: fmpq) -> float:
        """About the mean of the survival function between two points."""
        limited = limited_mean(law, start, end, self._grid)
        return float(midpoint((limited.at(end) - limited.at(start)) / (end - start)))

    def _excess(self, point: fmpq) -> float:
        """About E max(X - point, 0)."""
        limited = limited_mean(self._claims, point, point, self._grid)
        return float(midpoint(self._rough_mean - limited.at(point)))

    @cached_property
    def _thinness(self) -> float:
        """About the factor by which a small gain magnifies errors."""
        gain = float(self._rough_gain.mid())
        return max(self._excess(fmpq(0)) / gain, 1) if gain > 0 else 1

    def _range(self, tolerance: float) -> fmpq:
        """A guess at the length beyond which the tails of the step no longer count."""
        size, thinness = self._excess(fmpq(0)), self._thinness
        end = _short(midpoint(arb(size)))
        for _ in range(200):
            far = end * fmpq(5, 4)
            drops = self._tail(self._income, end, far) + 1 - self._tail(self._claims, -far, -end)
            beyond = 4 * thinness * self._excess(end) / size + math.exp(-float(end) / (size * thinness))
            if thinness**2 * (self._tail(self._claims, end, far) + min(beyond, 1) * drops) < tolerance / 4:
                break
            end = _short(far)
        return end


def _short(length: fmpq) -> fmpq:
    """A short fraction just above `length`."""
    unit = fmpq(2) ** (int(log2(length)) - 12)
    return unit * (length / unit).ceil()


def _read(above: Array, below: Array, place: Ball) -> Pair:
    """ψ at a place, from polygons around the survival probability."""
    (early, late), last = rational_ends(place), len(below) - 1
    high = _at(above, late) if late < last else fmpq(ONE)
    low = _at(below, max(early, fmpq(0))) if early < last else fmpq(int(below[last]))
    return outwards(1 - high / ONE, 1 - low / ONE)


def _at(corners: Array, place: fmpq) -> fmpq:
    cell = int(place.floor())
    return int(corners[cell]) + int(corners[cell + 1] - corners[cell]) * (place - cell)
