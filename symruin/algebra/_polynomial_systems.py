"""Linear systems whose entries are polynomials in one variable, and the intervals on which signs stay the same."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

import sympy as sp
from flint import fmpq, fmpq_poly

from symruin.algebra._rational import to_fmpq, to_rational


def solve_system(rows: Sequence[Sequence[fmpq_poly]]) -> tuple[list[fmpq_poly], fmpq_poly]:
    """Numerators and their common denominator for a regular system, whose right side is the last column."""
    matrix, previous = [list(row) for row in rows], fmpq_poly(1)
    for k in range(len(matrix)):
        chosen = next(i for i in range(k, len(matrix)) if matrix[i][k])
        matrix[k], matrix[chosen] = matrix[chosen], matrix[k]
        pivot = matrix[k]
        for i, row in enumerate(matrix):
            if i != k:
                matrix[i] = [(a * pivot[k] - b * row[k]) // previous for a, b in zip(row, pivot, strict=True)]
        previous = pivot[k]
    return [row[-1] for row in matrix], previous


def to_expression(top: fmpq_poly, bottom: fmpq_poly, variable: sp.Symbol) -> sp.Expr:
    """A quotient in lowest terms, in a form that is the same for equal quotients."""

    def written(polynomial: fmpq_poly) -> sp.Expr:
        return sp.Add(*(to_rational(c) * variable**k for k, c in enumerate(polynomial.coeffs())))

    common = top.gcd(bottom)
    top, bottom = top // common, bottom // common
    return written(top // bottom) if bottom.degree() == 0 else sp.factor(written(top) / written(bottom))


def sign_interval(polynomials: Iterable[fmpq_poly], point: fmpq) -> tuple[sp.Expr, sp.Expr] | None:
    """The widest open interval around `point` without a root; None if it is one. Constants are passed over."""
    rational, others = set[fmpq](), set[sp.Expr]()
    for polynomial in polynomials:
        if polynomial.degree() == 1:
            rational.add(-polynomial[0] / polynomial[1])
        elif polynomial.degree() > 1:
            for factor, _ in polynomial.factor()[1]:
                if factor.degree() == 1:
                    rational.add(-factor[0] / factor[1])
                else:
                    others.update(_real_roots(tuple(map(int, factor.numer().coeffs()))))
    if point in rational:
        return None
    nearest = (
        max((r for r in rational if r < point), default=None),
        min((r for r in rational if r > point), default=None),
    )
    roots, at = [-sp.oo, sp.oo, *(to_rational(r) for r in nearest if r is not None), *others], to_rational(point)
    return max(root for root in roots if root < at), min(root for root in roots if root > at)


@lru_cache(maxsize=4096)
def _real_roots(coefficients: tuple[int, ...]) -> tuple[sp.Expr, ...]:
    return tuple(sp.Poly(coefficients[::-1], sp.Symbol("r")).real_roots())


def points_between(low: sp.Expr, high: sp.Expr) -> Iterator[fmpq]:
    """Ever more rationals strictly between two real numbers, which may be infinite. The simplest come first."""
    if low == -sp.oo:
        low = (0 if high == sp.oo else sp.floor(high)) - 2
    if high == sp.oo:
        high = sp.ceiling(low) + 4
    scale = 1
    while True:
        point = sp.Rational(2 * sp.floor((low + high) * scale / 4) + 1, scale)
        if low < point < high:
            yield to_fmpq(point)
        scale *= 2
