"""p(x) y(x) = k(x) + the integral of k(x - v) y(v) over [0, x], to any precision, where k has a rational transform.

If that transform is N(s)/D(s) with D monic of degree m, the equation is a linear differential equation for an
auxiliary function w: D(d/dx) w = y and N(d/dx) w = p y, where w starts with m - 1 derivatives zero and the next one.
A stretch with constant p is crossed by a matrix exponential, rigorously. Any other is crossed by Taylor series,
and by collocation where a mode that has long died out, or the mere decay of y, keeps their steps short.
"""

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import mul

from flint import acb_series, arb, arb_mat, arb_poly, ctx, fmpq

from symruin._errors import LimitError
from symruin.numerics._balls import Ball, Estimate, inexact, log2, real_part, working_precision
from symruin.numerics._collocation import Collocation, Curve

_UNDERFLOW_BITS = 1200
_COLLOCATION_BITS = 500
_COLLOCATION_COST = 20
"""A step by collocation takes about as long as this many by Taylor series."""


@dataclass(frozen=True)
class Stretch:
    """From `start` on, p is `coefficient`: a number, or a function that also takes power series."""

    start: Ball
    coefficient: Ball | Callable[[Ball], Ball]


@dataclass(frozen=True)
class _Step:
    """`solution` is y in the distance from `low`, or else the state at `low` and the constant p. `high` may be None."""

    low: Ball
    high: Ball | None
    mass: arb
    solution: Curve | tuple[arb_mat, Ball]


def working_bits(bits: int, order: int) -> int:
    """The precision that `Integrator` needs, for the cancellation within a step."""
    return bits + _terms(bits, order) + 4 * order + 32


