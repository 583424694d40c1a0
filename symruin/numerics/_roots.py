"""Enclosures of roots: all those of a polynomial, or the one sign change of a real function."""

from collections.abc import Callable, Sequence
from functools import cmp_to_key, lru_cache

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly

from symruin.numerics._balls import Ball, accuracy, inexact, log2, midpoint, real_part, sign, widen, working_precision

_BRACKET_STEPS = 120
_PLAIN_DEGREE = 12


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
    found = []
    for factor, count in fmpq_poly(list(coefficients)).factor_squarefree()[1]:
        found += _simple_roots(factor) * count
    return _ordered(found)


def _simple_roots(polynomial: fmpq_poly) -> list[acb]:
    if polynomial.degree() <= _PLAIN_DEGREE or polynomial[0] == 0:
        return [root for root, _ in polynomial.complex_roots()]
    centre, radius, centred, isolated, spare = _isolate(tuple(polynomial.coeffs()))
    with working_precision(ctx.prec + spare):
        refined = _refine(centred, isolated) or [root for root, _ in centred.complex_roots()]
        return [centre + radius * root for root in refined]


@lru_cache(maxsize=8)
def _isolate(coefficients: tuple[fmpq, ...]) -> tuple[fmpq, fmpq, fmpq_poly, list[acb], int]:
    """Centre and scale the roots, which on a circle far from zero are very slow to isolate, and isolate them.

    The last result is the number of bits that the root nearest to zero loses in the shift back.
    """
    polynomial, degree = fmpq_poly(list(coefficients)), len(coefficients) - 1
    with working_precision(64):
        centre = _short(arb(-coefficients[-2] / (degree * coefficients[-1])), degree.bit_length() + 2)
        centred = polynomial(fmpq_poly([centre, 1]))
        radius = _short(abs(arb(centred[0] / centred[degree])).root(degree), degree.bit_length() + 2) or fmpq(1)
        centred = centred(fmpq_poly([0, radius]))
        nearest = max(log2(coefficients[k] / coefficients[0]) / k for k in range(1, degree + 1))
        spare = 4 + int(max(log2(abs(centre) + radius) + nearest, 0))
        return centre, radius, centred, [root for root, _ in centred.complex_roots()], spare


def _refine(polynomial: fmpq_poly, isolated: list[acb]) -> list[acb] | None:
    """Newton's method on each root. A disk of radius degree |p/p'| holds a root, and it meets no other root's ball."""
    wanted, degree, found = ctx.prec, polynomial.degree(), []
    ladder = [(wanted + 32) >> k for k in range((wanted // 48).bit_length(), -1, -1)] + [wanted + 33]
    polynomials = []
    for bits in ladder[1:]:
        # Only the last step needs a narrow ball, whose radius grows by half a bit with each degree.
        with working_precision(bits + 64 + (degree // 2 if bits == ladder[-1] else 0)):
            rounded = acb_poly([arb(c) for c in polynomial.coeffs()])
            polynomials.append((ctx.prec, rounded, rounded.derivative()))
    for start in (root for root in isolated if root.imag >= 0):
        point = start.mid()
        for bits, rounded, slope in polynomials:
            with working_precision(bits):
                value, derivative = rounded(point), slope(point)
                point, disk = (point - value.mid() / derivative.mid()).mid(), widen(point, degree * value / derivative)
        if accuracy(disk) < wanted - 4 or sum(disk.overlaps(other) for other in isolated) != 1:
            return None
        found += [acb(disk.real)] if start.imag.is_zero() else [disk, disk.conjugate()]
    return found if len(found) == degree else None


def _short(value: arb, bits: int) -> fmpq:
    with working_precision(bits):
        return (+value).mid().fmpq()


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
