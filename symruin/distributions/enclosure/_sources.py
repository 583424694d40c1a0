"""Enclosures of laws that are not made of others: from a closed form, a density or a Laplace transform."""

from bisect import bisect_left
from collections.abc import Callable

import sympy as sp
from flint import acb, arb, fmpq

from symruin.algebra._rational import to_fmpq, to_rational
from symruin.distributions._law import Law
from symruin.distributions._measure import Measure
from symruin.distributions._transform_law import TransformLaw
from symruin.distributions.enclosure._limited import Grid, Limited, limited_mean, rational_span
from symruin.formula._holomorphic import integrand
from symruin.formula._proved_integrals import evaluations, proved_integral
from symruin.formula._scope import Scope
from symruin.formula._symbols import s, x
from symruin.formula._transforms import Piece
from symruin.formula.nodes._node import is_closed_form
from symruin.numerics._arb_quadrature import integrate
from symruin.numerics._balls import Ball, inexact, magnitude, real_part, widen
from symruin.numerics._polygons import between, enclose
from symruin.numerics._smoothing import needed_bits, shortfall_bounds

_POSITIVE = sp.Dummy("x", positive=True)
_DOUBLINGS = 7


@limited_mean.register(Law)
def from_formulas(law: Law, start: fmpq, end: fmpq, grid: Grid) -> Limited:
    scope, size = grid.scope, max(abs(start), abs(end))
    nonnegative = law._is_nonnegative
    if (closed := closed_form(law, scope)) is not None:
        function = settled(scope, closed, _POSITIVE if nonnegative else x, size)
    elif isinstance(law, TransformLaw):
        return from_transform(law, end, grid)
    else:
        function = scope.remembered(("density", law), frozenset(), lambda: _from_measure(law._measure, scope))
    atoms = law._measure.atoms if law._is_atomic else {}
    span = rational_span(to_fmpq(value) for value in atoms if value.is_Rational)
    return Limited(lambda point: point if nonnegative and point <= 0 else function(point), span)


def closed_form(law: Law, scope: Scope) -> sp.Expr | None:
    """E min(X, x), if it has one. For a nonnegative law it holds right of zero."""

    def build() -> sp.Expr | None:
        if law._has_moment(1) is False or not is_closed_form(law._mean):
            return None
        expr = law._stop_loss(_POSITIVE if law._is_nonnegative else x)
        return law._mean - expr if is_closed_form(expr) else None

    return scope.remembered(("limited mean", law), frozenset(), build)


def settled(scope: Scope, expr: sp.Expr, variable: sp.Symbol, size: Ball) -> Callable[[fmpq], Ball]:
    """A real closed form as a function that takes more bits at those points where too many of `size` cancel."""
    function, tolerance = scope.function(expr, variable), magnitude(size) * arb(2) ** -scope.goal

    def at(point: fmpq) -> Ball:
        value = real_part(function(point))
        for k in range(1, _DOUBLINGS):
            if isinstance(value, fmpq) or value.rad() <= tolerance and value.is_finite():
                break
            with scope.refined(scope.goal << k) as fine:
                value = real_part(fine.function(expr, variable)(point))
        return value

    return at


def from_transform(law: Law, end: fmpq, grid: Grid) -> Limited:
    """For a nonnegative law whose transform can be proved."""
    if end <= 0:
        return Limited(lambda point: point)
    steps, goal = grid.cells, grid.scope.goal
    step = end / (steps - 1)
    with grid.scope.refined(needed_bits(goal)) as fine:
        shortfalls = [arb(0), *shortfall_bounds(fine.function(law._transform(s), s), step, steps + 2, goal)]
    unit = step / (1 << goal)
    below, above, _ = enclose(lambda k: (shortfalls[int(k) + 1] - k * step) / unit, steps, subdivide=False)
    return Limited(lambda point: -unit * between(below, above, point / step) if point > 0 else point)


def _from_measure(measure: Measure, scope: Scope) -> Callable[[fmpq], Ball]:
    pieces = [_Shortfall(scope, piece) for piece in measure.pieces]
    atoms = scope.function(measure.over_atoms(lambda value: sp.Max(x - value, 0)), x)
    return lambda point: point - real_part(atoms(point)) - sum(piece.at(point) for piece in pieces)


class _Shortfall:
    """The integral of max(point - x, 0) times one piece of a density. Each point starts from the nearest known one."""

    def __init__(self, scope: Scope, piece: Piece) -> None:
        self._scope, self._piece = scope, piece
        self._low, self._high = (real_part(scope(end)) for end in (piece.low, piece.high))
        self._density = integrand(scope, piece.function, x)
        self._points: list[fmpq] = []
        self._known: list[acb] = []

    def at(self, point: fmpq) -> Ball:
        if not point > self._low:
            return fmpq(0) if point <= self._low else arb(0, magnitude(point - self._low))
        inside = point < self._high
        both = self._up_to(point) if inside else self._from_start(self._piece.high)
        value = point * both.real - both.imag
        return value if inside or point >= self._high else widen(value, point - self._high)

    def _up_to(self, point: fmpq) -> acb:
        """The mass, and as the imaginary part the first moment."""
        place = bisect_left(self._points, point)
        beside = [k for k in (place - 1, place) if 0 <= k < len(self._points)]
        nearest = min(beside, key=lambda k: abs(self._points[k] - point), default=None)
        if nearest is None:
            found = self._from_start(to_rational(point))
        elif self._points[nearest] == point:
            return self._known[nearest]
        else:
            found = self._known[nearest] + self._between(self._points[nearest], point)
        self._points.insert(place, point)
        self._known.insert(place, found)
        return found

    def _between(self, start: fmpq, end: fmpq) -> acb:
        size, bits = max(abs(start), abs(end)), self._scope.goal + len(self._points).bit_length() + 4
        weight = acb(0, 1) / size

        def both(point: acb, holomorphic: bool) -> acb:
            return self._density(point, holomorphic) * (1 + weight * point)

        found = integrate(both, start, end, bits, arb(1), evaluations())
        return acb(found.real, size * found.imag)

    def _from_start(self, end: sp.Expr) -> acb:
        scope, (function, low) = self._scope, (self._piece.function, self._piece.low)

        def build() -> acb:
            mass, moment = (proved_integral(scope, function * x**k, x, low, end) for k in (0, 1))
            return acb(inexact(mass), inexact(moment))

        return scope.remembered(("piece", self._piece, end), frozenset(), build)
