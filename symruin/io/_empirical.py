"""The law of observed claims. It lives in this layer because it can read its claims from a file."""

import os
from collections import Counter
from collections.abc import Iterable
from types import MappingProxyType
from typing import Any

import sympy as sp

from symruin._limits import TABLE_ROWS, require_within
from symruin.distributions._discrete import Discrete
from symruin.distributions._validation import read_list
from symruin.io._tables import read_table


class Empirical(Discrete):
    """The law that gives each of the `samples` the same probability."""

    samples: tuple[sp.Expr, ...]

    def __init__(self, samples: Iterable[Any]) -> None:
        given = read_list(samples, "Empirical: samples")
        require_within("the number of samples", len(given), TABLE_ROWS)
        values = tuple(self._real(f"sample {k + 1}", value) for k, value in enumerate(given))
        masses = {value: sp.Rational(count, len(values)) for value, count in Counter(values).items()}
        self._set(samples=values, probabilities=MappingProxyType(masses))
        self._record(values)

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        *,
        column: str | None = None,
        encoding: str | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
        sheet: str | int | None = None,
        header: int | None = None,
    ) -> "Empirical":
        """Read the samples from a column of a CSV or xlsx file. `column` may be left out if there is only one.

        The other options are found from the file, and a message asks for one where the file leaves it open.
        `decimal` is "." or ",", and `header` is the line of the header, or 0 if there is none.
        """
        table = read_table(path, encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet, header=header)
        return cls(table.numbers(column))

    def _brief(self) -> str:
        return repr(self) if len(self.samples) <= 8 else f"Empirical({len(self.samples):,} observed values)"
