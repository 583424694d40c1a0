"""Laws on finitely many points."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin._limits import TABLE_ROWS, require_within
from symruin.algebra._rational import tidy, to_rational
from symruin.distributions._law import Law
from symruin.distributions._measure import Measure, merge_atoms
from symruin.formula._evaluation import approximate
from symruin.numerics._floats import Array


class Discrete(Law):
    """The law given by a mapping from values to their probabilities, which sum to one."""

    probabilities: Mapping[sp.Expr, sp.Expr]
    _is_atomic = True

    def __init__(self, probabilities: Mapping[Any, Any]) -> None:
        if not isinstance(probabilities, Mapping) or not probabilities:
            raise ModelError("Discrete takes a mapping from values to probabilities, such as {1: 0.75, 5: 0.25}")
        require_within("the number of values in Discrete", len(probabilities), TABLE_ROWS)
        atoms = merge_atoms(
            (self._real("a value", value), self._nonnegative(f"the probability of {value}", mass))
            for value, mass in probabilities.items()
        )
        total = tidy(sp.Add(*atoms.values()))
        self._require(sp.Eq(total, 1), "the sum of the probabilities must be 1", total)
        self._set(probabilities=MappingProxyType(atoms))
        self._record(atoms)

    @cached_property
    def _measure(self) -> Measure:
        return Measure(self.probabilities)

    @cached_property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        if table := self._measure.table:
            return to_rational(table.values[0]), to_rational(table.values[-1])
        return sp.Min(*self.probabilities), sp.Max(*self.probabilities)

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        values, masses = self._floats
        return generator.choice(values, size, p=masses / masses.sum())

    @cached_property
    def _floats(self) -> Array:
        return np.array([[approximate(number) for number in atom] for atom in self.probabilities.items()]).T


class Constant(Discrete):
    """The law of a variable that always equals `value`."""

    value: sp.Expr

    def __init__(self, value: Any) -> None:
        self._set(value=self._real("value", value))
        self._set(probabilities=MappingProxyType({self.value: sp.S.One}))
        self._record(self.value)
