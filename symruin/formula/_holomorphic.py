"""A real expression as an integrand for Arb, whose error bounds need to know where it is holomorphic."""

from collections.abc import Callable

import sympy as sp
from flint import acb, arb, fmpq

from symruin._errors import NoProofError
from symruin.algebra._rational import to_rational
from symruin.formula._functions import Cases, ScaledExpint, UpperGamma
from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.numerics._arb_quadrature import Integrand
from symruin.numerics._balls import Ball, inexact, real_part, sign

_MEROMORPHIC = (
    *(sp.Add, sp.Mul, sp.exp, sp.sin, sp.cos, sp.tan, sp.cot, sp.sinc, sp.sinh, sp.cosh, sp.tanh, sp.coth),
    *(sp.erf, sp.erfc, sp.erfi, sp.gamma, sp.factorial, sp.beta, sp.binomial, sp.zeta),
)
_CUT_ON_THE_LEFT = (
    *(sp.log, sp.loggamma, sp.uppergamma, UpperGamma, sp.lowergamma, sp.expint, ScaledExpint, sp.Ei),
    *(sp.besseli, sp.besselj, sp.besselk, sp.bessely),
)
_SWITCHES = (sp.Piecewise, Cases, sp.Abs, sp.Max, sp.Min, sp.Heaviside, sp.sign, sp.floor, sp.ceiling, sp.frac)


def integrand(scope: Scope, expr: sp.Expr, variable: sp.Symbol) -> Integrand:
    """`expr` on a real path. Asked to be holomorphic on a box where it may not be, the integrand is not finite."""
    expr = expr.replace(lambda part: isinstance(part, sp.Ei) and part.args[0].could_extract_minus_sign(), _left_ei)
    plain, switches = scope.function(expr, variable), _switches(expr, variable)
    branches: dict[sp.Expr, Callable[[acb], Ball]] = {}

    def at(point: acb, holomorphic: bool) -> acb:
        try:
            if not holomorphic:
                return acb(inexact(plain(point.real)))
            branch = _branch(expr, scope.bind({variable: point.real}), variable) if switches else expr
            if branch not in branches:
                branches[branch] = _guarded(scope, branch, variable)
            return acb(inexact(branches[branch](point)))
        except (ZeroDivisionError, _SwitchError):
            return acb("nan")

    return at


def _left_ei(part: sp.Ei) -> sp.Expr:
    """Arb's Ei has its cut on the negative axis, where it equals an E_1 that has none."""
    return sp.Piecewise((-sp.expint(1, -part.args[0]), part.args[0] < 0), (part, True))


class _SwitchError(Exception):
    """A case distinction changes within the ball."""


def _switches(expr: sp.Basic, variable: sp.Symbol) -> bool:
    return any(variable in free(part) for part in expr.atoms(*_SWITCHES))


def _branch(expr: sp.Expr, scope: Scope, variable: sp.Symbol) -> sp.Expr:
    """The one formula that holds on all of the real ball which `scope` gives to the variable."""
    if not _switches(expr, variable):
        return expr
    if isinstance(expr, sp.Piecewise | Cases):
        verdicts = ((scope.holds(condition), value) for value, condition in expr.args)
        verdict, value = next((case for case in verdicts if case[0] is not False), (None, None))
        if verdict:
            return _branch(value, scope, variable)
    elif isinstance(expr, sp.Max | sp.Min):
        side = 1 if isinstance(expr, sp.Max) else -1
        for one in expr.args:
            if all(other == one or sign(real_part(scope(one) - scope(other))) == side for other in expr.args):
                return _branch(one, scope, variable)
    elif isinstance(expr, sp.Abs):
        if isinstance(inside := scope(expr.args[0]), arb) and (direction := sign(inside)):
            return direction * _branch(expr.args[0], scope, variable)
    elif isinstance(expr, sp.frac):
        return _branch(expr.args[0] - sp.floor(expr.args[0]), scope, variable)
    elif isinstance(expr, _SWITCHES):
        if isinstance(level := scope(expr), fmpq):
            return to_rational(level)
    else:
        return expr.func(*(_branch(argument, scope, variable) for argument in expr.args))
    raise _SwitchError


def _guarded(scope: Scope, expr: sp.Expr, variable: sp.Symbol) -> Callable[[acb], Ball]:
    function = scope.function(expr, variable)
    guards = [scope.function(guard, variable) for guard in dict.fromkeys(_guards(expr, variable))]
    return lambda point: function(point) if all(real_part(guard(point)) > 0 for guard in guards) else arb("nan")


def _guards(expr: sp.Basic, variable: sp.Symbol) -> list[sp.Expr]:
    """Expressions whose real parts, while positive, keep every part of `expr` away from its branch cuts."""
    if expr == variable or variable not in free(expr):
        return []
    inner = [guard for argument in expr.args for guard in _guards(argument, variable)]
    a = expr.args[-1]
    if isinstance(expr, _MEROMORPHIC) or expr.is_Pow and a.is_Integer:
        return inner
    if expr.is_Pow:
        return [*inner, expr.args[0]]
    if isinstance(expr, _CUT_ON_THE_LEFT):
        return [*inner, a]
    if isinstance(expr, sp.atan | sp.asinh):
        return [*inner, 1 + a**2]
    if isinstance(expr, sp.asin | sp.acos | sp.atanh):
        return [*inner, 1 - a, 1 + a]
    if isinstance(expr, sp.acosh):
        return [*inner, a - 1]
    if isinstance(expr, sp.LambertW) and len(expr.args) == 1:
        return [*inner, a + sp.exp(-1)]
    raise NoProofError(f"no proof is available for an integral of {type(expr).__name__}; leave out proved=True")
