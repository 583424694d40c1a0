"""ψ(u) from its integral equation, where the claims have kinks or point masses and neither law is rational.

The kernel then oscillates on every contour, and ψ has kinks itself, so Cauchy's integral gives only a few digits.
"""

import sympy as sp

from symruin._errors import ModelError
from symruin.distributions._law import Law
from symruin.formula._functions import DefiniteIntegral
from symruin.formula._symbols import free, u, x
from symruin.formula.nodes._stopped_walk import WalkSolution
from symruin.ruin.renewal._general import typical
from symruin.ruin.renewal._walk import Walk

_V, _Y = sp.Dummy("v", real=True), sp.Dummy("y", real=True)
_CORNERS = 24


def by_equation(walk: Walk) -> sp.Expr | None:
    """None where a law's point masses cannot be listed, or the gain is infinite."""
    try:
        ends = [breaks(law) for law in (walk.claims, walk.waits)]
    except ModelError:
        return None
    if walk.premium == 0 or walk.gain is sp.oo or len(ends[0]) * len(ends[1]) > _CORNERS**2:
        return None
    corners = {claim - walk.premium * wait for claim in ends[0] for wait in ends[1]}
    survival, income = _survival(walk.claims, walk.premium * walk.waits), walk.premium * walk.waits
    if income._is_atomic:
        excess = income._measure.over_atoms(lambda value: walk.claims._stop_loss(_V + value))
    elif walk.claims._is_atomic:
        excess = walk.claims._measure.over_atoms(lambda value: _shortfall(income, value - _V))
    else:
        top = walk.claims._support[1] - income._support[0]
        excess = sp.Piecewise((DefiniteIntegral(survival.xreplace({_V: _Y}), (_Y, _V, top)), top > _V), (0, True))
    shape = {
        "corners": sorted(corners, key=sp.default_sort_key),
        "grain": 0,
        "scale": sp.Min(typical(walk.claims), typical(income)),
        "lowest": walk.claims._support[0] - income._support[1],
    }
    return WalkSolution(survival, _V, u, sp.oo, balance=(walk.gain, excess), **shape)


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
