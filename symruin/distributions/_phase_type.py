"""Phase-type laws."""

from functools import cached_property
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from symruin._errors import ModelError
from symruin._limits import DEGREE, require_within
from symruin.algebra._rational import RationalFunction, tidy
from symruin.distributions._transform_law import TransformLaw
from symruin.distributions._validation import read_list, read_matrix
from symruin.formula._symbols import s


class PhaseType(TransformLaw):
    """The time until a Markov chain leaves its phases.

    `initial` gives the probability of starting in each phase; what it lacks of 1 is mass at zero. `generator` holds
    the rates between phases, and each of its rows sums to minus the rate of leaving from that phase.
    """

    initial: tuple[sp.Expr, ...]
    generator: tuple[tuple[sp.Expr, ...], ...]

    def __init__(self, initial: Any, generator: Any) -> None:
        entries = read_list(initial, "PhaseType: initial")
        require_within("the number of phases", len(entries), DEGREE)
        start = tuple(self._nonnegative(f"initial[{i}]", entry) for i, entry in enumerate(entries))
        total = tidy(sp.Add(*start))
        self._require(total <= 1, "the sum of initial must be at most 1", total)
        rows = tuple(
            tuple((self._real if i == j else self._nonnegative)(f"generator[{i}][{j}]", v) for j, v in enumerate(row))
            for i, row in enumerate(read_matrix(generator, len(start), "PhaseType: generator"))
        )
        for i, row in enumerate(rows):
            self._require(sp.Add(*row) <= 0, f"the sum of row {i} of generator must not be positive", sp.Add(*row))
        self._set(initial=start, generator=rows)
        self._require_exit()
        self._record(start, rows)

    def _require_exit(self) -> None:
        phases = range(len(self.initial))
        leaving = [i for i in phases if sp.Add(*self.generator[i]) != 0]
        stuck = set(phases) - set(leaving)
        while leaving:
            target = leaving.pop()
            sources = {i for i in stuck if self.generator[i][target] != 0}
            stuck -= sources
            leaving += sources
        if stuck:
            raise ModelError(
                f"PhaseType: the chain never leaves from the phases {sorted(stuck)}; give one an exit rate"
            )

    @cached_property
    def _rational(self) -> RationalFunction | None:
        """The matrix determinant lemma gives a (sI - T)^-1 e = 1 - det(sI - T - e a) / det(sI - T)."""
        start, matrix = sp.Matrix([self.initial]), sp.Matrix(self.generator)
        exits = -matrix * sp.ones(len(self.initial), 1)
        transform = 2 - sum(start) - _characteristic(matrix + exits * start) / _characteristic(matrix)
        return RationalFunction.of(transform, s)

    def _transform(self, point: sp.Expr) -> sp.Expr:
        assert self._rational is not None
        return self._rational.collected(point)


def _characteristic(matrix: sp.Matrix) -> sp.Expr:
    exact = DomainMatrix.from_Matrix(matrix).to_dense()
    return sp.Add(*(exact.domain.to_sympy(c) * s**k for k, c in enumerate(reversed(exact.charpoly()))))
