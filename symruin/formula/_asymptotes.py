"""Special functions between elementary ones, where their argument grows without bound or falls to a singularity."""

import sympy as sp
from flint import arb

from symruin.formula._functions import ScaledExpint, UpperGamma
from symruin.formula._scope import Scope
from symruin.numerics._balls import inexact, real_part

Enclosure = tuple[sp.Expr, arb, sp.Expr]
"""The function is the first expression, plus the second one times a number in the ball."""

_ZERO, _ONE = sp.S.Zero, sp.S.One


def elementary_form(scope: Scope, expr: sp.Expr, low: arb, high: arb, positive: bool) -> Enclosure | None:
    """The last argument of `expr` lies between `low` and `high`, and is `positive` if so said. Others are constant."""
    *parameters, a = expr.args
    if isinstance(expr, sp.sin | sp.cos):
        return _ZERO, arb(0, 1), _ONE
    if isinstance(expr, sp.floor | sp.ceiling):
        return a, arb(0.5, 0.5), -_ONE if isinstance(expr, sp.floor) else _ONE
    if isinstance(expr, sp.frac):
        return _ZERO, arb(0.5, 0.5), _ONE
    if (other := _equal_form(expr, low, high)) is not None:
        return other, arb(0), _ZERO
    if not positive:
        return None
    order = inexact(real_part(scope(parameters[0]))) if parameters else arb(0)
    return _far(expr, order, low) if low > 0 else _near(expr, order, high) if high.is_finite() else None


def _equal_form(expr: sp.Expr, low: arb, high: arb) -> sp.Expr | None:
    first, a = expr.args[0], expr.args[-1]
    if isinstance(expr, sp.sinh | sp.cosh | sp.tanh | sp.coth):
        return expr.rewrite(sp.exp)
    if isinstance(expr, sp.asinh | sp.acosh):
        return expr.rewrite(sp.log)
    if isinstance(expr, sp.atan) and (low > 0 or high < 0):
        return (1 if low > 0 else -1) * sp.pi / 2 - sp.atan(1 / a)
    if isinstance(expr, sp.erf):
        return 1 - sp.erfc(a)
    if isinstance(expr, sp.erfc) and high < 0:
        return 2 - sp.erfc(-a, evaluate=False)
    if isinstance(expr, sp.lowergamma) and low > 0:
        return sp.gamma(first) - sp.uppergamma(first, a, evaluate=False)
    if isinstance(expr, sp.expint | ScaledExpint):
        plain = a ** (first - 1) * sp.uppergamma(1 - first, a, evaluate=False)
        return plain * sp.exp(a) if isinstance(expr, ScaledExpint) else plain
    if isinstance(expr, sp.Ei) and high <= 0:
        return -sp.expint(1, -a)
    if isinstance(expr, sp.factorial):
        return sp.gamma(a + 1)
    if isinstance(expr, sp.loggamma) and low > 0:
        return sp.log(sp.gamma(a))
    return None


def _far(expr: sp.Expr, order: arb, low: arb) -> Enclosure | None:
    """For an argument from `low` on."""
    a = expr.args[-1]
    if isinstance(expr, sp.erfc):
        return _ZERO, (1 - 1 / (2 * low**2)).union(1), sp.exp(-(a**2)) / (a * sp.sqrt(sp.pi))
    if isinstance(expr, sp.uppergamma | UpperGamma) and low > order - 1:
        return _ZERO, (1 / (1 - (order - 1) / low)).union(1), a ** (expr.args[0] - 1) * sp.exp(-a)
    if isinstance(expr, sp.gamma):  # Stirling's formula
        return _ZERO, (1 / (12 * low)).exp().union(1), sp.sqrt(2 * sp.pi) * sp.exp((a - _ONE / 2) * sp.log(a) - a)
    if isinstance(expr, sp.LambertW) and len(expr.args) == 1 and low >= 16:
        return _ZERO, (1 - low.log().log() / low.log()).union(1), sp.log(a)
    if isinstance(expr, sp.Ei) and low >= 1:
        return _ZERO, arb(0.5, 0.5), sp.exp(a)
    if isinstance(expr, sp.besselj) and order >= 0:
        return _ZERO, arb(0, 1), _ONE
    if isinstance(expr, sp.besselk | sp.besseli):
        # K is exp(-a) times a falling function. I is at most exp(a), and differs by at most K at a negative order.
        scaled = low.bessel_k(order, scaled=True)
        if isinstance(expr, sp.besselk):
            return _ZERO, scaled.union(0), sp.exp(-a)
        return _ZERO, arb(0, 1) * (1 + scaled), sp.exp(a)
    return None


def _near(expr: sp.Expr, order: arb, high: arb) -> Enclosure | None:
    """For a positive argument up to `high`."""
    first, a = expr.args[0], expr.args[-1]
    if isinstance(expr, sp.lowergamma | sp.uppergamma | UpperGamma) and order > 0:
        share = (-high).exp().union(1) / order
        return (_ZERO, share, a**first) if isinstance(expr, sp.lowergamma) else (sp.gamma(first), -share, a**first)
    if isinstance(expr, sp.uppergamma | UpperGamma):
        # The integrand is at most a**(order - 1/4) times that of the order 1/4.
        bound = arb(0.25).gamma() if order < 0.25 else arb("nan")
        return _ZERO, bound.union(0), a ** (first - _ONE / 4)
    if isinstance(expr, sp.LambertW) and len(expr.args) == 1:
        return _ZERO, (-high).exp().union(1), a
    if isinstance(expr, sp.gamma):
        return _ZERO, arb(1), sp.gamma(a + 1, evaluate=False) / a
    if isinstance(expr, sp.besselk):  # K rises with the size of its order, and a**order K falls
        power = sp.Abs(first) if abs(order) > 0.25 else _ONE / 4 if abs(order) <= 0.25 else None
        return None if power is None else (_ZERO, arb(0.5, 0.5), sp.gamma(power) * (2 / a) ** power / 2)
    if isinstance(expr, sp.besseli):
        return _ZERO, (high**2 / 4).union(0).hypgeom_0f1(order + 1, regularized=True), (a / 2) ** first
    return None
