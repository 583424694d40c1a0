"""Double exponential quadrature, with the error estimated by halving the step."""

import itertools
import math
from collections.abc import Callable, Iterator

from flint import acb, arb, fmpq

from symruin.numerics._balls import Ball, Estimate, inexact, log2, magnitude

Function = Callable[[Ball], Ball]
Substitution = Callable[[arb], tuple[Ball, Ball]]
"""From a point on the real line to a node and the derivative there."""

_LEVELS = 11
_QUIET_NODES = 4
_FAILED = Estimate(arb("nan"), arb("inf"))


def between(low: Ball, high: Ball) -> Substitution:
    """The tanh-sinh substitution. Nodes are exact, so they stay apart from the ends however close they come."""
    exact = isinstance(low, fmpq) and isinstance(high, fmpq)

    def substitution(tau: arb) -> tuple[Ball, Ball]:
        share = 1 / (1 + (3 * abs(tau).sinh()).exp())
        gap = (high - low) * share
        if exact and log2(gap) > -(1 << 17):
            gap = gap.mid().fmpq()
        return (low + gap if tau < 0 else high - gap), (high - low) * 3 * tau.cosh() * share * (1 - share)

    return substitution


def beyond(low: Ball, scale: Ball, slow_tail: bool = True) -> Substitution:
    """The half-line from `low`, in the direction and units of `scale`. A slow tail may fall like a power."""

    def substitution(tau: arb) -> tuple[Ball, Ball]:
        if slow_tail:
            exponent, slope = tau.sinh(), tau.cosh()
        else:
            fold = (-tau - 2).exp()
            exponent, slope = tau - fold, 1 + fold
        gap = scale * exponent.exp()
        if isinstance(low, fmpq) and low != 0 and isinstance(gap, arb) and abs(log2(gap)) < 1 << 17:
            return low + gap.mid().fmpq(), gap * slope
        return low + gap, gap * slope

    return substitution


def bulk_of(function: Function) -> fmpq:
    """The distance x from zero at which x |f(x)| is largest, roughly: where an integral of f has its bulk.

    The search climbs in log x from 1, so it finds the nearest peak.
    """

    def height(exponent: float) -> Ball:
        point = (arb(2) ** exponent).mid().fmpq()
        value = inexact(function(point) * point)
        return abs(value.mid()).mid() if value.is_finite() else arb(0)

    best, top, stride = 0.0, height(0.0), 2.0
    while stride > 1e-3 and abs(best) < 400:
        sides = [(height(best + move), best + move) for move in (stride, -stride)]
        higher = max(sides, key=lambda side: side[0])
        if higher[0] > top:
            top, best = higher
        elif stride <= 1 and all(4 * side[0] >= top for side in sides):
            break
        else:
            stride /= 2
    return (arb(2) ** best).mid().fmpq()


class Rule:
    """The trapezoid rule for the integrals of `function` times any factor. Values of `function` are kept."""

    def __init__(self, function: Function, substitution: Substitution, bits: int, reach: float = 14) -> None:
        self._function, self._substitution, self._bits, self._reach = function, substitution, bits, reach
        self._nodes: dict[float, tuple[Ball, Ball]] = {}

    def integral(self, factor: Function | None = None, floor: Ball = 0) -> Estimate:
        """Integrate to `bits` bits of the integral of the absolute value, or of `floor` if that is larger."""

        def term(tau: float) -> Ball:
            if tau not in self._nodes:
                node, slope = self._substitution(arb(tau))
                self._nodes[tau] = node, inexact(self._function(node) * slope)
            node, weight = self._nodes[tau]
            return weight if factor is None else weight * factor(node)

        step = 0.125
        terms = {0.0: term(0.0)}
        if not all(self._walk(term, terms, direction * step, log2(floor)) for direction in (1, -1)):
            return _FAILED
        size = max(max(magnitude(value) for value in terms.values()) * step, magnitude(floor))
        tolerance = size * arb(2) ** -self._bits
        felt = [tau for tau, value in terms.items() if not magnitude(value) < tolerance / 256] or [0.0]
        first, last = min(felt) - step, max(felt) + step
        total, changes = sum(terms.values(), arb(0)), [arb("inf")] * 2
        for _ in range(_LEVELS):
            added = sum(term(first + (k + 0.5) * step) for k in range(round((last - first) / step)))
            changes.append(magnitude((added - total).mid()) * step / 2)
            total, step = total + added, step / 2
            if not total.is_finite() or changes[-1] < tolerance + total.rad() * step:
                return Estimate(total * step, changes[-1] + tolerance)
            if len(changes) > 7 and changes[-1] > changes[-3] / 256 and changes[-1] < size / 1024:
                break  # a kink: the convergence is only algebraic
        return Estimate(total * step, 4 * max(changes[-2:]))

    def _walk(self, term: Callable[[float], Ball], terms: dict[float, Ball], step: float, largest: float) -> bool:
        """Add terms in one direction until they are negligible and falling. False if they never are."""
        largest, quiet, previous = max(largest, *map(log2, terms.values())), 0, math.inf
        for tau in itertools.takewhile(lambda tau: abs(tau) <= self._reach, _multiples(step)):
            value = term(tau)
            if not value.is_finite():
                return quiet > 0
            size = log2(value.mid())
            negligible = size < largest - self._bits - 12 or value.contains(0) and size < largest - 24
            terms[tau], largest = value, max(largest, size)
            quiet = quiet + 1 if negligible and (size <= previous or value.contains(0)) else 0
            if quiet >= _QUIET_NODES:
                return True
            previous = size
        return largest == -math.inf


def _multiples(step: float) -> Iterator[float]:
    return (k * step for k in itertools.count(1))


class LaplaceRule:
    """The transform of one function on the half-line, at many complex points.

    Where s is far from the real axis, the path is turned so that exp(-s x) decays instead of oscillating. A turned
    path is used only once it has given the same integral as the real axis at a real s, which shows that no
    singularity lies between them.
    """

    def __init__(self, function: Function, scale: Ball, bits: int, may_turn: bool) -> None:
        self._function, self._scale, self._bits = function, inexact(scale), bits
        self._real = self._ray(self._scale)
        self._reference = self._real.integral(self._decay(1 / self._scale)).ball()
        self._turned: dict[int, Rule] | None = None if may_turn else {}

    def __call__(self, s: Ball) -> Estimate:
        rule = self._real
        if isinstance(s, acb) and abs(s.imag) > abs(s.real) / 2:
            if self._turned is None:
                self._turned = self._turn()
            rule = self._turned.get(1 if s.imag > 0 else -1, rule)
        return rule.integral(self._decay(s), self._reference)

    def _turn(self) -> dict[int, Rule]:
        for part in (4, 8, 16, 32, 64):
            rules = {side: self._ray(self._scale * acb(fmpq(-side, part)).exp_pi_i()) for side in (1, -1)}
            if self._agrees(self._ray(self._scale * acb(fmpq(-5, 4 * part)).exp_pi_i())):
                return rules
        return {}

    def _agrees(self, rule: Rule) -> bool:
        probe = rule.integral(self._decay(1 / self._scale), self._reference).ball()
        return bool(log2(probe - self._reference) < log2(self._reference) - self._bits + 10)

    def _ray(self, direction: Ball) -> Rule:
        return Rule(self._function, beyond(0, direction, slow_tail=False), self._bits, reach=400)

    @staticmethod
    def _decay(s: Ball) -> Function:
        rate = -inexact(s)
        return lambda x: (rate * x).exp()
