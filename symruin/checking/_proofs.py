"""Symbolic proofs by methods whose running time is bounded. Failing to find one says nothing."""

import sympy as sp

from symruin._errors import SymruinError
from symruin.algebra._rational import tidy
from symruin.formula._evaluation import sign_of
from symruin.formula._functions import ScaledExpint, UpperGamma
from symruin.formula.nodes._node import Node

_EXPANDED_TERMS = 3000
_SIMPLIFIED_OPERATIONS = 40


def proves(relation: sp.Basic) -> bool:
    """Whether the relation holds for all values that its symbols' assumptions allow."""
    if isinstance(relation, sp.And):
        return all(map(proves, relation.args))
    if not relation.is_Relational:
        return relation is sp.true
    try:
        gap = relation.lhs - relation.rhs
        if relation.rel_op == "==":
            return relation.lhs == relation.rhs or _vanishes(gap)
        allowed = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "!=": (-1, 1)}[relation.rel_op]
        weak = {"<=": "is_nonpositive", ">=": "is_nonnegative"}.get(relation.rel_op)
        gap = _canonical(gap)
        return not gap.has(Node, sp.Integral) and (sign_of(gap) in allowed or bool(weak and getattr(gap, weak)))
    except (SymruinError, ZeroDivisionError):
        return False


def _vanishes(gap: sp.Expr) -> bool:
    gap = _canonical(gap.replace(lambda part: isinstance(part, ScaledExpint | UpperGamma), lambda part: part.doit()))
    if gap == 0:
        return True
    if gap.has(sp.Piecewise) and not gap.has(Node, sp.Integral, sp.Sum) and len(gap.atoms(sp.Piecewise)) <= 4:
        folded = sp.piecewise_fold(gap)
        if isinstance(folded, sp.Piecewise):
            return all(_vanishes(value) for value, _ in folded.args)
    top = gap.as_numer_denom()[0]
    if _expanded_size(top) <= _EXPANDED_TERMS:
        flat = sp.expand(top, deep=False) if top.has(Node) else sp.expand(top, power_exp=False)
        if _canonical(sp.Add(*(sp.powsimp(term, combine="exp") for term in sp.Add.make_args(flat)))) == 0:
            return True
    small = sp.count_ops(gap) <= _SIMPLIFIED_OPERATIONS and not gap.has(Node, sp.Integral, sp.Sum)
    return bool(small and sp.simplify(gap, doit=False) == 0)


def _canonical(expr: sp.Expr) -> sp.Expr:
    """One factored fraction, with the arguments of functions and the bases of roots in the same form."""

    def inside(part: sp.Expr) -> sp.Expr:
        if part.is_Add or part.is_Mul or part.is_Pow and part.exp.is_Integer:
            return part.func(*map(inside, part.args))
        if part.is_Pow or part.is_Function and all(isinstance(arg, sp.Expr) for arg in part.args):
            return part.func(*map(_canonical, part.args))
        return part

    return tidy(inside(expr))


def _expanded_size(expr: sp.Expr) -> int:
    """An upper bound on the work of multiplying out."""
    sizes = [_expanded_size(arg) for arg in expr.args if isinstance(arg, sp.Expr)]
    if expr.is_Add:
        return sum(sizes)
    if expr.is_Mul:
        return min(int(sp.prod(sizes)), 10**9)
    if expr.is_Pow and expr.exp.is_Rational and sizes[0] > 1:
        power = min(int(abs(expr.exp)) + 1, 10**4)
        return int(min(sp.binomial(min(sizes[0], 10**4) + power - 1, power), 10**9))
    return 1 if max(sizes, default=1) <= _EXPANDED_TERMS else 10**9
