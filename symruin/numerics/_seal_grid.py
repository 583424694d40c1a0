"""The first passage of a compound Poisson process over a rising line, by Seal's formula on a lattice, in floats."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from symruin.numerics._floats import EPSILON, Array


def most_jumps(expected: float) -> int:
    """A Poisson count with this mean passes the result with a negligible probability."""
    return math.ceil(expected + 9 * math.sqrt(expected) + 16)


def dispersed(stop_loss: Array, span: float) -> Array:
    """The masses on a lattice whose law has the given stop-loss transform at the lattice points."""
    tails = -np.diff(stop_loss) / span
    return -np.diff(tails, prepend=1.0)


def passage(masses: Array, level: float, end: float, expected: float, tick: Callable[[], None]) -> tuple[float, float]:
    """The probability of passing the line from `level` to `end`, with `expected` jumps by then; and its rounding.

    A path that passes either ends above the line, or meets it from above for a last time at a whole number k. From
    there the ballot theorem gives the chance to stay below.
    """
    top, last = math.floor(end), math.ceil(end) - 1  # a path that ends on the line has come from above
    meetings = np.arange(math.floor(level) + 1, math.ceil(end))
    room = end - meetings
    whole, rate = np.floor(room).astype(int), expected / (end - level)
    before, after = rate * (meetings - level), rate * room
    size = 1 << (2 * top + 1).bit_length()
    spectrum, power = np.fft.rfft(masses[: top + 1], size), np.zeros(top + 1)
    power[0], ended, met, stayed = 1, 0.0, np.zeros(len(room)), np.zeros(len(room))
    log_before, log_after = np.log(before), np.log(after)
    for n in range(most_jumps(expected)):
        tick()
        below, scale = np.cumsum(power), math.lgamma(n + 1)
        ended += math.exp(n * math.log(expected) - expected - scale) * below[last]
        met += np.exp(n * log_before - before - scale) * power[meetings]
        unused = np.cumsum(below)[whole] - (whole + 1 - room) * below[whole]
        stayed += np.exp(n * log_after - after - scale) * unused
        if abs(below[-1]) < EPSILON**1.5:
            break
        power = np.fft.irfft(np.fft.rfft(power, size) * spectrum, size)[: top + 1]
    rounding = EPSILON * (8 * math.sqrt(top + 1) + 16 * (expected + 1) * math.log(expected + 3))
    return 1 - ended + float(np.sum(met * stayed / room)), rounding


def extrapolated(values: Sequence[float]) -> tuple[float, float]:
    """The limit of values whose error has the powers 2, 3, ... of a span that is halved each time; and its error."""
    rows = [list(values)]
    for order in range(2, len(values) + 1):
        pairs = zip(rows[-1], rows[-1][1:], strict=False)
        rows.append([fine + (fine - coarse) / (2**order - 1) for coarse, fine in pairs])
    return rows[-1][0], 2 * max(abs(rows[-1][0] - other) for other in rows[-2])


def fitted(spans: Array, values: Array, ends: Sequence[float]) -> tuple[float, float]:
    """The limit of values whose line has its `ends` between lattice points, and the largest misfit.

    Each end adds to the error the square of the span times a parabola in its place within the cell.
    """
    squares, places = (spans / spans[0]) ** 2, [end / spans % 1 for end in ends]
    design = np.column_stack([np.ones(len(spans)), squares, *(squares * place * (1 - place) for place in places)])
    gaps = values - values[-1]
    weights = np.linalg.lstsq(design, gaps, rcond=1e-6)[0]
    return float(values[-1] + weights[0]), float(np.max(np.abs(design @ weights - gaps)))
