"""Functions of a square matrix: its determinant, its Perron root, and an entry of its exponential."""

import math
from collections.abc import Sequence
from typing import Any

import sympy as sp
from flint import acb, acb_mat, arb, fmpq, fmpq_mat
from sympy.printing.str import StrPrinter

from symruin.algebra._matrices import Rows
from symruin.formula._display import Label
from symruin.formula._operations import FUNCTIONS
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, inexact, real_part

_UNUSED = sp.Symbol("_")


def packed(rows: Rows) -> sp.Tuple:
    """A matrix as an argument of a node."""
    return sp.Tuple(*(sp.Tuple(*row) for row in rows))


def matrix_label(rows: Rows, printer: Latex | Text) -> Label:
    """A matrix as it is printed, for one side of an equation."""
    cells = [[printer._print(entry) for entry in row] for row in rows]
    if isinstance(printer, StrPrinter):
        return Label("[" + ", ".join(f"[{', '.join(row)}]" for row in cells) + "]")
    body = r" \\ ".join(" & ".join(row) for row in cells)
    return Label(rf"\left[\begin{{array}}{{{'c' * len(cells)}}}{body}\end{{array}}\right]")


class _MatrixNode(Node):
    """The second argument holds the rows. No variable is bound."""

    _binds = ()
    _closed = True

    @property
    def rows(self) -> list[list[sp.Expr]]:
        return [list(row) for row in self.args[1]]

    def _values(self, scope: Scope) -> list[list[Ball]]:
        return [[scope(entry) for entry in row] for row in self.args[1]]


def determinant(rows: Rows) -> sp.Expr:
    """The determinant of a matrix. Up to two rows it is written out."""
    if len(rows) == 2:
        return rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]
    return Determinant(*(entry for row in rows for entry in row)) if len(rows) > 2 else rows[0][0] if rows else sp.S.One


class Determinant(sp.Function):
    """A determinant that stays unexpanded, as a plain function of its entries row by row."""

    is_number = False

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        rows = _square(self.args)
        i, j = divmod(argindex - 1, len(rows))
        return (-1) ** (i + j) * determinant([row[:j] + row[j + 1 :] for row in rows[:i] + rows[i + 1 :]])

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return Node._eval_evalf(self, prec)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"\det{printer._print(matrix_label(_square(self.args), printer))}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _sympystr(self, printer: Any) -> str:
        return f"det({printer._print(matrix_label(_square(self.args), printer))})"


def _square(entries: Sequence[Any]) -> list[list[Any]]:
    size = math.isqrt(len(entries))
    return [list(entries[k : k + size]) for k in range(0, len(entries), size)]


def _determinant_of(*entries: Ball) -> Ball:
    rows, kinds = _square(entries), set(map(type, entries))
    if kinds == {fmpq}:
        return fmpq_mat(rows).det()
    if not kinds <= {fmpq, arb, acb}:
        return _without_division(rows)
    value = acb_mat(rows).det()
    return value if acb in kinds else value.real


FUNCTIONS[Determinant] = _determinant_of


def _without_division(rows: list[list[Any]]) -> Any:
    """The determinant by sums and products alone, as series need it (Bird's algorithm)."""
    size, work = len(rows), rows
    for _ in range(size - 1):
        below, found = fmpq(0), []
        for i in reversed(range(size)):
            weights = [below * -1, *work[i][i + 1 :]]
            found.append([sum(w * row[j] for w, row in zip(weights, rows[i:], strict=True)) for j in range(size)])
            below = work[i][i] + below
        work = found[::-1]
    return work[0][0] * (1 if size % 2 else -1)


class PerronRoot(_MatrixNode):
    """The largest eigenvalue of a real irreducible matrix with no negative entry off its diagonal.

    For any positive vector h it lies between the least and the largest ratio (A h)_i / h_i, which proves the radius.
    """

    def __new__(cls, rows: Rows) -> Any:
        return rows[0][0] if len(rows) == 1 else cls._make(_UNUSED, packed(rows))

    def _ball(self, scope: Scope) -> Ball:
        matrix = acb_mat([[real_part(entry) for entry in row] for row in self._values(scope)])
        if not all(entry.is_finite() for entry in matrix.entries()):
            return arb("nan")
        states = range(matrix.nrows())
        values, vectors = matrix.mid().eig(right=True, algorithm="approx")
        top = max(states, key=lambda k: values[k].real.mid())
        vector = acb_mat([[abs(vectors[i, top]).mid() or arb(2) ** -scope.goal] for i in states])
        image = matrix * vector
        ratios = [(image[i, 0] / vector[i, 0]).real for i in states]
        low = max(min(ratio.lower() for ratio in ratios), *(matrix[i, i].real.lower() for i in states))
        # The largest row sum is a second upper bound, which serves where one entry dwarfs the others.
        sums = (sum((matrix[i, j] for j in states), acb(0)).real.upper() for i in states)
        high = min(max(ratio.upper() for ratio in ratios), max(sums))
        return low.union(high)

    def _print_latex(self, printer: Latex) -> str:
        return rf"\operatorname{{eig}}_{{\max}}{printer._print(matrix_label(self.rows, printer))}"

    def _print_text(self, printer: Text) -> str:
        return f"largest_eigenvalue({printer._print(matrix_label(self.rows, printer))})"


class MatrixExponential(_MatrixNode):
    """One entry of exp(matrix * time). Rows and columns count from 0."""

    def __new__(cls, rows: Rows, time: sp.Expr, row: int, column: int) -> Any:
        return cls._make(_UNUSED, packed(rows), time, row, column)

    def _ball(self, scope: Scope) -> Ball:
        time, row, column = self.args[2:]
        value = (acb_mat(self._values(scope)) * inexact(scope(time))).exp()[int(row), int(column)]
        return value.real if value.imag.is_zero() else value

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        _, matrix, time, row, column = self.args
        if symbol in free(matrix):
            return None
        terms = (entry * MatrixExponential(self.rows, time, k, column) for k, entry in enumerate(matrix[row]))
        return sp.Add(*terms) * time.diff(symbol)

    def _print_latex(self, printer: Latex) -> str:
        time, row, column = self.args[2:]
        inside = f"{printer.parenthesize(time, 50)} {printer._print(matrix_label(self.rows, printer))}"
        return rf"\exp\!\left({inside}\right)_{{{row},{column}}}"

    def _print_text(self, printer: Text) -> str:
        time, row, column = self.args[2:]
        inside = f"{printer.parenthesize(time, 50)}*{printer._print(matrix_label(self.rows, printer))}"
        return f"expm({inside})[{row}, {column}]"
