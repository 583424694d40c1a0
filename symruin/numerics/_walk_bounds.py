"""Proved bounds on the law y of the maximum of a random walk whose step Y has a negative mean -m.

With 1 / P as in `_reciprocals`, which falls as P rises, the Wiener–Hopf factorization reads

    y = 1 / (1 + A),    B(x) = integral of P(Y < -x - t) dy(t),
    V = 1 / B,          A(x) = integral of P(Y > x + t) dV(t).

So P = 1 + A solves P = 1 + T(P), where T rises with P and T(t P) = t T(P). Let P' >= 1 + T(P'), and let t be the
largest ratio of P to P'. If t > 1, then P <= 1 + t T(P') <= t P' - (t - 1), a contradiction. So P' lies above P, and
likewise any P' <= 1 + T(P') lies below it. Floats find such polygons P', and exact arithmetic checks the inequality.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from symruin.numerics._fixed_point import LARGEST, ONE, convolve, divide, scale
from symruin.numerics._floats import Array
from symruin.numerics._reciprocals import around_spline, polygon_reciprocal, stepped_reciprocal

_ROUNDS = 60
_MEMORY = 5


class Step(NamedTuple):
    """The step in fixed point, where the unit of length is one cell. A pair is a lower and an upper bound.

    `rises` and `drops` are polygons around P(Y > x) and P(Y < -x), from 0 to 2 n + 2 for a range of n cells. `rest` is
    the integral of the former from there on. `slope` is at most 1 / m. `jumps` says that Y may have point masses.
    """

    rises: tuple[Array, Array]
    drops: tuple[Array, Array]
    rest: tuple[int, int]
    slope: int
    jumps: bool

    @classmethod
    def of(cls, below: Array, above: Array, rest: tuple[int, int], slope: int, jumps: bool) -> "Step":
        """From polygons around P(Y > x) on both sides of zero."""
        zero = len(below) // 2
        if jumps:  # polygons overshoot beside a jump, so the best bound at the corners on one side serves instead
            below = np.maximum.accumulate(np.append(below[1:], 0)[::-1])[::-1]
            above = np.minimum.accumulate(np.append(ONE, above[:-1]))
        sides = (below[zero:], above[zero:]), (ONE - above[zero::-1], ONE - below[zero::-1])
        rises, drops = ((_falling(low, False), _falling(high, True)) for low, high in sides)
        return cls(rises, drops, rest, slope, jumps)

    @property
    def cells(self) -> int:
        return (len(self.rises[0]) - 3) // 2


class Solution(NamedTuple):
    """A polygon on one side of y, and the P that it came from."""

    law: Array
    kernel: Array


def solve(step: Step, up: bool, start: Array, margin: float, tick: Callable[[], None]) -> Solution | None:
    """The P above the true one if `up`, whose law lies below y. None if none is found from the floats `start`."""
    guesses: list[Array] = []
    images: list[Array] = []
    guess, invert = start, stepped_reciprocal if step.jumps else polygon_reciprocal
    for _ in range(_ROUNDS):
        tick()
        rounded = np.round(np.clip(np.nan_to_num(guess), 1, LARGEST / ONE) * ONE).astype(np.int64)
        kernel = ONE + _falling(rounded - ONE, up)
        try:
            law = invert(kernel, not up)
            image = ONE + _rises(step, invert(_drops(step, law, not up), up), up)
        except ArithmeticError:
            return None
        excess = (kernel - image if up else image - kernel) / kernel
        if excess.min() >= 0 and excess.max() < 4 * margin:
            return Solution(law, kernel / ONE)
        guesses = [*guesses[-_MEMORY:], kernel / ONE]
        images = [*images[-_MEMORY:], 1 + (image / ONE - 1) * (1 + margin if up else 1 - margin) + up * margin]
        guess = _accelerated(np.array(guesses), np.array(images))
    return None


def _accelerated(guesses: Array, images: Array) -> Array:
    """Anderson's mixture of the last images, which makes the mixture of their residuals least."""
    residuals = images - guesses
    weights = np.linalg.lstsq((residuals[:-1] - residuals[-1]).T, -residuals[-1], rcond=1e-7)[0]
    mixed = images[-1] + weights @ (images[:-1] - images[-1])
    return mixed if mixed[0] > images[-1][0] / 2 else images[-1]


def _drops(step: Step, law: Array, up: bool) -> Array:
    drops, cells = step.drops[up], step.cells
    found = _averaged(drops, law, up)
    if up:  # the mass beyond the range is put at its end
        found += scale(drops[cells : 2 * cells + 1], max(ONE - int(law[-1]), 0), up)
    return _falling(found, up)


def _rises(step: Step, renewals: Array, up: bool) -> Array:
    """Beyond the range, V is subadditive, and at least t / m by Wald's identity."""
    cells, last = step.cells, int(renewals[-1])
    far = step.rises[True][cells : 2 * cells + 1]
    if float(step.rises[True].sum(dtype=float)) + step.rest[up] > LARGEST:
        raise OverflowError
    sums = np.cumsum(step.rises[up][::-1])[::-1] + step.rest[up]
    found = _averaged(step.rises[up], renewals, up)
    if up:
        slope = divide(last, cells, up)
        ahead = int(np.max(renewals - slope * np.arange(cells + 1)))
        return _falling(found + scale(sums[cells : 2 * cells + 1], slope, up) + scale(far, ahead, up), up)
    slope = step.slope
    beyond = scale(sums[cells + 2 : 2 * cells + 3], slope, up) - scale(far, max(last - slope * cells, 0), True)
    return _falling(found + beyond, up)


def _averaged(tail: Array, rising: Array, up: bool) -> Array:
    """A polygon on one side of the integral of tail(x + t) d rising(t) over the range."""
    cells = len(rising) - 1
    spline = convolve(tail, np.diff(rising)[::-1], up)[cells - 1 : 2 * cells + 2]
    return scale(tail[: cells + 1], int(rising[0]), up) + around_spline(spline, up)


def _falling(corners: Array, up: bool) -> Array:
    """A falling polygon that is not negative, on the same side of such a function as `corners`."""
    if up:
        return np.maximum.accumulate(np.maximum(corners, 0)[::-1])[::-1]
    lowest = np.minimum.accumulate(corners)
    return np.where(np.append(lowest[1:], lowest[-1]) < 0, 0, lowest)
