"""Inversion of a law's two-sided transform along a line near its saddle point, which keeps relative accuracy.

The function sought has the transform f(s) / k(s)**order, where k(s) is s, or 1 - exp(-s) on the whole numbers. On a
line right of zero, order 1 gives the distribution function and order 2 its integral. Left of zero they give minus the
survival function and the stop-loss transform. The trapezoid rule adds copies of the function a period apart, and
Chernoff's inequality bounds those.
"""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

from flint import acb, arb, fmpq

from symruin.numerics._balls import Ball, Estimate, inexact, magnitude

Transform = Callable[[Ball], Ball]

_LOG2 = math.log(2)
_GOLDEN = 0.381966
_QUIET_PROBES = 18


class Line(NamedTuple):
    """The trapezoid rule on Re s = `abscissa`. Errors below exp(`tolerance`) do not count; `loss` bits cancel."""

    abscissa: float
    period: fmpq
    tolerance: float
    loss: int


def log_size(value: Ball) -> float:
    """The logarithm of an upper bound on |value|."""
    bound = magnitude(value)
    return math.inf if not bound.is_finite() else -math.inf if bound.is_zero() else float(bound.log().upper())


class Saddle:
    """Chernoff's bounds at one point, on the side of zero where `edge` ends the transform's strip of convergence."""

    def __init__(self, transform: Transform, point: fmpq, order: int, edge: float, unit: float, lattice: bool) -> None:
        """`unit` is the size of a typical value of the law."""
        self.transform, self.point, self.order, self.lattice = transform, point, order, lattice
        self.side, self._edge, self._heights = (1 if edge > 0 else -1), abs(edge), dict[float, float]()
        self._centre = self._lowest(min(1.01 / unit, 0.49 * self._edge))

    @property
    def abscissa(self) -> float:
        return self.side * self._centre

    @property
    def bound(self) -> float:
        """The logarithm of a bound on the function's size; for a density, of an estimate."""
        return self._height(self._centre) + (0 if self.lattice else math.log(self._centre))

    def factor(self, s: Ball) -> Ball:
        """What multiplies the law's transform in the inversion integral."""
        kernel = -(-s).expm1() if self.lattice else s
        return (s * self.point).exp() / kernel**self.order

    def line(self, bits: int) -> Line | None:
        """The line with the shortest period among those on which at most half the bits cancel."""
        lowest, depth = self._height(self._centre), (bits + 8) * _LOG2
        width = self._width
        tolerance = lowest + math.log(min(width, 1) if self.lattice else width) - depth
        for direction in (0.5, 1.5):
            for k in range(1, 16):
                if not self._height(self._centre * direction**k) < lowest + 3 * depth:
                    break
        known = {c: height for c, height in self._heights.items() if math.isfinite(height)}
        excess = {c: max(h + (0 if self.lattice else math.log(c + width)) - tolerance, 0) + 3 for c, h in known.items()}

        def period(c: float) -> float:
            below = min((excess[d] / (c - d) for d in known if d < c), default=math.inf)
            return max(below, min((excess[d] / (d - c) for d in known if d > c), default=math.inf))

        best = min((c for c in known if known[c] < lowest + depth / 2), key=period, default=None)
        if best is None or not math.isfinite(length := period(best)):
            return None
        whole = fmpq(math.ceil(length) | 1) if self.lattice else arb(length).fmpq()
        return Line(self.side * best, whole, tolerance, int((known[best] - lowest) / _LOG2) + 16)

    def reach(self, line: Line, envelope: Transform, most: int) -> int | None:
        """How many terms matter, given a bound on the transform's size; None if they are more than `most`."""
        step = 2 * math.pi / float(line.period)

        def matters(terms: float) -> bool:
            s = acb(line.abscissa, terms * step)
            return not log_size(envelope(s) * self.factor(s) * (terms * step)) < line.tolerance - 2

        if any(matters(most * share) for share in (1, 0.93, 0.79)):
            return None
        terms, last, quiet = 8.0, 8.0, 0
        while quiet < _QUIET_PROBES and terms < 4 * most:
            terms *= 1.21
            quiet, last = (0, 1.21 * terms) if matters(terms) else (quiet + 1, last)
        return math.ceil(last) if last < 1.3 * most else None

    def quiet_size(self, line: Line) -> float:
        """On a lattice, the logarithm of a size of the transform below which any number of terms may be left out.

        For a small c, |k(c + i w)| exceeds 0.95 max(|c|, 2 |w| / pi), which bounds the factor's mean over the circle.
        """
        c = abs(line.abscissa)
        if c > 0.1:
            return line.tolerance - 1 - log_size(self.factor(arb(line.abscissa)))
        mean = (1, (1 + math.log(2 / c)) / 2, 1 / c)[self.order] / 0.95**self.order
        return line.tolerance - 1 - log_size((arb(line.abscissa) * self.point).exp() * mean)

    def total(self, transform: Transform, line: Line, terms: Iterable[int]) -> Estimate:
        """The rule's term at zero, and these terms with their conjugates."""
        step, total = 2 * arb.pi() / line.period, arb(0)
        for k in (0, *terms):
            s = acb(line.abscissa, k * step)
            total += acb(transform(s) * self.factor(s)).real * (2 if k else 1)
        return Estimate(total / line.period, 2 * arb(line.tolerance).exp())

    @cached_property
    def _width(self) -> float:
        """About how far from the saddle the bound has grown by a factor e."""
        lowest, share = self._height(self._centre), 0.7
        while share > 1e-13:
            rises = [self._height(self._centre * (1 + side * share)) - lowest for side in (-1, 1)]
            if max(rises) < 1:
                break
            share /= 2 if min(rises) < 1e4 else 8
        return share * self._centre

    def _height(self, distance: float) -> float:
        if distance not in self._heights:
            c = arb(self.side * distance)
            inside = 0 < distance < self._edge
            self._heights[distance] = log_size(inexact(self.transform(c)) * self.factor(c)) if inside else math.inf
        return self._heights[distance]

    def _lowest(self, start: float) -> float:
        """The distance from zero at which the bound, a convex function, is within a small factor of its least."""

        def height(exponent: float) -> float:
            return self._height(math.exp(exponent)) if abs(exponent) < 700 else math.inf

        middle, stride = math.log(start), 0.7
        low, high = middle - stride, middle + stride
        for _ in range(80):
            if height(high) < height(middle) - 0.01:
                low, middle, high = middle, high, high + stride
            elif height(low) < height(middle) - 0.01 or height(middle) == math.inf:
                low, middle, high = low - stride, low, middle
            else:
                break
            stride = min(1.5 * stride, 8)
        while max(height(low), height(high)) > height(middle) + 0.5 and high - low > 1e-13:
            far = high if high - middle > middle - low else low
            probe = middle + _GOLDEN * (far - middle)
            if height(probe) < height(middle):
                low, middle, high = (middle, probe, high) if far == high else (low, probe, middle)
            else:
                low, high = (low, probe) if far == high else (probe, high)
        return math.exp(middle)
