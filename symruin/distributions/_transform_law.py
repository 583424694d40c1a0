"""Laws on the half-line that are known through their Laplace transform."""

from functools import cached_property
from typing import Any

import sympy as sp

from symruin._errors import ModelError, SymruinError
from symruin.algebra._rational import RationalFunction, tidy
from symruin.distributions._law import Law
from symruin.distributions._measure import Measure
from symruin.distributions._validation import read_function, require_nonnegative
from symruin.formula._evaluation import approximate, decide, sign_of
from symruin.formula._functions import ScaledExpint
from symruin.formula._residues import rightmost_root
from symruin.formula._symbols import free, s, x, z
from symruin.formula._transforms import Piece, invert_to_pieces
from symruin.formula.nodes._inverse_laplace import InverseLaplace
from symruin.formula.nodes._laplace_integral import LaplaceIntegral
from symruin.formula.nodes._series import SeriesCoefficient

_ENTIRE = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc)


def inversion_hints(law: Law) -> dict[str, sp.Expr]:
    """The keywords of `InverseLaplace` for a transform built from the law's, as those of ruin theory are."""
    if law._is_completely_monotone and not law._transform(s).has(LaplaceIntegral):
        return {"sharpness": sp.S.Zero}
    sharpness, clearance = law._resonance
    return {"sharpness": None if sharpness == 0 else sharpness, "clearance": clearance}


class TransformLaw(Law, abstract=True):
    """A nonnegative law whose subclass gives `_transform`. The rest comes from inverting it."""

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.oo

    @cached_property
    def _decay(self) -> sp.Expr | None:
        if self._rational is None:
            return None
        poles = self._rational.denominator
        return -rightmost_root(poles) if poles.degree > 0 else sp.oo

    @cached_property
    def _measure(self) -> Measure:
        if closed := invert_to_pieces(self._transform(s), s):
            return Measure(closed[0], tuple(closed[1]))
        atoms = self._atoms()
        smooth = self._transform(s) - Measure(atoms).transform(s)
        return Measure(atoms, (Piece(self._invert(smooth, x), *self._support),))

    def _atoms(self) -> dict[sp.Expr, sp.Expr]:
        """The point masses, where the transform cannot be inverted in closed form."""
        raise NotImplementedError

    def _survival(self, point: sp.Expr) -> sp.Expr:
        if self._lattice:
            return self._on_lattice(point, 0)
        return self._from_transform((1 - self._transform(s)) / s, point, sp.S.One)

    def _stop_loss(self, point: sp.Expr) -> sp.Expr:
        if self._lattice:
            return self._on_lattice(point, 1)
        return self._from_transform(
            (self._mean - (1 - self._transform(s)) / s) / s, point, self._mean - point, self._mean
        )

    def _moment(self, order: int) -> sp.Expr:
        derivative = self._rational
        if derivative is None:
            raise NotImplementedError
        for _ in range(order):
            derivative = -derivative.derivative()
        return derivative.at(0).factored()

    def _from_transform(self, transform: sp.Expr, point: sp.Expr, before: sp.Expr, initial: Any = None) -> sp.Expr:
        """The function with this transform, which equals `before` left of zero and vanishes beyond the support."""
        high = self._support[1]
        if closed := invert_to_pieces(transform, s):
            cases = []
            for piece in closed[1]:
                cases += [(0, point < piece.low), (piece.function.xreplace({x: point}), point < piece.high)]
        else:
            cases = [(self._invert(transform, point, initial), point < high)]
        return sp.Piecewise((before, point < self._support[0]), *cases, (0, True))

    def _invert(self, transform: sp.Expr, point: sp.Expr, initial: Any = None) -> sp.Expr:
        abscissa = 0 if self._decay in (None, sp.oo) else -self._decay
        return InverseLaplace(transform, s, point, abscissa=abscissa, initial=initial, **inversion_hints(self))

    def _on_lattice(self, point: sp.Expr, order: int) -> sp.Expr:
        assert self._lattice is not None
        span, generating = self._lattice
        cell, tails = sp.floor(point / span), (1 - generating) / (1 - z)
        survival = SeriesCoefficient(tails, z, cell)
        if order == 0:
            return sp.Piecewise((1, point < 0), (survival, True))
        passed = span * SeriesCoefficient(tails / (1 - z), z, cell - 1) + (point - span * cell) * survival
        return sp.Piecewise((self._mean - point, point < 0), (self._mean - passed, True))


