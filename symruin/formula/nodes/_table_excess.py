"""Discounted moments of the excess of a table over a level."""

import math
from bisect import bisect_right
from functools import lru_cache

import numpy as np
import sympy as sp
from flint import acb, arb, fmpq

from symruin.formula._arrays import LOST, ArrayScope
from symruin.formula._display import Equation, Label
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._table import Table
from symruin.numerics._balls import Ball, inexact, midpoint, real_part
from symruin.numerics._floats import EPSILON, Array, Floats


class TableExcess(Node):
    """E[(X - point)**order exp(-rate (X - point)); X > point] for the law in `table`.

    At the order zero it jumps. An inexact point counts as its middle in deciding which values exceed it, so the node
    serves only in sums whose jumps cancel.
    """

    _binds = ()
    _closed = True

    def __new__(cls, table: Table, point: sp.Expr, order: int, rate: sp.Expr) -> "TableExcess":
        return cls._make(sp.Symbol("y"), table, point, order, rate)

    def _ball(self, scope: Scope) -> Ball:
        table, point, order, rate = self.args[1], real_part(scope(self.args[2])), int(self.args[3]), scope(self.args[4])
        if not inexact(point).is_finite():
            return arb("nan")
        first = bisect_right(table.values, midpoint(point))
        rows = zip(table.values[first:], table.weights[first:], strict=True)
        return sum((p * (x - point) ** order * inexact(rate * (point - x)).exp() for x, p in rows), fmpq(0))

    def _floats(self, scope: ArrayScope) -> Floats:
        if scope.varies(self.args[4]):
            return LOST
        table, point, order = self.args[1], scope(self.args[2]), int(self.args[3])
        values, rate = table.floats[0], complex(acb(inexact(scope.constants(self.args[4]))))
        rows = np.searchsorted(values, point.mid, side="right")
        gaps = np.maximum(np.append(values, 0)[rows] - point.mid, 0)

        def excess(rate: complex, order: int) -> Array:
            known = _at_rows(table, rate if rate.imag else rate.real, order)
            total = sum(math.comb(order, k) * known[k][rows] * gaps ** (order - k) for k in range(order + 1))
            return total * np.exp(-(rate if rate.imag else rate.real) * gaps)

        size = excess(rate.real, order)
        slope = abs(rate) * size + (order * excess(rate.real, order - 1) if order else 0)
        rounding = EPSILON * (4 + np.sqrt(len(values))) * size
        return Floats(excess(rate, order), rounding + slope * (point.radius + EPSILON * np.abs(point.mid)))

    def _print_latex(self, printer: Latex | Text) -> str:
        name = printer.name((self.args[1], "T"), "D")
        mean = Label(r"\mathrm{E}[(X - v)^k e^{-q (X - v)};\, X > v]", "E[(X - v)**k*exp(-q*(X - v)); X > v]")
        printer.explain((self.args[1], "T"), Equation(name(*map(Label, "vkq")), mean))
        return str(printer._print(name(*self.args[2:])))

    _print_text = _print_latex


@lru_cache(maxsize=32)
def _at_rows(table: Table, rate: complex, order: int) -> Array:
    """For each order up to this one, the excess just below each value, and zero after the last."""
    values, weights = table.floats[:2]
    known = np.zeros((order + 1, len(values) + 1), type(rate))
    gaps = np.diff(values, append=values[-1])
    falls = np.exp(-rate * gaps).tolist()
    for n in range(order + 1):
        lower = sum(math.comb(n, k) * known[k, 1:] * gaps ** (n - k) for k in range(n)) * np.array(falls)
        added, total = (lower if n else weights).tolist(), 0.0
        for row in reversed(range(len(values))):
            known[n, row] = total = added[row] + falls[row] * total
    return known
