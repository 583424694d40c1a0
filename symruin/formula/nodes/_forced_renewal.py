"""The solution of a renewal equation with any forcing, as a node."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, fmpq

from symruin._errors import LimitError
from symruin.formula._arrays import ArrayScope
from symruin.formula._display import Equation, Label
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, inexact, real_part
from symruin.numerics._floats import EPSILON, Array, Floats
from symruin.numerics._series import solve_recursion

_CELLS = range(12, 21, 2)


class ForcedRenewal(Node):
    """y(point), where y(u) = forcing(u) - integral of y(u - v) d tail(v) over [0, u].

    Both functions are continuous, and the tail falls from at most one and stays nonnegative. The solution is found on
    grids of floats, which give about ten decimals; the radius comes from comparing them.
    """

    is_real = True
    _binds = (1, 2)

    def __new__(cls, tail: sp.Expr, forcing: sp.Expr, variable: sp.Symbol, point: Any) -> "ForcedRenewal":
        return cls._make(variable, tail, forcing, point)

    def _ball(self, scope: Scope) -> Ball:
        variable, tail, forcing, position = self.args
        if not all(scope.is_real(symbol) for symbol in free(self)):
            raise LimitError("a grid takes only real parameters")
        point = real_part(scope(position))
        if point == 0:
            return real_part(scope.bind({variable: fmpq(0)})(forcing))
        scope.ledger.note("renewal equation on extrapolated grids", proved=False)
        best, noise = (0.0, math.inf), 0.0
        for exponent in _CELLS:
            scope.ledger.tick(always=True)
            with scope.refined(96) as constants, np.errstate(all="ignore"):
                grid = ArrayScope(constants, {variable: np.linspace(0, float(inexact(point)), 2**exponent + 1)})
                value, error, noise = _extrapolated(grid(tail).real, grid(forcing).real, 2**exponent + 1)
            best = min(best, (value, error + noise), key=lambda pair: pair[1])
            if not error > max(noise, abs(value) * 2.0 ** -(scope.goal + 1)):
                break
        return arb(*best)

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, tail, forcing, point = self.args
        key, step = self.args[1:3], sp.Symbol("v")
        solution, first, second = printer.name((key, "y"), "Y"), printer.name(tail, "g"), printer.name((key, "h"), "h")
        slope = Label(f"{first.args[0]}'", f"{first.args[1]}'", step)
        convolution = sp.Integral(solution(variable - step) * slope, (step, 0, variable))
        printer.explain((key, "y"), Equation(solution(variable), second(variable) - convolution))
        printer.explain((tail, "g"), Equation(first(variable), tail))
        printer.explain((key, "h"), Equation(second(variable), forcing))
        return str(printer._print(solution(point)))

    _print_text = _print_latex


def _extrapolated(tail: Floats, forcing: Floats, length: int) -> tuple[float, float, float]:
    """The solution at the last point by Richardson's correction, its error, and what rounding may add."""
    tails, given = (np.broadcast_to(function.mid, length) for function in (tail, forcing))
    solutions = [_second_order(tails[::stride], given[::stride]) for stride in (1, 2, 4, 8)]
    best, second, third = ((4 * fine[-1] - coarse[-1]) / 3 for fine, coarse in pairwise(solutions))
    if tails[8] < tails[0] / 2:
        return best, 2 * float(np.max(np.abs(given))) * length, 0.0  # the grid is too coarse to see the law
    # An error comes back once for each jump that stays inside the grid. Wald's identity bounds their mean number.
    escape = max(1 - tails[0], 0)
    jumps = 1 / max(escape, np.mean(tails + escape) / 2)
    size = np.max(np.abs(solutions[0]))
    noise = jumps * (np.max(forcing.radius) + size * (2 * np.max(tail.radius) + EPSILON * math.sqrt(length)))
    # A kink beside a grid point makes the error erratic, so the plain difference of two grids is a floor.
    plain = abs(solutions[0][-1] - solutions[1][-1])
    return best, float(max(plain, 16 * abs(best - second), 8 * abs(second - third))), float(noise)


def _second_order(tail: Array, forcing: Array) -> Array:
    """Take the solution as linear on each double step, and the tail at the middle of the step as its mean there."""
    nodes, means = tail[::2], np.append(tail[1::2], tail[-1])
    return solve_recursion(forcing[::2] - forcing[0] * (nodes - means), -np.diff(means, prepend=nodes[0]))
