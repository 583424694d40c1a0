"""The transport equation of `_transport` where the kernel and the coefficient are both step functions.

Its solution then keeps sharp corners, which no fixed mesh follows. Here the grid is uniform in the time of travel, so
each step shifts it by exactly one cell. The scheme has order two, and is extrapolated from four grids.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from symruin.numerics._floats import EPSILON, Array
from symruin.numerics._volterra import Equation, Tick

ENOUGH = 4e-7
_WORK = 1.5e9
_JUMPS = 200
_LEVELS = 4


@dataclass(frozen=True)
class _Steps:
    """The kernel falls by `rates` at `sizes`, and by `total` in all. From each of `starts` on, p is `speeds`."""

    sizes: Array
    rates: Array
    total: float
    starts: Array
    speeds: Array

    @property
    def arrivals(self) -> Array:
        return np.append(0, np.cumsum(np.diff(self.starts) / self.speeds[:-1]))

    def time_to(self, level: Array) -> Array:
        branch = np.maximum(np.searchsorted(self.starts, level, side="right") - 1, 0)
        return self.arrivals[branch] + (level - self.starts[branch]) / self.speeds[branch]

    def level_at(self, time: Array) -> Array:
        branch = np.maximum(np.searchsorted(self.arrivals, time, side="right") - 1, 0)
        return self.starts[branch] + (time - self.arrivals[branch]) * self.speeds[branch]


def along_characteristics(
    equation: Equation, point: float, time: float, tolerance: float, tick: Tick
) -> tuple[float, float]:
    """w(point, time) and its estimated error, which is infinite where the grid would be too large."""
    steps = _read_steps(equation, point, time)
    if steps is None:
        return 0.0, math.inf
    span = float(steps.time_to(point)) + time
    finest = math.sqrt(span * time * (1 + 4 * len(steps.sizes)) / _WORK)
    largest = min(1 / steps.total, time, steps.sizes[0] / np.max(steps.speeds)) / 4
    if largest < finest * 2 ** (_LEVELS - 1):
        return 0.0, math.inf
    cell, values, best = _first_cell(steps, point, time, finest * 2 ** (_LEVELS - 1), largest), [], (0.0, math.inf)
    # Six digits are worth two grids more than any further ones.
    while cell >= (finest / 4 if ENOUGH * best[0] < best[1] < 64 * ENOUGH * best[0] else finest):
        values.append(_solve(steps, point, time, cell, tick))
        if len(values) >= _LEVELS:
            coarse, middle, fine = np.array(values[-3:]) + np.diff(values[-4:]) / 3
            best = fine, max(4 * abs(fine - middle), abs(middle - coarse)) + 8 * EPSILON * fine * time / cell + 1e-290
            if best[1] <= tolerance * fine:
                break
        cell /= 2
    return best


def _read_steps(equation: Equation, point: float, time: float) -> _Steps | None:
    kernel, starts = equation.kernel, np.array([0.0, *equation.breaks])
    speeds = equation.coefficient(starts + np.append(np.diff(starts), 1) / 2)
    reach = point + time * np.max(speeds)
    if kernel.period and reach > _JUMPS * kernel.period:
        return None
    sizes = kernel.period * np.arange(1, reach // kernel.period + 2) if kernel.period else np.array(kernel.breaks)
    edges = np.append(0, sizes)
    heights = np.exp(kernel.log(edges + np.append(np.diff(edges), sizes[0]) / 2))
    return _Steps(sizes, -np.diff(heights), heights[0], starts, speeds) if len(sizes) <= _JUMPS else None


def _first_cell(steps: _Steps, point: float, time: float, least: float, largest: float) -> float:
    """A cell that divides the time to make up a jump, if one is large enough; and if possible all other times too."""
    shifts = np.outer(steps.sizes, 1 / steps.speeds).ravel()
    others = [time, steps.time_to(point), *steps.arrivals, *steps.time_to(steps.sizes)]
    for times in ([*shifts, *others], shifts):
        ratios = [Fraction(one / shifts[0]).limit_denominator(10**5) for one in times]
        if all(math.isclose(ratio * shifts[0], one) for ratio, one in zip(ratios, times, strict=True)):
            common = shifts[0] / math.lcm(*(ratio.denominator for ratio in ratios))
            if (cell := common / math.ceil(common / largest)) >= least:
                return float(cell)
    return largest


def _solve(steps: _Steps, point: float, time: float, cell: float, tick: Tick) -> float:
    """The trapezoid rule along each characteristic, with a predicted value at its new end."""
    start, count = float(steps.time_to(point)), math.floor(time / cell + 1e-9)
    place = math.floor(start / cell + 1e-9)
    nodes = start + cell * np.arange(-place, count + 3)
    levels, thresholds = steps.level_at(nodes), steps.time_to(steps.sizes)
    beyond = steps.total - np.sum(steps.rates)

    def within(span: float) -> tuple[Array, Array]:
        """For each jump and node, the weight of the time in `span` at which it passes zero, and the weight left."""
        early = -np.expm1(-steps.total * np.clip(thresholds[:, None] - nodes, 0, span)) / steps.total
        whole = -math.expm1(-steps.total * span) / steps.total
        return steps.rates @ early + beyond * whole, steps.rates[:, None] * (whole - early)

    state, (forcing, safe) = within(max(time - count * cell, 0))[0], within(cell)
    new, old = (_interpolation(steps, nodes, ends, safe / 2) for ends in (levels, np.append(levels[1:], levels[-1])))
    staying = math.exp(-steps.total * cell)
    for _ in range(count):
        tick()
        jumped = old @ state
        known = staying * np.append(state[1:], state[-1]) + forcing + jumped
        state = known + new @ (known + jumped)
    return float(state[place])


def _interpolation(steps: _Steps, nodes: Array, levels: Array, weights: Array) -> Any:
    """The sparse matrix that adds up, with `weights`, the solution at each level less each jump."""
    from scipy.sparse import csr_array  # slow to import

    jumps, rows = np.nonzero(weights > 0)
    after = steps.time_to(np.maximum(levels[rows] - steps.sizes[jumps], 0))
    places = (after - nodes[0]) / (nodes[1] - nodes[0])
    places = np.where(np.abs(places - np.round(places)) < 1e-7, np.round(places), places)
    left = np.clip(np.floor(places).astype(int), 0, len(nodes) - 2)
    entries = np.append(left + 1 - places, places - left) * np.tile(weights[jumps, rows], 2)
    matrix = csr_array((entries, (np.tile(rows, 2), np.append(left, left + 1))), shape=(len(nodes),) * 2)
    matrix.eliminate_zeros()
    return matrix
