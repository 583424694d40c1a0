"""Estimates of the limits and derivatives in a defining equation that SymPy leaves open. They never count as proof."""

import functools

import sympy as sp
from flint import arb, fmpq

from symruin._errors import SymruinError
from symruin.checking._ring import Inert
from symruin.formula._budget import within
from symruin.formula._scope import Scope
from symruin.formula.nodes._node import Node, is_closed_form
from symruin.numerics._balls import Ball, inexact, real_part, widen

_FAR = (10**20, 10**40, 10**80)
_NEAR = (100, 200, 400)
"""Reserves that stand in for infinity where the far ones cost too much."""
_SECONDS = 2


def estimable(relation: sp.Basic) -> sp.Basic:
    """The relation with limits at infinity and derivatives that can be evaluated."""

    def rewritten(side: sp.Basic) -> sp.Basic:
        steps = (part for part in side.atoms(sp.Subs, sp.Derivative) if _is_slope_of_step(part))
        side = side.xreplace(dict.fromkeys(steps, sp.S.Zero))
        slopes = {d: _Slope(d.expr, *d.variables) for d in side.atoms(sp.Derivative) if d.derivative_count == 1}
        limits = {part: _FarLimit(*part.args[:3]) for part in side.atoms(sp.Limit) if part.args[2] is sp.oo}
        return side.xreplace(slopes | limits)

    if not relation.is_Relational:
        return rewritten(relation)
    return relation.func(*map(rewritten, relation.args), evaluate=False)


def _is_slope_of_step(part: sp.Expr) -> bool:
    slope = part.expr if isinstance(part, sp.Subs) else part
    return isinstance(slope, sp.Derivative) and isinstance(slope.expr, sp.floor)


class _Slope(Inert):
    """_Slope(f, u) is the derivative from the right, by differences."""

    def _ball(self, scope: Scope) -> Ball:
        expr, variable = self.args
        scope.ledger.note("differences", proved=False)
        step = fmpq(1, 2**scope.goal)
        with scope.refined(2 * scope.goal + 32) as fine:
            here, near, further = (inexact(fine.bind({variable: fine(variable) + k * step})(expr)) for k in range(3))
            return widen((near - here) / step, (further - 2 * near + here) / step)


class _FarLimit(sp.Limit):
    """A limit at infinity, from three far values if they settle."""

    is_number = False

    def _ball(self, scope: Scope) -> Ball:
        scope.ledger.note("values at far reserves", proved=False)
        for reserves in (_FAR, _NEAR):
            try:
                estimate = within(_SECONDS, functools.partial(self._estimate, scope, reserves))
            except (SymruinError, TimeoutError, OverflowError):
                continue
            if not estimate.is_nan() or not self.has(Node, sp.Sum, sp.Product, sp.Integral):
                return estimate
        return arb("nan")

    def _estimate(self, scope: Scope, reserves: tuple[int, ...]) -> arb:
        expr, variable = self.args[:2]
        with scope.refined(scope.goal + 900 * is_closed_form(expr)) as fine:
            first, second, last = (real_part(inexact(fine.bind({variable: fmpq(far)})(expr))) for far in reserves)
        if reserves is _FAR and abs(last) > 10**9 * abs(second) > 10**18 * abs(first) and abs(last) > 10**18:
            return arb.pos_inf() if last > 0 else arb.neg_inf()
        step = abs(last - second)
        if not last.is_finite() or step > abs(second - first):
            return arb("nan")
        # Near values may hide a slow decay, so they can bear out a limit of 0 or 1, but no other.
        doubt = abs(last).min(abs(last - 1)) if reserves is _NEAR else 0
        return widen(last, step + doubt + arb(2) ** -scope.goal)
