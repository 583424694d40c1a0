"""An infinite power series with given coefficients as a node."""

import math
from typing import Any

import sympy as sp
from flint import acb_series, arb, arb_series, fmpq, fmpq_poly

from symruin._limits import require_within
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, inexact, log2, magnitude, real_part, widen
from symruin.numerics._lattice_walk import exact_series

_TERMS = 2**20


class PowerSum(Node):
    """The sum of term * point**variable over the whole numbers. The terms are positive, and fall in the end.

    `integral` is that of the term from `variable` to infinity, which bounds the rest of a sum at the point 1. If the
    term is smooth from `smooth_from` on, Gregory's differences correct that integral, so that slow tails converge.
    """

    is_real = None
    precedence = 45
    _binds = (1, 2)

    def __new__(cls, term: sp.Expr, variable: sp.Symbol, point: Any, integral: Any, smooth_from: Any) -> "PowerSum":
        return cls._make(variable, term, integral, point, smooth_from)

    def _terms(self, scope: Scope, count: int) -> list[Ball]:
        require_within("the number of terms in a series", count, _TERMS, "use a longer span")
        variable, term = self.args[:2]
        kept = scope.remembered(("terms", term), free(term) - {variable}, list)
        if len(kept) < count:
            function = scope.function(term, variable)
            kept += [inexact(real_part(function(fmpq(j)))) for j in range(len(kept), count)]
        return list(kept[:count])

    def _ball(self, scope: Scope) -> Ball:
        point = scope(self.args[3])
        if isinstance(point, arb_series | acb_series):
            series = type(point)(self._terms(scope, point.prec), prec=point.prec)
            return series if point.coeffs() == [0, 1] else series(point)
        if point == 1:
            with scope.refined(scope.goal + scope.goal // 3) as fine:
                return self._total(fine, scope.goal)
        scope.ledger.note("series summed until its terms vanish", proved=False)
        count, point = 16, inexact(point)
        while True:
            parts = [term * point**j for j, term in enumerate(self._terms(scope, count))]
            total, late = sum(parts, arb(0)), sum(map(magnitude, parts[3 * count // 4 :]))
            if not total.is_finite() or log2(late) < max(log2(total) - scope.goal - 8, log2(total.rad()) - 1):
                return widen(total, 4 * late)
            count += count // 2

    def _total(self, scope: Scope, goal: int) -> Ball:
        variable, _, integral, _, smooth_from = self.args
        rest, depth = scope.function(integral, variable), goal // 4 + 2
        start = math.inf if smooth_from is sp.oo else float(arb(real_part(scope(smooth_from))))
        logarithm = fmpq_poly([fmpq((-1) ** k, k + 1) for k in range(depth + 2)])
        gregory, count, previous = exact_series(fmpq_poly([1]), logarithm, depth + 2), depth, None
        scope.ledger.note("series with its rest from an integral", proved=False)
        while True:
            terms = self._terms(scope, count + depth)
            total, differences = sum(terms[:count]) + real_part(rest(fmpq(count))), terms[count:]
            if not total.is_finite() or log2(terms[count]) < log2(total) - goal - 4:
                return widen(total, terms[count])
            if count > start:
                for k in range(depth):
                    total += gregory[k + 1] * differences[0]
                    differences = [b - a for a, b in zip(differences, differences[1:], strict=False)]
                change = arb("inf") if previous is None else magnitude((total - previous).mid())
                if log2(change) < max(log2(total) - goal - 4, log2(total.rad()) + 1):
                    return widen(total, 4 * change)
                previous = total
            count += count // 2

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        variable, term, integral, point, _ = self.args
        if symbol in free(term):
            return None
        return self.func(variable, variable * term, integral, point, sp.oo) * point.diff(symbol) / point

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, term, _, point, _ = self.args
        summand = self._named(printer, term, "p") * (1 if point == 1 else sp.Pow(point, variable, evaluate=False))
        return str(printer._print(sp.Sum(summand, (variable, 0, sp.oo))))

    _print_text = _print_latex
