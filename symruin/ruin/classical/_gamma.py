"""Proved inversion of the ruin transform for gamma claims of a fractional shape above one.

With shape a, rate r and b claims per unit of premium, the transform's poles solve
h(s) = a log(1 + s/r) + log(1 - s/b) = 2 pi i k. The function h maps the upper half-plane one to one onto the strip
-pi < Im h < a pi with a slit along the real axis. So there is exactly one pole in the upper half-plane for each whole
k with 0 < 2k < a, and on the real axis only minus the adjustment coefficient. The ruin probability is the sum of
their residues and an integral along the branch cut left of -r.
"""

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symruin.formula._scope import Scope
from symruin.formula._symbols import free, s
from symruin.formula.nodes._inverse_laplace import InverseLaplace
from symruin.numerics._arb_quadrature import integrate
from symruin.numerics._balls import Ball, Estimate, inexact, log2, magnitude, real_part

_CHEAP_SHAPE = 200
_CHEAP_BITS = 700


def gamma_parameters(transform: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The shape and rate, if the claim transform is (1 + s/rate)**-shape."""
    if not transform.is_Pow or s in free(transform.exp) or transform.base.xreplace({s: 0}) != 1:
        return None
    slope = transform.base.diff(s)
    return None if s in free(slope) else (-transform.exp, 1 / slope)


class GammaRuinInverse(InverseLaplace):
    """An `InverseLaplace` whose abscissa is the real pole, and whose `details` are a, r and b."""

    def _invert(self, scope: Scope, time: fmpq) -> Ball:
        shape = real_part(scope(self.details[0]))
        cheap = scope.ledger.wants_proof and shape < _CHEAP_SHAPE and scope.goal < _CHEAP_BITS
        if not (cheap or scope.ledger.demands_proof) or not shape > 1 or inexact(shape).contains_integer():
            return super()._invert(scope, time)
        scope.ledger.note("residues and rigorous quadrature along the branch cut", proved=True)
        return scope.settle(lambda fine: self._by_residues(fine, time, scope.goal), scope.goal + 16)

    _around = InverseLaplace._over_ends

    def _by_residues(self, scope: Scope, time: fmpq, bits: int) -> Estimate:
        shape, rate, claims = (inexact(real_part(scope(detail))) for detail in self.details)
        # In units of 1/r, with w = 1 + s: the poles solve w**a (1 + b - w) = b.
        b, u = claims / rate, rate * time

        def residue(w: Ball) -> Ball:
            return (b * shape - 1) * ((w - 1) * u).exp() / (1 - shape * (1 + b - w) / w)

        total = residue(1 + real_part(scope(self.args[3])) / rate)
        for k in range(1, int(float(shape / 2)) + 2):
            scope.ledger.tick()
            if 2 * k < shape:
                total += 2 * residue(_pole(shape, b, k)).real
        value, error = _cut_integral(scope, shape, b, u, magnitude(total.mid()) * u.exp() * arb(2) ** -(bits + 6))
        return Estimate(total + value * (-u).exp(), error * (-u).exp())


def _pole(shape: arb, b: arb, k: int) -> acb:
    """The k-th pole as w = exp(v), by Newton's method in v and then Krawczyk's test."""
    target = acb(b.log(), 2 * k * arb.pi())

    def value(v: acb) -> acb:
        return shape * v + (1 + b - v.exp()).log() - target

    def slope(v: acb) -> acb:
        return shape - v.exp() / (1 + b - v.exp())

    v = ((target - (1 + b).log()) / shape).mid()
    for _ in range(100):
        step = (value(v) / slope(v)).mid()
        v = (v - step).mid()
        if log2(step) < 24 - ctx.prec:
            break
    reach = arb(0, 16 * magnitude(value(v) / slope(v)) + arb(2) ** (8 - ctx.prec))
    box, inverse = v + acb(reach, reach), (1 / slope(v)).mid()
    image = v - inverse * value(v) + (1 - inverse * slope(box)) * (box - v)
    upper_half = box.imag > 0 and box.imag < arb.pi()
    return image.exp() if upper_half and box.contains_interior(image) else acb("nan")


def _cut_integral(scope: Scope, shape: arb, b: arb, u: arb, tolerance: arb) -> Estimate:
    """The integral over y > 0 of exp(-y u) c q / (y + 1 + b) / (q**2 - 2 q cos(a pi) + 1), with q = y**a (y+1+b)/b.

    The constant c is (1 - a b) sin(a pi) / pi. The last factors are at most 1 / (2 - 2 cos(a pi)), and at most 4 q
    while q is below a half, which bounds the two ends that are cut off.
    """
    cosine, constant = shape.cos_pi(), (1 - shape * b) * shape.sin_pi() / arb.pi()
    peak = abs(constant) / ((1 + b) * (2 - 2 * cosine))
    if peak / u < tolerance:
        return Estimate(arb(0), magnitude(peak / u))
    if not (tolerance > 0 and peak.is_finite()):
        return Estimate(arb("nan"), arb(0))
    slope = (2 + b) / b
    last = ((peak / (u * tolerance)).log() / u + 1).log().upper()
    first = min(
        ((tolerance / (4 * abs(constant) * slope)).log() / (shape + 1)).lower(), (-(2 * slope).log() / shape).lower()
    )
    ends = peak * (-u * last.exp()).exp() / u + 4 * abs(constant) * slope * ((shape + 1) * first).exp()

    def integrand(v: acb, _: bool) -> acb:
        scope.ledger.tick()
        y = v.exp()
        power = (shape * v).exp() / b
        gap = power * (y + 1 + b) - cosine
        return (v - y * u).exp() * power / (gap * gap + shape.sin_pi() ** 2)

    floor = (tolerance / abs(constant)).mid() * arb(2) ** ctx.prec
    value = integrate(integrand, first, last, ctx.prec, floor, evaluations=200_000).real
    return Estimate(constant * value.mid(), magnitude(ends + abs(constant) * value.rad()))
