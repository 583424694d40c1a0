"""The part of a Laplace exponent that has no closed form, as a function that can be expanded in a power series."""

from typing import Any

import sympy as sp

from symruin.formula._functions import DefiniteIntegral
from symruin.formula._scope import Scope
from symruin.numerics._balls import Ball

_POINT = sp.Dummy("w")


class JumpIntegral(sp.Function):
    """The derivative of some order, at w, of the integral of 1 - exp(-w x) by a Lévy measure.

    The arguments are the order, w, and the measure as the integral of its density.
    """

    nargs = 3
    is_number = False
    is_commutative = True

    @classmethod
    def eval(cls, order: sp.Expr, w: sp.Expr, measure: sp.Integral) -> sp.Expr | None:
        if w is not sp.S.Zero:
            return None
        return sp.S.Zero if order == 0 else _against(-((-measure.variables[0]) ** order), measure)

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        return JumpIntegral(self.args[0] + 1, *self.args[1:]) if argindex == 2 else super().fdiff(argindex)

    def _written_out(self) -> sp.Expr:
        order, w, measure = self.args
        size = measure.variables[0]
        return _against(int(order == 0) - (-size) ** order * sp.exp(-w * size), measure)

    def _ball(self, scope: Scope) -> Ball:
        order, w, measure = self.args
        point, half = _POINT, measure.variables[0] / 2
        if order == 0:  # this form of 1 - exp(-w x) loses no digits at small jumps
            integral = _against(2 * sp.exp(-point * half) * sp.sinh(point * half), measure)
        else:
            integral = JumpIntegral(order, point, measure)._written_out()
        return scope.bind({point: scope(w)})(integral)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\left({printer._print(self._written_out())}\right)" + (f"^{{{exp}}}" if exp else "")

    def _sympystr(self, printer: Any) -> str:
        return str(printer._print(self._written_out()))


def _against(function: sp.Expr, measure: sp.Integral) -> sp.Expr:
    """Folding keeps the integrand exactly zero beyond the largest jump, where `function` may overflow."""
    return DefiniteIntegral(sp.piecewise_fold(function * measure.function), *measure.limits)
