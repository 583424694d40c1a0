"""Power series in floats, by FFT."""

import math

import numpy as np

from symruin.numerics._floats import EPSILON, Array


def multiply(first: Array, second: Array, length: int) -> Array:
    """The first `length` coefficients of a product."""
    first, second = first[:length], second[:length]
    needed = max(len(first) + len(second) - 1, length)
    size = min(factor << (-(-needed // factor) - 1).bit_length() for factor in (1, 3, 5, 25))
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[:length]


def multiplication_error(first: Array, second: Array) -> float:
    """A bound on the rounding error in any coefficient from `multiply`.

    Percival ("Rapid multiplication modulo the sum and difference of highly composite numbers") bounds it by about
    13 log2(n) epsilon times the two Euclidean norms. The constant here leaves room for other FFT radices.
    """
    stages = math.log2(len(first) + len(second)) + 2
    return float(32 * stages * EPSILON * math.sqrt(np.sum(first**2) * np.sum(second**2)))


def reciprocal(series: Array, length: int) -> Array:
    """The first `length` coefficients of 1/series, by Newton's iteration."""
    inverse = np.array([1 / series[0]])
    while (known := len(inverse)) < length:
        spectrum = np.fft.rfft(inverse, 2 * known)
        # A cyclic product of this length spoils only the coefficients that are known already.
        defect = np.fft.irfft(np.fft.rfft(series[: 2 * known], 2 * known) * spectrum)[known:]
        inverse = np.concatenate([inverse, -np.fft.irfft(np.fft.rfft(defect, 2 * known) * spectrum)[:known]])
    return inverse[:length]


def solve_recursion(forcing: Array, weights: Array) -> Array:
    """Solve y[n] = forcing[n] + sum of weights[j] y[n - j] over j from 0 to n, in O(n log n)."""
    denominator = -weights
    denominator[0] += 1
    return multiply(forcing, reciprocal(denominator, len(forcing)), len(forcing))
