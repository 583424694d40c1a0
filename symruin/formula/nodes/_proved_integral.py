"""An integral of a meromorphic function, whose digits are proved."""

from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from symruin._errors import LimitError
from symruin.formula._arrays import ArrayScope
from symruin.formula._functions import DefiniteIntegral
from symruin.formula._printing import Latex, Text
from symruin.formula._proved_integrals import METHOD
from symruin.formula._scope import Scope
from symruin.formula.nodes._node import Node
from symruin.numerics._arb_quadrature import integrate
from symruin.numerics._balls import Ball, inexact, magnitude, real_part
from symruin.numerics._floats import Floats

_EVALUATIONS = 50_000
_CANCELLATION = 30


class ProvedIntegral(Node):
    """The real part of the integral of `function` from 0 to `end`. The function has no branch point anywhere.

    `cancellation` is about the logarithm of the factor by which the function's oscillation outweighs what is wanted of
    it. Where that is large, the node declines at once, so that another form of the formula is tried.
    """

    precedence = 45

    def __new__(cls, function: sp.Expr, variable: sp.Symbol, end: Any, cancellation: Any = 0) -> "ProvedIntegral":
        return cls._make(variable, function, end, cancellation)

    def _ball(self, scope: Scope) -> Ball:
        scope.ledger.note(METHOD, proved=True)
        function, end = scope.function(self.args[1], self.variable), acb(inexact(scope(self.args[2])))
        if real_part(scope(self.args[3])) > _CANCELLATION:
            raise LimitError("the integrand oscillates too much for a proved quadrature")
        left = _EVALUATIONS + 100 * ctx.prec

        def integrand(point: acb, holomorphic: bool) -> acb:
            nonlocal left
            if (left := left - 1) < 0:
                raise LimitError("the integrand varies too quickly for a proved quadrature")
            scope.ledger.tick(always=ctx.prec > 1000)
            return acb(function(point))

        shares = [share for k in (1, 2, 3, 5, 8, 12, 18, 26) for share in (arb(2) ** -k, 1 - arb(2) ** -k)]
        size = max(magnitude(function(end * share) * end * share * (1 - share)) for share in shares)
        return integrate(integrand, 0, end, scope.goal + 8, size).real

    def _floats(self, scope: ArrayScope) -> Floats:
        return scope.interpolated(self)

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, function, end, _ = self.args
        return str(printer._print(DefiniteIntegral(function, (variable, 0, end))))

    _print_text = _print_latex
