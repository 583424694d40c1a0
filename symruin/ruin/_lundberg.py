"""Whether a model's Lundberg equation has a root before the claims' moment generating function ends."""

import sympy as sp

from symruin._errors import SymruinError
from symruin.formula._evaluation import decide
from symruin.formula._symbols import free


def diverges(at_end: sp.Expr) -> bool:
    """Whether a function of the moment generating function is plainly infinite where that ends."""
    return bool(at_end.has(sp.zoo, sp.nan, sp.oo) or any(power.base == 0 for power in at_end.atoms(sp.Pow)))


def positive_at_end(at_end: sp.Expr) -> sp.Basic:
    """The relation at_end > 0, decided if it has no symbols. A value that cannot be computed counts as infinite."""
    if diverges(at_end):
        return sp.true
    relation = sp.Gt(at_end, 0, evaluate=False)
    try:
        return relation if free(at_end) else sp.sympify(decide(relation) is not False)
    except (SymruinError, ZeroDivisionError):
        return sp.true
