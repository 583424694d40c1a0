"""Roots as nodes: one root of a polynomial, a sum over its roots, and a root defined by an equation."""

from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq

from symruin._errors import ModelError
from symruin.algebra._rational import RationalFunction
from symruin.formula._arrays import LOST, ArrayScope
from symruin.formula._display import Equation, Sentence
from symruin.formula._functions import Cases
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, real_part, sign
from symruin.numerics._floats import Floats
from symruin.numerics._roots import crossing, polynomial_roots

_SIDES = {"all": 0, "left": -1, "right": 1}


@lru_cache(maxsize=128)
def coefficients_of(polynomial: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, ...]:
    rational = RationalFunction.of(polynomial, variable)
    if rational is None or rational.denominator.degree > 0:
        raise ModelError(f"{polynomial} is not a polynomial in {variable.name}")
    return tuple(coefficient.factored() for coefficient in rational.coefficients())


def roots_of(scope: Scope, polynomial: sp.Expr, variable: sp.Symbol) -> list[acb]:
    """Certified roots, by falling real part, repeated by multiplicity."""
    scope.ledger.note("certified polynomial roots", proved=True)
    return scope.remembered(
        ("roots", polynomial),
        free(polynomial) - {variable},
        lambda: polynomial_roots([scope(c) for c in coefficients_of(polynomial, variable)]),
    )


class PolynomialRoot(Node):
    """The root number `index` of a polynomial, counted from 0 by falling real part, then falling imaginary part."""

    _closed = True

    def __new__(cls, polynomial: sp.Expr, variable: sp.Symbol, index: int) -> "PolynomialRoot":
        return cls._make(variable, polynomial, index)

    def _ball(self, scope: Scope) -> Ball:
        roots, index = roots_of(scope, self.args[1], self.variable), int(self.args[2])
        if not 0 <= index < len(roots):
            raise ModelError(f"a polynomial of degree {len(roots)} has no root number {index}")
        return roots[index].real if roots[index].imag.is_zero() else roots[index]

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return _implicit_slope(self, symbol)

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, polynomial, index = self.args
        name = printer.name(polynomial, variable.name, "k")
        remark = Sentence("roots numbered by falling real part")
        printer.explain(polynomial, Equation(0, polynomial.xreplace({variable: name}), remark=remark))
        return str(printer._print(printer.name(polynomial, variable.name, index + 1)))

    _print_text = _print_latex


class SumOverRoots(Node):
    """The sum of `term` over the roots of a polynomial, with multiplicity.

    `side` is "all", "left" or "right"; a half-plane is open, so a root on the imaginary axis counts for neither.
    """

    _binds = (1, 2)
    _closed = True

    def __new__(cls, term: sp.Expr, polynomial: sp.Expr, variable: sp.Symbol, side: str = "all") -> "SumOverRoots":
        if side not in _SIDES:
            raise ModelError(f"side must be 'all', 'left' or 'right', but is {side!r}")
        return cls._make(variable, term, polynomial, _SIDES[side])

    @property
    def term(self) -> sp.Expr:
        return self.args[1]

    @property
    def polynomial(self) -> sp.Expr:
        return self.args[2]

    def with_term(self, term: sp.Expr) -> sp.Expr:
        return self.func(self.variable, term, *self.args[2:])

    def _roots(self, scope: Scope) -> list[acb]:
        roots, side = roots_of(scope, self.polynomial, self.variable), int(self.args[3])
        if side and any(sign(root.real) is None for root in roots):
            return [acb("nan")]
        return [root for root in roots if not side or sign(root.real) == side]

    def _ball(self, scope: Scope) -> Ball:
        roots = self._roots(scope)
        return sum(map(scope.function(self.term, self.variable), roots), fmpq(0)) if roots else fmpq(0)

    def _floats(self, scope: ArrayScope) -> Floats:
        if scope.varies(self.polynomial):
            return LOST
        roots = self._roots(scope.constants)
        paired = scope.constants.is_real(self) and all(sign(root.imag) is not None for root in roots)
        total = Floats.of_ball(fmpq(0))
        for root in roots:
            if not paired:
                total += scope.bind({self.variable: root})(self.term)
            elif root.imag >= 0:  # a conjugate root gives the conjugate term
                term = scope.bind({self.variable: root if root.imag > 0 else root.real})(self.term).real
                total += term + term if root.imag > 0 else term
        return total

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        slope = -self.polynomial.diff(symbol) / self.polynomial.diff(self.variable)
        return self.with_term(self.term.diff(symbol) + self.term.diff(self.variable) * slope)

    def _print_latex(self, printer: Latex) -> str:
        below = f"{printer._print(self._named(printer, self.polynomial, 'Q'))} = 0"
        if side := int(self.args[3]):
            below += rf",\; \Re {printer._print(self.variable)} {'<' if side < 0 else '>'} 0"
        return rf"\sum_{{{below}}} {printer.parenthesize(self.term, 50, strict=True)}"

    def _print_text(self, printer: Text) -> str:
        where = f"{printer._print(self._named(printer, self.polynomial, 'Q'))} = 0"
        if side := int(self.args[3]):
            where += f" and re({self.variable.name}) {'<' if side < 0 else '>'} 0"
        return f"sum({printer._print(self.term)} for {self.variable.name} with {where})"

    precedence = 45  # between a sum and a product, so that a factor beside it gets brackets


class ImplicitRoot(Node):
    """The point in (low, high) where `expr` turns from negative to positive. There must be exactly one."""

    is_real = True

    def __new__(cls, expr: sp.Expr, variable: sp.Symbol, low: Any = 0, high: Any = sp.oo) -> "ImplicitRoot":
        return cls._make(variable, Cases.within(sp.sympify(expr, strict=True)), low, high)

    def _ball(self, scope: Scope) -> Ball:
        variable, expr, low, high = self.args
        scope.ledger.note("root between opposite signs", proved=True)
        end = real_part(scope(high))
        with scope.refined(scope.goal + 8) as fine:
            function = fine.function(expr, variable)
            return crossing(function, fine(low), None if end == arb.pos_inf() else end, scope.goal + 4)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return _implicit_slope(self, symbol)

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, expr, low, high = self.args
        name = printer.name(self, variable.name)
        if high is sp.oo:
            remark = Sentence("{above}", above=sp.Gt(name, low, evaluate=False))
        else:
            remark = Sentence("{name} between {low} and {high}", name=name, low=low, high=high)
        printer.explain(self, Equation(0, expr.xreplace({variable: name}), remark=remark))
        return str(printer._print(name))

    _print_text = _print_latex


def _implicit_slope(root: Node, symbol: sp.Symbol) -> sp.Expr:
    variable, equation = root.args[:2]
    return (-equation.diff(symbol) / equation.diff(variable)).xreplace({variable: root})
