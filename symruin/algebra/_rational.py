"""Rational functions of one variable over the field of all else that an expression holds.

Symbols and irrational constants become independent generators, so cancelling and factoring run in flint's
multivariate polynomials over the rationals. Expressions are made only at the boundary.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from sympy.core.add import _unevaluated_Add

from symruin._limits import DEGREE, require_within

_TERMS = 200_000
_NO_VARIABLE = sp.Dummy()


def to_rational(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


def to_fmpq(number: sp.Rational) -> fmpq:
    return fmpq(int(number.p), int(number.q))


@dataclass(frozen=True, eq=False)
class RationalFunction:
    """A quotient in lowest terms. The first generator is the variable."""

    top: fmpq_mpoly
    bottom: fmpq_mpoly
    generators: tuple[sp.Expr, ...]

    @classmethod
    def of(cls, expr: sp.Expr, variable: sp.Symbol) -> "RationalFunction | None":
        """Read `expr`; None if it is not rational in `variable`."""
        found = cls.of_all([expr], variable)
        return found[0] if found else None

    @classmethod
    def of_all(cls, exprs: list[sp.Expr], variable: sp.Symbol) -> "list[RationalFunction] | None":
        """Read several expressions over the same generators, so that they can be combined."""
        others = {leaf for expr in exprs for leaf in _leaves(expr)} - {variable}
        if any(variable in leaf.free_symbols or leaf in (sp.oo, -sp.oo, sp.zoo, sp.nan) for leaf in others):
            return None
        generators = (variable, *sorted(others, key=sp.default_sort_key))
        ring = fmpq_mpoly_ctx.get(("g", len(generators)), "lex")
        one = ring.constant(1)
        known = {leaf: cls(gen, one, generators) for leaf, gen in zip(generators, ring.gens(), strict=True)}

        def read(expr: sp.Expr) -> RationalFunction:
            if expr not in known:
                if expr.is_Rational:
                    result = cls(ring.constant(to_fmpq(expr)), one, generators)
                elif expr.is_Pow:
                    result = read(expr.base) ** int(expr.exp)
                else:
                    result = read(expr.args[0])
                    for arg in expr.args[1:]:
                        result = result + read(arg) if expr.is_Add else result * read(arg)
                known[expr] = result
            return known[expr]

        return [read(expr) for expr in exprs]

    def _make(self, top: fmpq_mpoly, bottom: fmpq_mpoly | None = None) -> "RationalFunction":
        if bottom is None:
            return RationalFunction(top, top.context().constant(1), self.generators)
        if bottom.is_zero():
            raise ZeroDivisionError("the denominator is zero")
        require_within("the number of terms in a polynomial", max(len(top), len(bottom)), _TERMS)
        if bottom.is_one():
            return RationalFunction(top, bottom, self.generators)
        if not bottom.is_constant() and not (common := top.gcd(bottom)).is_constant():
            top, bottom = top / common, bottom / common
        lead = bottom.leading_coefficient()
        return RationalFunction(top / lead, bottom / lead, self.generators)

    def _lift(self, other: Any) -> "RationalFunction":
        return other if isinstance(other, RationalFunction) else self._make(self.top.context().constant(other))

    def __add__(self, other: Any) -> "RationalFunction":
        other = self._lift(other)
        return self._make(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __mul__(self, other: Any) -> "RationalFunction":
        other = self._lift(other)
        return self._make(self.top * other.top, self.bottom * other.bottom)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "RationalFunction":
        return self * -1

    def __sub__(self, other: Any) -> "RationalFunction":
        return self + -other

    def __rsub__(self, other: Any) -> "RationalFunction":
        return -self + other

    def __truediv__(self, other: Any) -> "RationalFunction":
        other = self._lift(other)
        return self._make(self.top * other.bottom, self.bottom * other.top)

    def __pow__(self, exponent: int) -> "RationalFunction":
        degree = max(int(self.top.total_degree()), int(self.bottom.total_degree()), 0)
        own = max(self.top.degrees()[0], self.bottom.degrees()[0], min(degree, 1))
        require_within("the degree of a polynomial", int(own) * abs(exponent), 2 * DEGREE)
        top, bottom = (self.top, self.bottom) if exponent >= 0 else (self.bottom, self.top)
        return self._make(top ** abs(exponent), bottom ** abs(exponent))

    @property
    def variable(self) -> "RationalFunction":
        return self._make(self.top.context().gen(0))

    @property
    def numerator(self) -> "RationalFunction":
        return self._make(self.top)

    @property
    def denominator(self) -> "RationalFunction":
        return self._make(self.bottom)

    @property
    def degree(self) -> int:
        """The degree of the numerator in the variable; -1 for zero."""
        return int(self.top.degrees()[0])

    @property
    def is_zero(self) -> bool:
        return bool(self.top.is_zero())

    @property
    def is_numeric(self) -> bool:
        """Whether all coefficients are rational numbers."""
        return not any(degree > 0 for part in (self.top, self.bottom) for degree in part.degrees()[1:])

    def derivative(self) -> "RationalFunction":
        return self._make(self.top.derivative(0) * self.bottom - self.top * self.bottom.derivative(0), self.bottom**2)

    def coefficients(self) -> "list[RationalFunction]":
        """The coefficients of a polynomial in the variable, from the constant term up."""
        groups: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(self.degree + 1)]
        for powers, coefficient in self.top.terms():
            groups[int(powers[0])][(0, *powers[1:])] = coefficient
        return [self._make(self.top.context().from_dict(group), self.bottom) for group in groups]

    def at(self, point: Any) -> "RationalFunction":
        """The value at a number or at another rational function."""
        point = self._lift(point)
        if point.bottom.is_one() and point.top == self.variable.top:
            return self

        if point.bottom.is_one():
            others = self.top.context().gens()[1:]
            return self._make(self.top.compose(point.top, *others), self.bottom.compose(point.top, *others))

        def horner(polynomial: RationalFunction) -> RationalFunction:
            total = self._lift(0)
            for coefficient in reversed(polynomial.coefficients()):
                total = total * point + coefficient
            return total

        return horner(self.numerator) / horner(self.denominator)

    def monic(self) -> "RationalFunction":
        """The numerator, scaled to a leading coefficient of one."""
        return self.numerator / self.numerator.coefficients()[-1]

    def factors(self) -> "list[tuple[RationalFunction, int]]":
        """The numerator's irreducible factors that hold the variable, with their multiplicities."""
        return [(self._make(factor), int(count)) for factor, count in self.top.factor()[1] if factor.degrees()[0] > 0]

    def whole(self) -> "tuple[RationalFunction, RationalFunction]":
        """The numerator and the denominator, scaled to whole coefficients without a common divisor."""
        content = fmpq(0)
        for coefficient in (*self.top.coeffs(), *self.bottom.coeffs()):
            content = content.gcd(coefficient)
        return self._make(self.top / content), self._make(self.bottom / content)

    def factored(self, variable: sp.Expr | None = None) -> sp.Expr:
        """The expression, as a product of irreducible factors."""
        if self.top.is_constant() and self.bottom.is_one():
            return sp.S.Zero if self.is_zero else to_rational(self.top.leading_coefficient())
        generators = self.generators if variable is None else (variable, *self.generators[1:])
        scale, parts = fmpq(1), []
        for polynomial, side in ((self.top, 1), (self.bottom, -1)):
            content, factors = polynomial.factor()
            scale *= content**side
            parts += [_expanded(factor, generators) ** (side * int(count)) for factor, count in factors]
        return sp.Mul(to_rational(scale), *parts)

    def collected(self, variable: sp.Expr | None = None) -> sp.Expr:
        """The expression, with numerator and denominator each in powers of the variable."""
        variable = self.generators[0] if variable is None else variable
        if self.bottom.degrees()[0] > 0:
            top, bottom = self.whole()
            return top.collected(variable) / bottom.collected(variable)
        terms = [(c.factored(), variable**k) for k, c in enumerate(self.coefficients()) if not c.is_zero]
        if not (self.is_numeric and variable.is_Symbol):
            return sp.Add(*(c * power for c, power in terms))
        # These terms are canonical already, and SymPy would spend most of a derivation confirming it.
        return _unevaluated_Add(*(c * p if 1 in (c, p) else sp.Mul._from_args((c, p)) for c, p in terms))


def _leaves(expr: sp.Expr) -> Iterator[sp.Expr]:
    if expr.is_Add or expr.is_Mul:
        for arg in expr.args:
            yield from _leaves(arg)
    elif expr.is_Pow and expr.exp.is_Integer:
        yield from _leaves(expr.base)
    elif not expr.is_Rational:
        yield expr


def _expanded(polynomial: fmpq_mpoly, generators: tuple[sp.Expr, ...]) -> sp.Expr:
    return sp.Add(
        *(
            sp.Mul(to_rational(coefficient), *(g ** int(k) for g, k in zip(generators, powers, strict=True) if k))
            for powers, coefficient in polynomial.terms()
        )
    )


def tidy(expr: sp.Expr) -> sp.Expr:
    """`expr` as one factored fraction in its symbols and other parts. Unlike `simplify`, it is always quick."""
    rational = None if expr.is_Atom else RationalFunction.of(expr, _NO_VARIABLE)
    return expr if rational is None else rational.factored()
