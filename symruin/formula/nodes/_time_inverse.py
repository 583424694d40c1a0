"""The distribution function or density of a defective time, from its transform; and the transform's derivatives."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb, arb_mat, fmpq

from symruin.formula._arrays import LOST, ArrayScope
from symruin.formula._numbers import exact
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._sharing import sharing_function
from symruin.formula._symbols import free
from symruin.formula.nodes._inverse_laplace import InverseLaplace
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._zeros import write_out
from symruin.numerics._balls import Ball, Estimate, accuracy, inexact, log2, magnitude, midpoint, real_part, sign
from symruin.numerics._floats import Floats
from symruin.numerics._inversion import BromwichLine
from symruin.numerics._time_inversion import Axis, Row, invert_on_lines

_SADDLE_BITS = 24
_RIPPLES = 200


class TimeInverse(InverseLaplace):
    """An `InverseLaplace` whose function is nonnegative, and whose transform has no singularity right of zero.

    The line passes near the saddle point, so a tiny value keeps its relative accuracy. If the transform is itself an
    inverse transform, both are taken in one double sum. With a span in `details`, the function is a step function
    that rises only at its multiples.
    """

    @property
    def _has_steps(self) -> bool:
        return bool(self.details)

    def _ball(self, scope: Scope) -> Ball:
        if not self._has_steps:
            return super()._ball(scope)
        steps = scope.integer(sp.floor(self.time / self.details[0], evaluate=False))
        if not steps:
            return arb("nan") if steps is None else fmpq(0)
        with scope.refined(4 * scope.goal + 64) as fine:
            time = midpoint(steps * fine(self.details[0]))
        return self._invert(scope, time, steps)

    def _invert(self, scope: Scope, time: fmpq, steps: int | None = None) -> Ball:
        factor, inner = _nested(self.transform, self.variable)
        reserve = None if inner is None else real_part(scope(inner.time))
        if inner is not None and sign(reserve) != 1:
            reserve = None
        scope.ledger.note("Bromwich line in time" if reserve is None else "double inversion on two lines", proved=False)
        abscissa, size = self._saddle(scope, time)
        height = max(_height(self, scope, time), self._least_height(scope, time))
        along = Axis(BromwichLine(time, abscissa, scope.goal, height), steps)
        across = None
        if inner is not None and reserve is not None:
            with scope.refined(2 * scope.goal + 32) as fine:
                level = midpoint(fine(inner.time))
            shift = inner._abscissa(scope.bind({self.variable: abscissa + 1 / time}), level)
            across = Axis(BromwichLine(level, shift, scope.goal, _height(inner, scope, level)))

        def invert(fine: Scope) -> Estimate:
            row = self._single(fine) if across is None else self._double(fine, factor, inner)
            if steps is not None:
                row = _summed(row, time / steps)
            value, error = invert_on_lines(row, along, across, size * arb(2) ** -(scope.goal + 4))
            return Estimate(value, error + (64 * size + 4 * magnitude(value.mid())) * arb(-along.line.damping).exp())

        return scope.settle(invert, scope.goal * (3 if across is None else 4) // 2 + 16)

    def _least_height(self, scope: Scope, time: fmpq) -> float:
        return 0.0

    def _single(self, scope: Scope) -> Row:
        transform = sharing_function(scope, write_out(self.transform), self.variable)

        def row(point: acb, weight: Ball = 1) -> Callable[[Any], Ball]:
            return lambda _: acb(weight * transform(point)).real

        return row

    def _double(self, scope: Scope, factor: sp.Expr, inner: Any) -> Row:
        transform = write_out(inner.transform)

        def row(point: acb, weight: Ball = 1) -> Callable[[Any], Ball]:
            bound = scope.bind({self.variable: point})
            function, half = sharing_function(bound, transform, inner.variable), weight * bound(factor) / 2
            return lambda other: acb(half * (function(other) + function(other.conjugate()))).real

        return row

    def _saddle(self, scope: Scope, time: fmpq) -> tuple[fmpq, arb]:
        """Roughly the a that minimises Chernoff's bound exp(a t) z F(z), with z = a + 1/t; and that bound."""

        def bound(place: fmpq) -> arb:
            point = (place + 1) / time
            for bits in (_SADDLE_BITS, scope.goal):
                with scope.refined(bits) as rough:
                    value = inexact(real_part(rough.bind({self.variable: point})(self.transform)))
                    if accuracy(value) > 2 or bits == scope.goal:
                        return magnitude(value * point * arb(place).exp())
            raise AssertionError

        best, least, place = fmpq(0), bound(fmpq(0)), fmpq(4)
        while not self._has_steps and place < 2**40 and (size := bound(place)) < least / 16:
            best, least, place = place, size, 2 * place
        stride = best / 2
        while stride * stride > 4 * best:
            for place in (best + stride, best - stride):
                if (size := bound(place)) < least:
                    best, least = place, size
                    break
            stride /= 2
        return best / time, least

    def _floats(self, scope: ArrayScope) -> Floats:
        """Over a grid of two arrays, each row along the longer one is interpolated."""
        symbols = [symbol for symbol in scope.arrays if symbol in free(self)]
        if self.details or len(symbols) != 2:
            return LOST if self.details else scope.interpolated(self)
        fixed, moving = sorted(symbols, key=lambda symbol: len(np.unique(scope.arrays[symbol])))
        mid, radius = np.zeros(len(scope.arrays[fixed])), np.full(len(scope.arrays[fixed]), np.inf)
        for value in np.unique(scope.arrays[fixed]).tolist():
            row = scope.arrays[fixed] == value
            if math.isfinite(value) and value >= 0:
                constants = scope.constants.bind({fixed: scope.constants(exact(value, "an argument"))})
                found = ArrayScope(constants, {moving: scope.arrays[moving][row]}).interpolated(self)
                mid[row], radius[row] = found.mid, found.radius
        return Floats(mid, radius)


