"""The tail of a difference of two independent nonnegative laws, in closed form where the table of integrals has it."""

import sympy as sp

from symruin.distributions._law import Law
from symruin.formula._symbols import x
from symruin.formula._transforms import Piece, piece_integral
from symruin.formula.nodes._node import Node


def difference_tail(up: Law, down: Law, point: sp.Expr, order: int) -> sp.Expr | None:
    """P(up - down > point) for order 0, and the stop-loss transform for order 1."""
    level, variable = sp.Dummy("level", positive=True), sp.Dummy("y", positive=True)
    tail = (up._survival, up._stop_loss)[order](variable)
    if tail.has(sp.Piecewise, Node) or down._rational is None or down._measure.atoms:
        return None
    density = sp.Add(*(piece.function for piece in down._measure.pieces))
    above, below = (
        piece_integral(Piece(density.xreplace({x: x + early}) * tail.xreplace({variable: x + late}), sp.S.Zero, sp.oo))
        for early, late in ((0, level), (level, 0))
    )
    if above.has(sp.Integral) or below.has(sp.Integral):
        return None
    # Left of zero there is also the event that `down` alone stays short of the level.
    short = 1 - down._survival(level)
    below += short if order == 0 else up._mean * short + level - down._mean + down._stop_loss(level)
    return sp.Piecewise((below.xreplace({level: -point}), point < 0), (above.xreplace({level: point}), True))
