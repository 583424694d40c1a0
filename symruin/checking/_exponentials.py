"""Exact integrals and limits of sums of terms c * y**k * exp(r y), given in normal form."""

import math

import sympy as sp

from symruin.algebra._rational import _leaves
from symruin.checking._ring import Exp, Ring, Root, canonical
from symruin.checking._signs import NEGATIVE, REAL, signs
from symruin.formula._symbols import free

_TERMS = 200

Terms = dict[tuple[int, sp.Expr], sp.Expr]
"""The coefficient c for each power k and rate r."""


def integral_of(integrand: sp.Expr, y: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """None unless the integrand is such a sum, and the integral surely converges.

    The result divides by the rates. Where parameters make one zero, an identity still holds by continuity.
    """
    terms, total = _terms(integrand, y), sp.S.Zero
    if terms is None:
        return None
    for (power, rate), coefficient in terms.items():
        if rate != 0 and 0 in signs(rate) and not Ring(rate).is_rarely_zero():
            return None
        for side, end in ((1, high), (-1, low)):
            if end not in (sp.oo, -sp.oo):
                total += side * coefficient * _antiderivative(power, rate, end)
            elif not _decays(rate if end is sp.oo else -rate):
                return None
    return total


def limit_of(expr: sp.Expr, y: sp.Symbol) -> sp.Expr | None:
    """The value at infinity, if all terms but a constant one surely decay."""
    terms = _terms(expr, y)
    if terms is None or not all(key == (0, 0) or _decays(key[1]) for key in terms):
        return None
    return terms.get((0, sp.S.Zero), sp.S.Zero)


def _antiderivative(power: int, rate: sp.Expr, point: sp.Expr) -> sp.Expr:
    if rate == 0:
        return point ** (power + 1) / (power + 1)
    terms = ((-1) ** j * math.perm(power, j) * point ** (power - j) / rate ** (j + 1) for j in range(power + 1))
    return Exp(canonical(rate * point)) * sp.Add(*terms)


def _decays(rate: sp.Expr) -> bool:
    real = rate.xreplace({Root(-1, 2): sp.S.Zero})
    if real.has(sp.zoo, sp.nan):
        return False
    return signs(real) == NEGATIVE and signs(canonical((rate - real) * Root(-1, 2))) <= REAL


def _terms(expr: sp.Expr, y: sp.Symbol) -> Terms | None:
    if y not in free(expr):
        return {(0, sp.S.Zero): expr} if expr != 0 else {}
    base, count = expr.args if expr.is_Pow else (expr, sp.S.One)
    if isinstance(base, Exp):
        line = linear(count * base.args[0], y)
        return None if line is None else {(0, line[1]): Exp(line[0])}
    if not (count.is_Integer and 0 < count <= _TERMS):
        return None
    if base == y:
        return {(int(count), sp.S.Zero): sp.S.One}
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow):
        return None
    total: Terms = {} if expr.is_Add else {(0, sp.S.Zero): sp.S.One}
    for argument in [base] * int(count) if expr.is_Pow else expr.args:
        terms = _terms(argument, y)
        if terms is None or len(terms) * len(total) > 10 * _TERMS:
            return None
        pairs = [*total.items(), *terms.items()]
        if not expr.is_Add:
            pairs = [((j + k, canonical(q + r)), a * b) for (j, q), a in total.items() for (k, r), b in terms.items()]
        total = {}
        for key, coefficient in pairs:
            total[key] = total.get(key, 0) + coefficient
    return total


def linear(expr: sp.Expr, y: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """The constant and the slope of a normal form that is linear in `y`."""
    if any(leaf != y and y in free(leaf) for leaf in _leaves(expr)):
        return None
    constant, at_one = (expr.xreplace({y: point}) for point in (sp.S.Zero, sp.S.One))
    if (constant + at_one).has(sp.zoo, sp.nan) or not Ring(constant + (at_one - constant) * y - expr).is_zero():
        return None
    return canonical(constant), canonical(at_one - constant)
