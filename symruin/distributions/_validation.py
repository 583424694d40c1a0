"""Reading and checking the larger inputs of laws: lists, matrices, functions and densities."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin.distributions._measure import Measure
from symruin.formula._evaluation import Evaluator, approximate, sign_of
from symruin.formula._numbers import exact, number_text
from symruin.formula._parsing import parse_formula
from symruin.formula._symbols import STANDARD, free, standardize, x
from symruin.formula._transforms import in_order
from symruin.numerics._balls import real_part

_GOLDEN = 0.381966


def read_list(items: Any, name: str) -> list[Any]:
    if isinstance(items, sp.MatrixBase | np.ndarray) and 1 in items.shape:
        items = np.array(items).ravel()
    if isinstance(items, str | Mapping | set) or not isinstance(items, Iterable) or getattr(items, "ndim", 1) == 0:
        raise ModelError(f"{name} must be a list, but is {repr(items)[:60]}")
    if not (found := list(items)):
        raise ModelError(f"{name} is empty")
    return found


def read_matrix(rows: Any, size: int, name: str) -> list[list[Any]]:
    given = rows.tolist() if isinstance(rows, sp.MatrixBase | np.ndarray) else rows
    matrix = [read_list(row, f"{name}: each row") for row in read_list(given, name)]
    if len(matrix) != size or any(len(row) != size for row in matrix):
        raise ModelError(f"{name} must have {size} rows of {size} entries, but has rows of {[len(r) for r in matrix]}")
    return matrix


def read_function(given: Any, variable: sp.Symbol, name: str) -> sp.Expr:
    """An expression, a text or a `Lambda` as an expression in the standard `variable`."""
    if isinstance(given, sp.Lambda):
        given = given(variable)
    expr = standardize(exact(parse_formula(given) if isinstance(given, str) else given, name))
    expr = expr.rewrite(sp.catalan, sp.gamma)  # SymPy turns some beta functions into these
    if others := free(expr) & set(STANDARD.values()) - {variable}:
        raise ModelError(f"{name} must be a function of {variable}, but it holds {min(map(str, others))}")
    return expr


def require_nonnegative(measure: Measure, owner: str) -> None:
    """Refuse a numeric measure with a negative point mass or a density that is negative somewhere.

    The density is searched on a grid over 36 decades, and then around the grid's local minima. A refusal is proved.
    """
    for value, mass in measure.atoms.items():
        if sign_of(mass) == -1:
            raise ModelError(f"{owner}: the probability of {number_text(value)} is negative, {number_text(mass)}")
    ends = in_order(list({end for piece in measure.pieces for end in (piece.low, piece.high)})) or []
    for low, high in zip(ends, ends[1:], strict=False):
        covering = [p for p in measure.pieces if ends.index(p.low) <= ends.index(low) < ends.index(p.high)]
        density = Evaluator(sp.Add(*(piece.function for piece in covering)))
        if (point := _negative_point(density, low, high)) is not None:
            raise ModelError(f"{owner}: the density is negative at x = {point:.6g}; a density must not be")


def _negative_point(density: Evaluator, low: sp.Expr, high: sp.Expr) -> float | None:
    steps = np.geomspace(1e-18, 1e18, 721 if density.expr.count_ops() < 2000 else 145)
    if low is -sp.oo or high is sp.oo:
        points = approximate(high) - steps[::-1] if low is -sp.oo else approximate(low) + steps
    else:
        shares = np.union1d(steps / (1 + steps), np.linspace(0, 1, 201))
        points = approximate(low) + approximate(high - low) * shares
    points = np.unique(points[(points > _float(low)) & (points < _float(high))])[1:-1]
    negative: list[float] = []

    def height(point: float) -> Any:
        value = real_part(density.ball({x: exact(point, "x")}, 64))
        negative.extend([point] if value < 0 else [])
        return value.mid()

    heights = [height(point) for point in points]
    dips = [k for k in range(1, len(points) - 1) if heights[k - 1] > heights[k] <= heights[k + 1]]
    for k in [] if negative else dips[:40]:
        left, right = points[k - 1], points[k + 1]
        for _ in range(60):
            first, second = left + _GOLDEN * (right - left), right - _GOLDEN * (right - left)
            left, right = (left, second) if height(first) < height(second) else (first, right)
    return min(negative, key=lambda point: abs(np.log(abs(point) + 1e-300)), default=None)


def _float(end: sp.Expr) -> float:
    return float(end) if end in (sp.oo, -sp.oo) else approximate(end)
