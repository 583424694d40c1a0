"""Enclosures of roots: all those of a polynomial, or the one sign change of a real function."""

from collections.abc import Callable, Sequence
from functools import cmp_to_key, lru_cache

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly

from symruin.numerics._balls import Ball, inexact, log2, midpoint, real_part, sign

_BRACKET_STEPS = 120


def polynomial_roots(coefficients: Sequence[Ball]) -> list[acb]:
    """All roots, repeated by multiplicity, by falling real part and then falling imaginary part.

    Coefficients start at the constant term. The roots are NaN where inexact coefficients do not isolate them.
    """
    if all(isinstance(c, fmpq) for c in coefficients):
        return _exact_roots(tuple(coefficients), ctx.prec)
    polynomial = acb_poly([acb(inexact(c)) for c in coefficients])
    size = max(log2(polynomial.root_bound()), -(2.0**30))
    for bits in (ctx.prec - 16, 3 * ctx.prec // 4, ctx.prec // 2, ctx.prec // 4):
        try:
            return _ordered(polynomial.roots(tol=arb(2) ** int(min(size, 2.0**30) - bits), maxprec=4 * ctx.prec))
        except ValueError:
            continue
    return [acb("nan")] * polynomial.degree()


@lru_cache(maxsize=64)
def _exact_roots(coefficients: tuple[fmpq, ...], precision: int) -> list[acb]:
    return _ordered([root for root, count in fmpq_poly(list(coefficients)).complex_roots() for _ in range(count)])


def _ordered(roots: list[acb]) -> list[acb]:
    def compare(first: acb, second: acb) -> int:
        return sign(second.real - first.real) or sign(second.imag - first.imag) or 0

    return sorted(roots, key=cmp_to_key(compare))


def crossing(function: Callable[[fmpq], Ball], low: Ball, high: Ball | None, bits: int) -> arb:
    """Enclose the point in (low, high) where `function` stops being negative; `high=None` is infinity.

    The ends are never evaluated. The result spans two points of proved opposite sign, so it is as rigorous as the
    function's own balls. It is NaN where no such points are found.
    """
    if low == arb.neg_inf():
        starts = (-(fmpq(2) ** (4 * k)) + (0 if high is None else midpoint(high)) for k in range(_BRACKET_STEPS))
        low = next((start for start in starts if real_part(function(start)) < 0), fmpq(0))
    origin = low if isinstance(low, fmpq) else midpoint(real_part(low).upper())
    end = high if high is None or isinstance(high, fmpq) else midpoint(real_part(high).lower())
    search = _Search(lambda offset: real_part(function(origin + offset)))
    if not search.bracket(None if end is None else end - origin):
        return arb("nan")
    search.narrow(bits, origin)
    return arb(origin + search.below[0]).union(arb(origin + search.above[0]))


class _Search:
    """A bracket of positive offsets, narrowed by secant steps, with bisection where they stall."""

    def __init__(self, function: Callable[[fmpq], Ball]) -> None:
        self.function = function
        self.below: tuple[fmpq, ...] = ()
        self.above: tuple[fmpq, ...] = ()
        self.recent: list[tuple[fmpq, arb]] = []

    def probe(self, point: fmpq) -> int | None:
        value = self.function(point)
        side = sign(value)
        if side is not None:
            self.recent.append((point, inexact(value).mid()))
            if side < 0:
                self.below = (point,)
            else:
                self.above = (point,)
        return side

    def bracket(self, width: fmpq | None) -> bool:
        odds, stride = fmpq(1021, 1024), 2  # off round numbers, where removable singularities lie
        for attempt in range(_BRACKET_STEPS):
            side = self.probe(odds if width is None else width * odds / (1 + odds))
            if self.below and self.above:
                return True
            if side is None and attempt > 12 and not (self.below or self.above):
                break
            odds = odds * stride if self.below else odds / stride
            stride *= 2 if attempt % 2 else 1
        return False

    def narrow(self, bits: int, origin: fmpq) -> None:
        steps = [self.above[0] - self.below[0]] * 2
        for _ in range(4 * bits + 200):
            (low,), (high,) = self.below, self.above
            tolerance = midpoint(arb(max(abs(origin + low), abs(origin + high))) / arb(2) ** (bits + 2))
            if high - low <= 4 * tolerance:
                return
            (before, value_before), (last, value) = self.recent[-2:]
            step = value * (last - before) / (value_before - value)
            point = midpoint(last + step) if step.is_finite() else low - 1
            if high > 4 * low:
                point = midpoint(arb(low * high).sqrt())
            elif not low <= point <= high or 2 * abs(point - last) > steps[-2]:
                point = midpoint(arb(low + high) / 2)
            point = min(max(point, low + tolerance), high - tolerance)
            steps.append(abs(point - last) if abs(point - last) > 2 * tolerance else fmpq(0))
            if self.probe(point) is None:
                self._surround(point, tolerance)
                return

    def _surround(self, point: fmpq, gap: fmpq) -> None:
        """The sign at `point` is lost in the function's error: find the nearest points where it is not."""
        for direction in (-1, 1):
            distance = gap
            while self.below[0] < (nearby := point + direction * distance) < self.above[0]:
                if self.probe(nearby) is not None:
                    break
                distance *= 64
