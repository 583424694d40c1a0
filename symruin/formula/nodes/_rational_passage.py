"""The passage probability within some steps of a walk whose losses have a rational transform, as a node."""

from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, acb_poly, arb, fmpq

from symruin._limits import require_within
from symruin.algebra._rational import RationalFunction
from symruin.formula._display import Equation, Label, Sentence
from symruin.formula._printing import Latex, OrderedSum, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._roots import roots_of
from symruin.numerics._balls import Ball, inexact, real_part
from symruin.numerics._walk_poles import inverse_at, principal_parts

_TERMS = 1000


class RationalPassage(Node):
    """The probability that X_1 + ... + X_n exceeds point + n * premium for some n up to `periods`.

    The X's are not negative, and have the rational Laplace transform `transform`. With `last`, the first such n must
    be `periods` itself.
    """

    is_real = True
    _closed = True
    precedence = 40

    def __new__(
        cls, transform: sp.Expr, variable: sp.Symbol, premium: Any, point: Any, periods: Any, last: bool
    ) -> "RationalPassage":
        return cls._make(variable, transform, premium, point, periods, int(last))

    def _ball(self, scope: Scope) -> Ball:
        variable, transform, premium, point, length, last = self.args
        if not (periods := scope.integer(length)):
            return arb("nan") if periods is None else fmpq(0)
        top, factors = _factored(transform, variable)
        poles = [(root, times) for factor, times in factors for root in roots_of(scope, factor, variable)]
        require_within("the number of periods times phases", periods * sum(times for _, times in poles), _TERMS)
        scope.ledger.note("principal parts at the claims' poles", proved=True)

        def build() -> Any:
            numerator = acb_poly([acb(inexact(scope(term))) for term in top])
            return principal_parts(numerator, poles, inexact(scope(premium)), periods, scope.ledger.tick)

        symbols = (free(transform) | free(premium)) - {variable}
        before, now = scope.remembered(("parts", transform, premium, periods), symbols, build)
        reserve = inexact(real_part(scope(point)))
        return inverse_at(poles, now, reserve) - (inverse_at(poles, before, reserve) if last else 0)

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, transform, premium, point, periods, last = self.args
        key, n, v = self.args[1:3], printer.name("period index", "n"), printer.name("level", "v")
        name, root = printer.name((key, "m"), "m"), variable.name
        hat = Label(rf"\hat{{{name.args[0]}}}", f"{name.args[1]}_hat")
        product = sp.exp((v + premium) * variable) * self._named(printer, transform, "F")
        product *= OrderedSum(hat(n - 1, variable), -1 / variable)
        residues = Label(
            rf"\sum_{{\Re {root} < 0}} \operatorname{{Res}}\, {Latex().doprint(product)}",
            f"sum of the residues with re({root}) < 0 of {Text().doprint(product)}",
        )
        start = sp.Eq(name(0, v), 0, evaluate=False)
        remark = Sentence("{start}, and {hat} the transform in {v}", start=start, hat=hat, v=v)
        printer.explain((key, "m"), Equation(name(n, v), residues, remark=remark))
        value = name(periods, point)
        return str(printer._print(OrderedSum(value, -name(periods - 1, point)) if last else value))

    _print_text = _print_latex


@lru_cache(maxsize=32)
def _factored(transform: sp.Expr, variable: sp.Symbol) -> tuple[list[sp.Expr], list[tuple[sp.Expr, int]]]:
    """The coefficients of the numerator over a monic denominator, and the factors of that."""
    rational = RationalFunction.of(transform, variable)
    assert rational is not None
    top = rational.numerator / rational.denominator.coefficients()[-1]
    factors = [(factor.collected(), times) for factor, times in rational.denominator.factors() if factor.degree > 0]
    return [term.factored() for term in top.coefficients()], factors