class RipplingInverse(TimeInverse):
    """A `TimeInverse` of a rising function whose kinks recur for ever, with the period in `details`.

    The line must reach their frequency to see them. Where that is too far, it gives the function without its ripple,
    whose values one period earlier and later enclose the true one.
    """

    _has_steps = False

    def _least_height(self, scope: Scope, time: fmpq) -> float:
        periods = float(inexact(time / scope(self.details[0])))
        return 2 * math.pi * periods if periods <= _RIPPLES else 0.0

    def _invert(self, scope: Scope, time: fmpq, steps: int | None = None) -> Ball:
        period = midpoint(scope(self.details[0]))
        if time <= (_RIPPLES - 1) * period:
            return super()._invert(scope, time)
        return inexact(super()._invert(scope, time - period)).union(super()._invert(scope, time + period))


def _summed(row: Any, span: fmpq) -> Row:
    """From the transform of a step function to the generating function of its steps, times the span."""
    return lambda point: row(point, point * span / -(-point * span).expm1())


def _height(node: InverseLaplace, scope: Scope, time: fmpq) -> float:
    """How far up the line, times `time`, the singularities reach that matter at this precision."""
    with scope.refined(32) as rough:
        sharpness, clearance = (float(inexact(real_part(rough(hint))) * time) for hint in node.args[4:6])
    height = math.sqrt(2 * max(sharpness, 0) * (scope.goal + 12) * math.log(2))
    return height if height > clearance else 0.0


@lru_cache(maxsize=32)
def _nested(transform: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, InverseLaplace | None]:
    """The transform as a factor times an inner inverse transform, if it is one."""
    factors = sp.Mul.make_args(transform)
    inner = next((part for part in factors if isinstance(part, InverseLaplace) and variable in free(part)), None)
    return sp.Mul(*(part for part in factors if part is not inner)), inner


class RightDerivative(Node):
    """The derivative of this `order` just right of zero. `scale` is a distance over which the function changes."""

    precedence = 45

    def __new__(cls, expr: sp.Expr, variable: sp.Symbol, order: int, scale: Any) -> "RightDerivative":
        return cls._make(variable, expr, order, scale)

    def _ball(self, scope: Scope) -> Ball:
        scope.ledger.note("extrapolated differences", proved=False)
        order, shrink = int(self.args[2]), scope.goal // 4 + 12
        while True:
            coarse, fine = (self._differences(scope, order, shrink + more) for more in (0, 32))
            error = 4 * magnitude(fine.mid() - coarse.mid())
            # A heavy tail leaves a fractional power of the step in the error, which only a smaller step removes.
            if not log2(error) > max(log2(fine) - scope.goal, log2(coarse.rad()) + 4) or shrink > 6 * scope.goal:
                return Estimate(fine, error).ball()
            shrink = max(2 * shrink, scope.goal + 12)

    def _differences(self, scope: Scope, order: int, shrink: int) -> Ball:
        """The derivative of the polynomial through order + 4 points, 2**-shrink scales apart."""
        step, count = fmpq(2) ** int(log2(scope(self.args[3])) - shrink), order + 4
        with scope.refined(scope.goal + (order + 1) * (shrink + 4) + 16) as fine:
            values = [
                inexact(real_part(fine.bind({self.variable: k * step})(self.args[1]))) for k in range(1, count + 1)
            ]
            powers = arb_mat([[k**j for j in range(count)] for k in range(1, count + 1)])
            row = powers.inv() * arb_mat([[value] for value in values])
            return row[order, 0] * math.factorial(order) / step**order

    def _print_latex(self, printer: Latex) -> str:
        variable, expr, order, _ = self.args
        name, power = printer._print(variable), "" if order == 1 else f"^{{{order}}}"
        body = printer.parenthesize(self._named(printer, expr, "M"), 50, strict=True)
        return rf"\left.\frac{{\partial{power}}}{{\partial {name}{power}}} {body}\right|_{{{name} = 0+}}"

    def _print_text(self, printer: Text) -> str:
        variable, expr, order, _ = self.args
        return f"derivative({printer._print(self._named(printer, expr, 'M'))}, {variable.name} = 0+, {order})"


class ExactDerivative(RightDerivative):
    """The same for a closed form that is smooth at zero. Its derivative is too long to print, but gives a proof."""

    _closed = True

    def _ball(self, scope: Scope) -> Ball:
        return scope(_at_zero(*self.args[:3]))


@lru_cache(maxsize=16)
def _at_zero(variable: sp.Symbol, expr: sp.Expr, order: int) -> sp.Expr:
    for _ in range(order):
        expr = expr.diff(variable)
    return expr.xreplace({variable: sp.S.Zero})
