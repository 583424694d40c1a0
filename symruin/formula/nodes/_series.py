"""A coefficient of a power series as a node."""

from typing import Any

import sympy as sp
from flint import acb_series, arb, arb_series, ctx, fmpq

from symruin._errors import ModelError
from symruin._limits import require_within
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, inexact, working_precision

_SERIES_BITS = 2**26


def require_modest_series(length: int) -> None:
    require_within("the size of a power series in bits", length * ctx.prec, _SERIES_BITS)


class SeriesCoefficient(Node):
    """The coefficient of variable**index in the power series of `expr`; zero for a negative index."""

    _closed = True

    def __new__(cls, expr: sp.Expr, variable: sp.Symbol, index: Any) -> "SeriesCoefficient":
        return cls._make(variable, expr, index)

    def _ball(self, scope: Scope) -> Ball:
        variable, expr, position = self.args
        index = scope.integer(position)
        if index is None or index < 0:
            return arb("nan") if index is None else fmpq(0)
        require_modest_series(index + 1)
        scope.ledger.note("power series in ball arithmetic", proved=True)
        scope.ledger.tick(always=True)
        kept = scope.remembered(("series", expr), free(expr) - {variable}, list)
        if index >= len(kept):
            kept[:] = self._coefficients(scope, max(index + 1, min(2 * len(kept), _SERIES_BITS // ctx.prec)))
        return kept[index]

    def _coefficients(self, scope: Scope, length: int) -> list[Ball]:
        function = scope.function(self.args[1], self.variable)
        with working_precision(ctx.prec, length + 1):
            try:
                series = function(arb_series([0, 1], prec=length + 1))
            except (ValueError, ZeroDivisionError):  # a leading term that this precision cannot tell from zero
                return [arb("nan")] * length
            except (TypeError, AttributeError):
                raise ModelError(f"symruin cannot expand {self.args[1]} as a power series") from None
        found = series.coeffs() if isinstance(series, arb_series | acb_series) else [inexact(series)]
        return (found + [arb(0)] * length)[:length]

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        """The derivative between the jumps of the index."""
        steps = {step: sp.Dummy() for step in self.args[1].atoms(sp.floor)}
        slope = self.args[1].xreplace(steps).diff(symbol).xreplace({name: step for step, name in steps.items()})
        return self.func(self.variable, slope, self.args[2])

    def _print_latex(self, printer: Latex) -> str:
        variable, expr, index = self.args
        body = printer.parenthesize(expr, 50, strict=True)
        return rf"\left[{printer._print(variable)}^{{{printer._print(index)}}}\right] {body}"

    def _print_text(self, printer: Text) -> str:
        variable, expr, index = map(printer._print, self.args)
        return f"coefficient({expr}, {variable}, {index})"

    precedence = 45
