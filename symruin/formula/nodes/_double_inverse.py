"""The inverse of a Laplace transform in two variables."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq

from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.formula.nodes._inverse_laplace import InverseLaplace, _Inversion
from symruin.numerics._balls import Ball, Estimate, magnitude, midpoint, real_part, sign, widen
from symruin.numerics._inversion import BromwichLine

_MORE_TERMS = (0, 0.2, 0.5)


class DoubleInverse(InverseLaplace):
    """An `InverseLaplace` of a real function, whose transform is itself an `InverseLaplace` with the same meaning.

    The outer sum cancels in many digits. The inner error cancels with it, being smooth in the outer variable, which
    a ball cannot know. So both sums are done here, and the inner error is judged on the final result: it is found
    with three inner term counts.
    """

    def _ball(self, scope: Scope) -> Ball:
        inner = self.transform
        if not isinstance(inner, InverseLaplace):
            return super()._ball(scope)
        with scope.refined(2 * scope.goal + 32) as fine:
            times = [real_part(fine(node.time)) for node in (self, inner)]
        if any(sign(time) != 1 for time in times):
            return super()._ball(scope)
        scope.ledger.note("accelerated Bromwich lines in two variables", proved=False)
        outer = _line(self, scope, midpoint(times[0]))
        # The inner hints may depend on the outer variable, but only through its real part.
        on_line = scope.bind({self.variable: outer.points()[0]})
        line = _line(inner, on_line, midpoint(times[1]))
        lines = [replace(line, height=line.height + 1.6 * more * line.terms) for more in _MORE_TERMS]
        value = scope.settle(lambda at: self._sums(at, outer, lines), outer.precision + scope.goal // 2 + 16)
        blur = sum(time.rad() / time for time in times if not isinstance(time, fmpq))
        return widen(value, value * blur * (1 << 16))

    def _sums(self, scope: Scope, outer: BromwichLine, lines: list[BromwichLine]) -> Estimate:
        inner, longest = self.transform, lines[-1]
        # The parts without the outer variable are often the costly ones, and are the same on every inner line.
        parts = list(dict.fromkeys(_parts_without(inner.transform, self.variable, inner.variable)))
        slots = [sp.Dummy() for _ in parts]
        rest = inner.transform.xreplace(dict(zip(parts, slots, strict=True)))
        functions = [scope.function(part, inner.variable) for part in parts]
        upper = [[point, *(function(point) for function in functions)] for point in longest.points()]
        lower = [[acb(value).conjugate() for value in row] for row in upper]
        columns: list[list[Ball]] = [[] for _ in lines]
        for point in outer.points():
            transform: Callable[..., Ball] = scope.bind({self.variable: point}).function(rest, inner.variable, *slots)
            values = [(transform(*a) + transform(*b)) / 2 for a, b in zip(upper, lower, strict=True)]
            for line, column in zip(lines, columns, strict=True):
                column.append(line.invert(values[: line.terms] + values[longest.terms :], line.latest).value.real)
        *coarse, (value, error) = (outer.invert(column, outer.latest) for column in columns)
        truncation = 16 * max(magnitude(value.real.mid() - other.value.real.mid()) for other in coarse)
        return Estimate(value.real, error + truncation + self._aliasing(longest))

    @staticmethod
    def _aliasing(line: BromwichLine) -> arb:
        """The inner rule's aliased values, for a function that is at most exp(abscissa * time) in size."""
        return 4 * arb(line.abscissa * line.latest - line.damping).exp()


def _line(node: Any, scope: Scope, time: fmpq) -> BromwichLine:
    inversion = _Inversion(node, scope, time)
    return inversion._line(time, inversion.abscissa)


def _parts_without(expr: sp.Basic, absent: sp.Symbol, present: sp.Symbol) -> Iterator[sp.Expr]:
    """The largest parts of `expr` that hold one symbol and not the other."""
    if present in free(expr) and expr != present:
        if isinstance(expr, sp.Expr) and absent not in free(expr):
            yield expr
        else:
            for arg in expr.args:
                yield from _parts_without(arg, absent, present)
