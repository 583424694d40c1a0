"""A sum along a random walk with any law of the steps, until it falls below zero, as a node."""

from collections.abc import Sequence
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symruin._limits import SIMULATED_PATHS, require_within
from symruin.formula._display import Equation, Label, Sentence
from symruin.formula._printing import Latex, OrderedSum, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, accuracy, inexact, log2, midpoint, real_part, widen
from symruin.numerics._walk_cells import Function, StoppedWalk

_LEAST_GOAL = 34
_FINEST_GRAIN = 64


class WalkSolution(Node):
    """m_n(point) for n = `periods`, where m_0 = 0 and m_n(v) = forcing(v) + discount E[m_(n-1)(v - Y); Y <= v].

    `survival` is P(Y > variable), and the forcing by default: m_n(v) is then the probability that a walk from v which
    subtracts copies of Y falls below zero within n steps. With `last` the result is m_n - m_(n-1). With `from_left`
    it is the limit from the left. The other arguments describe the law of Y:

    - `corners` are the points where the survival function may not be smooth, besides the multiples of `grain`.
    - `scale` is a distance over which it changes moderately, and `lowest` is a lower bound on Y.
    - `balance` holds -E Y and E max(Y - variable, 0). It is needed for infinitely many steps without discount.
    """

    is_real = True
    _binds = (1, 2, 3)

    def __new__(
        cls,
        survival: sp.Expr,
        variable: sp.Symbol,
        point: Any,
        periods: Any,
        *,
        corners: Sequence[sp.Expr],
        grain: Any,
        scale: Any,
        lowest: Any,
        forcing: sp.Expr | None = None,
        discount: Any = 1,
        balance: Sequence[sp.Expr] = (),
        last: bool = False,
        from_left: bool = False,
    ) -> "WalkSolution":
        given = survival if forcing is None else forcing
        law = sp.Tuple(sp.Tuple(*corners), grain, scale, lowest)
        return cls._make(
            variable, survival, given, sp.Tuple(*balance), discount, law, point, periods, int(last), int(from_left)
        )

    def _ball(self, scope: Scope) -> Ball:
        *_, position, length, last, from_left = self.args
        periods = None if length is sp.oo else scope.integer(length)
        if length is not sp.oo and not periods:
            return arb("nan") if periods is None else fmpq(0)
        require_within("the number of periods", periods or 0, SIMULATED_PATHS // 1000, "use the infinite horizon")
        if periods == 1 and not from_left:
            return scope.bind({self.variable: scope(position)})(self.args[2])
        scope.ledger.note("piecewise polynomials of rising degree", proved=False)
        goal = max(scope.goal, _LEAST_GOAL)
        with scope.refined(goal + 24) as fine:
            symbols = free(sp.Tuple(*self.args[1:6])) - {self.variable}
            walk, noise = fine.remembered(self.args[1:6], symbols, lambda: self._walk(fine, goal))
            point = midpoint(fine(position))
            value = walk.value(point, periods, bool(last), bool(from_left)).ball()
            return widen(value, noise[0] * (periods or (point / walk.width + goal) ** 2))

    def _walk(self, scope: Scope, goal: int) -> tuple[StoppedWalk, list[arb]]:
        """The numerical problem, and the largest error of those values of its functions that lack digits."""
        variable, survival, forcing, balance, discount, (corners, grain, scale, lowest) = self.args[:6]
        noise = [arb(0)]

        def accurate(expr: sp.Expr) -> Function:
            made: dict[int, Any] = {}

            def at(point: fmpq, size: Ball) -> Ball:
                for bits in (goal + 16, 2 * goal + 64, 8 * goal + 256):
                    with scope.refined(bits) as fine:
                        made[bits] = made.get(bits) or fine.function(expr, variable)
                        value = inexact(real_part(made[bits](point)))
                    enough = log2(value.rad()) <= log2(inexact(size)) - goal - 8
                    if enough or accuracy(value) >= goal + 8 or log2(value) < -(1 << 20):
                        return value.mid()
                noise[0] = noise[0].max(value.rad()).abs_upper()
                return value.mid()

            return at

        points = [midpoint(scope(corner)) for corner in corners]
        walk = StoppedWalk(
            accurate(survival),
            points,
            _cell_width(points, midpoint(scope(grain)), midpoint(scope(scale))),
            None if lowest is -sp.oo else midpoint(scope(lowest)),
            inexact(real_part(scope(discount))),
            None if forcing == survival else accurate(forcing),
            (real_part(scope(balance[0])), accurate(balance[1])) if balance else None,
            goal,
            lambda: scope.ledger.tick(always=True),
        )
        return walk, noise

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, survival, forcing, _, discount, _, point, periods, last, from_left = self.args
        key = self.args[1:3] + (discount, periods is sp.oo)
        name, tail, step = printer.name((key, "m"), "m"), printer.name((survival, "H"), "H"), printer.name("step", "y")
        n, v = printer.name("period index", "n"), variable
        given = tail(v) if forcing == survival else forcing
        now, before = ((), ()) if periods is sp.oo else ((n,), (n - 1,))
        inside, law = name(*before, OrderedSum(v, -step)), tail(step)
        mean = Label(
            rf"\int_{{-\infty}}^{{{v.name}}} {Latex().doprint(inside)}\,d{Latex().doprint(law)}",
            f"integral({Text().doprint(inside)} d{law}, {step} <= {v.name})",
        )
        start = Sentence("{start}", start=sp.Eq(name(0, v), 0, evaluate=False)) if now else "the least solution"
        printer.explain((key, "m"), Equation(name(*now, v), OrderedSum(given, -discount * mean), remark=start))
        printer.explain((survival, "H"), Equation(tail(v), survival))
        if from_left:
            point = Label(Latex().doprint(point) + "-", f"{point}-")
        value = name(point) if periods is sp.oo else name(periods, point)
        return (
            f"({printer._print(OrderedSum(value, -name(periods - 1, point)))})" if last else str(printer._print(value))
        )

    _print_text = _print_latex


def _cell_width(corners: list[fmpq], grain: fmpq, scale: fmpq) -> fmpq:
    """Corners above zero make the solution rough at all sums of corners, so the cells should have those as ends."""
    if grain == 0 and any(corner > 0 for corner in corners):
        for corner in corners:
            grain = grain.gcd(corner)
    if grain * _FINEST_GRAIN < scale:
        grain = min((abs(corner) for corner in corners if abs(corner) * 4 > scale), default=fmpq(0))
    if grain == 0:
        exponent = int(log2(scale)) - 4
        return (scale / fmpq(2) ** exponent).ceil() * fmpq(2) ** exponent
    return grain / (grain / scale).ceil()
