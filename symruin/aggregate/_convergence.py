"""How far the transform of a random sum converges."""

import sympy as sp

from symruin.algebra._rational import RationalFunction, tidy
from symruin.distributions._law import Law
from symruin.formula._evaluation import sign_of
from symruin.formula._functions import Smallest
from symruin.formula._symbols import free, z
from symruin.formula.nodes._roots import ImplicitRoot

_RATE = sp.Dummy("r", positive=True)


def decay_of_sum(generating: sp.Expr, parts: dict[sp.Symbol, Law], own: sp.Expr | None, side: int) -> sp.Expr | None:
    """The supremum of the r with E exp(side r S) finite, given the least such rate of the parts; None if unknown."""
    margins = _margins(generating, set(parts))
    if own == 0 or own is None or margins == []:
        return own
    if margins is None:
        return None
    growing = {variable for variable, part in parts.items() if sign_of(part._support[side > 0]) not in (0, -side)}
    margins = [margin for margin in margins if free(margin) & growing]
    growths = {variable: part._transform(-side * _RATE) for variable, part in parts.items()}
    return Smallest.of([_first_zero(margin.xreplace(growths), own) for margin in margins] or [own])


def _margins(generating: sp.Expr, variables: set[sp.Symbol]) -> list[sp.Expr] | None:
    """Rising polynomials that are negative as far as the generating function converges; None if that is not known."""
    found = []
    for part in sp.preorder_traversal(generating):
        if free(part).isdisjoint(variables) or part.is_Add or part.is_Mul or part.is_Symbol or isinstance(part, sp.exp):
            continue
        if part.is_Pow and (free(part.base).isdisjoint(variables) or part.exp.is_integer and part.exp.is_positive):
            continue
        if not (part.is_Pow or isinstance(part, sp.log)) or not part.args[0].is_polynomial(*variables):
            return None
        base = sp.Poly(part.args[0], *sorted(variables, key=str))
        head = base.coeff_monomial(1)
        # A generating function converges inside the unit disc, so an open sign of a linear term is the falling one.
        slopes = [sign_of(c / head) if head != 0 else 1 for powers, c in base.terms() if any(powers)]
        if 1 in slopes or None in slopes and base.total_degree() > 1:
            return None
        found.append(-part.args[0] / head)
    return found


def _first_zero(margin: sp.Expr, end: sp.Expr) -> sp.Expr:
    """Where a convex function of the rate turns positive, or `end` if it has not by then."""
    for growth in margin.atoms(sp.exp):
        line, slope = margin.xreplace({growth: z}), growth.args[0] / _RATE
        if _RATE not in free(line) | free(slope) and line.diff(z, 2) == 0:
            return sp.log(tidy(-line.xreplace({z: 0}) / line.diff(z))) / slope
    if (
        (rational := RationalFunction.of(margin, _RATE)) is not None
        and rational.degree == 1
        and rational.denominator.degree == 1
    ):
        start, slope = rational.numerator.coefficients()
        if sign_of(root := (-start / slope).factored()) != -1:
            return root
    inside = margin if end is sp.oo else sp.Piecewise((margin, end > _RATE), (1, True))
    return ImplicitRoot(inside, _RATE)
