"""The NumPy evaluator: floats with running error bounds, and ball arithmetic for the entries that they fail on."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np
import sympy as sp

from symruin._errors import ModelError, SymruinError
from symruin.formula._evaluation import Evaluator
from symruin.formula._functions import Cases
from symruin.formula._numbers import exact
from symruin.formula._scope import SIGNS, Scope
from symruin.formula._symbols import free
from symruin.numerics._balls import Ball
from symruin.numerics._floats import Array, Floats
from symruin.numerics._interpolation import interpolate

_FUNCTIONS: dict[type, Callable[..., Floats]] = {
    sp.Add: lambda *terms: reduce(operator.add, terms),
    sp.Mul: lambda *factors: reduce(operator.mul, factors),
    sp.Pow: operator.pow,
    sp.exp: Floats.exp,
    sp.log: Floats.log,
    sp.erfc: Floats.erfc,
    sp.floor: Floats.floor,
    sp.re: lambda value: value.real,
    sp.sin: lambda value: value.lipschitz(np.sin),
    sp.cos: lambda value: value.lipschitz(np.cos),
    sp.Abs: lambda value: value.lipschitz(np.abs),
    sp.Max: lambda *values: reduce(Floats.maximum, values),
    sp.Min: lambda *values: -reduce(Floats.maximum, [-value for value in values]),
}

LOST = Floats(np.float64(0), np.float64(np.inf))


class ArrayScope:
    """Flat arrays of one length for some symbols. Calling it evaluates an expression at every entry.

    Parts that do not depend on the arrays are folded by the ball evaluator `constants`.
    """

    def __init__(self, constants: Scope, arrays: Mapping[sp.Symbol, Array]) -> None:
        self.constants, self.arrays = constants, arrays
        self._known = {symbol: Floats.typed(values) for symbol, values in arrays.items()}

    def __call__(self, expr: sp.Expr) -> Floats:
        if expr not in self._known:
            self._known[expr] = self._compute(expr)
        return self._known[expr]

    def bind(self, values: Mapping[sp.Symbol, Ball]) -> "ArrayScope":
        return ArrayScope(self.constants.bind(values), self.arrays)

    def varies(self, *exprs: sp.Basic) -> bool:
        return any(not free(expr).isdisjoint(self.arrays) for expr in exprs)

    def pointwise(self, expr: sp.Expr) -> Floats:
        """Evaluate in ball arithmetic, entry by entry."""
        symbols = [symbol for symbol in self.arrays if symbol in free(expr)]
        function = self.constants.function(expr, *symbols)

        def entry(*numbers: float) -> Ball:
            self.constants.ledger.restart()
            try:
                return function(*(self.constants(exact(number, "an argument")) for number in numbers))
            except (ZeroDivisionError, SymruinError):
                return self.constants(sp.nan)

        return Floats.of_balls([entry(*row) for row in zip(*(self.arrays[s].tolist() for s in symbols), strict=True)])

    def interpolated(self, expr: sp.Expr) -> Floats:
        """A costly smooth function of one array, from few of its values."""
        symbols = [symbol for symbol in self.arrays if symbol in free(expr)]
        if len(symbols) > 1:
            return LOST
        points, places = np.unique(self.arrays[symbols[0]], return_inverse=True)
        values = interpolate(lambda grid: ArrayScope(self.constants, {symbols[0]: grid}).pointwise(expr), points)
        return Floats(values.mid[places], values.radius[places])

    def truth(self, condition: sp.Basic) -> tuple[Array, Array]:
        """Where a condition surely holds, and where it surely fails."""
        if isinstance(condition, sp.And | sp.Or):
            each_holds, each_fails = zip(*map(self.truth, condition.args), strict=True)
            both, either = np.logical_and, np.logical_or
            for_holds, for_fails = (both, either) if isinstance(condition, sp.And) else (either, both)
            return reduce(for_holds, each_holds), reduce(for_fails, each_fails)
        if not (self.varies(condition) and condition.is_Relational):
            verdict = None if self.varies(condition) else self.constants.holds(condition)
            return np.bool_(verdict is True), np.bool_(verdict is False)
        gap = self(condition.lhs) - self(condition.rhs)
        known = (np.abs(gap.mid.real) > gap.radius) | (gap.radius == 0)
        holds = np.isin(np.sign(gap.mid.real), SIGNS[condition.rel_op])
        return known & holds, known & ~holds

    def _compute(self, expr: sp.Expr) -> Floats:
        if not self.varies(expr):
            return Floats.of_ball(self.constants(expr))
        if expr.is_Add or expr.is_Mul:
            varying = [self(arg) for arg in expr.args if self.varies(arg)]
            if fixed := [self.constants(arg) for arg in expr.args if not self.varies(arg)]:
                varying.append(Floats.of_ball(reduce(operator.add if expr.is_Add else operator.mul, fixed)))
            return _FUNCTIONS[type(expr)](*varying)
        if expr.is_Pow and expr.exp.is_Integer:
            return self(expr.base).integer_power(int(expr.exp))
        if type(expr) in _FUNCTIONS:
            return _FUNCTIONS[type(expr)](*map(self, expr.args))
        if isinstance(expr, sp.Piecewise | Cases):
            return self._piecewise(expr)
        if hasattr(expr, "_floats"):
            return expr._floats(self)
        if isinstance(expr, sp.Integral):
            return self.interpolated(expr)
        return LOST if isinstance(expr, sp.Sum | sp.Product) else self.pointwise(expr)

    def _piecewise(self, expr: sp.Piecewise) -> Floats:
        length = len(next(iter(self.arrays.values())))
        mid, radius, open_entries = np.zeros(length), np.full(length, np.inf), np.ones(length, bool)
        for value, condition in expr.args:
            holds, fails = self.truth(condition)
            if np.any(chosen := open_entries & holds):
                branch = ArrayScope(self.constants, {k: array[chosen] for k, array in self.arrays.items()})(value)
                mid = mid.astype(np.result_type(mid, branch.mid))
                mid[chosen], radius[chosen] = branch.mid, branch.radius
            open_entries &= fails
        return Floats(mid, radius)


def is_elementary(expr: sp.Basic) -> bool:
    """Whether NumPy alone evaluates `expr` over arrays of its symbols."""
    plain = type(expr) in _FUNCTIONS or isinstance(expr, sp.Piecewise | sp.Tuple | sp.logic.boolalg.Boolean)
    return not free(expr) or expr.is_Symbol or plain and all(map(is_elementary, expr.args))


def bounded_floats(
    evaluator: Evaluator, arrays: Mapping[sp.Symbol, Array], conditions: tuple[sp.Basic, ...] = (), goal: int = 96
) -> Floats:
    """One pass in floats. The radius is infinite where the pass fails, or where a condition may not hold."""
    length = len(next(iter(arrays.values())))
    evaluator.ledger.restart()
    with evaluator.root.refined(goal) as constants, np.errstate(all="ignore"):
        scope = ArrayScope(constants, arrays)
        try:
            result = scope(evaluator.expr)
            sure: Array = reduce(
                np.logical_and, (scope.truth(condition)[0] for condition in conditions), np.bool_(True)
            )
        except (ZeroDivisionError, ModelError):
            result, sure = LOST, np.bool_(False)
        if np.iscomplexobj(result.mid) and np.all(~(np.abs(result.mid.imag) > result.radius)):
            result = result.real
        radius = np.where(sure & np.isfinite(result.radius), result.radius, np.inf)
    return Floats(np.array(np.broadcast_to(result.mid, length)), np.array(np.broadcast_to(radius, length)))


def tabulate(evaluator: Evaluator, variable: sp.Symbol, points: Array, tolerance: float) -> Floats:
    """An expression in one variable at many points, to an absolute `tolerance` or to twelve digits."""
    values = bounded_floats(evaluator, {variable: points}, goal=48)
    for k in np.flatnonzero(~((values.radius <= tolerance) | values.has_digits(12))):
        evaluator.ledger.tick(always=True)
        for goal in (44, 160, 640):
            entry = Floats.of_ball(evaluator.ball({variable: exact(points[k], "a point")}, goal))
            if entry.radius <= tolerance or entry.has_digits(12) or not evaluator.ledger.proved:
                break
        values.mid[k], values.radius[k] = entry.mid.real, entry.radius
    return values
