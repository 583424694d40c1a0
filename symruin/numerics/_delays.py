"""Inversion of transforms with delays exp(-d s), which no contour handles.

The transform is expanded as a sum of delayed terms exp(-d s) c_d(s). Only the delays up to the time asked for
count, and each c_d is the transform of a smooth function.
"""

import cmath
import heapq
import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from flint import acb, arb, fmpq

from symruin._errors import LimitError, PrecisionError
from symruin.numerics._balls import Ball, Estimate, inexact, power
from symruin.numerics._inversion import BromwichLine, initial_value

DELAYED_TERMS = 3000
BAND = 3


class DelaySeries:
    """A sum of coefficients times delays, which are whole ticks; delays past `horizon` are dropped."""

    def __init__(self, terms: dict[int, Ball], horizon: int) -> None:
        self.terms, self.horizon = terms, horizon

    def __add__(self, other: Any) -> "DelaySeries":
        terms = dict(self.terms)
        for delay, value in (other.terms if isinstance(other, DelaySeries) else {0: other}).items():
            terms[delay] = terms[delay] + value if delay in terms else value
        return DelaySeries(terms, self.horizon)

    def __mul__(self, other: Any) -> "DelaySeries":
        if not isinstance(other, DelaySeries):
            return DelaySeries({delay: value * other for delay, value in self.terms.items()}, self.horizon)
        terms: dict[int, Ball] = {}
        for first, left in self.terms.items():
            for second, right in other.terms.items():
                if (delay := first + second) <= self.horizon:
                    terms[delay] = terms.get(delay, 0) + left * right
        return DelaySeries(terms, self.horizon)

    __radd__, __rmul__ = __add__, __mul__

    def __rtruediv__(self, other: Any) -> "DelaySeries":
        scale = -1 / self._head()
        return self._recur(-scale * other, {delay: value * scale for delay, value in self.terms.items()}, None)

    def __pow__(self, exponent: Ball) -> "DelaySeries":
        if isinstance(exponent, int) and exponent > 0:
            half = self ** (exponent // 2) if exponent > 1 else None
            return self if half is None else half * half * (self if exponent % 2 else 1)
        head = self._head()
        ratios = {delay: value / head for delay, value in self.terms.items()}
        start = power(head, fmpq(exponent) if isinstance(exponent, int) else exponent)
        return self._recur(start, ratios, lambda step, delay: (exponent + 1) * fmpq(step, delay) - 1)

    def exp(self) -> "DelaySeries":
        return self._recur(inexact(self.terms.get(0, 0)).exp(), self.terms, fmpq)

    def log(self) -> "DelaySeries":
        slopes = DelaySeries({delay: delay * value for delay, value in self.terms.items()}, self.horizon) * (1 / self)
        rest = {delay: value / delay for delay, value in slopes.terms.items() if delay}
        return DelaySeries({0: acb(inexact(self._head())).log(), **rest}, self.horizon)

    def _head(self) -> Ball:
        if 0 not in self.terms:
            raise TypeError("a purely delayed term has no causal power")
        return self.terms[0]

    def _recur(self, start: Ball, factors: dict[int, Ball], weight: Callable[[int, int], Ball] | None) -> "DelaySeries":
        steps = [(delay, value) for delay, value in factors.items() if delay]
        terms = {0: start}
        for delay in reachable(tuple(sorted(step for step, _ in steps)), self.horizon)[1:]:
            total = acb(0)
            for step, value in steps:
                if (earlier := terms.get(delay - step)) is not None:
                    total += value * earlier if weight is None else value * earlier * weight(step, delay)
            terms[delay] = total
        return DelaySeries(terms, self.horizon)


@lru_cache(maxsize=32)
def reachable(steps: tuple[int, ...], horizon: int) -> list[int]:
    """All sums of `steps` up to `horizon`, in order."""
    waiting, seen, found = [0], {0}, []
    while waiting:
        found.append(heapq.heappop(waiting))
        for later in (found[-1] + step for step in steps):
            if later <= horizon and later not in seen:
                seen.add(later)
                heapq.heappush(waiting, later)
        if len(seen) > DELAYED_TERMS:
            raise LimitError(f"the transform expands into more than {DELAYED_TERMS} delayed terms")
    return found


def invert_delayed(
    transform: Callable[..., Any],
    delays: Sequence[fmpq],
    time: fmpq,
    line_for: Callable[[fmpq], BromwichLine],
    real: bool = True,
) -> Estimate:
    """Invert `transform(s, *shifts)`, where each shift stands for exp(-delay s).

    Terms whose remaining times lie within a factor of `BAND` share one line, which `line_for` supplies.
    """
    unit = math.lcm(*(int(number.q) for number in (*delays, time)))
    horizon = int(time * unit)
    shifts = [DelaySeries({int(d * unit): fmpq(1)} if d <= time else {}, horizon) for d in delays]

    def terms(point: Ball) -> dict[int, Ball]:
        return dict(transform(point, *shifts).terms)

    bits = line_for(time).bits
    waiting = sorted(terms(line_for(time).points()[0]))
    parts = []
    if waiting and waiting[-1] == horizon:
        parts.append(initial_value(lambda point: point * terms(point)[horizon], bits))
        waiting.pop()
    while waiting:
        line = line_for(fmpq(horizon - waiting[0], unit))
        band = [tick for tick in waiting if BAND * (horizon - tick) >= horizon - waiting[0]]
        upper = [terms(point) for point in line.points()]
        lower = [] if real else [terms(point.conjugate()) for point in line.points()]
        for tick in band:
            remaining = fmpq(horizon - tick, unit)
            value, error = line.invert([row[tick] for row in upper], remaining)
            if not real:
                mirror = line.invert([acb(row[tick]).conjugate() for row in lower], remaining)
                value, error = (value + mirror.value.conjugate()) / 2, error + mirror.error
            parts.append(Estimate(value, error))
        waiting = waiting[len(band) :]
    total = sum((part.value for part in parts), acb(0))
    return Estimate(total.real if real else total, sum((part.error for part in parts), arb(0)))


def zero_free_corner(function: Callable[[Ball], Ball], left: float, far: float) -> float:
    """A size c such that the zeros of `function` with Re s > left lie in Re s < c, |Im s| < c.

    The zeros are counted by the argument principle, inside the square that reaches to `far` and a little beyond.
    """
    corner = 2 * left
    for _ in range(200):
        edge = 8 * max(far, corner)
        upper = [edge, complex(edge, edge), complex(left, edge), complex(left, corner), complex(corner, corner), corner]
        path = upper + [complex(point).conjugate() for point in reversed(upper[:-1])]
        turning = sum(_turning(function, complex(a), complex(b)) for a, b in zip(path, path[1:], strict=False))
        if abs(turning) < 1:
            return corner
        corner *= 1.5
    raise PrecisionError("the poles of the delayed terms could not be located")


def _turning(function: Callable[[Ball], Ball], start: complex, end: complex) -> float:
    """The change of the function's argument along a segment; NaN where it passes through a zero."""

    def direction(point: complex) -> complex:
        value = acb(function(acb(point.real, point.imag))).mid()
        return complex(value / abs(value))

    total, point, heading = 0.0, start, direction(start)
    waiting = [(end, direction(end))]
    while waiting:
        target, next_heading = waiting[-1]
        turn, length = cmath.phase(next_heading / heading), abs(target - point)
        if math.isnan(turn) or length < 1e-9 * abs(point) and abs(turn) > 1:
            return math.nan
        if abs(turn) > 1 or length > min(abs(point), abs(target)):
            waiting.append(((point + target) / 2, direction((point + target) / 2)))
        else:
            total, (point, heading) = total + turn, waiting.pop()
    return total
