"""Nodes for Volterra equations with a convolution kernel and a variable coefficient, and for their form in time."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, fmpq

from symruin._errors import ModelError, PrecisionError
from symruin.algebra._rational import RationalFunction, to_rational
from symruin.formula._arrays import ArrayScope, tabulate
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import Evaluator, approximate
from symruin.formula._printing import Latex, OrderedSum, Text
from symruin.formula._scope import GUARD_BITS, Scope
from symruin.formula._symbols import free, s
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._roots import coefficients_of
from symruin.numerics import _volterra
from symruin.numerics._balls import (
    Ball,
    Estimate,
    accuracy,
    inexact,
    magnitude,
    midpoint,
    real_part,
    sign,
    working_precision,
)
from symruin.numerics._characteristics import ENOUGH, along_characteristics
from symruin.numerics._floats import Array, Floats
from symruin.numerics._kernel import VANISHED, Kernel
from symruin.numerics._transport import solve_transport
from symruin.numerics._volterra_ode import Integrator, Stretch, working_bits

TAYLOR_STEPS = 40_000
_STEPS_WHERE_FLOATS_DO = 1_500
_FLOAT_BITS = 44
_GRIDS = "extrapolated grids along the characteristics", along_characteristics
_GALERKIN = "discontinuous Galerkin method with Padé steps", solve_transport
_JUMPS_THAT_SMOOTH = 4

Branches = Sequence[tuple[sp.Expr, sp.Expr]]
"""A function on the half-line as pairs of a starting point and the smooth formula that holds from there on."""


def piecewise(branches: Branches, point: sp.Symbol) -> sp.Expr:
    ends = [point < start for start, _ in branches[1:]]
    return sp.Piecewise(*zip((formula for _, formula in branches), (*ends, True), strict=True))


def over_arrays(branches: Branches, variable: sp.Symbol) -> Callable[[Array], Array]:
    """Branches without parameters as a function of float arrays."""
    starts = [approximate(start) for start, _ in branches]
    evaluators = [Evaluator(formula) for _, formula in branches]

    def function(points: Array) -> Array:
        places, values = np.searchsorted(starts, points, side="right") - 1, np.empty(points.shape)
        for place in np.unique(places):
            values[places == place] = tabulate(evaluators[place], variable, points[places == place], 0).mid
        if not np.all(values > 0):
            raise ModelError(
                f"{piecewise(branches, variable)} must be positive, but is not at {points[~(values > 0)][0]:g}"
            )
        return np.minimum(values, 1e250)

    return function


class _WithKernel(Node):
    """The first arguments are the variable, the kernel, the coefficient's branches, what is known of the
    solution's tail, and the kinks."""

    _binds = (1, 2, 3)

    def _equation(self, scope: Scope) -> "_Numeric":
        data = sp.Tuple(*self.args[1:5])
        symbols = free(data) - {self.variable}
        return _numeric(self.variable, data.xreplace({k: to_rational(midpoint(scope(k))) for k in symbols}))

    def _names(self, printer: Latex | Text) -> tuple[Label, Label]:
        """Names for the kernel and the coefficient, which notes define."""
        kernel, branches = self.args[1:3]
        return printer.name((kernel, "k"), "k"), printer.name((branches, "p"), "p")

    def _explain(self, printer: Latex | Text) -> None:
        variable, kernel, branches = self.args[:3]
        k, p = self._names(printer)
        printer.explain((branches, "p"), Equation(p(variable), piecewise(branches, variable)))
        printer.explain((kernel, "k"), self._definition(k))

    def _definition(self, name: Label) -> Equation:
        return Equation(name(self.variable), self.args[1])

    def _print_text(self, printer: Text) -> str:
        return self._print_latex(printer)  # type: ignore[arg-type]


