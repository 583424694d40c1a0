"""The mean of a costly probability over the law of one of its parameters, as nodes."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symruin._errors import LimitError, SymruinError
from symruin.formula._arrays import ArrayScope
from symruin.formula._functions import DefiniteIntegral
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula.nodes._node import Node
from symruin.numerics._averaging import average, highest_degree
from symruin.numerics._balls import Ball, accuracy, inexact, log2, magnitude, midpoint, real_part
from symruin.numerics._floats import Floats

LATTICE_TERMS = 10_000


class _Mean(Node):
    """The arguments start with the variable, equal forms of the probability, the weight, and whether it rises."""

    _binds = (1, 2)
    precedence = 45

    def _probability(self, scope: Scope, point: Ball) -> Ball:
        """The first form that reaches the goal, with more bits where digits cancel; or else the best of them."""
        best, failure = arb("nan"), None
        for form in self.args[1]:
            for bits in (scope.goal + 8, 2 * scope.goal + 32, 5 * scope.goal + 64):
                try:
                    with scope.refined(bits) as fine:
                        value = inexact(real_part(fine.bind({self.variable: point})(form)))
                except SymruinError as error:
                    scope.ledger.tick(always=True)
                    failure = error
                    break
                if accuracy(value) >= scope.goal + 2 or value.is_zero():
                    return value
                if best.is_finite() and not value.rad() < best.rad() / 1024:
                    break
                best = value
            if accuracy(best) > 16 or log2(best) < -4 * scope.goal:
                break
        if failure is not None and not best.is_finite():
            raise failure
        return best

    def _floats(self, scope: ArrayScope) -> Floats:
        return scope.interpolated(self)

    def _print_text(self, printer: Text) -> str:
        return self._print_latex(printer)  # type: ignore[arg-type]


class Average(_Mean):
    """The integral of `density` times a probability, from the first of `points` to the last.

    `forms` are equal expressions for the probability, which is smooth in the variable. `known` gives its value at
    points where they fail. The inner points mark where the density or the probability changes fast.
    """

    def __new__(
        cls,
        forms: Sequence[sp.Expr],
        density: sp.Expr,
        variable: sp.Symbol,
        points: Sequence[sp.Expr],
        *,
        known: Mapping[Any, Any],
        rising: bool,
    ) -> "Average":
        return cls._make(variable, sp.Tuple(*forms), density, int(rising), sp.Tuple(*points), sp.Tuple(*known.items()))

    def _ball(self, scope: Scope) -> Ball:
        variable, _, density, rising, (first, *inner, last), known = self.args
        scope.ledger.note("adaptive Chebyshev quadrature", proved=False)
        with scope.refined(scope.goal + 2 * highest_degree(scope.goal)) as fine:
            given = {midpoint(fine(point)): fine(value) for point, value in known}
            low, high = midpoint(fine(first)), None if last is sp.oo else midpoint(fine(last))
            if high is not None and high <= low:
                return fmpq(0)
            marks = {p for p in (midpoint(fine(mark)) for mark in inner) if p > low and (high is None or p < high)}
            points = [low, *sorted(marks or ({low + 1} if high is None else ())), high]

            @cache
            def probability(point: fmpq) -> Ball:
                return given[point] if point in given else self._probability(scope, point)

            weight: Callable[[Ball], Ball] = fine.function(density, variable)
            return average(probability, lambda p: real_part(weight(p)), points, scope.goal + 2, bool(rising)).ball()

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, forms, density, _, points, _ = self.args
        integrand = self._named(printer, forms[0], "Psi") * self._named(printer, density, "w")
        return str(printer._print(DefiniteIntegral(integrand, (variable, points[0], points[-1]))))


class LatticeAverage(_Mean):
    """The mean of a probability over a law on 0, `span`, 2 `span`, ..., which is given by its `survival` function."""

    def __new__(
        cls, forms: Sequence[sp.Expr], survival: sp.Expr, variable: sp.Symbol, span: sp.Expr, *, rising: bool
    ) -> "LatticeAverage":
        return cls._make(variable, sp.Tuple(*forms), survival, int(rising), span)

    def _ball(self, scope: Scope) -> Ball:
        variable, _, survival, rising, span = self.args
        scope.ledger.note("sum over a lattice with a bound on its tail", proved=True)
        beyond, step = scope.function(survival, variable), scope(span)
        total, rest = arb(0), fmpq(1)
        for k in range(LATTICE_TERMS):
            before, rest = rest, inexact(real_part(beyond(step * fmpq(2 * k + 1, 2))))
            value = inexact(self._probability(scope, k * step))
            total += (before - rest) * value
            tail = rest * (value if rising else arb(0)).union(arb(1))
            if (
                not magnitude(rest * (1 - value.mid() if rising else 1))
                > magnitude(total + tail) * arb(2) ** -scope.goal
            ):
                return total + tail
        raise LimitError(f"the mean over the lattice needs more than {LATTICE_TERMS:,} terms")

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, forms, survival, _, span = self.args
        k = sp.Dummy("k", integer=True)
        term, beyond = self._named(printer, forms[0], "Psi"), self._named(printer, survival, "W")
        mass = beyond.xreplace({variable: (k - 1) * span}) - beyond.xreplace({variable: k * span})
        return str(printer._print(sp.Sum(term.xreplace({variable: k * span}) * mass, (k, 0, sp.oo))))
