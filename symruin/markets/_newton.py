"""Newton's method for Borch's condition, market clearing and the budgets: a search, and then a proof.

The unknowns are the final wealth y[i, s] of agent i in state s, the log price density l[s], and constants c[i]:

    log u_i'(y[i, s]) = c[i] + l[s]            sum over i of y[i, s] = total wealth in s
    E exp(l) (y[i] - endowment[i]) = 0         E exp(l) = 1

The first line can be solved for y and l state by state, which leaves a small system for c. One function does this
elimination for arrays of floats and for arrays of balls. With the derivatives taken over a box it is the interval
Newton operator: where that maps the box into itself, the box holds a solution.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat

from symruin.numerics._balls import log2
from symruin.numerics._floats import Array

_ITERATIONS = 50
_CLOSE = 1e-5
_FIRST_BOX = 2.0**-34

to_balls = np.frompyfunc(arb, 1, 1)
midpoints = np.frompyfunc(arb.mid, 1, 1)
_radii = np.frompyfunc(arb.rad, 1, 1)
_around = np.frompyfunc(arb, 2, 1)
_contains = np.frompyfunc(arb.contains, 2, 1)


class Point(NamedTuple):
    wealth: Array
    log_price: Array
    constants: Array


@dataclass(frozen=True)
class Economy:
    """The data, all floats or all balls. Without `endowments` there are no budgets, and the constants are given."""

    log_marginals: Sequence[Callable[[Array], Array]]
    tolerances: Sequence[Callable[[Array], Array]]
    domains: Sequence[tuple[Any, ...]]  # None stands for an infinite end
    totals: Array
    endowments: Array | None = None
    log_probabilities: Array | None = None

    def each(self, functions: Sequence[Callable[[Array], Array]], wealth: Array) -> Array:
        return np.array([function(row) for function, row in zip(functions, wealth, strict=True)])

    def holds(self, wealth: Array) -> bool:
        """Whether all the wealth surely lies inside the domains."""
        return all(
            (low is None or np.all(row > low)) and (high is None or np.all(row < high))
            for row, (low, high) in zip(wealth, self.domains, strict=True)
        )


def newton_step(economy: Economy, point: Point, box: Point) -> tuple[Point, Array]:
    """The correction to `point` with the derivatives taken over `box`, and the risk tolerances there."""
    wealth, log_price, constants = point
    tolerance = economy.each(economy.tolerances, box.wealth)
    excess = economy.each(economy.log_marginals, wealth) - constants[:, None] - log_price
    total = tolerance.sum(axis=0)
    quota = tolerance / total
    shift = (quota * excess).sum(axis=0) - (economy.totals - wealth.sum(axis=0)) / total
    if economy.endowments is None:
        return Point(tolerance * (excess - shift), shift, np.zeros(len(constants), dtype=int)), tolerance
    price, box_price = (np.exp(economy.log_probabilities + part.log_price) for part in (point, box))
    weighted = tolerance * box_price
    lever = (box.wealth - economy.endowments) * box_price - weighted
    matrix = _product(lever, quota.T) + np.diag(weighted.sum(axis=1))
    right = (wealth - economy.endowments) @ price + (weighted * excess).sum(axis=1) + lever @ shift
    # One budget follows from the others by market clearing. The norming of the price takes its place.
    spare = int(np.argmax(weighted.sum(axis=1).astype(float)))
    matrix[spare], right[spare] = quota @ box_price, price.sum() - 1 + box_price @ shift
    change = _solve(matrix, right)
    shift = shift - change @ quota
    return Point(tolerance * (excess - change[:, None] - shift), shift, change), tolerance


def _product(left: Array, right: Array) -> Array:
    if left.dtype != object:
        return left @ right
    return np.array((arb_mat(left.tolist()) * arb_mat(right.tolist())).tolist())


def _solve(matrix: Array, right: Array) -> Array:
    if matrix.dtype == object:
        return np.array(arb_mat(matrix.tolist()).solve(arb_mat(right[:, None].tolist()), nonstop=True).entries())
    try:
        return np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:
        return right * np.nan


def search(economy: Economy, start: Point, budget: int) -> Point | None:
    """An approximate solution, or None after `budget` steps.

    `start` solves the problem whose endowments are its own wealth. The endowments move from there to the true
    ones, in as few stages as converge.
    """
    reached, stride, point, origin = 0.0, 1.0, start, start.wealth
    while budget > 0 and stride > 1e-9:
        stage = min(reached + stride, 1.0)
        totals = economy.totals * stage + origin.sum(axis=0) * (1 - stage)
        endowments = None if economy.endowments is None else economy.endowments * stage + origin * (1 - stage)
        with np.errstate(all="ignore"):
            found, steps = _iterate(replace(economy, totals=totals, endowments=endowments), point)
        budget -= steps
        if found is None:
            stride = (stage - reached) / 4
        elif stage == 1:
            return found
        else:
            reached, stride, point = stage, 2 * stride, found
    return None


def _iterate(economy: Economy, point: Point) -> tuple[Point | None, int]:
    sizes: list[float] = []
    while len(sizes) < _ITERATIONS:
        step, tolerance = newton_step(economy, point, point)
        relative = np.concatenate([(step.wealth / tolerance).ravel(), step.log_price, step.constants])
        sizes.append(float(np.max(np.abs(relative.astype(float)))))
        if not (sizes[-1] < 1e6 * (1 + sizes[0]) and np.all(tolerance > 0)):
            break
        point = _moved(economy, point, step)
        if not economy.holds(point.wealth):
            break
        if sizes[-1] < _CLOSE and (sizes[-1] < _CLOSE**2 or len(sizes) > 1 and sizes[-2] < _CLOSE):
            return point, len(sizes)
    return None, len(sizes)


def _moved(economy: Economy, point: Point, step: Point) -> Point:
    """Take a step. Wealth nears an end of its domain by a factor, so that it never passes it."""
    rows = []
    for row, change, ends in zip(point.wealth, step.wealth, economy.domains, strict=True):
        moved = row + change
        for end in ends:
            if end is not None:
                ratio = (change / (row - end)).astype(float)
                moved = np.where(ratio < -1e-3, (row - end) * np.exp(np.clip(ratio, -200, 0)) + end, moved)
        rows.append(moved)
    log_price, constants = point.log_price + step.log_price, point.constants + step.constants
    if economy.endowments is not None:
        logs = economy.log_probabilities + log_price
        top = logs[np.argmax(logs.astype(float))]
        norm = np.log(np.exp(logs - top).sum(keepdims=True)) + top
        log_price, constants = log_price - norm, constants + norm
    moved_point = Point(np.array(rows), log_price, constants)
    return Point(*map(midpoints, moved_point)) if log_price.dtype == object else moved_point


def certify(economy: Economy, near: Point, bits: int, proved: bool = False) -> Point | None:
    """Balls that are proved to hold a solution, as narrow as `bits` if the working precision allows.

    `near` is close to a solution, or with `proved` is known to hold one. Given constants may be balls.
    """
    given, box = economy.endowments is None, near if proved else _first_box(economy, near)
    best, shrunk = near if proved else None, 0
    for _ in range(12 + bits.bit_length()):
        constants = near.constants if given else midpoints(box.constants)
        point = Point(midpoints(box.wealth), midpoints(box.log_price), constants)
        step, tolerance = newton_step(economy, point, box)
        image = Point(*(old + change for old, change in zip(point, step, strict=True)))
        if not (np.all(tolerance > 0) and economy.holds(box.wealth) and np.isfinite(_width(image))):
            if best is not None or shrunk > 2:
                return best
            box, shrunk = point, shrunk + 1  # the box was too wide: a plain step tells how wide it must be
            continue
        if best is not None or all(np.all(_contains(*pair)) for pair in zip(box[:2], image[:2], strict=True)):
            stalled = best is not None and _width(image) > _width(best) - 8
            best = box = image
            if stalled or _width(image) < -bits:
                break
        else:
            grown = (
                _around(midpoints(new), 8 * _radii(new) + abs(change) / 1024)
                for new, change in zip(image[:2], step[:2], strict=True)
            )
            box = Point(*grown, image.constants)  # type: ignore[call-arg]
    return best


def _first_box(economy: Economy, near: Point) -> Point:
    reach = economy.each(economy.tolerances, near.wealth)
    return Point(_around(near.wealth, reach * _FIRST_BOX), _around(near.log_price, _FIRST_BOX), near.constants)


def _width(point: Point) -> float:
    """About log2 of the summed radii of the log prices, and NaN if one is not finite."""
    total = _radii(point.log_price).sum()
    return max(log2(total), -1e9) if point.log_price.sum().is_finite() else np.nan
