"""Results from the integral equation, where the claims have kinks or point masses and neither law is rational.

The kernel then oscillates on every contour, and ψ has kinks itself, so Cauchy's integral gives only a few digits.
"""

from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin.distributions._law import Law
from symruin.formula._functions import DefiniteIntegral
from symruin.formula._symbols import free, s, u, x
from symruin.formula._transforms import Piece, piece_integral
from symruin.formula.nodes._laplace_integral import LaplaceIntegral
from symruin.formula.nodes._stopped_walk import WalkSolution
from symruin.ruin.renewal._general import typical
from symruin.ruin.renewal._walk import Walk

_V, _Y = sp.Dummy("v", real=True), sp.Dummy("y", real=True)
_CORNERS = 24


def by_equation(walk: Walk) -> sp.Expr | None:
    """None where a law's point masses cannot be listed, or the gain is infinite."""
    if (shape := _shape(walk)) is None:
        return None
    survival, income = _survival(walk.claims, walk.premium * walk.waits), walk.premium * walk.waits
    if income._is_atomic:
        excess = income._measure.over_atoms(lambda value: walk.claims._stop_loss(_V + value))
    elif walk.claims._is_atomic:
        excess = walk.claims._measure.over_atoms(lambda value: _shortfall(income, value - _V))
    else:
        excess = _beyond(walk, survival, sp.S.One)
    return WalkSolution(survival, _V, u, sp.oo, balance=(walk.gain, excess), **shape)


def at_ruin(walk: Walk, discount: sp.Expr, point: sp.Expr = u, penalty: sp.Expr = sp.S.One) -> sp.Expr | None:
    """E[exp(-discount T) penalty; T finite] at the reserve `point`, for a real discount and penalty in x."""
    if (shape := _shape(walk)) is None:
        return None
    claims, income, factor = walk.claims, walk.premium * walk.waits, walk.waits._transform(discount)
    if discount == 0:
        survival, factor = _survival(claims, income), sp.S.One
    elif (mean := _discounted_survival(claims, income, discount / walk.premium)) is None:
        return None
    else:
        survival = mean / factor
    forcing = penalty.xreplace({x: sp.S.Zero}) * survival
    if x in free(penalty):
        forcing += _beyond(walk, survival, penalty.diff(x))
    return factor * WalkSolution(survival, _V, point, sp.oo, forcing=forcing, discount=factor, **shape)


def ladder_factor(walk: Walk, discount: sp.Expr) -> sp.Expr | None:
    """The factor A, since 1 - 1/A is the transform of the first fall below the start. The discount must be real."""
    real, imaginary = sp.re(s, evaluate=False), sp.re(-sp.I * s, evaluate=False)
    rate, pace = sp.Dummy("a", real=True), sp.Dummy("b", real=True)
    cosine, sine = (at_ruin(walk, discount, sp.S.Zero, sp.exp(-rate * x) * wave(pace * x)) for wave in (sp.cos, sp.sin))
    if cosine is None or sine is None:
        return None
    # Quadrature cannot give a zero its relative accuracy, so the integrals that vanish are left out.
    cosine = sp.Piecewise((at_ruin(walk, discount, sp.S.Zero), sp.Eq(s, 0)), (cosine, True))
    sine = sp.Piecewise((0, sp.Eq(s, real, evaluate=False)), (sine, True))
    return (1 / (1 - cosine + sp.I * sine)).xreplace({rate: real, pace: imaginary})


def ladder_constant(walk: Walk, root: sp.Expr) -> sp.Expr | None:
    """Cramér's constant, by the renewal theorem for the falls below the start."""
    start, moment = by_equation(walk), at_ruin(walk, sp.S.Zero, sp.S.Zero, x * sp.exp(root * x))
    return None if start is None or moment is None else (1 - start.xreplace({u: sp.S.Zero})) / (root * moment)


