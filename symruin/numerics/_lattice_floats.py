"""Laws on the whole numbers in floats, by FFT."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from symruin.numerics._floats import EPSILON, Array

_PADDING = 4
_DAMPING = 30.0
_WINDOW = 1 << 21


def compose(function: Callable[..., Array], parts: Sequence[Array], terms: float) -> tuple[Array, float]:
    """The first coefficients of a generating function of other generating functions, given by as many of theirs.

    Also a conservative estimate of the error in any partial sum of them. `terms` is the mean number of parts in the
    sum, by which their rounding errors are multiplied. Damping keeps the mass beyond the grid from wrapping round.
    """
    length = len(parts[0])
    size = _PADDING << (length - 1).bit_length()
    damping = np.exp(np.arange(length) * (-_DAMPING / size))
    damped = np.fft.irfft(function(*(np.fft.rfft(part * damping, size) for part in parts)), size)
    noise = 4 * EPSILON * (math.log2(size) + terms) * math.sqrt(np.sum(damped**2) * np.sum(damping**-2))
    return np.maximum(damped[:length] / damping, 0), noise + math.exp(-_DAMPING) + length**0.5 * EPSILON


def loud_frequencies(values: Array, weights: Array, period: int, level: float, most: int) -> list[int] | None:
    """The k from 1 to period/2 at which |sum of weights exp(2 pi i k values / period)| may exceed `level`.

    The values are whole and rising, and the weights sum to one. The heaviest window of values is searched over all
    frequencies by FFT, and the others count with their whole weight. What is left is evaluated directly. The answer
    is None if that is more than `most` frequencies.
    """
    ends, before = np.searchsorted(values, values + _WINDOW), np.concatenate([[0], np.cumsum(weights)])
    first = int(np.argmax(before[ends] - before[:-1]))
    offsets, inside = values[first : ends[first]] - values[first], weights[first : ends[first]]
    size = min(32 << int(offsets[-1]).bit_length(), 4 * _WINDOW)
    drift = math.pi / size * np.sum(inside * np.abs(offsets - np.average(offsets, weights=inside)))
    bounds = np.abs(np.fft.rfft(np.bincount(offsets, inside), size)) + (1 - inside.sum()) + drift + 1e-9
    cells = np.flatnonzero(bounds > level)
    if len(cells) * (period / size + 2) > most + size:
        return None
    ranges = (
        range(max((2 * j - 1) * period // (2 * size), 1), (2 * j + 1) * period // (2 * size) + 1)
        for j in cells.tolist()
    )
    suspects = sorted({k for part in ranges for k in part if 2 * k < period})
    if len(suspects) > most:
        return None
    angles = values * (2 * math.pi / period)
    rounding = 8 * EPSILON * np.sum(weights * np.abs(angles))
    return [k for k in suspects if abs(np.sum(weights * np.exp(1j * k * angles))) + k * rounding + 1e-9 > level]