class FromTransform(TransformLaw):
    """A nonnegative law from its Laplace transform E exp(-s X), an expression or text in `s`.

    `decay` is the supremum of the r for which E exp(r X) is finite, zero for a heavy tail. It is needed only where
    it cannot be read off the expression's singularities.

    >>> print(FromTransform("1/(1 + 2*s)^3").mean().expr)
    6
    """

    transform: sp.Expr

    def __init__(self, transform: Any, *, decay: Any = None) -> None:
        given = read_function(transform, s, "FromTransform: the transform")
        self._set(transform=given.replace(sp.expint, lambda order, w: sp.exp(-w) * ScaledExpint(order, w)))
        if decay is not None:
            decay = self._real("decay", decay, infinite=True)
            self._require(decay >= 0, "decay must not be negative", decay)
            self._set(_decay=decay)
        self._record(given, decay=decay)
        total = self._derivative_at_zero(0)
        self._require(sp.Eq(total, 1), "the transform at s = 0 must be 1", total)
        if not self._symbols():
            self._require_a_law()

    def _require_a_law(self) -> None:
        """A rational transform is tested in full. Any other must fall and be convex at a few real points."""
        if self._rational is not None:
            if self._rational.degree > self._rational.denominator.degree or sign_of(sp.re(self._decay)) != 1:
                raise ModelError("FromTransform: the transform must be bounded for Re s >= 0, but it has a pole there")
            require_nonnegative(self._measure, "FromTransform")
            return
        for point in (sp.Rational(101, 100) * sp.Integer(100) ** k for k in range(-5, 3)):
            first, second, third = (self._transform(point * k) for k in (1, 2, 3))
            for amount in (1 - first, first - second, third, first - 2 * second + third):
                if decide(sp.Lt(amount, 0, evaluate=False)):
                    raise ModelError(
                        "FromTransform: the transform of a nonnegative law is positive, falling and convex for s > 0,"
                        f" but this one is not near s = {approximate(point):g}; it must be E exp(-s X)"
                    )

    def _transform(self, point: sp.Expr) -> sp.Expr:
        return self.transform.xreplace({s: point})

    def _moment(self, order: int) -> sp.Expr:
        return self._derivative_at_zero(order)

    def _has_moment(self, order: int) -> bool | None:
        return self._derivative_at_zero(order) is not sp.oo

    @cached_property
    def _tail_index(self) -> sp.Expr:
        """Enough to tell which of the first four moments are finite."""
        return next((sp.Integer(k) for k in range(1, 5) if self._decay in (None, 0) and not self._has_moment(k)), sp.oo)

    def _derivative_at_zero(self, order: int) -> sp.Expr:
        known = self.__dict__.setdefault("_derivatives", {})
        if order not in known:
            try:
                known[order] = super()._moment(order) if self._rational else _limit_at_zero(self.transform, order)
            except ZeroDivisionError:
                known[order] = sp.oo
        return known[order]

    @cached_property
    def _decay(self) -> sp.Expr | None:
        return super()._decay if self._rational else _nearest_singularity(self.transform)

    def _atoms(self) -> dict[sp.Expr, sp.Expr]:
        if self._lattice or self.transform.has(sp.exp) and any(map(_is_delay, self.transform.atoms(sp.exp))):
            raise ModelError(
                "the point masses of this transform cannot be listed; state the law with Discrete or Mixture"
            )
        at_zero = _limit(self.transform.doit(), sp.oo)
        return {sp.S.Zero: at_zero} if at_zero != 0 else {}


def _is_delay(factor: sp.Expr) -> bool:
    return s in free(factor) and s not in free(factor.args[0].diff(s))


def _limit_at_zero(transform: sp.Expr, order: int) -> sp.Expr:
    derivative = (-1) ** order * transform.diff(s, order) if order else transform
    value = derivative.xreplace({s: sp.S.Zero})
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds):
        return _limit(derivative.doit(), sp.S.Zero)
    return (
        sp.oo
        if any(part.args[1] == 0 and decide(part.args[0] <= 1) for part in value.atoms(ScaledExpint))
        else (tidy(value.replace(ScaledExpint, lambda n, w: 1 / (n - 1) if w == 0 else ScaledExpint(n, w))))
    )


def _limit(expr: sp.Expr, point: sp.Expr) -> sp.Expr:
    positive = sp.Dummy(positive=True)
    try:
        value = sp.limit(expr.xreplace({s: positive}), positive, point)
    except (NotImplementedError, ValueError, sp.PoleError):
        value = sp.nan
    if value.has(sp.nan, sp.Limit, sp.AccumBounds):
        raise ModelError(
            f"FromTransform: cannot find the limit of {expr} at s = {point}; state the law with FromDensity"
        )
    return sp.oo if value.has(sp.oo, sp.zoo) else value


def _nearest_singularity(transform: sp.Expr) -> sp.Expr | None:
    """The distance from zero to the first singularity on the negative axis; None where that cannot be told."""
    distances = [sp.oo]
    for part in sp.preorder_traversal(transform):
        if s not in free(part) or part.is_Add or part.is_Mul or part == s or isinstance(part, _ENTIRE):
            continue
        if part.is_Pow and (s not in free(part.base) or part.exp.is_Integer and part.exp > 0):
            continue
        if not (part.is_Pow or isinstance(part, sp.log | ScaledExpint | sp.besselk)):
            return None
        zeros = _real_zeros(part.base if part.is_Pow else part.args[-1])
        if zeros is None:
            return None
        removable = part.is_Pow and part.exp.is_Integer  # a transform has no pole at zero
        distances += [-zero for zero in zeros if sign_of(zero) != 1 and not (removable and zero == 0)]
    return sp.Min(*distances)


def _real_zeros(expr: sp.Expr) -> list[sp.Expr] | None:
    rational = RationalFunction.of(expr, s)
    try:
        if rational is not None:
            factors = [factor for part in (rational, rational.denominator) for factor, _ in part.factors()]
            linear = all(factor.degree == 1 for factor in factors)
            return [rightmost_root(factor) for factor in factors] if linear else None
        found = sp.solveset(expr, s, sp.S.Reals) if sp.count_ops(expr) < 12 else None
    except (NotImplementedError, SymruinError):
        return None
    return list(found) if isinstance(found, sp.FiniteSet) or found is sp.S.EmptySet else None
