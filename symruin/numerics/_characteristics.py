"""The transport equation of `_transport` where the kernel is a step function.

Its solution then keeps sharp corners, which no fixed mesh follows. Here the grid is uniform in the time of travel, so
each step shifts it by exactly one cell. The scheme has order two, and is extrapolated from four or more.
A system of such equations, coupled by a Markov chain, has one grid for each of its lanes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from symruin.numerics._floats import EPSILON, Array
from symruin.numerics._kernel import gauss
from symruin.numerics._volterra import Equation, Tick

ENOUGH = 2.0**-22
_WORK = 1.5e9
_JUMPS = 200
_LEVELS = 4
_MARGIN = 4
_TRIMS = 6
_DOUBLINGS = 40
_SHARES = np.union1d(np.geomspace(1e-12, 1, 100), np.linspace(0, 1, 257))


class Travel:
    """The time that `speed` takes to carry zero to a level, and its inverse, up to twice `time` beyond `point`.

    `complete` is false where the speed grows so fast that no table reaches that far.
    """

    def __init__(
        self, speed: Callable[[Array], Array], breaks: Sequence[float], scale: float, point: float, time: float
    ) -> None:
        self._speed, self.levels, self.times, self.complete = speed, np.zeros(1), np.zeros(1), False
        for end in np.union1d(breaks, (point + scale) * 2.0 ** np.arange(_DOUBLINGS)):
            edges = np.unique(np.append(self.levels[-1] + (end - self.levels[-1]) * _SHARES[:-1], end))
            self.times = np.append(self.times, self.times[-1] + np.cumsum(self._between(edges[:-1], edges[1:])))
            self.levels = np.append(self.levels, edges[1:])
            if self.times[-1] > np.interp(point, self.levels, self.times) + 2 * time:
                self.complete = True
                break
        self.starts = np.array([0.0, *(start for start in breaks if start < self.levels[-1])])
        self.speeds = speed(self.starts * (1 + 8 * EPSILON))

    def time_to(self, level: Any) -> Array:
        """Levels beyond the table count as its last."""
        level = np.minimum(np.atleast_1d(level), self.levels[-1])
        place = np.searchsorted(self.levels, level, side="right") - 1
        return self.times[place] + self._between(self.levels[place], level)

    def level_at(self, time: Array) -> Array:
        level = np.interp(time, self.times, self.levels)
        for _ in range(2):
            level = np.maximum(level + (time - self.time_to(level)) * self._speed(level), 0)
        return level

    def _between(self, low: Array, high: Array) -> Array:
        nodes, weights = gauss(3)
        return (high - low) * (1 / self._speed(low[:, None] + (high - low)[:, None] * nodes) @ weights)


@dataclass(frozen=True)
class Lane:
    """Falls by `sizes` come at `rates` and lead to the lanes `targets`. Those that pass zero from any level come at
    the rate `beyond`."""

    travel: Travel
    beyond: float
    sizes: Array
    rates: Array
    targets: Array

    @property
    def total(self) -> float:
        return self.beyond + float(np.sum(self.rates))


def jumps_of(
    height: Callable[[Array], Array], kinks: Sequence[float], period: float, reach: float
) -> tuple[float, Array, Array] | None:
    """A step function's last height, and where and by how much it falls up to `reach`; None for too many steps."""
    if period and reach > _JUMPS * period or len(kinks) > _JUMPS:
        return None
    sizes = period * np.arange(1, reach // period + 2) if period else np.sort(kinks)
    edges = np.append(0, sizes)
    heights = height(edges + np.append(np.diff(edges), period or edges[-1] or 1) / 2)
    return heights[-1], sizes, -np.diff(heights)


def along_characteristics(
    equation: Equation, point: float, time: float, tolerance: float, tick: Tick
) -> tuple[float, float]:
    """w(point, time) and its estimated error, which is infinite where the grid would be too large."""
    kernel, travel = equation.kernel, Travel(equation.coefficient, equation.breaks, equation.scale, point, time)
    reach = travel.level_at(np.minimum(travel.time_to(point) + 2 * time, travel.times[-1]))[0]
    jumps = jumps_of(lambda at: np.exp(kernel.log(at)), kernel.breaks, kernel.period, reach)
    if jumps is None:
        return 0.0, math.inf
    return over_lanes([Lane(travel, *jumps, np.zeros(len(jumps[1]), int))], np.ones(1), point, time, tolerance, tick)


def over_lanes(
    lanes: Sequence[Lane], weights: Array, point: float, time: float, tolerance: float, tick: Tick
) -> tuple[float, float]:
    """The same for a system, with its lanes' solutions added up by `weights`."""
    if not all(lane.travel.complete for lane in lanes):
        return 0.0, math.inf
    reach = _reach(lanes, point, time)
    spans = (np.maximum(lane.travel.time_to(reach) - lane.travel.time_to([0, *lane.sizes]), 0) for lane in lanes)
    work = sum(span[0] + 4 * np.sum(span[1:]) for span in spans)
    finest = math.sqrt(work * time / _WORK)
    shifts = np.concatenate([np.outer(lane.sizes[lane.sizes > 0], 1 / lane.travel.speeds).ravel() for lane in lanes])
    least, largest = finest * 2 ** (_LEVELS - 1), min(1 / max(lane.total for lane in lanes), time, *shifts) / 4
    if largest < least:
        return 0.0, math.inf
    cell, aligned = _first_cell(lanes, shifts, point, time, least, largest)
    values, best = [], (0.0, math.inf)
    # Six digits are worth two grids more than any further ones.
    while cell >= (finest / 4 if ENOUGH * best[0] < best[1] < 64 * ENOUGH * best[0] else finest):
        values.append(weights @ _solve(lanes, point, time, cell, tick))
        if len(values) >= _LEVELS:
            fine, error = _extrapolated(values, aligned)
            best = fine, error + 32 * EPSILON * abs(fine) * time / cell + 1e-290
            if best[1] <= tolerance * fine:
                break
        cell /= 2
    return best


def _extrapolated(values: Sequence[float], aligned: bool) -> tuple[float, float]:
    """The limit of values on halving cells, and its error. `aligned` says that all corners lie on nodes.

    A corner just beside a node leaves an error that several halvings do not change, so comparing them misses it. It
    is a small share of the error of order two.
    """
    column, found = np.array(values), []
    for order in range(2, len(values) - 1):
        column = column[1:] + np.diff(column) / (2**order - 1)
        coarse, middle, fine = column[-3:]
        found.append((float(fine), float(max(4 * abs(fine - middle), abs(middle - coarse)))))
    if aligned:
        return min(found, key=lambda pair: pair[1])
    return found[0][0], max(found[0][1], abs(values[-1] - values[-2]) / 8)


def _reach(lanes: Sequence[Lane], point: float, time: float) -> float:
    """The highest level to which a lane carries the point."""
    return max(lane.travel.level_at(lane.travel.time_to(point) + time)[0] for lane in lanes)


def _first_cell(
    lanes: Sequence[Lane], shifts: Array, point: float, time: float, least: float, largest: float
) -> tuple[float, bool]:
    """A cell that divides the times to make up a jump, if one is large enough; and whether it divides all times."""
    others = [time]
    for lane in lanes:
        others += [*lane.travel.time_to([point, *lane.travel.starts, *lane.sizes[lane.sizes < lane.travel.levels[-1]]])]
    for times in ([*shifts, *others], shifts):
        ratios = [Fraction(one / shifts[0]).limit_denominator(10**5) for one in times]
        if all(math.isclose(ratio * shifts[0], one) for ratio, one in zip(ratios, times, strict=True)):
            parts = math.lcm(*(ratio.denominator for ratio in ratios))
            if (
                parts < shifts[0] / least
                and (cell := shifts[0] / parts / math.ceil(shifts[0] / parts / largest)) >= least
            ):
                return float(cell), times is not shifts
    return largest, False


class _Grid:
    """The nodes of one lane, one `cell` of time apart. The node number `place` is the point."""

    def __init__(self, lane: Lane, point: float, reach: float, cell: float) -> None:
        start, end = lane.travel.time_to([point, reach])
        self.lane, self.place, self._cell = lane, math.floor(start / cell + 1e-9), cell
        self._nodes = start + cell * np.arange(-self.place, math.ceil((end - start) / cell) + 1)
        self.levels = lane.travel.level_at(self._nodes)

    def within(self, span: float) -> tuple[Array, Array]:
        """At each node, the probability of a fall below zero in `span`; and for each jump, that of a safe one."""
        lane = self.lane
        thresholds = lane.travel.time_to(lane.sizes)[:, None]
        early = -np.expm1(-lane.total * np.clip(thresholds - self._nodes, 0, span)) / lane.total
        whole = -math.expm1(-lane.total * span) / lane.total
        return lane.rates @ early + lane.beyond * whole, lane.rates[:, None] * (whole - early)

    def reading(self, levels: Array, sizes: Array, weights: Array) -> Any:
        """The sparse matrix that adds up, with `weights`, this lane's solution at each level less each size."""
        from scipy.sparse import csr_array  # slow to import

        jumps, rows = np.nonzero(weights > 0)
        places = (self.lane.travel.time_to(np.maximum(levels[rows] - sizes[jumps], 0)) - self._nodes[0]) / self._cell
        places = np.where(np.abs(places - np.round(places)) < 1e-7, np.round(places), places)
        left = np.clip(np.floor(places).astype(int), 0, len(self._nodes) - 2)
        entries = np.append(left + 1 - places, places - left) * np.tile(weights[jumps, rows], 2)
        shape = len(levels), len(self._nodes)
        matrix = csr_array((entries, (np.tile(rows, 2), np.append(left, left + 1))), shape=shape)
        matrix.eliminate_zeros()
        return matrix


def _solve(lanes: Sequence[Lane], point: float, time: float, cell: float, tick: Tick) -> Array:
    """The trapezoid rule along each characteristic, with a predicted value at its new end."""
    from scipy.sparse import bmat

    count = math.floor(time / cell + 1e-9)
    grids = [_Grid(lane, point, _reach(lanes, point, time + _MARGIN * cell), cell) for lane in lanes]
    state = np.concatenate([grid.within(max(time - count * cell, 0))[0] for grid in grids])
    forcings, safe = zip(*(grid.within(cell) for grid in grids), strict=True)

    def blocks(grid: _Grid, chances: Array, shift: int) -> list[Any]:
        ends, lane = np.append(grid.levels[shift:], grid.levels[-1:][:shift]), grid.lane
        leading = (lane.targets == k for k in range(len(grids)))
        return [to.reading(ends, lane.sizes[own], chances[own] / 2) for to, own in zip(grids, leading, strict=True)]

    new, old = (
        bmat([blocks(*pair, shift) for pair in zip(grids, safe, strict=True)], format="csr") for shift in (0, 1)
    )
    owners = np.repeat(np.arange(len(grids)), [len(grid.levels) for grid in grids])
    levels, forcing = np.concatenate([grid.levels for grid in grids]), np.concatenate(forcings)
    for steps in np.array_split(np.arange(count, 0, -1), min(count, _TRIMS)):
        kept = levels <= _reach(lanes, point, (steps[0] + _MARGIN) * cell)  # the others no longer reach the point
        state, forcing, levels, owners = (part[kept] for part in (state, forcing, levels, owners))
        new, old = new[kept][:, kept], old[kept][:, kept]
        staying = np.exp(-cell * np.array([lane.total for lane in lanes]))[owners]
        ahead = np.arange(len(state)) + np.append(owners[1:] == owners[:-1], False)
        for _ in steps:
            tick()
            jumped = old @ state
            known = staying * state[ahead] + forcing + jumped
            state = known + new @ (known + jumped)
    return np.array([state[owners == k][grid.place] for k, grid in enumerate(grids)])
