"""Sums over a long table of weighted values, such as observed claims. The table is one leaf of the expression."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, fmpq

from symruin.formula._arrays import ArrayScope
from symruin.formula._display import Equation, Label, Sentence
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, rational_ends, real_part
from symruin.numerics._floats import EPSILON, Array, Floats


class Table(sp.AtomicExpr):
    """Rational values in rising order, with their weights."""

    is_commutative = True

    def __new__(cls, values: Sequence[fmpq], weights: Sequence[fmpq]) -> "Table":
        table = sp.AtomicExpr.__new__(cls)
        table.values, table.weights = tuple(values), tuple(weights)
        table._key = " ".join(map(str, table.values + table.weights))
        return table

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.values, self.weights

    def _hashable_content(self) -> tuple[str]:
        return (self._key,)

    def sort_key(self, order: Any = None) -> Any:
        return self.class_key(), (1, (self._key,)), sp.S.One.sort_key(), sp.S.One

    def _sympystr(self, printer: Any) -> str:
        return f"<{len(self.values)} values>"

    @cached_property
    def tails(self) -> tuple[list[fmpq], list[fmpq]]:
        """The sums of the weights, and of weight times value, from each row on."""
        products = [value * weight for value, weight in zip(self.values, self.weights, strict=True)]
        mass, moment = (list(accumulate(reversed(c), initial=fmpq(0)))[::-1] for c in (self.weights, products))
        return mass, moment

    @cached_property
    def floats(self) -> tuple[Array, ...]:
        """The values, the weights and the two `tails`, as floats."""
        return tuple(np.array([float(v) for v in column]) for column in (self.values, self.weights, *self.tails))


class TableSum(Node):
    """The sum of weight times `term` over a table, where `variable` runs through the values."""

    _closed = True
    precedence = 45

    def __new__(cls, term: sp.Expr, variable: sp.Symbol, table: Table) -> "TableSum":
        return cls._make(variable, term, table)

    def _ball(self, scope: Scope) -> Ball:
        variable, term, table = self.args
        function = scope.function(term, variable)
        return sum((weight * function(v) for v, weight in zip(table.values, table.weights, strict=True)), fmpq(0))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.func(self.variable, self.args[1].diff(symbol), self.args[2])

    def _summand(self, value: sp.Expr) -> sp.Expr:
        return self.args[1].xreplace({self.variable: value})

    def _print_latex(self, printer: Latex) -> str:
        value, weight = self._names(printer)
        summand = printer.parenthesize(self._summand(value), 50, strict=True)
        return rf"\sum_{{i=1}}^{{{len(self.args[2].values)}}} {printer._print(weight)}\, {summand}"

    def _print_text(self, printer: Text) -> str:
        value, weight = self._names(printer)
        return f"sum({printer._print(weight * self._summand(value))} for i in 1..{len(self.args[2].values)})"

    def _names(self, printer: Latex | Text) -> tuple[Label, Label]:
        table = self.args[2]
        value, weight = printer.name((table, "values"), "y", "i"), printer.name((table, "weights"), "p", "i")
        remark = Sentence("over the {count} distinct values", count=len(table.values))
        chance = Label(rf"\Pr(X = {value.args[0]})", f"P(X = {value.args[1]})")
        printer.explain(table, Equation(weight, chance, remark=remark))
        return value, weight


class TableTail(TableSum):
    """The sum of weight times (value - point)**order over the values above `point`, for order 0 or 1."""

    _binds = ()

    def __new__(cls, table: Table, point: sp.Expr, order: int) -> "TableTail":
        return cls._make(sp.Symbol("y"), point, table, order)

    def _ball(self, scope: Scope) -> Ball:
        _, position, table, order = self.args
        point, (mass, moment) = real_part(scope(position)), table.tails

        def at(exact: fmpq) -> fmpq:
            row = bisect_right(table.values, exact)
            return moment[row] - exact * mass[row] if order else mass[row]

        if isinstance(point, fmpq):
            return at(point)
        return arb.union(*(arb(at(end)) for end in rational_ends(point))) if point.is_finite() else point

    def _floats(self, scope: ArrayScope) -> Floats:
        point, (values, _, mass, moment) = scope(self.args[1]), self.args[2].floats
        blur = point.radius + 4 * EPSILON * np.abs(point.mid)
        early, late = (np.searchsorted(values, point.mid + shift, side="right") for shift in (-blur, blur))
        if not self.args[3]:
            return Floats(mass[late], mass[early] - mass[late] + 2 * EPSILON * mass[early])
        rounding = 4 * EPSILON * (np.abs(moment[late]) + np.abs(point.mid) * mass[late])
        return Floats(moment[late] - point.mid * mass[late], 3 * blur * mass[early] + rounding)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        _, point, table, order = self.args
        return -TableTail(table, point, 0) * point.diff(symbol) if order else sp.S.Zero

    def _summand(self, value: sp.Expr) -> sp.Expr:
        _, point, _, order = self.args
        return sp.Max(value - point, 0, evaluate=False) if order else sp.Heaviside(value - point, 0, evaluate=False)
