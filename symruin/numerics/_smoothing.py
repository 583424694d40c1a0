"""Proved bounds on G(x) = E max(x - X, 0), for a nonnegative X of which only the Laplace transform is known.

Adding an independent normal of small deviation e to X gives G_e, with G <= G_e <= G + e**2 G_e''. The transform of G_e
has the factor exp(e**2 s**2 / 2), so its Fourier series on a Bromwich line can be cut off with a known error.
"""

import math
from collections.abc import Callable

from flint import acb, arb

from symruin.numerics._balls import Ball, widen

_PERIODS = 2


def needed_bits(bits: int) -> int:
    """The precision of the transform that gives G to so many bits of the range."""
    return bits + bits // _PERIODS + 16


def shortfall_bounds(transform: Callable[[acb], Ball], step: Ball, steps: int, bits: int) -> list[arb]:
    """G at 0, 1, ... `steps` times `step`, of which there are at least 64. Aliasing stays near `bits` of the range."""
    size = _PERIODS * (1 << (steps - 1).bit_length())
    period, deviation, damping = arb(size * step), arb(step), bits * arb.const_log2()
    spacing, rate = 2 * arb.pi() / period, damping / period
    count = math.ceil(size * math.sqrt(2 * float(damping) * (1 + 1 / _PERIODS)) / (2 * math.pi))
    smooth, curved = [acb(0)] * size, [acb(0)] * size
    for k in range(count):
        point = acb(rate, k * spacing)
        term = transform(point) * ((deviation * point) ** 2 / 2).exp() / (1 if k else 2)
        smooth[-k % size] += term / point**2
        curved[-k % size] += term
    # The transform is at most one in size, so the terms that were cut off lie below a Gaussian tail.
    last = (count - 1) * spacing
    tail = (deviation**2 * (rate**2 - last**2) / 2).exp() / (deviation**2 * last * spacing)
    cut_off = tail * (1 / last**2 + deviation**2)
    # G_e and e**2 G_e'' are at most x + e to the right. To the left they fall like the normal density, at least.
    repeat, early = (-damping).exp(), (damping - (period - steps * step) ** 2 / (2 * deviation**2)).exp()
    aliased = 4 * period * repeat / (1 - repeat) ** 2 + 2 * deviation * early / (1 - early)
    if not early < 0.5:
        return [arb("nan")] * (steps + 1)
    found = []
    for k, value, bend in zip(range(steps + 1), acb.dft(smooth), acb.dft(curved), strict=False):
        growth = 2 * (rate * k * step).exp() / period
        above = growth * value.real
        found.append(widen(above.union(above - growth * deviation**2 * bend.real), growth * cut_off + aliased))
    return found
