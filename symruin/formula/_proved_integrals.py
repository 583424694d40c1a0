"""Integrals of real closed forms with a proved error bound, over infinite ranges and singular ends too."""

import sympy as sp
from flint import acb, arb, ctx

from symruin._errors import NoProofError
from symruin.formula._growth import tail_integral
from symruin.formula._holomorphic import integrand
from symruin.formula._scope import Scope
from symruin.numerics._arb_quadrature import integrate
from symruin.numerics._balls import Ball, inexact, log2, magnitude, real_part, widen
from symruin.numerics._quadrature import bulk_of

METHOD = "Gauss–Legendre quadrature with a proved error bound"

_FAR, _LOGARITHM = sp.Dummy("w", positive=True), sp.Dummy("t", real=True)
_LONGEST = 1 << 14
"""The quadrature goes on to this power of two at most."""


def evaluations() -> int:
    """What one quadrature may spend at the present precision."""
    return 20_000 + 200 * ctx.prec


def proved_integral(scope: Scope, expr: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Ball:
    """The integral to about `scope.goal` bits, where `low` does not exceed `high` and one of them is finite."""
    scope.ledger.note(METHOD, proved=True)
    if low is -sp.oo or high is sp.oo:
        origin, side = (high, -1) if low is -sp.oo else (low, 1)
        unit = _unit(scope, expr, variable, origin, side)
        far = _outwards(scope, expr.xreplace({variable: origin + side * unit * _FAR}) * unit, arb(0), exact=True)
        return far + _from_end(scope, expr, variable, origin, side * unit, magnitude(far), side)
    half = (high - low) / 2
    first = _from_end(scope, expr, variable, low, half, arb(0), 1)
    return first + _from_end(scope, expr, variable, high, -half, magnitude(first), -1)


def _unit(scope: Scope, expr: sp.Expr, variable: sp.Symbol, origin: sp.Expr, side: int) -> sp.Rational:
    """A power of two near the distance at which the integral has its bulk."""
    function, start = scope.function(expr, variable), real_part(scope(origin))
    return sp.Integer(2) ** int(log2(bulk_of(lambda distance: function(start + side * distance))))


def _from_end(
    scope: Scope, expr: sp.Expr, variable: sp.Symbol, end: sp.Expr, length: sp.Expr, floor: arb, side: int
) -> Ball:
    """The integral between `end` and `end + length`, where `length` has the sign of `side`."""
    function, (start, width) = integrand(scope, expr, variable), (inexact(scope(e)).real for e in (end, length))
    sliver = width * arb(2) ** -(scope.goal + 8)
    if function(acb(start.union(start + sliver)), False).is_finite():
        floor = max(floor, _typical(function(acb(start + width / 2), False) * width))
        whole = integrate(function, start, start + width, scope.goal + 8, floor, evaluations())
        if whole.is_finite():
            return side * _real(whole)
    turned = expr.xreplace({variable: end + length / _FAR}) * side * length / _FAR**2
    return _outwards(scope, turned, floor, exact=end == 0)


def _outwards(scope: Scope, expr: sp.Expr, floor: arb, exact: bool) -> Ball:
    """The integral over `_FAR` from 1 on: by quadrature in its logarithm, until what is left has a narrow bound.

    Unless the substitution was `exact`, a point near the end takes as many more bits as `_FAR` has.
    """
    stretched = expr.xreplace({_FAR: sp.exp(_LOGARITHM)}) * sp.exp(_LOGARITHM)
    total, best, done, reach = arb(0), arb("nan"), 0, 4
    while reach <= (_LONGEST if exact else _LONGEST // 8):
        with scope.refined(scope.goal + (0 if exact else reach)) as fine:
            function, unit = integrand(fine, stretched, _LOGARITHM), arb.const_log2()
            floor = max(floor, _typical(total), _typical(function(acb(done * unit), False)))
            total += _real(integrate(function, done * unit, reach * unit, scope.goal + 8, floor, evaluations()))
            whole = total + tail_integral(fine, expr, _FAR, arb(2) ** reach)
        if not total.is_finite() or best.is_finite() and total.rad() > best.rad():
            break
        if whole.is_finite() and not (best.is_finite() and best.rad() < whole.rad()):
            best = whole
        tolerance = max(floor, _typical(best)) * arb(2) ** -(scope.goal + 4)
        if best.is_finite() and best.rad() <= 2 * total.rad() + tolerance:
            break
        done, reach = reach, reach + reach // 2
    if not best.is_finite():
        raise NoProofError("no proof is available for an integral whose tail or singularity cannot be bounded")
    return best


def _typical(value: Ball) -> arb:
    return magnitude(value.mid()) if value.is_finite() else arb(0)


def _real(value: acb) -> arb:
    if value.is_finite() and not value.imag.contains(0):
        raise NoProofError("no proof is available for an integral that is not real; leave out proved=True")
    return widen(value.real, value.imag)
