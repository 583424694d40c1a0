"""A Laplace transform that has no closed form, as a node."""

from typing import Any

import sympy as sp
from flint import arb

from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, inexact, real_part
from symruin.numerics._quadrature import LaplaceRule, Rule, between, bulk_of

_Y = sp.Dummy("x", positive=True)
_NOT_ANALYTIC = (sp.Piecewise, sp.Abs, sp.Max, sp.Min, sp.floor, sp.Heaviside, sp.sign, sp.re, sp.im, sp.Integral)


class LaplaceIntegral(Node):
    """The integral of exp(-point * variable) times `function` from 0 to `length`. The function is smooth inside."""

    precedence = 45

    def __new__(cls, function: sp.Expr, variable: sp.Symbol, point: Any, length: Any = sp.oo) -> "LaplaceIntegral":
        return cls._make(variable, function, point, length)

    def with_delay(self) -> sp.Expr:
        """A finite integral as the difference of two infinite ones, if its function's formula continues."""
        variable, function, point, length = self.args
        whole = function.xreplace({variable: _Y})
        if length is sp.oo or not _continues(whole):
            return self
        rest = LaplaceIntegral(whole.xreplace({_Y: length + _Y}), _Y, point)
        return LaplaceIntegral(whole, _Y, point) - sp.exp(-length * point) * rest

    def _ball(self, scope: Scope) -> Ball:
        variable, function, point, length = self.args
        scope.ledger.note("transform by double exponential quadrature", proved=False)
        scope.ledger.tick(always=True)
        symbols = (free(function) | free(length)) - {variable}
        rule = scope.remembered(("rule", function, length), symbols, lambda: self._rule(scope))
        if length is sp.oo:
            return rule(scope(point)).ball()
        rate = -inexact(scope(point))
        return rule.integral(lambda amount: (rate * amount).exp()).ball()

    def _rule(self, scope: Scope) -> Any:
        variable, expr, _, length = self.args
        function = scope.function(expr, variable)
        if length is not sp.oo:
            return Rule(function, between(scope(sp.S.Zero), real_part(scope(length))), scope.goal)
        with scope.refined(24) as rough:
            scale = bulk_of(rough.function(expr, variable))
        analytic = not expr.has(*_NOT_ANALYTIC) and all(node._closed for node in expr.atoms(Node))
        return LaplaceRule(function, arb(scale), scope.goal, may_turn=analytic)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        variable, function, point, length = self.args
        if symbol in free(length):
            return None
        return self.func(variable, function.diff(symbol) - variable * point.diff(symbol) * function, point, length)

    def _integral(self, printer: Latex | Text) -> sp.Integral:
        variable, function, point, length = self.args
        integrand = sp.Mul(sp.exp(-point * variable), self._named(printer, function, "g"), evaluate=False)
        return sp.Integral(integrand, (variable, 0, length))

    def _print_latex(self, printer: Latex | Text) -> str:
        return str(printer._print(self._integral(printer)))

    _print_text = _print_latex


def _continues(function: sp.Expr) -> bool:
    """Whether a formula in the positive distance stays real, smooth and of modest growth all the way to infinity."""
    if _Y not in free(function) or function == _Y:
        return True
    if function.is_Pow and not (function.exp.is_Integer and function.exp > 0):
        return bool(function.base.is_positive) and _Y not in free(function.exp) and _continues(function.base)
    if isinstance(function, sp.exp):
        varying = function.args[0].as_independent(_Y, as_Add=True)[1]
        falls = varying.is_nonpositive or sp.expand(varying).as_independent(_Y, as_Add=True)[1].is_nonpositive
        return bool(falls) and _continues(varying)
    if isinstance(function, sp.log):
        return bool(function.args[0].is_positive) and _continues(function.args[0])
    return isinstance(function, sp.Add | sp.Mul | sp.Pow | sp.sin | sp.cos) and all(map(_continues, function.args))
