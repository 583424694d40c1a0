"""Bounds on the Q whose increments, convolved with a falling kernel P, give one on the half-line: Q = 1 / P.

Q rises, and any Q' differs from it by (P * dQ' - 1) * dQ. So a solution in floats becomes a bound once it is scaled
by its worst residual, which is found exactly. A kernel that fixed point cannot hold raises `ArithmeticError`.
"""

import numpy as np

from symruin.numerics._fixed_point import LARGEST, ONE, convolve, divide, scale
from symruin.numerics._floats import Array
from symruin.numerics._series import multiply, reciprocal


def polygon_reciprocal(kernel: Array, up: bool) -> Array:
    """A rising polygon above 1 / `kernel` if `up`, or else below it."""
    heights, fallen = _heights(kernel), kernel[0] - kernel
    means = np.diff((heights[:-1] + heights[1:]) / 2, prepend=0)
    found = _rising(np.append(1, multiply(-np.diff(heights), reciprocal(means, len(means)), len(means))), kernel[0])
    # The convolution is kernel[0] times the solution, less the same with the kernel's fall from there.
    spline = np.concatenate([[0], convolve(np.append(fallen, fallen[-1]), np.diff(found), up)[: len(kernel) + 1]])
    less = scale(fallen, int(found[0]), up) + around_spline(spline, up)
    return _corrected(found, scale(found, int(kernel[0]), not up) - less, up)


def stepped_reciprocal(kernel: Array, up: bool) -> Array:
    """The same by step functions. That is of first order, but a jump leaves no residual."""
    steps = np.append(kernel[1:], kernel[-1]) if up else kernel
    found = _rising(reciprocal(np.diff(_heights(steps), prepend=0), len(steps)), steps[0])
    found = _corrected(found, convolve(steps, np.diff(found, prepend=0), not up)[: len(steps)], up)
    return found if up else np.append(found[0], found[:-1])


def _heights(kernel: Array) -> Array:
    if kernel[0] <= 0:
        raise ZeroDivisionError
    return kernel / kernel[0]


def _rising(increments: Array, first: int) -> Array:
    """Float increments, in units of one over `first`, summed in fixed point."""
    floats = np.cumsum(np.maximum(increments, 0)) * (ONE / first * ONE)
    if not floats[-1] < LARGEST:
        raise OverflowError
    return floats.astype(np.int64)


def _corrected(found: Array, products: Array, up: bool) -> Array:
    """Scale a solution so that its convolution with the kernel is nowhere below one if `up`, or else nowhere above."""
    worst = int(products.min() if up else products.max())
    if worst <= 0:
        raise ZeroDivisionError
    return scale(found, divide(ONE**2, worst, up), up)


def around_spline(spline: Array, up: bool) -> Array:
    """A polygon on one side of a quadratic spline, from the B-spline coefficients of its cells and the two beside."""
    side = 1 if up else -1
    coefficients = side * spline
    bulges = np.maximum(divide(-np.diff(coefficients, 2), 8, True), 0)
    corners = divide(coefficients[:-1] + coefficients[1:], 2, True)
    return side * (corners[:-1] + np.maximum(bulges, np.concatenate([[0], bulges[:-1]])))