def _terms(bits: int, order: int) -> int:
    return max(min(3 * bits // 4, 200 + bits // 3), 2 * order) + 16


class Integrator:
    """Follows the solution as far as it is needed. `top` and `bottom` are N and D, from the constant term up."""

    def __init__(
        self, top: Sequence[Ball], bottom: Sequence[Ball], stretches: Sequence[Stretch], onset: Ball, bits: int
    ) -> None:
        order = len(bottom) - 1
        self._top = [inexact(c / bottom[-1]) for c in top] + [arb(0)] * (order - len(top))
        self._bottom = [inexact(c / bottom[-1]) for c in bottom[:-1]]
        self._stretches, self._bits, self._terms = stretches, bits, _terms(bits, order)
        self._settled = max(inexact(onset).upper(), inexact(stretches[-1].start).upper())
        self._scale = (1 / max(abs(c) ** (arb(1) / (order - k)) for k, c in enumerate(self._bottom) if c != 0)).mid()
        self._least = (self._scale * arb(2) ** -self._bits).mid()
        self._steps: list[_Step] = []
        self._cost, self._stride, self._worthwhile, self._next_trial = 0, None, arb(0), 4 * _COLLOCATION_COST
        self._state, self._place = [arb(0)] * (order - 1) + [arb(1)], 0

    def value(self, point: Ball, most: int, tick: Callable[[], None]) -> Estimate:
        place = self._find(point, most, tick)
        if place is None:
            return Estimate(arb(0), self._beyond(self._steps[-1]) / self._scale)
        step = self._steps[place]
        if isinstance(step.solution, Curve):
            return Estimate(step.solution(inexact(point - step.low)), arb(0))
        state, coefficient = step.solution
        return Estimate(self._output(self._cross(state, coefficient, point - step.low)[0]) / coefficient, arb(0))

    def tail(self, point: Ball, most: int, tick: Callable[[], None]) -> Estimate:
        """The integral of y from `point` to infinity, in at most `most` steps."""
        place = self._find(point, most, tick)
        if place is None:
            return Estimate(arb(0), self._beyond(self._steps[-1]))
        step = self._steps[place]
        if isinstance(step.solution, Curve):
            total = step.solution.integral(inexact(point - step.low), inexact(step.high - step.low))
        else:
            state, coefficient = step.solution
            state = self._cross(state, coefficient, point - step.low)[0]
            total = self._cross(state, coefficient, None if step.high is None else step.high - point)[1]
        while step.high is not None:
            if log2(rest := self._beyond(step)) < log2(total) - self._bits:
                return Estimate(total, rest)
            if (place := place + 1) == len(self._steps):
                self._advance(most, tick)
            step = self._steps[place]
            total += step.mass
        return Estimate(total, arb(0))

    def _find(self, point: Ball, most: int, tick: Callable[[], None]) -> int | None:
        """The step that holds `point`; None if that is out of reach, and the solution is negligible before it."""
        while not self._steps or (last := self._steps[-1]).high is not None and last.high <= point:
            negligible = self._steps and log2(self._beyond(last)) < -_UNDERFLOW_BITS
            # The steps lengthen as they go, so the distance counts only by its square root.
            if (
                negligible
                and (point - last.high) * last.high > ((last.high - last.low) * max(most - self._cost, 0)) ** 2
            ):
                return None
            self._advance(most, tick)
        return max(bisect.bisect(self._steps, False, key=lambda step: step.low > point) - 1, 0)

    def _beyond(self, step: _Step) -> arb:
        """A generous estimate of the mass to the right of a step; infinite while y may not be falling for good."""
        if step.high is None or not (isinstance(step.solution, Curve) and step.low > self._settled):
            return arb.pos_inf()
        left, right = step.solution(arb(0)), step.solution(inexact(step.high - step.low))
        return 16 * right * step.high if 0 < right * step.high**2 < left * step.low**2 else arb.pos_inf()

    def _advance(self, most: int, tick: Callable[[], None]) -> None:
        tick()
        if self._cost >= most:
            raise LimitError(f"the differential equation needs more than {most:,} steps")
        low = self._steps[-1].high if self._steps else fmpq(0)
        coefficient = self._stretches[self._place].coefficient
        end = self._stretches[self._place + 1].start if self._place + 1 < len(self._stretches) else None
        if callable(coefficient):
            step, state = self._curved_step(coefficient, low, end)
        else:
            start = arb_mat([[entry] for entry in self._state])
            after, mass = self._cross(start, coefficient, None if end is None else end - low)
            step, state = _Step(low, end, mass, (start, coefficient)), after.entries()
        self._state, self._place = state, self._place + (step.high is end)
        self._steps.append(step)

    def _output(self, state: arb_mat) -> arb:
        return sum(map(mul, self._top, state.entries()))

    def _cross(self, state: arb_mat, coefficient: Ball, length: Ball | None) -> tuple[arb_mat, arb]:
        """The state after `length` at a constant p, and the integral of y over it. None is an infinite length."""
        order, gains = len(self._top), [c / coefficient for c in self._top]
        rows = [[int(j == k + 1) for j in range(order)] for k in range(order - 1)]
        rows.append([gain - c for gain, c in zip(gains, self._bottom, strict=True)])
        if length is None:
            return state, -self._output(arb_mat(rows).solve(state, nonstop=True)) / coefficient
        flow = (arb_mat([[*row, 0] for row in (*rows, gains)]) * inexact(length)).exp()
        *after, mass = (flow * arb_mat([[entry] for entry in (*state.entries(), 0)])).entries()
        return arb_mat([[entry] for entry in after]), mass

    @cached_property
    def _collocation(self) -> Collocation:
        return Collocation(self._top, self._bottom, self._bits * 2 // 5 + 12)

    def _curved_step(self, function: Callable[[Ball], Ball], low: Ball, end: Ball | None) -> tuple[_Step, list[arb]]:
        """Collocation is tried from time to time, and kept while its steps are long enough to pay."""
        if self._stride is not None and (found := self._collocation_step(function, low, end)):
            return found
        try:
            step, state = self._taylor_step(function, low, end)
        except (TypeError, AttributeError):  # p holds a function that has no power series here
            if self._bits > _COLLOCATION_BITS or self._worthwhile == self._least:
                raise LimitError("the coefficient has no power series, and collocation cannot take its place") from None
            self._stride, self._worthwhile = self._scale, self._least
            return self._curved_step(function, low, end)
        self._cost += 1
        if self._cost >= self._next_trial and self._bits <= _COLLOCATION_BITS:
            self._next_trial, self._worthwhile = 2 * self._cost, inexact(step.high - low) * _COLLOCATION_COST / 2
            self._stride = 2 * self._worthwhile
        return step, state

    def _collocation_step(
        self, function: Callable[[Ball], Ball], low: Ball, end: Ball | None
    ) -> tuple[_Step, list[arb]] | None:
        while self._stride >= self._worthwhile:
            high = end if end is not None and not low + self._stride < end else (low + self._stride).mid().fmpq()
            length = inexact(high - low).mid()
            found = self._collocation.step(
                self._state, length, lambda at: inexact(real_part(function(low + at))), self._steep_rate(length)
            )
            self._cost += _COLLOCATION_COST
            spare = (found.bits - self._bits - 6) / self._collocation.count
            self._stride = length * 2 ** min(max(spare, -2), 1.5)
            if found.bits >= self._bits:
                return _Step(low, high, found.solution.integral(arb(0), length).mid(), found.solution), found.state
            self._stride = min(self._stride, length * 0.7)
        self._stride = None
        return None

    def _steep_rate(self, length: arb) -> arb:
        """The rate at which y falls or rises, if a polynomial could not follow it over `length`; otherwise zero."""
        last = self._steps[-1] if self._steps else None
        if last is None or not isinstance(last.solution, Curve):
            return arb(0)
        rate = last.solution.growth(inexact(last.high - last.low))
        return rate if abs(rate) * length > self._collocation.count / 4 else arb(0)

    def _taylor_step(self, function: Callable[[Ball], Ball], low: Ball, end: Ball | None) -> tuple[_Step, list[arb]]:
        order, terms = len(self._top), self._terms
        least = self._least
        with working_precision(ctx.prec, terms):
            try:
                series = [c.real.mid() for c in function(acb_series([inexact(low), 1], prec=terms)).coeffs()]
            except (ValueError, ZeroDivisionError):
                series = []
        regular = bool(series) and all(c.is_finite() for c in series)
        if not regular:  # a branch point, which a negligible step leaves behind
            series = [inexact(real_part(function(low + least / 2))).mid()]
        derivatives, factorial, slopes = [c.mid() for c in self._state], arb(1), series[1:]
        heights: list[arb] = []
        for k in range(terms):
            recent, factorial = derivatives[k:], factorial * max(k, 1)
            height = (sum(map(mul, self._top, recent)) / factorial - sum(map(mul, slopes, reversed(heights)))).mid()
            heights.append((height / series[0]).mid())
            derivatives.append((heights[-1] * factorial - sum(map(mul, self._bottom, recent))).mid())
        solution = arb_poly(heights)
        length = max(self._length(function, series, solution, low, end), least) if regular else least
        high = end if end is not None and not low + length < end else (low + length).mid().fmpq()
        length, powers = inexact(high - low), [arb(1)]
        for k in range(1, terms):
            powers.append(powers[-1] * length / k)
        state = [sum(map(mul, powers, derivatives[k:]), arb(0)).mid() for k in range(order)]
        return _Step(low, high, solution.integral()(length).mid(), Curve(solution)), state

    def _length(
        self, function: Callable[[Ball], Ball], series: list[arb], solution: arb_poly, low: Ball, end: Ball | None
    ) -> arb:
        """A step over which the last terms are negligible, and the series of p still gives its true values."""
        last = [(k, log2(solution[k])) for k in range(self._terms - 4, self._terms)]
        exponent = min((log2(solution[0]) - self._bits - size) / k for k, size in last)
        exponent = min(exponent, math.inf if end is None else log2(end - low), log2(low + self._scale) + 8)
        for _ in range(4 * self._bits):
            length = (arb(2) ** exponent).mid()
            length = length if end is None or low + length < end else inexact(end - low)
            height, coefficient = solution(length), inexact(real_part(function(low + length)))
            small = max(size + k * exponent for k, size in last) < log2(height) - self._bits
            if small and height > 0 and log2(coefficient - arb_poly(series)(length)) < log2(coefficient) - self._bits:
                break
            exponent -= 0.25
        return (arb(2) ** exponent).mid()
