"""A random walk on the integers: when it first passes a barrier, and how high it ever gets.

A step is K - fall, where K is a nonnegative integer with the generating function G.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate
from typing import Any

from flint import acb, acb_poly, acb_series, arb, arb_poly, arb_series, ctx, fmpq, fmpq_poly, fmpz, fmpz_poly

from symruin._errors import PrecisionError
from symruin._limits import require_within
from symruin.numerics._balls import Ball, working_precision
from symruin.numerics._roots import polynomial_roots
from symruin.numerics._walk_operator import fixed_point

Tail = Callable[[int], Ball]
"""From k >= 0 to the probability that the walk ever exceeds k."""

_SPARSE_STATES = 300_000
_SERIES_TERMS = 200_000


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


def tail_by_squaring(weighted: Sequence[arb], fall: int, growth: arb, bits: int, tick: Callable[[], None]) -> Tail:
    """For any G, without its roots: split the logarithm of 1 - G(z) / z**fall by Graeffe's root squaring.

    `growth` > 1 is a root of G(z) = z**fall, and `weighted` holds the coefficients of G(growth z) / growth**fall.
    Working on the circle through `growth` makes the error relative however high the level. That root and the one at
    1 are divided out, and each squaring doubles the distance of all others from the circle, so neither a small drift
    nor a nearly periodic walk costs much. The arithmetic has `bits` fixed places, and the result has no radius.
    """
    shrink = (1 / growth).mid()
    kernel = [int(k == fall) - term for k, term in enumerate([*weighted, *[arb(0)] * (fall + 1 - len(weighted))])]
    deflated = list(accumulate(_divided(kernel, shrink)))[:-1]
    polynomial = fmpz_poly([fixed_point(term, bits) for term in deflated])
    centre, length = fall - 1, len(polynomial)
    inverse = _central_inverse(polynomial, centre, 2 * length, bits, tick)
    slope = polynomial.derivative().left_shift(1) - centre * polynomial
    powers = ((slope * inverse).right_shift(centre + 2 * length) // (fmpz(1) << bits)).coeffs()
    size, unit = length - centre, arb(2) ** -bits
    with working_precision(ctx.prec, size + 1):
        logarithm = arb_series(
            [0, *((powers[k] * unit / k).mid() for k in range(1, min(size, len(powers))))], prec=size
        )
        outer = (arb_poly([c.mid() for c in logarithm.exp().coeffs()]) * arb_poly([1, -1])).coeffs()
    # The tail has the generating function (1 - A(1) / A(z)) / (1 - z), here in z / growth.
    top = fmpz_poly([fixed_point(-shrink * term, bits) for term in _divided(outer, shrink)])
    bottom = fmpz_poly([fixed_point(term, bits) for term in outer])
    return lambda level: _coefficient(top, bottom, level, bits, tick) * growth**-level


def _divided(coefficients: Sequence[arb], root: arb) -> list[arb]:
    """The quotient by z - root, for a root in the unit disc."""
    return list(accumulate(reversed(coefficients[1:]), lambda total, term: (term + total * root).mid()))[::-1]


def _mirrored(polynomial: fmpz_poly) -> fmpz_poly:
    return fmpz_poly([-term if k % 2 else term for k, term in enumerate(polynomial.coeffs())])


def _central_inverse(polynomial: fmpz_poly, centre: int, reach: int, bits: int, tick: Callable[[], None]) -> fmpz_poly:
    """The Laurent coefficients of z**centre / polynomial on the unit circle, from -reach to reach.

    Since 1 / a(z) = a(-z) / b(z**2), where b has the squared roots, it is enough to square until one term is left.
    """
    stages: list[tuple[fmpz_poly, fmpz]] = []
    while (polynomial - fmpz_poly([polynomial[centre]]).left_shift(centre)).height_bits() > 8:
        tick()
        if len(stages) > bits:
            raise PrecisionError("the walk's roots cannot be told from the unit circle")
        mirrored = (-1) ** centre * _mirrored(polynomial)
        squared = fmpz_poly((polynomial * mirrored).coeffs()[::2])
        scale = fmpz(1) << max(squared.height_bits() - bits, 0)
        stages.append((mirrored, scale))
        polynomial = squared // scale
    inverse = fmpz_poly([(fmpz(1) << 2 * bits) // polynomial[centre]]).left_shift(reach)
    for mirrored, scale in reversed(stages):
        tick()
        inverse = (mirrored * inverse.inflate(2)).right_shift(centre + reach).truncate(2 * reach + 1) // scale
    return inverse


def _coefficient(top: fmpz_poly, bottom: fmpz_poly, index: int, bits: int, tick: Callable[[], None]) -> arb:
    """One coefficient of a quotient, by Bostan and Mori's halving of the index."""
    while index:
        tick()
        top, bottom = top.truncate(index + 1), bottom.truncate(index + 1)
        mirrored = _mirrored(bottom)
        top = fmpz_poly((top * mirrored).coeffs()[index % 2 :: 2]) // (fmpz(1) << bits)
        bottom = fmpz_poly((bottom * mirrored).coeffs()[::2]) // (fmpz(1) << bits)
        index //= 2
    return arb(top[0]) / bottom[0]
