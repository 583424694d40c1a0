"""`FormulaArray`: a vector or a matrix of formulas."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin.formula._derivation import Derivation
from symruin.formula._formula import Formula


@dataclass(frozen=True, repr=False)
class FormulaArray:
    """Formulas indexed by one state, `array[i]`, or by two, `array[i, j]`. States count from 0.

    `expr` is the SymPy matrix, a vector being one column. A call gives floats, with the states on the last axes.
    """

    entries: tuple[Formula, ...]
    shape: tuple[int, ...]

    def __getitem__(self, index: int | tuple[int, ...]) -> Formula:
        place = index if isinstance(index, tuple) else (index,)
        whole = all(isinstance(k, int | np.integer) for k in place)
        if not whole or len(place) != len(self.shape) or not all(0 <= k < self.shape[0] for k in place):
            form = "[i]" if len(self.shape) == 1 else "[i, j]"
            raise ModelError(f"an entry is {form} with states from 0 to {self.shape[0] - 1}, but got {index!r}")
        return self.entries[int(np.ravel_multi_index(place, self.shape))]

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        """The entries of a vector, or the rows of a matrix."""
        if len(self.shape) == 1:
            return iter(self.entries)
        size = self.shape[1]
        return (FormulaArray(self.entries[k : k + size], (size,)) for k in range(0, len(self.entries), size))

    @property
    def expr(self) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix(len(self), len(self.entries) // len(self), [entry.expr for entry in self.entries])

    @property
    def derivation(self) -> Derivation:
        """The steps that the entries share, and then the last step of each."""
        return self.entries[0].derivation.then(*(entry.derivation[-1] for entry in self.entries[1:]))

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> "FormulaArray":
        return FormulaArray(tuple(entry.subs(values, **named) for entry in self.entries), self.shape)

    def __call__(self, *at: Any, **parameters: Any) -> np.ndarray:
        values = np.stack(np.broadcast_arrays(*(entry(*at, **parameters) for entry in self.entries)), axis=-1)
        return values.reshape(values.shape[:-1] + self.shape)

    def latex(self) -> str:
        """LaTeX for math mode, one entry after another."""
        return "\\begin{gathered}\n" + " \\\\\n".join(entry.latex() for entry in self.entries) + "\n\\end{gathered}"

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.entries))

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"

    def _sympy_(self) -> sp.ImmutableMatrix:
        return self.expr
