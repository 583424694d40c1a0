"""The Gerber–Shiu function for a long table of claims, whose many kinks defeat an inversion.

It solves a renewal equation. The forcing is the mean penalty if the first fall below the start is ruin, and for the
penalty one that is the tail of the fall. Each zero ρ adds a multiple of the integral of exp(-ρ (v - u)) ω(v) over
v > u.
"""

import math
from dataclasses import replace
from itertools import product

import sympy as sp

from symruin._errors import ModelError
from symruin.formula._derivation import Step
from symruin.formula._symbols import s, u
from symruin.formula._transforms import Piece, Term, tail_terms
from symruin.formula.nodes._forced_renewal import ForcedRenewal
from symruin.formula.nodes._table import Table
from symruin.formula.nodes._table_excess import TableExcess
from symruin.ruin.penalty._forcing import is_plain, long_table, of_powers, pieces_of, products_of
from symruin.ruin.penalty._solution import Solution

Ray = tuple[sp.Expr, Term]
"""A term that starts at a point, as a function of the distance from there."""

STEP = Step(
    "The claims have too many values for an inversion. The zeros in the right half-plane give the discounted law of the"
    " first fall below the start, and conditioning on it gives a renewal equation."
)


def by_renewal(solution: Solution, penalty: sp.Expr) -> sp.Expr | None:
    """None unless the claims are a long table, and the penalty is made of whole powers, exponentials and indicators."""
    if (table := long_table(solution.claims)) is None:
        return None
    tail, forcing = (_first_fall(solution, table, w) for w in (sp.S.One, penalty))
    return None if tail is None or forcing is None else ForcedRenewal(tail, forcing, u, u)


def _first_fall(solution: Solution, table: Table, penalty: sp.Expr) -> sp.Expr | None:
    try:
        factors = [(_rays(first), _rays(second)) for first, second in products_of(penalty) or []]
    except ModelError:
        return None
    if not factors or any(None in pair for pair in factors):
        return None
    pairs = [pair for first, second in factors for pair in product(first or (), second or ())]
    total = sp.S.Zero
    for k, zero in enumerate(solution.zeros):
        others = solution.zeros[:k] + solution.zeros[k + 1 :]
        weight = -solution.top.xreplace({s: zero}) / (solution.lead * sp.Mul(*(zero - other for other in others)))
        total += weight * sp.Add(*(_beyond(table, zero, surplus, deficit) for surplus, deficit in pairs))
    return solution.expand(total)


def _rays(function: sp.Expr) -> list[Ray] | None:
    rays = []
    for piece in pieces_of(function):
        for sign, end in ((1, piece.low), (-1, piece.high))[: 1 if piece.high is sp.oo else 2]:
            terms = tail_terms(Piece(sign * piece.function, end, sp.oo))
            if terms is None or not all(map(is_plain, terms)):
                return None
            rays += [(end, term) for term in terms]
    return rays


def _beyond(table: Table, zero: sp.Expr, surplus: Ray, deficit: Ray) -> sp.Expr:
    """The integral over v > u, for one term in the surplus and one in the deficit."""
    (first, term), (least, other) = surplus, deficit
    start = u if first == 0 else sp.Max(u, first)

    def moment(order: int, rate: sp.Expr) -> sp.Expr:
        return TableExcess(table, start + least, order, rate)

    power = int(term.power)
    parts = (
        math.comb(power, k) * (start - first) ** (power - k) * of_powers(moment, replace(term, power=k), other, zero)
        for k in range(power + 1)
    )
    return sp.exp(-zero * (start - u) - term.rate * (start - first)) * sp.Add(*parts)
