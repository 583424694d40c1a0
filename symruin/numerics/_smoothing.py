"""Rigorous bounds on G(x) = E max(x - X, 0), for a nonnegative X of which only the Laplace transform is known.

Adding an independent normal of small deviation e to X gives G_e, with G <= G_e <= G + e**2 G_e''. The transform of G_e
has the factor exp(e**2 s**2 / 2), so its Fourier series on a Bromwich line can be cut off with a known error.
"""

import math
from collections.abc import Callable

import numpy as np

from symruin.numerics._floats import EPSILON, Array, Floats

ROUNDING = 1e-11
"""About how far apart rounding keeps the bounds, for each unit of the range."""

_PERIODS = 4
_DAMPING = 32.0
_DEVIATIONS = 8.5


def shortfall_bounds(transform: Callable[[Array], Floats], mean: float, end: float, steps: int) -> Floats:
    """G at equal steps from 0 to `end`, of which there are at least 256. `transform` takes complex points."""
    size, period, deviation = _PERIODS * steps, _PERIODS * end, 2 * end / steps
    count = math.ceil(_DEVIATIONS * period / (2 * math.pi * deviation)) + 1
    line = (_DAMPING + 2j * math.pi * np.arange(count)) / period
    found = transform(line)
    blur = np.exp((deviation * line) ** 2 / 2)
    # The transform is at most one in size, and its slope at most the mean, which covers the rounding of its points.
    slack = (found.radius + EPSILON * (4 * mean * np.abs(line) + 512 + 16 * math.log2(size))) * np.abs(blur)
    growth = np.exp(_DAMPING * np.arange(steps + 1) / size) / period

    def inverse(factor: Array) -> tuple[Array, Array]:
        terms = found.mid * blur * factor
        terms[0] /= 2
        return 2 * growth * (size * np.fft.ifft(terms, size).real[: steps + 1]), 2 * growth * np.sum(
            slack * np.abs(factor)
        )

    (smooth, rounding), (excess, more) = inverse(line**-2.0), inverse(np.full(count, deviation**2))
    cut_off = growth * period * deviation * math.exp(-(_DEVIATIONS**2) / 2)
    aliased = 3 * period * math.exp(-_DAMPING)
    return Floats(smooth - excess / 2, np.abs(excess) / 2 + rounding + more + 2 * cut_off + aliased)
