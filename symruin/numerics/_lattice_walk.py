"""A random walk on the integers: when it first passes a barrier, and how high it ever gets.

A step is K - fall, where K is a nonnegative integer with the generating function G.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate
from typing import Any

from flint import acb, acb_poly, acb_series, arb, ctx, fmpq, fmpq_poly

from symruin._limits import require_within
from symruin.numerics._balls import Ball, log2, magnitude, widen, working_precision
from symruin.numerics._roots import polynomial_roots

Tail = Callable[[int], Ball]
"""From k >= 0 to the probability that the walk ever exceeds k."""

_SPARSE_STATES = 300_000
_SERIES_TERMS = 200_000
_CIRCLE_POINTS = 2**19


def survivors(steps: Any, barriers: Iterable[int]) -> Iterator[Ball]:
    """For each n, the probability that no sum of K's so far was above its barrier. `steps` is G as a polynomial."""
    alive = type(steps)([1])
    for barrier in barriers:
        length = max(barrier + 1, 0)
        alive = (alive * steps.truncate(length)).truncate(length)
        yield alive(1)


def sparse_survivors(atoms: Sequence[tuple[int, Ball]], barriers: Iterable[int]) -> Iterator[Ball]:
    """The same, for a few values of K that lie far apart."""
    alive = {0: fmpq(1)}
    for barrier in barriers:
        require_within(
            "the number of distinct totals", len(alive), _SPARSE_STATES, "round the claims to a coarser unit"
        )
        following: dict[int, Ball] = defaultdict(fmpq)
        for total, mass in alive.items():
            for value, chance in atoms:
                if total + value <= barrier:
                    following[total + value] += mass * chance
        alive = following
        yield sum(alive.values(), fmpq(0))


def exact_series(top: fmpq_poly, bottom: fmpq_poly, length: int) -> fmpq_poly:
    """The first `length` coefficients of a quotient, by Newton's iteration."""
    inverse, known = fmpq_poly([1 / bottom[0]]), 1
    while known < length and bottom.degree() > 0:
        known = min(2 * known, length)
        inverse = inverse.mul_low(2 - bottom.mul_low(inverse, known), known)
    return top.mul_low(inverse, length)


def tail_by_roots(top: fmpq_poly, bottom: fmpq_poly, fall: int) -> Tail:
    """For G = top / bottom: residues at the roots of G(z) = z**fall outside the unit circle, which are counted."""
    equation = (top - bottom.left_shift(fall)) // fmpq_poly([-1, 1])
    roots = polynomial_roots(equation.coeffs())
    outer = [root for root in roots if abs(root) > 1]
    if sum(abs(root) < 1 for root in roots) != fall - 1 or len(outer) != len(roots) - fall + 1:
        return lambda level: arb("nan")
    denominator = acb_poly(bottom)
    at_one = math.prod((1 - 1 / root for root in outer), start=1 / denominator(1))
    if any(root.overlaps(other) for k, root in enumerate(outer) for other in outer[:k]):
        return _tail_by_series(outer, denominator * at_one)
    weights = [
        math.prod((1 / (1 - root / other) for other in outer if other is not root), start=at_one * denominator(root))
        / (root - 1)
        for root in outer
    ]
    return lambda level: sum((w * root**-level for w, root in zip(weights, outer, strict=True)), acb(0)).real


def _tail_by_series(outer: list[acb], scale: acb_poly) -> Tail:
    """Repeated roots: the coefficients of (1 - A(1) / A(z)) / (1 - z) themselves."""
    factor = math.prod((acb_poly([1, -1 / root]) for root in outer), start=acb_poly([1]))
    top = list(accumulate((factor - scale).coeffs()))[:-1]

    def tail(level: int) -> Ball:
        require_within("the reserve in lattice steps", level, _SERIES_TERMS)
        with working_precision(ctx.prec, level + 1):
            return (acb_series(top, prec=level + 1) / acb_series(factor, prec=level + 1))[level].real

    return tail


def tail_by_fourier(on_circle: Callable[[arb, int], list[acb]], fall: int, growth: arb, bits: int) -> Tail:
    """For any G with a root `growth` > 1 of G(z) = z**fall: split the logarithm of 1 - G(z) / z**fall by FFT.

    `on_circle(radius, n)` gives G at radius * exp(-iπ(2j + 1)/n) for j < n. The circle passes through `growth`, which
    makes the error relative however high the level. That root and the one at 1 are divided out first, so a small
    drift costs nothing. The error is estimated from the highest frequencies.
    """
    size = 1 << max(6, (4 * fall).bit_length())
    while True:
        require_within("the number of points on the circle", size, _CIRCLE_POINTS, "round the claims to a coarser unit")
        half, power = size // 2, growth**-fall
        logs = []
        for j, value in enumerate(on_circle(growth, size)[:half]):
            turn, back = acb(fmpq(-2 * j - 1, size)).exp_pi_i(), acb(fmpq((2 * j + 1) * fall, size)).exp_pi_i()
            logs.append((1 - value * power * back).log() - (1 - turn).log() - (1 - 1 / (growth * turn)).log())
        series = _real_coefficients(logs)
        error = size * max(map(magnitude, (c.mid() for c in series[7 * size // 16 : 9 * size // 16])))
        noise = size * max(c.rad() for c in series)
        if not noise.is_finite() or log2(error) < max(-bits, log2(noise) + 2):
            break
        size *= 2
    outer = acb_poly([0, *series[1:half]])
    at_one = outer(1 / growth)
    rest = _real_coefficients([(at_one - value).exp() for value in polynomial_on_circle(outer, arb(1), size)[:half]])
    error += size * max(map(magnitude, (c.mid() for c in rest[half:]))) / max(map(magnitude, rest))
    before = list(accumulate(rest[:half]))
    after = list(accumulate(reversed(rest[1:half]), lambda total, c: c + total / growth, initial=arb(0)))[::-1]

    def tail(level: int) -> Ball:
        index = min(level, half - 1)
        value = before[index] + after[index]
        return widen(value, 4 * error * (abs(value) + abs(at_one.exp()))) * growth ** -(level + 1)

    return tail


def polynomial_on_circle(polynomial: Any, radius: arb, size: int) -> list[acb]:
    """The values at radius * exp(-iπ(2j + 1)/size)."""
    folded = [acb(0)] * size
    for k, coefficient in enumerate(polynomial.coeffs()):
        if coefficient != 0 or not isinstance(coefficient, fmpq):
            folded[k % size] += coefficient * radius**k * acb(fmpq(-k, size)).exp_pi_i()
    return acb.dft(folded)


def _real_coefficients(lower_half: list[acb]) -> list[arb]:
    """The Laurent coefficients of a real function, from its values on the first half of the points."""
    size = 2 * len(lower_half)
    found = acb.dft(lower_half + [value.conjugate() for value in reversed(lower_half)], inverse=True)
    return [(c * acb(fmpq(k, size)).exp_pi_i()).real for k, c in enumerate(found)]
