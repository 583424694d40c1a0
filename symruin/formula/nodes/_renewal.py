"""The solution of a defective renewal equation as a node."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, fmpq

from symruin._errors import LimitError
from symruin.algebra._rational import to_rational
from symruin.formula._arrays import tabulate
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import Evaluator
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._table import Table, TableTail
from symruin.numerics._atomic_renewal import AtomicRenewal
from symruin.numerics._balls import Ball, Estimate, log2, magnitude, midpoint, real_part, sign
from symruin.numerics._renewal import extrapolate

_ATOMIC_CELLS = range(9, 19)
_FLOAT_CELLS = range(10, 21, 2)
_FLOAT_BITS = 46
_KEPT_CELLS = 2**21


@lru_cache(maxsize=1)
def _grids(table: Table, rate: float) -> dict[tuple[float, int], AtomicRenewal]:
    """The grids solved so far for the latest equation. They serve all of its reserves and precisions."""
    return {}


class RenewalSolution(Node):
    """y(point), where y(u) = g(u) - integral of y(u - v) dg(v) over [0, u], and g is `tail`.

    The tail is continuous, falls from g(0) < 1 and stays nonnegative. The solution is found on grids, which give 8
    to 13 digits; the radius comes from comparing them.
    """

    def __new__(cls, tail: sp.Expr, variable: sp.Symbol, point: Any) -> "RenewalSolution":
        return cls._make(variable, tail, point)

    def _ball(self, scope: Scope) -> Ball:
        variable, tail, position = self.args
        point = real_part(scope(position))
        side = sign(point)
        if not side or side < 0:
            return scope.bind({variable: fmpq(0)})(tail) if side == 0 else arb("nan")
        scale, rest = tail.as_independent(variable, as_Add=False)
        if isinstance(rest, TableTail) and rest.args[1] == variable and rest.args[3] == 1:
            scope.ledger.note("renewal equation on moment-matched grids", proved=False)
            return self._for_atoms(scope, scale, rest.args[2], midpoint(point))
        scope.ledger.note("renewal equation on extrapolated grids", proved=False)
        return self._for_any(scope, float(arb(point)))

    def _for_atoms(self, scope: Scope, scale: sp.Expr, table: Any, point: fmpq) -> Ball:
        rate, end = float(arb(real_part(scope(scale)))), 2.0 ** math.ceil(math.log2(max(float(point), 1e-100)))
        values, weights = table.floats[:2]
        grids = _grids(table, rate)
        sizes = [2**k for k in _ATOMIC_CELLS if rate * end < 2**k / 2]
        if len(sizes) < 3:
            raise LimitError("the reserve is too many mean claims for a grid")

        def solve(cells: int) -> Ball:
            if (end, cells) not in grids:
                scope.ledger.tick(always=True)
                while sum(size for _, size in grids) > _KEPT_CELLS:
                    del grids[next(iter(grids))]
                grids[end, cells] = AtomicRenewal(values, rate * weights, end, cells)
            return grids[end, cells](float(point)).ball()

        found, best = [solve(cells) for cells in sizes[:2]], arb("nan")
        for cells in sizes[2:]:
            found.append(solve(cells))
            coarse, middle, fine = (value.mid() for value in found[-3:])
            error = 4 * max(magnitude(fine - middle), magnitude(middle - coarse) / 4)
            best = min(Estimate(found[-1], error).ball(), best, key=lambda ball: log2(ball.rad()))
            if log2(error) < max(log2(fine) - scope.goal - 1, log2(found[-1].rad())):
                break
        return best

    def _for_any(self, scope: Scope, point: float) -> Ball:
        variable, tail, _ = self.args
        known = {symbol: midpoint(value) for symbol, value in scope.values().items() if symbol in free(tail)}
        evaluator = Evaluator(tail.xreplace({k: to_rational(v) for k, v in known.items()}))
        best = (0.0, math.inf)
        for exponent in _FLOAT_CELLS:
            scope.ledger.tick(always=True)
            value, error = extrapolate(tabulate(evaluator, variable, np.linspace(0, point, 2**exponent + 1), 1e-14))
            if not error < best[1]:
                break
            best = value, error
            if error < abs(value) * 2.0 ** -min(scope.goal + 1, _FLOAT_BITS):
                break
        return arb(*best)

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, tail, point = self.args
        solution, tail_name = printer.name((tail, "y"), "Y"), printer.name((tail, "g"), "g")
        step = sp.Symbol("v")
        slope = Label(f"{tail_name.args[0]}'", f"{tail_name.args[1]}'", step)
        convolution = sp.Integral(solution(variable - step) * slope, (step, 0, variable))
        printer.explain((tail, "y"), Equation(solution(variable), tail_name(variable) - convolution))
        printer.explain((tail, "g"), Equation(tail_name(variable), tail))
        return str(printer._print(solution(point)))

    _print_text = _print_latex


class QuickRenewalSolution(RenewalSolution):
    """The same as a shortcut for floats, beside an exact formula that is costly."""

    _shortcut = True

    def _ball(self, scope: Scope) -> Ball:
        if scope.ledger.wants_proof:
            raise LimitError("a grid gives no proof")
        return super()._ball(scope)
