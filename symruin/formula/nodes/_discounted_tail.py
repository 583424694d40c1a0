"""The tail of a table, discounted by the distance to each value."""

from bisect import bisect_right

import numpy as np
import sympy as sp
from flint import acb, arb

from symruin.formula._arrays import LOST, ArrayScope
from symruin.formula._display import Equation, Label
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._table import Table
from symruin.numerics._balls import Ball, inexact, midpoint, real_part
from symruin.numerics._floats import EPSILON, Floats


class DiscountedExcess(Node):
    """E[(1 - exp(-rate (X - point))) / rate; X > point] for the law in `table`, where Re rate > 0."""

    _binds = ()
    _closed = True

    def __new__(cls, table: Table, point: sp.Expr, rate: sp.Expr) -> "DiscountedExcess":
        return cls._make(sp.Symbol("y"), table, point, rate)

    def _ball(self, scope: Scope) -> Ball:
        table, point, rate = self.args[1], real_part(scope(self.args[2])), acb(inexact(scope(self.args[3])))
        first = bisect_right(table.values, midpoint(point))
        rows = zip(table.values[first:], table.weights[first:], strict=True)
        total = sum((-weight * (rate * (point - value)).expm1() for value, weight in rows), acb(0)) / rate
        return total + arb(0, 2 * inexact(point - midpoint(point)).rad())

    def _floats(self, scope: ArrayScope) -> Floats:
        if scope.varies(self.args[3]):
            return LOST
        (values, weights, mass, _), point = self.args[1].floats, scope(self.args[2])
        rate = complex(acb(inexact(scope.constants(self.args[3]))))
        tails, falls = weights.astype(complex), np.exp(-rate * np.diff(values))
        for row in range(len(values) - 2, -1, -1):
            tails[row] += falls[row] * tails[row + 1]
        rows = np.searchsorted(values, point.mid, side="right")
        gaps = np.maximum(np.append(values, 0)[rows] - point.mid, 0)
        found = (mass[rows] - np.append(tails, 0)[rows] * np.exp(-rate * gaps)) / rate
        rounding = EPSILON * (4 + np.sqrt(len(values))) * mass[rows] / abs(rate)
        return Floats(found, rounding + 2 * mass[rows] * (point.radius + EPSILON * np.abs(point.mid)))

    def _print_latex(self, printer: Latex | Text) -> str:
        point, rate = self.args[2:]
        excess = Label("(X - v)^+", "max(X - v, 0)")
        name = printer.name((self.args[1], "T"), "T")
        mean = Label(r"\mathrm{E}", "E", (1 - sp.exp(-Label("q") * excess)) / Label("q"))
        printer.explain((self.args[1], "T"), Equation(name(Label("v"), Label("q")), mean))
        return str(printer._print(name(point, rate)))

    _print_text = _print_latex
