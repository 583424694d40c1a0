"""A bound on the transform of a random sum, from which an inversion learns how many terms it needs."""

import sympy as sp
from flint import acb

from symruin.aggregate._composed import Composed
from symruin.distributions._arithmetic import _Scaled, _Sum
from symruin.distributions._law import Law
from symruin.distributions._measure import Measure
from symruin.distributions._mixture import Mixture
from symruin.distributions._transform_law import TransformLaw
from symruin.formula._scope import Scope
from symruin.formula._symbols import s
from symruin.formula._transforms import piece_transform
from symruin.numerics._balls import Ball, inexact, magnitude

_WEIGHT = sp.Dummy("r", positive=True)


class _Size(sp.Function):
    """An upper bound on the absolute value. Unlike `Abs` and `re`, these two never rewrite their argument."""

    def _ball(self, scope: Scope) -> Ball:
        return magnitude(scope(self.args[0]))


class _RealPart(sp.Function):
    def _ball(self, scope: Scope) -> Ball:
        return acb(inexact(scope(self.args[0]))).real


def envelope(law: Law) -> sp.Lambda:
    """A bound on the size of the transform at `s`, in which neither point masses nor separate parts can interfere.

    It is a function of a weight that multiplies each claim's transform, and so tilts the number of claims.
    """
    return sp.Lambda(_WEIGHT, _weighted(law))


def smooth_claims(law: Law) -> list[Law]:
    """The innermost claims that are more than point masses."""
    if isinstance(law, Composed) or isinstance(law, Mixture) and law._is_convex:
        parts = law._parts.values() if isinstance(law, Composed) else law._weighted
        return list(dict.fromkeys(claim for part in parts for claim in smooth_claims(part)))
    return [] if law._is_atomic or law._lattice else [law]


def _weighted(law: Law) -> sp.Expr:
    if isinstance(law, Composed):
        return law._compose(_weighted)
    if isinstance(law, Mixture) and law._is_convex:
        return law._mix(_weighted)
    return sp.S.One if law._support == (0, 0) else _WEIGHT * _bound(law, s)


def _bound(law: Law, point: sp.Expr) -> sp.Expr:
    if isinstance(law, Composed):
        return law._compose(lambda part: _bound(part, point))
    if isinstance(law, Mixture) and law._is_convex:
        return law._mix(lambda part: _bound(part, point))
    if isinstance(law, _Sum):
        return sp.Mul(*(_bound(part, point) for part in law.parts))
    if isinstance(law, _Scaled):
        return _bound(law.law, law.factor * point)
    if law._is_atomic or law._lattice:
        return law._transform(_RealPart(point))
    if isinstance(law, TransformLaw | Mixture) or not law._measure.atoms and len(law._measure.pieces) == 1:
        return _Size(law._transform(point))
    pieces = (_Size(piece_transform(piece, point)) for piece in law._measure.pieces)
    return sp.Add(Measure(law._measure.atoms).transform(_RealPart(point)), *pieces)
