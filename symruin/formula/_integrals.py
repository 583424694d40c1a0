"""SymPy's `Integral` in the ball evaluator: quadrature between the kinks of the integrand, proved on demand."""

from itertools import pairwise

import sympy as sp
from flint import arb, fmpq

from symruin._errors import ModelError
from symruin.formula._proved_integrals import proved_integral
from symruin.formula._scope import Scope, evaluate_special
from symruin.formula._symbols import free
from symruin.numerics._balls import Ball, Estimate, midpoint, real_part, sign
from symruin.numerics._quadrature import Rule, between, beyond, bulk_of


@evaluate_special.register(sp.Integral)
def _integral(expr: sp.Integral, scope: Scope) -> Ball:
    *inner, limits = expr.limits
    if len(limits) != 3:
        raise ModelError("symruin cannot evaluate an indefinite integral; give its limits")
    variable, low, high = limits
    integrand = sp.Integral(expr.function, *inner) if inner else expr.function
    if scope.ledger.demands_proof and not inner:
        return _proved(scope, integrand, variable, low, high)
    scope.ledger.note("double exponential quadrature", proved=False)

    def integrate(fine: Scope) -> Estimate:
        start, end = (None if limit in (sp.oo, -sp.oo) else real_part(fine(limit)) for limit in (low, high))
        if start is not None and end is not None and start > end:
            value, error = _over(fine, integrand, variable, end, start, scope.goal)
            return Estimate(-value, error)
        return _over(fine, integrand, variable, start, end, scope.goal)

    return scope.settle(integrate, scope.goal + 12)


def _proved(scope: Scope, integrand: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Ball:
    def place(point: sp.Expr) -> Ball:
        return real_part(scope(point))

    start, end = place(low), place(high)
    if start > end:
        return -_proved(scope, integrand, variable, high, low)
    inside = [point for point in kinks(integrand, variable) if start < place(point) < end]
    inside = inside or ([sp.S.Zero] if (low, high) == (-sp.oo, sp.oo) else [])
    points = [low, *sorted(inside, key=lambda point: midpoint(place(point))), high]
    pairs = [(a, b) for a, b in pairwise(points) if not place(a) == place(b)]  # noqa: SIM201  (balls that overlap)
    return sum((proved_integral(scope, integrand, variable, *pair) for pair in pairs), fmpq(0))


def _over(scope: Scope, integrand: sp.Expr, variable: sp.Symbol, start: Ball, end: Ball, bits: int) -> Estimate:
    function = scope.function(integrand, variable)
    inside = [real_part(scope(point)) for point in kinks(integrand, variable)]
    inside = [p for p in inside if (start is None or p > start) and (end is None or p < end)]
    points = [p for p in (start, *sorted(inside, key=midpoint), end) if p is not None] or [fmpq(0)]
    paths = [(1, between(a, b)) for a, b in zip(points, points[1:], strict=False) if sign(b - a) != 0]
    if start is None:
        paths.append((-1, beyond(points[0], -_scale(scope, integrand, variable, points[0], -1))))
    if end is None:
        paths.append((1, beyond(points[-1], _scale(scope, integrand, variable, points[-1], 1))))
    parts = [(direction, Rule(function, path, bits + 4).integral()) for direction, path in paths]
    return Estimate(sum((d * part.value for d, part in parts), arb(0)), sum((part.error for _, part in parts), arb(0)))


def _scale(scope: Scope, integrand: sp.Expr, variable: sp.Symbol, origin: Ball, direction: int) -> fmpq:
    with scope.refined(24) as rough:
        function = rough.function(integrand, variable)
        return bulk_of(lambda distance: function(origin + direction * distance))


def kinks(expr: sp.Expr, variable: sp.Symbol) -> set[sp.Expr]:
    """The points where a case distinction that is linear in `variable` changes."""
    switches = [relation.lhs - relation.rhs for relation in expr.atoms(sp.core.relational.Relational)]
    switches += [part.args[0] for part in expr.atoms(sp.Abs, sp.Heaviside, sp.sign)]
    switches += [a - b for part in expr.atoms(sp.Max, sp.Min) for a in part.args for b in part.args]
    points = set()
    for switch in switches:
        if variable in free(switch) and free(switch) <= free(expr):
            slope = switch.diff(variable)
            if slope != 0 and variable not in free(slope):
                points.add(-switch.xreplace({variable: sp.S.Zero}) / slope)
    return points
