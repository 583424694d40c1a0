"""The integral of a costly smooth probability against a cheap density, from few values of the probability.

The probability is interpolated at Chebyshev points on adaptive panels, and the density is integrated against the
interpolant. The points include the panel's ends, so a steep rise there is not missed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import arb, arb_mat, arb_poly, fmpq, fmpz_poly

from symruin.numerics._balls import Ball, Estimate, inexact, magnitude, midpoint
from symruin.numerics._quadrature import Function, Rule, between, beyond

_FIRST_DEGREE = 8
_REFINEMENTS = 400


@dataclass(frozen=True)
class _Panel:
    """`noise` is the part of the error that comes from the data, which refining does not lower."""

    low: fmpq
    high: fmpq | None
    degree: int
    value: arb
    error: arb
    noise: arb


def highest_degree(bits: int) -> int:
    """The interpolant is held in powers, which needs twice as many guard bits as this."""
    return max(32, 1 << (bits // 2).bit_length())


def average(
    probability: Callable[[fmpq], Ball], density: Function, points: Sequence[fmpq | None], bits: int, rising: bool
) -> Estimate:
    """Integrate from the first of `points` to the last, which is None for infinity. `probability` should remember
    its values; `rising` says that it never falls."""

    def panel(low: fmpq, high: fmpq | None, degree: int = _FIRST_DEGREE) -> _Panel:
        if high is not None:
            return _interpolated(probability, Rule(density, between(low, high), bits + 8), low, high, degree)
        mass = Rule(density, beyond(low, low), bits + 8).integral().ball()
        share = (inexact(probability(low)) if rising else arb(0)).union(arb(1))
        return _Panel(low, None, 0, (mass * share.mid()).mid(), magnitude(mass * share.rad()), mass.rad())

    panels = [panel(low, high) for low, high in zip(points, points[1:], strict=False)]
    for _ in range(_REFINEMENTS):
        total, error, noise = (sum(getattr(p, part) for p in panels) for part in ("value", "error", "noise"))
        if not error > magnitude(total) * arb(2) ** -bits + 8 * noise:
            break
        worst = panels.pop(max(range(len(panels)), key=lambda k: panels[k].error))
        low, high = worst.low, worst.high
        if high is None:
            panels += [panel(low, 2 * low), panel(2 * low, None)]
        elif worst.degree < highest_degree(bits) and (worst.degree < 16 or worst.error < magnitude(worst.value) / 100):
            panels.append(panel(low, high, 2 * worst.degree))
        else:
            panels += [panel(low, (low + high) / 2), panel((low + high) / 2, high)]
    return Estimate(total, error + noise)


def _interpolated(probability: Callable[[fmpq], Ball], rule: Rule, low: fmpq, high: fmpq, degree: int) -> _Panel:
    centre, half = (low + high) / 2, (high - low) / 2
    cosines = [arb.cos_pi_fmpq(fmpq(k, degree)) for k in range(2 * degree)]
    values = [inexact(probability(centre + half * midpoint(cosine))) for cosine in cosines[: degree + 1]]
    halves = [fmpq(1, 2), *[1] * (degree - 1), fmpq(1, 2)]
    transform = arb_mat([[cosines[j * k % (2 * degree)] for k in range(degree + 1)] for j in range(degree + 1)])
    sums = transform * arb_mat([[value.mid() * weight] for value, weight in zip(values, halves, strict=True)])
    series = [(entry * weight * 2 / degree).mid() for entry, weight in zip(sums.entries(), halves, strict=True)]
    polynomial = sum((arb_poly(fmpz_poly.chebyshev_t(k)) * size for k, size in enumerate(series)), arb_poly())
    mass = magnitude(rule.integral().ball())
    size = max(map(magnitude, values))
    value = rule.integral(lambda point: polynomial(inexact((point - centre) / half)), mass * size).ball()
    rest = sum(map(magnitude, series[-3:]))
    noise = value.rad() + 4 * mass * max(entry.rad() for entry in values)
    return _Panel(low, high, degree, value.mid(), magnitude(2 * mass * rest), magnitude(noise))
