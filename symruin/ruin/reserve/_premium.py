"""A premium rule as smooth branches: where they meet, whether they are positive, and how the last one grows."""

from functools import cached_property

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin._limits import require_within
from symruin.algebra._rational import RationalFunction
from symruin.formula._arrays import tabulate
from symruin.formula._evaluation import Evaluator, approximate, decide, sign_of
from symruin.formula._numbers import exact, number_text
from symruin.formula._scope import SIGNS
from symruin.formula._symbols import free, u
from symruin.numerics._floats import Array

BRANCHES = 100
_SWITCHES = (sp.Abs, sp.Heaviside, sp.Max, sp.Min, sp.sign)
_NAME = "ReserveDependent: premium"


class Premium:
    """`branches` pairs each starting point with a formula in u. `demands` are the relations that must hold for
    the rule to be valid, each with its wording and the value that it is about."""

    def __init__(self, rule: sp.Expr) -> None:
        if any(u in free(part) for part in rule.atoms(sp.floor, sp.ceiling, sp.frac, sp.Mod)):
            raise ModelError(f"{_NAME} must have finitely many steps, but is {rule}; write it with Piecewise")
        self.demands: list[tuple[sp.Basic, str, sp.Expr]] = []
        cases = rule.replace(lambda part: isinstance(part, _SWITCHES) and u in free(part), _as_cases)
        found = self._split(cases, sp.S.Zero, sp.oo)
        self.branches = [pair for k, pair in enumerate(found) if k == 0 or pair[1] != found[k - 1][1]]
        require_within("the number of branches in the premium", len(self.branches), BRANCHES)
        self.ends = [start for start, _ in self.branches[1:]] + [sp.oo]
        for (start, formula), end in zip(self.branches, self.ends, strict=True):
            self._demand_positive(formula, start, end)

    @property
    def is_constant(self) -> bool:
        return len(self.branches) == 1 and u not in free(self.branches[0][1])

    @property
    def is_piecewise_linear(self) -> bool:
        return all(slope_of(formula) is not None for _, formula in self.branches)

    @cached_property
    def limit(self) -> sp.Expr | None:
        """The limit at infinity; `AccumBounds` for a rule that oscillates, and None if it is not found."""
        formula = self.branches[-1][1]
        slope = slope_of(formula)
        return limit_at_infinity(formula) if slope is None else formula if slope == 0 else sp.oo

    def last_below(self, level: sp.Expr) -> sp.Expr:
        """About the last reserve at which a curved last branch is below `level`; zero if there is none."""
        start, formula = self.branches[-1]
        if slope_of(formula) is not None or free(sp.Tuple(start, formula, level)) != {u} or level is sp.oo:
            return sp.S.Zero
        points, values = _sampled(formula, start, sp.oo)
        below = points[values < approximate(level) * (1 - 1e-11)]
        return exact(float(f"{below[-1]:.3g}"), "a reserve") if len(below) else sp.S.Zero

    def _split(self, rule: sp.Expr, low: sp.Expr, high: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
        """Resolve one innermost case distinction on an interval, and then the others on each part of it."""
        choices = [part for part in sp.postorder_traversal(rule) if isinstance(part, sp.Piecewise) and u in free(part)]
        if not choices:
            return [(low, rule)]
        relations = [r for _, when in choices[0].args for r in sp.preorder_traversal(when) if r.is_Relational]
        points = [low, high]
        for relation in relations:
            for root in _roots(relation):
                self._insert(root, points)
        found = []
        for start, end in zip(points, points[1:], strict=False):
            truths = {relation: self._holds(relation, points, start, end) for relation in relations}
            value = next((value for value, when in choices[0].args if when.xreplace(truths)), None)
            if value is None:
                raise ModelError(f"{_NAME} has no value just above u = {start}; end the Piecewise with (value, True)")
            found += self._split(rule.xreplace({choices[0]: value}), start, end)
        return found

    def _insert(self, root: sp.Expr, points: list[sp.Expr]) -> None:
        """Where symbols leave the order of the steps open, it is taken to be the order in which they are written."""
        sides = [-1 if point is sp.oo else sign_of(root - point) for point in points]
        if 0 in sides or sides[0] == -1 or sides[-1] == 1:
            return
        place = sides.index(-1) if -1 in sides else len(points) - 1
        for below, above in ((points[place - 1], root), (root, points[place])):
            if above is not sp.oo and sign_of(above - below) is None:
                self.demands.append((above > below, f"the step at {above} must lie above {below}", above))
        points.insert(place, root)

    def _holds(self, relation: sp.Basic, points: list[sp.Expr], start: sp.Expr, end: sp.Expr) -> sp.Basic:
        gap = relation.lhs - relation.rhs
        slope, roots = slope_of(gap), _roots(relation)
        if slope is not None and roots and roots[0] in points and sign_of(slope):
            side = sign_of(slope if points.index(roots[0]) <= points.index(start) else -slope)
        else:
            side = sign_of(gap.xreplace({u: start + 1 if end is sp.oo else (2 * start + 3 * end) / 5}))
        if side is None:
            raise ModelError(f"{_NAME}: cannot tell where {relation} holds; give its symbols values")
        return sp.sympify(side in SIGNS[relation.rel_op])

    def _demand_positive(self, formula: sp.Expr, start: sp.Expr, end: sp.Expr) -> None:
        slope = slope_of(formula)
        for point in (start,) if end is sp.oo or slope == 0 else (start, end):
            value = formula.xreplace({u: point})
            if value.has(sp.nan):
                value = sp.limit(formula, u, point, "+" if point == start else "-")
            if value.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.AccumBounds) or value.is_extended_real is False:
                raise ModelError(f"{_NAME} must be real and finite, but is {value} at u = {number_text(point)}")
            self.demands.append((value > 0, f"premium must be positive at u = {number_text(point)}", value))
        if slope is not None and end is sp.oo:
            self.demands.append(
                (slope >= 0, "premium must stay positive, so its last slope must not be negative", slope)
            )
        if slope is None and free(sp.Tuple(formula, start, end)) == {u}:
            _require_positive_inside(formula, start, end)


