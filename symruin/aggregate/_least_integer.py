"""The search for a quantile on a lattice, as a node."""

import math
from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symruin.formula._display import Equation, Sentence
from symruin.formula._functions import Cases
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, inexact, midpoint, real_part, sign


class LeastInteger(Node):
    """The least whole number at which a rising function is not negative. The search starts at `guess`."""

    _closed = True
    is_real = is_integer = True

    def __new__(cls, expr: sp.Expr, variable: sp.Symbol, guess: Any, stride: Any) -> "LeastInteger":
        return cls._make(variable, Cases.within(expr), guess, stride)

    def _ball(self, scope: Scope) -> Ball:
        function = scope.function(self.args[1], self.variable)
        point, stride = (int(midpoint(scope(hint)).floor()) for hint in self.args[2:])
        ends: dict[bool, int] = {}
        recent, stride, gaps = [], max(stride, 1), [math.inf] * 3
        while len(ends) < 2 or ends[True] - ends[False] > 1:
            value = real_part(function(fmpq(point)))
            if sign(value) is None and not value >= 0:
                return _surround(function, point)
            ends[bool(value >= 0)] = point
            recent.append((point, inexact(value).mid()))
            if len(ends) < 2:
                point, stride = point + (-stride if value >= 0 else stride), 2 * stride
                continue
            (before, earlier), low, high = recent[-2], ends[False], ends[True]
            secant = point + recent[-1][1] * (point - before) / (earlier - recent[-1][1])
            gaps.append(high - low)
            steady = low < secant < high and (2 * gaps[-1] < gaps[-4] or 4 * abs(secant - point) < abs(point - before))
            point = min(max(int(midpoint(secant).floor()), low + 1), high - 1) if steady else (low + high) // 2
        return fmpq(ends[True])

    def _print_latex(self, printer: Latex | Text) -> str:
        name = printer.name(self, "k")
        least = Sentence("the least such integer {name}", name=name)
        printer.explain(self, Equation(0, self.args[1].xreplace({self.variable: name}), relation="<=", remark=least))
        return str(printer._print(name))

    _print_text = _print_latex


def _surround(function: Callable[[Ball], Ball], point: int) -> arb:
    """The sign at `point` is lost in the function's error: a ball out to where it is not."""
    ends = []
    for direction in (-1, 1):
        distances = (direction * 16**k for k in range(12))
        ends.append(
            next((point + d for d in distances if sign(real_part(function(fmpq(point + d)))) == direction), None)
        )
    return arb("nan") if None in ends else arb(ends[0]).union(arb(ends[1]))