class VolterraSolution(_WithKernel):
    """y(point), or with `tail` the integral of y from `point` to infinity, where p y = k + k * y.

    The star is convolution. The `kernel` k is nonincreasing, and smooth except at `kinks` and the multiples of
    `period`. The `coefficient` p is positive. For a tail, y must be integrable, and must not grow again after `onset`.
    If p has a finite limit, `remainder` may give that limit, its excess over the whole integral of k, and the integral
    of k beyond the variable, which spares following a slow tail.

    The solution is found in floats, which give 10 to 12 digits for a kernel with few kinks.
    """

    def __new__(
        cls,
        kernel: sp.Expr,
        coefficient: Branches,
        variable: sp.Symbol,
        point: Any,
        *,
        tail: bool = False,
        onset: Any = 0,
        remainder: Sequence[sp.Expr] = (),
        kinks: Sequence[sp.Expr] = (),
        period: Any = 0,
    ) -> "VolterraSolution":
        far, rough = sp.Tuple(onset, *remainder), sp.Tuple(period, *kinks)
        return cls._make(variable, kernel, sp.Tuple(*coefficient), far, rough, point, int(tail))

    def _ball(self, scope: Scope) -> Ball:
        point = real_part(scope(self.args[5]))
        if sign(point) in (None, -1):
            return arb("nan")
        return self._solve(scope, point, "tail" if self.args[6] else "value").ball()

    def _solve(self, scope: Scope, point: Ball, what: str) -> Estimate:
        scope.ledger.note("Volterra equation on adaptive Galerkin panels", proved=False)
        numeric, tick = self._equation(scope), partial(scope.ledger.tick, always=True)
        at = float(inexact(point)) / numeric.length
        if what == "tail":
            return numeric.solver.tail(at, scope.goal, tick)
        return Estimate(*(part / numeric.length for part in numeric.solver.value(at, tick)))

    def _floats(self, scope: ArrayScope) -> Floats:
        return scope.interpolated(self)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        *data, point, tail = self.args
        if not tail or symbol in free(sp.Tuple(*data)):
            return None
        return -self.func(*data, point, 0) * point.diff(symbol)

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, point, owner = self.variable, self.args[5], (self.args[1:3], "y")
        (k, p), y, v = self._names(printer), printer.name(owner, "h"), sp.Symbol("y")
        convolution = sp.Integral(k(variable - v) * y(v), (v, 0, variable))
        printer.explain(owner, Equation(p(variable) * y(variable), OrderedSum(k(variable), convolution)))
        self._explain(printer)
        return str(printer._print(sp.Integral(y(variable), (variable, point, sp.oo)) if self.args[6] else y(point)))


class RationalVolterraSolution(VolterraSolution):
    """The same where, in place of the kernel, its rational Laplace transform is given. This has any precision."""

    def _definition(self, name: Label) -> Equation:
        transform = Label(rf"\hat {name.args[0]}", f"{name.args[1]}_hat", s)
        return Equation(transform, self.args[1].xreplace({self.variable: s}))

    def _solve(self, scope: Scope, point: Ball, what: str) -> Estimate:
        variable, transform, branches = self.args[:3]
        exact = all(variable not in free(formula) for _, formula in branches)
        scope.ledger.note("matrix exponentials" if exact else "linear differential equation by polynomial steps", exact)
        most = TAYLOR_STEPS if scope.goal > _FLOAT_BITS else _STEPS_WHERE_FLOATS_DO
        order, found = len(_polynomials(transform, variable)[1]) - 1, []
        for bits in (scope.goal + 12, scope.goal + 32)[exact:]:
            with scope.refined(working_bits(bits, order) - GUARD_BITS) as fine:
                key, symbols = ("integrator", self.args[:4]), free(sp.Tuple(*self.args[1:4])) - {variable}
                integrator = fine.remembered(key, symbols, partial(self._integrator, fine, bits))
                found.append(getattr(integrator, what)(point, most, partial(scope.ledger.tick, always=True)))
        value, error = found[-1]
        if exact:
            return Estimate(value, error)
        return Estimate(value, error + 4 * magnitude(value - found[0].value) + value * arb(2) ** -(scope.goal + 8))

    def _integrator(self, scope: Scope, bits: int) -> Integrator:
        variable, transform, branches, (onset, *_) = self.args[:4]
        top, bottom = ([real_part(scope(c)) for c in part] for part in _polynomials(transform, variable))
        stretches = [
            Stretch(
                real_part(scope(start)), scope.function(p, variable) if variable in free(p) else real_part(scope(p))
            )
            for start, p in branches
        ]
        return Integrator(top, bottom, stretches, scope(onset), bits)


