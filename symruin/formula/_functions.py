"""Variants of SymPy's own functions that stay as they are written."""

from collections.abc import Sequence
from typing import Any

import sympy as sp


class ScaledExpint(sp.Function):
    """exp(w) E_n(w), as one function of (n, w), so that its exponential is never mistaken for a delay."""

    nargs = 2

    @classmethod
    def eval(cls, order: sp.Expr, w: sp.Expr) -> sp.Expr | None:
        return 1 / (order - 1) if w is sp.S.Zero and (order - 1).is_positive else None

    def doit(self, **hints: Any) -> sp.Expr:
        return sp.exp(self.args[1]) * sp.expint(*self.args)

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        order, w = self.args
        return self - ScaledExpint(order - 1, w) if argindex == 2 else super().fdiff(argindex)

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return self.doit()._eval_evalf(prec)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        order, w = map(printer._print, self.args)
        text = rf"e^{{{w}}} E_{{{order}}}\!\left({w}\right)"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.doit())})"


class UpperGamma(sp.Function):
    """SymPy's `uppergamma`, left unexpanded for an order above 12, where SymPy would write out every term."""

    nargs = 2
    is_number = False  # for a large order, SymPy would wait on mpmath to learn a sign

    @classmethod
    def eval(cls, order: sp.Expr, w: sp.Expr) -> sp.Expr | None:
        if w is sp.S.Zero and order.is_positive:
            return sp.gamma(order)
        return None if order.is_Rational and abs(order) > 12 else sp.uppergamma(order, w)

    def doit(self, **hints: Any) -> sp.Expr:
        return sp.uppergamma(*self.args, evaluate=False)

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        order, w = self.args
        return -(w ** (order - 1)) * sp.exp(-w) if argindex == 2 else super().fdiff(argindex)

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return self.doit()._eval_evalf(prec)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return str(printer._print_uppergamma(self, exp))

    def _sympystr(self, printer: Any) -> str:
        return f"uppergamma({printer.stringify(self.args, ', ')})"


class Binding(sp.Basic):
    """An expression with a variable of its own."""

    __slots__ = ()

    def has(self, *patterns: Any) -> bool:
        """`piecewise_fold` asks this before it lifts a case distinction out, which would set the variable free."""
        return patterns != (sp.Piecewise,) and super().has(*patterns)


class Cases(sp.Expr):
    """A `Piecewise` in disguise, for use inside a node that may come to stand in another `Piecewise`'s condition."""

    is_commutative = True
    is_number = False

    def __new__(cls, *cases: sp.Basic) -> sp.Expr:
        open_cases = []
        for value, condition in (case.args for case in cases):
            open_cases += [] if condition is sp.false else [sp.Tuple(value, condition)]
            if condition is sp.true:
                break
        decided = open_cases and open_cases[0][1] is sp.true
        return open_cases[0][0] if decided else sp.Expr.__new__(cls, *open_cases)

    @classmethod
    def within(cls, expr: sp.Expr) -> sp.Expr:
        return expr.replace(lambda part: isinstance(part, sp.Piecewise), lambda part: cls(*part.args))

    def doit(self, **hints: Any) -> sp.Expr:
        return sp.Piecewise(*(case.args for case in self.args), evaluate=False)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return Cases(*(sp.Tuple(value.diff(symbol), condition) for value, condition in self.args))

    def _latex(self, printer: Any) -> str:
        return str(printer._print(self.doit()))

    _sympystr = _latex


class DefiniteIntegral(Binding, sp.Integral):
    """An integral that SymPy does not start to evaluate when it wants to know a sign, and leaves as it is given."""

    is_commutative = True
    is_number = False

    def __new__(cls, function: Any, *limits: Any) -> "DefiniteIntegral":
        return sp.Expr.__new__(cls, sp.sympify(function, strict=True), *(sp.Tuple(*limit) for limit in limits))


class Largest(sp.Function):
    """`Max` of values that SymPy cannot compare."""

    plain = sp.Max

    @classmethod
    def of(cls, values: Sequence[sp.Expr]) -> sp.Expr:
        others = sorted({value for value in values if not value.is_Number}, key=sp.default_sort_key)
        best = cls.plain(*(value for value in values if value.is_Number))
        if not others or best == cls.plain.zero:
            return best
        others += [] if best == cls.plain.identity else [best]
        return cls(*others) if len(others) > 1 else others[0]

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\{self.plain.__name__.lower()}\left({', '.join(map(printer._print, self.args))}\right)"

    def _sympystr(self, printer: Any) -> str:
        return f"{self.plain.__name__}({printer.stringify(self.args, ', ')})"


class Smallest(Largest):
    """`Min` of values that SymPy cannot compare."""

    plain = sp.Min
