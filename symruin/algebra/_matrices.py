"""Linear systems whose entries are rational functions, solved exactly."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symruin._limits import require_within
from symruin.algebra._rational import RationalFunction

Rows = Sequence[Sequence[sp.Expr]]

_TERMS = 20_000


@dataclass(frozen=True)
class Solution:
    """The unknowns are `numerators[i][k] / determinant`, all of them polynomials, with no factor cancelled.

    `determinant` is, up to its sign, that of the system once each row is cleared of denominators.
    """

    numerators: list[list[RationalFunction]]
    determinant: RationalFunction

    def at(self, row: int, column: int = 0) -> RationalFunction:
        return self.numerators[row][column] / self.determinant


def solve(matrix: Rows, right: Rows, variable: sp.Symbol) -> Solution:
    """Solve matrix X = right by Bareiss's elimination, in which every division is exact."""
    size, width = len(matrix), len(matrix) + len(right[0])
    given = [entry for pair in zip(matrix, right, strict=True) for part in pair for entry in part]
    entries = RationalFunction.of_all(given, variable)
    if entries is None:
        raise TypeError(f"the system is not rational in {variable}")
    rows = []
    for i in range(size):
        row, common = entries[i * width : (i + 1) * width], entries[0].bottom ** 0
        for entry in row:
            common *= entry.bottom / common.gcd(entry.bottom)
        rows.append([entry.top * (common / entry.bottom) for entry in row])
    one = previous = entries[0].bottom ** 0
    for k in range(size):
        chosen = next((i for i in range(k, size) if not rows[i][k].is_zero()), None)
        if chosen is None:
            raise ZeroDivisionError("the matrix is singular")
        rows[k], rows[chosen] = rows[chosen], rows[k]
        pivot = rows[k]
        require_within("the number of terms in a determinant", len(pivot[k]), _TERMS, "give more symbols a value")
        for row in rows[k + 1 :]:
            row[k + 1 :] = [(pivot[k] * row[j] - row[k] * pivot[j]) / previous for j in range(k + 1, width)]
        previous = pivot[k]
    for i in reversed(range(size - 1)):
        for j in range(size, width):
            known = sum(rows[i][k] * rows[k][j] for k in range(i + 1, size))
            rows[i][j] = (previous * rows[i][j] - known) / rows[i][i]
    generators = entries[0].generators
    numerators = [[RationalFunction(entry, one, generators) for entry in row[size:]] for row in rows]
    return Solution(numerators, RationalFunction(previous, one, generators))


def diagonal(entries: Sequence[sp.Expr]) -> list[list[sp.Expr]]:
    return [[entry if i == j else sp.S.Zero for j in range(len(entries))] for i, entry in enumerate(entries)]


def transposed(matrix: Rows) -> list[list[sp.Expr]]:
    return [list(column) for column in zip(*matrix, strict=True)]


def as_column(entries: Sequence[sp.Expr]) -> list[list[sp.Expr]]:
    return [[entry] for entry in entries]
