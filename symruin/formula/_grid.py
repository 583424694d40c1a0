"""A table to show, in a derivation or on its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symruin.formula._display import latex_text, markdown_text
from symruin.formula._numbers import number_text
from symruin.formula._printing import Latex, Text
from symruin.formula._value import Value


@dataclass(frozen=True, repr=False)
class Grid:
    """A cell is a SymPy object or a `Value`, which is set as mathematics, or anything else, which stays text."""

    header: Sequence[Any]
    rows: Sequence[Sequence[Any]]

    def cells(self) -> list[list[str]]:
        """The header and the rows as plain text."""
        return [[_plain(cell) for cell in row] for row in (self.header, *self.rows)]

    def text(self) -> str:
        cells = self.cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        return "\n".join("  ".join(c.ljust(w) for c, w in zip(row, widths, strict=True)).rstrip() for row in cells)

    def markdown(self) -> str:
        header, *rows = ([_markup(cell, markdown=True) for cell in row] for row in (self.header, *self.rows))
        return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))

    def latex(self) -> str:
        """A table that needs the package booktabs."""
        header, *rows = (
            " & ".join(_markup(cell, markdown=False) for cell in row) + r" \\" for row in (self.header, *self.rows)
        )
        opening = [r"\begin{center}", rf"\begin{{tabular}}{{{'l' * len(self.header)}}}", r"\toprule"]
        return "\n".join([*opening, header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", r"\end{center}"])

    def __repr__(self) -> str:
        return self.text()

    def _repr_markdown_(self) -> str:
        return self.markdown()


def _plain(cell: Any) -> str:
    if isinstance(cell, sp.Basic):
        return number_text(cell) if cell.is_Rational else str(Text().doprint(cell))
    return str(cell)


def _markup(cell: Any, markdown: bool) -> str:
    if not isinstance(cell, sp.Basic | Value):
        return markdown_text(str(cell)) if markdown else latex_text(str(cell))
    math = cell.latex() if isinstance(cell, Value) else Latex().doprint(cell)
    return "$" + (math.replace("|", r"\vert ") if markdown else math) + "$"
