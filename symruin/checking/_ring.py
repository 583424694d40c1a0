"""Exact arithmetic on expressions in normal form: fractions of polynomials whose variables are their other parts.

Only true identities are applied: root(b, q)**q = b, and exp(a) exp(b) = exp(a + b). So a zero found here is a zero.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import fmpq_mpoly, fmpq_mpoly_ctx

from symruin.algebra._rational import _expanded, _leaves, to_fmpq, to_rational

_PRODUCT_TERMS = 400_000
_WRITTEN_TERMS = 400
_DEGREE = 400
_FACTORED_DEGREE = 40
_COMPARED_EXPONENTS = 30

Quotient = tuple[fmpq_mpoly, fmpq_mpoly]


class NoProof(Exception):
    """The expression is too large, or holds something that exact arithmetic cannot handle."""


class Inert(sp.Expr):
    """A function that SymPy leaves as it is."""

    is_commutative = True
    is_number = False

    def __new__(cls, *arguments: Any) -> "Inert":
        return sp.Expr.__new__(cls, *map(sp.sympify, arguments))


class Exp(Inert):
    """The exponential of its argument."""


class Log(Inert):
    """The principal logarithm of its argument."""


class Root(Inert):
    """Root(base, q) is the principal value of base**(1/q)."""


class Ring:
    """The polynomials in the parts of one expression."""

    def __init__(self, expr: sp.Expr) -> None:
        orders: dict[sp.Expr, int] = {}
        others: set[sp.Expr] = set()
        waiting = set(_leaves(expr))
        while waiting:
            leaf = waiting.pop()
            if leaf in (sp.oo, -sp.oo, sp.zoo, sp.nan):
                raise NoProof
            if isinstance(leaf, Root):
                orders[leaf.args[0]] = math.lcm(orders.get(leaf.args[0], 1), int(leaf.args[1]))
            else:
                others.add(leaf)
            if isinstance(leaf, Root | Exp):
                waiting |= set(_leaves(leaf.args[0])) - others
        # A root comes before the roots inside it, so that reducing in this order leaves none unreduced.
        bases = sorted(orders, key=lambda base: (-base.count(Root), str(base)))
        self._roots = [Root(base, orders[base]) for base in bases]
        self._parts = (*self._roots, *sorted(others, key=lambda part: (hash(part), type(part).__name__)))
        self._context = fmpq_mpoly_ctx.get(("g", max(len(self._parts), 1)), "lex")
        self._one = self._context.constant(1)
        self._known = {part: (self._context.gen(k), self._one) for k, part in enumerate(self._parts)}
        self.top, self.bottom = self._reduced(*self._read(expr))

    def _read(self, expr: sp.Expr) -> Quotient:
        if expr not in self._known:
            self._known[expr] = self._built(expr)
        return self._known[expr]

    def _built(self, expr: sp.Expr) -> Quotient:
        if expr.is_Rational:
            return self._context.constant(to_fmpq(expr)), self._one
        if isinstance(expr, Root):
            finest = next(root for root in self._roots if root.args[0] == expr.args[0])
            return _power(self._read(finest)[0], int(finest.args[1] / expr.args[1])), self._one
        if expr.is_Pow:
            top, bottom = self._read(expr.base)[:: 1 if expr.exp > 0 else -1]
            return _lowest(_power(top, abs(int(expr.exp))), _power(bottom, abs(int(expr.exp))))
        top, bottom = self._read(expr.args[0])
        for above, below in map(self._read, expr.args[1:]):
            if expr.is_Mul:
                top, bottom = _times(top, above), _times(bottom, below)
            else:
                common = bottom.gcd(below)
                top, bottom = (
                    _times(top, below / common) + _times(above, bottom / common),
                    _times(bottom, below / common),
                )
        return _lowest(top, bottom)

    def _reduced(self, top: fmpq_mpoly, bottom: fmpq_mpoly) -> Quotient:
        """The same fraction, with each root to a power below its order."""
        for index, root in enumerate(self._roots):
            order = int(root.args[1])
            if most := int(max(top.degrees()[index], bottom.degrees()[index])) // order:
                top, bottom = (self._lowered(part, index, order, most) for part in (top, bottom))
        return _lowest(top, bottom)

    def _lowered(self, polynomial: fmpq_mpoly, index: int, order: int, most: int) -> fmpq_mpoly:
        above, below = self._read(self._roots[index].args[0])
        layers: dict[int, dict[tuple[int, ...], Any]] = {}
        for powers, coefficient in polynomial.terms():
            whole, rest = divmod(int(powers[index]), order)
            layers.setdefault(whole, {})[(*powers[:index], rest, *powers[index + 1 :])] = coefficient
        scaled = (
            _times(self._context.from_dict(terms), _times(_power(above, whole), _power(below, most - whole)))
            for whole, terms in layers.items()
        )
        return sum(scaled, self._one * 0)

    def by_exponent(self, polynomial: fmpq_mpoly) -> list[tuple[sp.Expr, fmpq_mpoly]]:
        """The polynomial as a sum of coefficient * exp(exponent): the pairs whose coefficient is not zero."""
        places = [k for k, part in enumerate(self._parts) if isinstance(part, Exp) and polynomial.degrees()[k] > 0]
        if not places:
            return [] if polynomial.is_zero() else [(sp.S.Zero, polynomial)]
        layers: dict[tuple[int, ...], dict[tuple[int, ...], Any]] = {}
        for powers, coefficient in polynomial.terms():
            rest = tuple(0 if k in places else power for k, power in enumerate(powers))
            layers.setdefault(tuple(int(powers[k]) for k in places), {})[rest] = coefficient
        exponents, common = [self._read(self._parts[k].args[0]) for k in places], self._one
        for _, below in exponents:
            common = _times(common, below / common.gcd(below))
        scaled = [_times(above, common / below) for above, below in exponents]
        groups: dict[str, list[Any]] = {}
        for counts, terms in layers.items():
            total = sum((count * part for count, part in zip(counts, scaled, strict=True)), self._one * 0)
            key = str(total)
            if key not in groups and self._roots and len(groups) <= _COMPARED_EXPONENTS:
                key = next((k for k, (t, *_) in groups.items() if self._reduced(t - total, self._one)[0] == 0), key)
            groups.setdefault(key, [total, counts, self._one * 0])[2] += self._context.from_dict(terms)
        return [
            (sp.Add(*(count * self._parts[k].args[0] for count, k in zip(counts, places, strict=True))), coefficient)
            for _, counts, coefficient in groups.values()
            if not coefficient.is_zero()
        ]

    def is_zero(self) -> bool:
        return not self.by_exponent(self.top) and bool(self.by_exponent(self.bottom))

    def is_rarely_zero(self) -> bool:
        """Whether the zeros lie among those of one nonzero polynomial in the symbols alone."""
        norm = self.top
        for index, root in enumerate(self._roots):
            if norm.degrees()[index] > 0:
                if root.args[1] > 2 or norm.degrees()[index] > 4 or len(norm) > _WRITTEN_TERMS:
                    return False
                above, below = self._read(root.args[0])
                norm = norm.resultant(self._context.gen(index) ** 2 * below - above, index)
        used = (part for part, degree in zip(self._parts, norm.degrees(), strict=False) if degree > 0)
        return not norm.is_zero() and all(part.is_Symbol for part in used)

    def written(self, polynomial: fmpq_mpoly) -> sp.Expr:
        if len(polynomial) > _WRITTEN_TERMS:
            raise NoProof
        return _expanded(polynomial, self._parts or (sp.S.One,))


@lru_cache(maxsize=4096)
def factors(expr: sp.Expr) -> tuple[sp.Rational, tuple[tuple[sp.Expr, int], ...]]:
    """A rational constant and factors with their powers. Equal fractions get the same ones."""
    if expr.is_Rational:
        return expr, ()
    ring, scale, found = Ring(expr), sp.S.One, []
    for polynomial, side in ((ring.top, 1), (ring.bottom, -1)):
        if len(polynomial) > _WRITTEN_TERMS:
            raise NoProof
        low = polynomial.total_degree() <= _FACTORED_DEGREE
        content, parts = polynomial.factor() if low else polynomial.factor_squarefree()
        scale *= to_rational(content) ** side
        for part, count in parts:
            written = ring.written(part)
            flip = -1 if written.could_extract_minus_sign() else 1  # the ring's own order of parts is arbitrary
            scale *= flip ** int(count)
            found.append((flip * written, side * int(count)))
    return scale, tuple(found)


def product(scale: sp.Expr, parts: Iterable[tuple[sp.Expr, int]]) -> sp.Expr:
    return sp.Mul(scale, *(part**power for part, power in parts))


def canonical(expr: sp.Expr) -> sp.Expr:
    return expr if expr.is_Atom else product(*factors(expr))


def _times(first: fmpq_mpoly, second: fmpq_mpoly) -> fmpq_mpoly:
    if len(first) * len(second) > _PRODUCT_TERMS or first.total_degree() + second.total_degree() > 4 * _DEGREE:
        raise NoProof
    return first * second


def _power(base: fmpq_mpoly, exponent: int) -> fmpq_mpoly:
    if exponent > _DEGREE:
        raise NoProof
    result = base.context().constant(1)
    for _ in range(exponent):
        result = _times(result, base)
    return result


def _lowest(top: fmpq_mpoly, bottom: fmpq_mpoly) -> Quotient:
    if bottom.is_zero():
        raise NoProof
    common = bottom if bottom.is_constant() else top.gcd(bottom)
    return top / common, bottom / common
