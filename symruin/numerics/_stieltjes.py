"""Proved inversion of the transform of a completely monotone function.

Such a function is a mixture of exponentials, f(t) = integral of exp(-x t) dm(x), and its transform is the same
mixture of 1/(s + x). So the error of any quadrature rule on the transform is at most f(0) times the rule's worst
error on a single exponential, and that is bounded once and for all.

The rule is the trapezoid rule on the parabola s = scale (1 + i a)**2, with the step and scale of Weideman and
Trefethen, "Parabolic and hyperbolic contours for computing the Bromwich integral".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from flint import acb, arb, fmpq

from symruin.numerics._balls import Ball, midpoint
from symruin.numerics._floats import EPSILON, Array, Floats

BAND = 4


@dataclass(frozen=True)
class Parabola:
    """A rule with `count` nodes above the axis, for times from `latest / band` to `latest`."""

    count: int
    step: fmpq
    scale: fmpq
    latest: fmpq
    band: int

    @classmethod
    def of(cls, bits: float, latest: fmpq, band: int = 1) -> "Parabola":
        spread = math.sqrt(8 * band + 1)
        count = math.ceil((bits * math.log(2) + 6) * spread / (2 * math.pi))
        step, height = (midpoint(arb(value)) for value in (spread / count, math.pi * count / (4 * spread)))
        return cls(count, step, midpoint(arb(height / latest)), latest, band)

    def rule(self) -> list[tuple[acb, acb]]:
        """Pairs (s, w) for which f(t) is about the real part of the sum of w F(s) exp(s t)."""
        scale, step = arb(self.scale), arb(self.step)
        factor, roots = 2 * scale * step / arb.pi(), [acb(1, k * step) for k in range(self.count + 1)]
        return [(scale * root * root, factor * root / (1 if k else 2)) for k, root in enumerate(roots)]

    def error(self) -> arb:
        """A bound on the rule's error for exp(-x t), over all x >= 0 and all its times.

        On the line where 1 + i a has real part d, the distance of s from the negative axis is at least
        scale d |1 + i a|. So the integrand is at most exp(m (d**2 - a**2)) / (pi d), with m = scale t. That bounds
        the error from a line on either side of the path, and the terms that are cut off.
        """
        high, step = arb(self.scale * self.latest), arb(self.step)
        low, pi = high / self.band, arb.pi()

        def from_line(d: arb) -> arb:
            return (high * d * d).exp() / ((pi * low).sqrt() * d * (2 * pi * abs(1 - d) / step).expm1())

        end = self.count * step
        cut_off = (low * (1 - end * end)).exp() / (pi * low * end)
        return (from_line((step / (2 * pi)).mid()) + from_line((pi / (high * step)).mid()) + cut_off).upper()


def invert_monotone(
    transform: Callable[[Ball], Ball], time: fmpq, abscissa: fmpq, initial: Ball, bits: float
) -> tuple[Ball, Ball]:
    """f(time) and a proved bound on the error, about 2**-bits f(0) exp(abscissa time).

    The function times exp(-abscissa t) must be completely monotone.
    """
    parabola, at, shift = Parabola.of(bits, time), arb(time), arb(abscissa)
    total = sum((w * transform(s + shift) * (s * at).exp() for s, w in parabola.rule()), acb(0))
    decay = (shift * at).exp()
    return total.real * decay, parabola.error() * initial * decay


def monotone_floats(transform: Callable[[Ball], Ball], times: Array, abscissa: fmpq, initial: Ball) -> Floats:
    """The same at many positive times. Each band of times shares one set of values of the transform."""
    mid, radius = np.zeros(len(times)), np.full(len(times), np.inf)
    bands = np.ceil(np.log(times) / math.log(BAND) + 1e-9)
    for band in np.unique(bands[np.abs(bands) < 400]):
        members, latest = bands == band, fmpq(BAND) ** int(band)
        parabola = Parabola.of(46 + shortfall(transform, latest, abscissa, initial), latest, BAND)
        rule, at = parabola.rule(), times[members]
        nodes = np.array([complex(s.mid()) for s, _ in rule])
        weights = Floats.of_balls([w * transform(s + abscissa) for s, w in rule])
        total, rounding = np.zeros(len(at)), np.zeros(len(at))
        for node, weight, slack in zip(nodes, weights.mid, weights.radius, strict=True):
            size = np.exp(node.real * at)
            total += size * abs(weight) * np.cos(node.imag * at + np.angle(weight))
            rounding += size * (slack + EPSILON * abs(weight) * (32 + len(rule) + 6 * abs(node) * at))
        values = Floats(total, rounding + 1.01 * float(parabola.error() * initial))
        values *= (Floats.of_ball(abscissa) * Floats.typed(at)).exp()
        mid[members], radius[members] = values.mid, values.radius
    return Floats(mid, radius)


def shortfall(transform: Callable[[Ball], Ball], time: fmpq, abscissa: fmpq, initial: Ball) -> float:
    """About how many bits smaller the function is at `time` than at zero, judged by its transform at 1/time."""
    ratio = (initial * time / abs(transform(acb(arb(abscissa + 1 / time))))).log()
    return min(max(float(ratio.mid()) / math.log(2), 0.0), 200.0) if ratio.is_finite() else 0.0