class TransportSolution(_WithKernel):
    """w(point, time), where w_t = p w_x + k (1 - w(0, t)) - k * w_x and w = 0 at time zero.

    The kernel and the coefficient are as for `VolterraSolution`; `stepped` says that the kernel is constant between
    its kinks. The solution is found in floats.
    """

    def __new__(
        cls,
        kernel: sp.Expr,
        coefficient: Branches,
        variable: sp.Symbol,
        point: Any,
        time: Any,
        *,
        kinks: Sequence[sp.Expr] = (),
        period: Any = 0,
        stepped: bool = False,
    ) -> "TransportSolution":
        return cls._make(
            variable, kernel, sp.Tuple(*coefficient), sp.Tuple(0), sp.Tuple(period, *kinks), point, time, int(stepped)
        )

    def _ball(self, scope: Scope) -> Ball:
        point, time = (real_part(scope(argument)) for argument in self.args[5:7])
        if sign(point) in (None, -1) or sign(time) != 1:
            return fmpq(0) if sign(time) == 0 else arb("nan")
        numeric = self._equation(scope)
        at = float(inexact(point)) / numeric.length, float(inexact(time)) * numeric.height
        tolerance = max(2.0 ** (8 - min(scope.goal, 100)), 2e-11)
        tried, value, error, method = numeric.transported.get(at, (math.inf, 0.0, math.inf, ""))
        if error > tolerance * abs(value) and tolerance < tried and not error > 4 * tried * abs(value) > 0:
            error = math.inf
            for name, solve in self._methods(at[1]):
                found = solve(numeric.equation, *at, tolerance, partial(scope.ledger.tick, always=True))
                value, error, method = (*found, name) if found[1] <= error else (value, error, method)
                if error < max(tolerance, ENOUGH) * value:
                    break
            numeric.transported[at] = tolerance, value, error, method
        scope.ledger.note(method, proved=False)
        return arb(value, error) if value > 0 else arb(0, error)

    def _methods(self, jumps: float) -> list[tuple[str, Callable[..., tuple[float, float]]]]:
        """Moving corners favour the grids. With a curved coefficient they fade after a few expected `jumps`."""
        if not self.args[7]:
            return [_GALERKIN]
        curved = any(self.variable in free(formula) for _, formula in self.args[2])
        return [_GALERKIN, _GRIDS] if curved and jumps > _JUMPS_THAT_SMOOTH else [_GRIDS, _GALERKIN]

    def _print_latex(self, printer: Latex | Text) -> str:
        x, owner, v, t = self.variable, (self.args[1:3], "w"), sp.Symbol("y"), sp.Symbol("tau")
        (k, p), w = self._names(printer), printer.name(owner, "w")
        in_time, in_space = (
            Label(rf"\partial_{{{k}}} {w.args[0]}", f"{w.args[1]}_{name}")
            for k, name in ((r"\tau", "tau"), (x.name,) * 2)
        )
        convolution = sp.Integral(k(x - v) * in_space(v, t), (v, 0, x))
        change = OrderedSum(p(x) * in_space(x, t), k(x) * (1 - w(0, t)), -convolution)
        printer.explain(owner, Equation(in_time(x, t), change))
        printer.explain((owner, 0), Equation(w(x, 0), 0))
        self._explain(printer)
        return str(printer._print(w(*self.args[5:7])))


class _Numeric:
    """An equation without parameters in floats, with what has been solved of it.

    Distances are in units of `length`, and the kernel is in units of `height`. This keeps the logarithms that the
    solvers work with small, and their rounding with them.
    """

    def __init__(self, variable: sp.Symbol, data: sp.Tuple) -> None:
        kernel, branches, (onset, *far), (period, *kinks) = data
        logarithm = partial(_logarithm, Evaluator(kernel), variable, 1.0, 1.0)
        self.length, self.height = Kernel(logarithm, []).scale, 2.0 ** round(logarithm(2.0**-900) / math.log(2))
        length, speed = self.length, self.length * self.height

        def table(function: sp.Expr, unit: float) -> Kernel:
            scaled = partial(_logarithm, Evaluator(function), variable, length, unit)
            return Kernel(scaled, [approximate(kink) / length for kink in kinks], approximate(period) / length)

        coefficient = over_arrays(branches, variable)
        self.equation = _volterra.Equation(
            table(kernel, self.height),
            lambda points: coefficient(points * length) / speed,
            [approximate(start) / length for start, _ in branches[1:]],
            approximate(onset) / length,
            _volterra.Remainder(table(far[2], speed), *(approximate(c) / speed for c in far[:2])) if far else None,
        )
        self.solver = _volterra.VolterraSolver(self.equation)
        self.transported: dict[tuple[float, float], tuple[float, float, float, str]] = {}


def _logarithm(kernel: Evaluator, variable: sp.Symbol, length: float, unit: float, point: float) -> float:
    kernel.ledger.restart()
    for goal in (56, 128, 384, 1280):
        value = real_part(kernel.ball({variable: sp.Rational(point) * sp.Rational(length)}, goal))
        if value.is_zero():
            return -math.inf
        with working_precision(80):
            value = value / unit
            if accuracy(value) >= 50 or magnitude(value).log() < VANISHED:
                return float(magnitude(value).log() if accuracy(value) < 50 else value.log())
    raise PrecisionError(f"the kernel of the Volterra equation cannot be evaluated at {point * length:g}")


_numeric = lru_cache(maxsize=8)(_Numeric)


@lru_cache(maxsize=32)
def _polynomials(transform: sp.Expr, variable: sp.Symbol) -> list[tuple[sp.Expr, ...]]:
    rational = RationalFunction.of(transform, variable)
    if rational is None or rational.degree >= rational.denominator.degree:
        raise ModelError(f"{transform} is not the rational transform of a function")
    return [coefficients_of(part.collected(), variable) for part in (rational.numerator, rational.denominator)]