def _shape(walk: Walk) -> dict[str, Any] | None:
    """What `WalkSolution` needs to know of the step."""
    try:
        ends = [breaks(law) for law in (walk.claims, walk.waits)]
    except ModelError:
        return None
    if walk.premium == 0 or walk.gain is sp.oo or len(ends[0]) * len(ends[1]) > _CORNERS**2:
        return None
    income = walk.premium * walk.waits
    corners = {claim - walk.premium * wait for claim in ends[0] for wait in ends[1]}
    return {
        "corners": sorted(corners, key=sp.default_sort_key),
        "grain": 0,
        "scale": sp.Min(typical(walk.claims), typical(income)),
        "lowest": walk.claims._support[0] - income._support[1],
    }


def _beyond(walk: Walk, survival: sp.Expr, weight: sp.Expr) -> sp.Expr:
    """The integral of the survival function from v on, times a weight in the distance x from v."""
    top = walk.claims._support[1] - walk.premium * walk.waits._support[0]
    integrand = weight.xreplace({x: _Y - _V}) * survival.xreplace({_V: _Y})
    return sp.Piecewise((DefiniteIntegral(integrand, (_Y, _V, top)), top > _V), (0, True))


def breaks(law: Law) -> set[sp.Expr]:
    """The points where the distribution function may not be smooth."""
    ends = {end for piece in law._measure.pieces for end in (piece.low, piece.high)}
    return (ends | set(law._measure.atoms)) - {sp.oo, -sp.oo}


def _is_flat(law: Law) -> bool:
    return all(x not in free(piece.function) for piece in law._measure.pieces)


def _shortfall(law: Law, level: sp.Expr) -> sp.Expr:
    """E max(level - X, 0)."""
    return sp.Piecewise((0, level <= law._support[0]), (level - law._mean + law._stop_loss(level), True))


def _survival(claims: Law, income: Law) -> sp.Expr:
    """P(claims - income > v), without an integral if one law has a piecewise constant density."""
    if _is_flat(income):
        total = income._measure.over_atoms(lambda value: claims._survival(_V + value))
        parts = (
            (p.function, claims._stop_loss(_V + p.low), claims._stop_loss(_V + p.high)) for p in income._measure.pieces
        )
    elif _is_flat(claims) and not income._measure.atoms:
        total = claims._measure.over_atoms(lambda value: 1 - income._survival(value - _V))
        parts = (
            (p.function, _shortfall(income, p.high - _V), _shortfall(income, p.low - _V))
            for p in claims._measure.pieces
        )
    else:
        return income._measure.expect(lambda value: claims._survival(_V + value))
    return total + sp.Add(*(height * (first - second) for height, first, second in parts))


def _discounted_survival(claims: Law, income: Law, rate: sp.Expr) -> sp.Expr | None:
    """E[exp(-rate income); claims - income > v]. None if it needs a quadrature, which is too slow for a grid."""
    pieces, level = income._measure.pieces, sp.Dummy("level", positive=True)
    if pieces and not _is_flat(claims):
        return None

    def below(value: sp.Expr, order: int) -> sp.Expr:
        """E[exp(-rate income) (value - v - income)**order; income < value - v] over the income's density."""
        total, gap = sp.S.Zero, value - _V
        for piece in pieces:
            powers = (Piece(x**k * sp.exp(-rate * x) * piece.function, piece.low, level) for k in range(order + 1))
            mass, *moment = map(piece_integral, powers)
            part = (gap * mass - moment[0] if order else mass).xreplace({level: sp.Min(gap, piece.high)})
            total += sp.Piecewise((part, gap > piece.low), (0, True))
        return total

    total = income._measure.over_atoms(lambda value: sp.exp(-rate * value) * claims._survival(_V + value))
    if pieces:
        total += claims._measure.over_atoms(lambda value: below(value, 0))
        total += sp.Add(*(p.function * (below(p.high, 1) - below(p.low, 1)) for p in claims._measure.pieces))
    return None if total.has(sp.Integral, LaplaceIntegral) else total
