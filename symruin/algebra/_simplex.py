"""Exact linear programs with few variables and very many rows, which are asked for one at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat


class Row(NamedTuple):
    """The constraint `coefficients . point >= bound`, or an equality. `key` is the caller's name for it."""

    key: Any
    coefficients: Sequence[Any]
    bound: fmpq


class Optimum(NamedTuple):
    """An optimal point, and the inequalities with a positive dual weight, which are tight at every optimum."""

    point: list[fmpq]
    weights: list[tuple[Row, fmpq]]


class Infeasible(Exception):
    """Added up with these positive `weights`, the inequalities contradict the equalities."""

    def __init__(self, weights: list[tuple[Row, fmpq]]) -> None:
        super().__init__("the linear program is infeasible")
        self.weights = weights


def minimize(
    objective: Sequence[Any],
    equalities: Sequence[Row],
    start: Sequence[Row],
    violated: Callable[[list[fmpq]], Row | None],
    guess: Sequence[fmpq],
) -> Optimum:
    """Minimise `objective . point` by the dual simplex method, in rationals.

    `violated` gives an inequality that a point breaks, or None. The `equalities` and the inequalities in `start` must
    be independent, and must bound the objective from below. A coordinate that they leave free is held at `guess`
    until some row needs it to move. Ties in the ratio test are broken lexicographically, so no basis comes twice.
    """
    size, basis = len(objective), [*equalities, *start]
    reduced, rank = fmpq_mat([list(row.coefficients) for row in basis]).rref()
    pivots = {next(j for j in range(size) if reduced[i, j]) for i in range(rank)}
    basis += [Row(None, [int(j == k) for k in range(size)], guess[j]) for j in range(size) if j not in pivots]
    held, active = list(range(rank, size)), list(range(len(equalities), rank))
    inverse = fmpq_mat([list(row.coefficients) for row in basis]).inv()
    reference = list(start)

    def in_basis(coefficients: Sequence[Any]) -> list[fmpq]:
        return list((fmpq_mat(1, size, list(coefficients)) * inverse).entries())

    def objectives() -> Iterator[Sequence[Any]]:
        yield objective
        yield [sum(column) for column in zip(*(row.coefficients for row in reference), strict=True)]
        yield from (row.coefficients for row in reference)

    while True:
        point = (inverse * fmpq_mat(size, 1, [row.bound for row in basis])).entries()
        entering = violated(point)
        if entering is None:
            duals = in_basis(objective)
            return Optimum(point, [(basis[j], duals[j]) for j in active if duals[j]])
        parts = in_basis(entering.coefficients)
        if freed := [j for j in held if parts[j]]:
            leaving = freed[0]
            held.remove(leaving)
            active.append(leaving)
            reference = [entering if j == leaving else basis[j] for j in active]
        elif candidates := [j for j in active if parts[j] > 0]:
            leaving = _least_ratio(candidates, parts, map(in_basis, objectives()))
        else:
            raise Infeasible([(entering, fmpq(1)), *((basis[j], -parts[j]) for j in active if parts[j])])
        column = fmpq_mat(size, 1, [inverse[i, leaving] / parts[leaving] for i in range(size)])
        parts[leaving] -= 1
        inverse -= column * fmpq_mat(1, size, parts)
        basis[leaving] = entering


def _least_ratio(candidates: list[int], parts: list[fmpq], duals: Iterator[list[fmpq]]) -> int:
    while len(candidates) > 1:
        weights = next(duals)
        ratios = [weights[j] / parts[j] for j in candidates]
        least = min(ratios)
        candidates = [j for j, ratio in zip(candidates, ratios, strict=True) if ratio == least]
    return candidates[0]