def slope_of(formula: sp.Expr) -> sp.Expr | None:
    """The slope of a formula that is linear in u, and None for any other."""
    if u not in free(formula):
        return sp.S.Zero
    rational = RationalFunction.of(formula, u)
    if rational is None or rational.degree > 1 or rational.denominator.degree > 0:
        return None
    return rational.derivative().factored()


def limit_at_infinity(formula: sp.Expr) -> sp.Expr | None:
    try:
        value = sp.limit(formula, u, sp.oo)
    except (NotImplementedError, ValueError, TypeError, sp.PoleError):
        return None
    endless = value in (sp.oo, -sp.oo) or isinstance(value, sp.AccumBounds)
    return value if endless or not value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Limit, sp.AccumBounds) else None


def _as_cases(part: sp.Expr) -> sp.Expr:
    return part.rewrite(sp.Piecewise)


def _roots(relation: sp.Basic) -> list[sp.Expr]:
    gap = relation.lhs - relation.rhs
    slope = slope_of(gap)
    if slope is not None:
        return [] if slope == 0 else [-gap.xreplace({u: sp.S.Zero}) / slope]
    found = sp.solveset(gap, u, sp.Interval(0, sp.oo)) if free(gap) == {u} and sp.count_ops(gap) < 30 else None
    if not (isinstance(found, sp.FiniteSet) or found is sp.S.EmptySet) or found.has(sp.CRootOf):
        raise ModelError(f"{_NAME}: cannot tell where {relation} holds; write it as a bound on u, such as u < 5")
    return list(found)


def _sampled(formula: sp.Expr, start: sp.Expr, end: sp.Expr) -> tuple[Array, Array]:
    shares, low = np.geomspace(1e-9, 1e15, 961), approximate(start)
    points = low + shares if end is sp.oo else np.linspace(low, approximate(end), 963)[1:-1]
    return points, tabulate(Evaluator(formula), u, points, 1e-300).mid


def _require_positive_inside(formula: sp.Expr, start: sp.Expr, end: sp.Expr) -> None:
    """A rational function is searched for zeros and poles exactly, and any other on a grid."""
    rational = RationalFunction.of(formula, u)
    if rational is not None and rational.is_numeric:
        for part in (rational.numerator, rational.denominator):
            for root in sp.Poly(part.collected(), u).real_roots():
                if start < root < end:
                    raise ModelError(
                        f"{_NAME} must be positive and finite, but {formula} is not at u = {float(root):.6g}"
                    )
        return
    points, values = _sampled(formula, start, end)
    for point in points[~(values.real > 0) | (values.imag != 0)][:3]:
        value = formula.xreplace({u: exact(point, "a reserve")})
        if (
            value.is_extended_real is False
            or value.has(sp.nan, sp.zoo)
            or decide(sp.Gt(value, 0, evaluate=False)) is False
        ):
            raise ModelError(f"{_NAME} must be positive, but {formula} is not at u = {point:.6g}")
