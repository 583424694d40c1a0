"""Numerical inversion of Laplace transforms, each method with an estimate of its own error.

`talbot` is the faster one, but is right only when every singularity lies on the real axis. `BromwichLine` stays to
the right of all singularities, and so needs nothing but a convergent transform.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from flint import acb, acb_poly, arb, ctx, fmpq, fmpz_poly

from symruin._limits import require_within
from symruin.numerics._balls import Ball, Estimate, inexact, magnitude

Transform = Callable[[Ball], Ball]

_LINE_TERMS = 200_000
_OFF_ROUND = fmpq(1021, 1024)  # keeps real points away from round numbers, where removable singularities lie
_PROBES = tuple(q * _OFF_ROUND for q in (1, 4, 16, 64))


def talbot_precision(bits: int) -> int:
    """The working precision that `talbot` needs for `bits` correct ones."""
    return int(1.2 * bits) + 24


def talbot(transform: Transform, time: Ball, abscissa: Ball, bits: int, real: bool = True) -> Estimate:
    """Invert by the midpoint rule on a cotangent contour, twice, with different contours and node counts.

    The contour's constants are those of Trefethen, Weideman and Schmelzer, "Talbot quadratures and rational
    approximations": the error falls like 3.89**-N with N nodes, half of them conjugates of the others.
    """
    first = math.ceil((bits + 8) / 3.9)
    coarse, fine = (_talbot_sum(transform, time, abscissa, n, real) for n in (first, first + 3 + first // 16))
    return Estimate(fine, 4 * magnitude(fine.mid() - coarse.mid()))


def _talbot_sum(transform: Transform, time: Ball, abscissa: Ball, pairs: int, real: bool) -> Ball:
    total, time = acb(0), inexact(time)
    for node, weight in _talbot_rule(pairs, ctx.prec):
        point = (node / time + abscissa).mid()
        total += weight * transform(point)
        if not real:
            total += weight.conjugate() * transform(point.conjugate())
    return (2 * total.real if real else total) * (abscissa * time).exp() / time


@lru_cache(maxsize=16)
def _talbot_rule(pairs: int, precision: int) -> list[tuple[acb, acb]]:
    shift, width, pitch, rise = (arb(fmpq(n, 10000)) for n in (-6122, 5017, 6407, 2645))
    step, rule = arb.pi() / (2 * pairs), []
    for k in range(pairs):
        angle = (2 * k + 1) * step
        cot = (pitch * angle).cot()
        node = 2 * pairs * acb(shift + width * angle * cot, rise * angle)
        rule.append((node, node.exp() * acb(rise, width * (pitch * angle * (1 + cot * cot) - cot))))
    return rule


@dataclass(frozen=True)
class BromwichLine:
    """The trapezoid rule along a vertical line, for times from `earliest` times `latest` up to `latest`.

    The rule gives a Fourier series. Its terms up to `height` are summed as they are, since a singularity beside
    them would deceive any extrapolation. The rest is accelerated with Chebyshev weights (Cohen, Rodriguez Villegas
    and Zagier, "Convergence acceleration of alternating series"), here for any angle between the terms. The error
    estimate compares three term counts, the largest twice the smallest, so it also holds where a kink in the
    function makes the convergence slow.
    """

    latest: fmpq
    abscissa: fmpq
    bits: int
    height: float = 0.0
    earliest: float = 1.0

    @property
    def damping(self) -> fmpq:
        """The aliased values are smaller than the function by the factor exp(-damping)."""
        return math.ceil((self.bits + 11) * math.log(2)) + _OFF_ROUND

    @property
    def accelerated(self) -> int:
        pole = 2 * complex(math.cos(math.pi * self.earliest), math.sin(math.pi * self.earliest)) - 1
        rate = max(abs(pole + (pole * pole - 1) ** 0.5), abs(pole - (pole * pole - 1) ** 0.5))
        return math.ceil(1.5 * float(self.damping) / math.log(rate))

    @property
    def terms(self) -> int:
        direct = self.height / math.pi + float(self.damping) / 8
        require_within("the number of terms in the inversion", direct, _LINE_TERMS)
        return 2 * (math.ceil(direct) + self.accelerated)

    @property
    def precision(self) -> int:
        spread = 0 if self.earliest == 1 else 2 * self.accelerated
        return int(1.5 * self.bits) + 32 + spread

    def points(self) -> list[acb]:
        """Where the transform is needed: on the line, and then at a few real probes of the function's size."""
        line, step = arb(self.abscissa + self.damping / (2 * self.latest)), arb.pi() / self.latest
        probes = [acb(arb(self.abscissa + q / self.latest)).mid() for q in _PROBES]
        return [acb(line, k * step).mid() for k in range(self.terms)] + probes

    def invert(self, values: Sequence[Ball], time: fmpq) -> Estimate:
        """The function at `time`, from the transform at `points()`. Its real part is the answer for a real function."""
        terms, count = self.terms, self.accelerated
        turn = acb(arb(time / self.latest)).exp_pi_i()
        phase, partial = acb(1), [acb(values[0]) / 2]
        for k in range(1, terms):
            phase = (phase * turn).mid()
            partial.append(partial[-1] + phase * values[k])
        weights, back = _chebyshev(count), turn.conjugate()
        norm = acb_poly(weights)(back)
        sums = [
            acb_poly([w * s for w, s in zip(weights, partial[end - count - 1 : end], strict=True)])(back) / norm
            for end in (terms // 2 + 1, 3 * terms // 4, terms)
        ]
        growth = arb(self.abscissa * time).exp() / self.latest
        scale = growth * arb(self.damping * time / (2 * self.latest)).exp()
        value = scale * sums[2]
        truncation = 8 * scale * max(magnitude(sums[2].mid() - other.mid()) for other in sums[:2])
        # A monotone function is at most exp(3q) (q/T) F(q/T) at 3T, for any q.
        size = min(magnitude(4 * q * arb(3 * q).exp() * v) for q, v in zip(_PROBES, values[terms:], strict=True))
        aliasing = (growth * size + 4 * magnitude(value.real.mid())) * arb(-self.damping).exp()
        return Estimate(value, truncation + aliasing)


def bromwich(transform: Transform, line: BromwichLine, real: bool = True) -> Estimate:
    """Invert at the line's latest time."""
    if real:
        value, error = line.invert([transform(point).real for point in line.points()], line.latest)
        return Estimate(value.real, error)
    return line.invert([(transform(p) + transform(p.conjugate())) / 2 for p in line.points()], line.latest)


def initial_value(scaled: Transform, bits: int) -> Estimate:
    """The limit of `scaled`, which is s F(s), as s grows: the function's value just after zero."""
    near, far = (acb(scaled(acb(arb(2) ** (k * bits)))) for k in (64, 128))
    return Estimate(far, 4 * magnitude(far.mid() - near.mid()))


@lru_cache(maxsize=16)
def _chebyshev(degree: int) -> list[Ball]:
    return fmpz_poly.chebyshev_t(degree)(fmpz_poly([-1, 2])).coeffs()
