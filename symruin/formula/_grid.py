"""A table to show, in a derivation or on its own."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from symruin.formula._display import latex_text, markdown_text
from symruin.formula._lines import LINE, flowing, width
from symruin.formula._numbers import number_text
from symruin.formula._printing import Latex, Text
from symruin.formula._value import Value

_FULL_LINE = 455
_PADDING = 12
_NARROWEST = 115
_PAGE_ROWS = 28


@dataclass(frozen=True, repr=False)
class Grid:
    """A cell is a SymPy object or a `Value`, which is set as mathematics, or anything else, which stays text.

    `right` holds the positions of the columns that are set flush right.
    """

    header: Sequence[Any]
    rows: Sequence[Sequence[Any]]
    right: Collection[int] = ()

    def cells(self) -> list[list[str]]:
        """The header and the rows as plain text."""
        return [[_plain(cell) for cell in row] for row in (self.header, *self.rows)]

    def text(self) -> str:
        cells = self.cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        layout = "  ".join(f"{{:{'>' if k in self.right else '<'}{size}}}" for k, size in enumerate(widths))
        return "\n".join(layout.format(*row).rstrip() for row in cells)

    def markdown(self) -> str:
        header, *rows = ([_markdown(cell) for cell in row] for row in (self.header, *self.rows))
        rule = ["---:" if k in self.right else "---" for k in range(len(header))]
        return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))

    def latex(self) -> str:
        """A table that needs the package booktabs; if it is long, also longtable, and if it is wide, array.

        Wide cells are wrapped. Columns that still do not fit go to further tables, which repeat the first one.
        """
        cells = [[_Cell.of(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(cell.width for cell in column) for column in zip(*cells, strict=True)]
        groups = [[0]]
        for k in range(1, len(widths)):
            if sum(min(widths[j], _NARROWEST) + _PADDING for j in (*groups[-1], k)) > LINE:
                groups.append([0])
            groups[-1].append(k)
        return "\n".join(
            _table(
                [[row[k] for k in group] for row in cells],
                [widths[k] for k in group],
                ["lr"[k in self.right] for k in group],
            )
            for group in groups
        )

    def __repr__(self) -> str:
        return self.text()

    def _repr_markdown_(self) -> str:
        return self.markdown()


def _plain(cell: Any) -> str:
    if isinstance(cell, sp.Basic):
        return number_text(cell) if cell.is_Rational else str(Text().doprint(cell))
    return " ".join(str(cell).splitlines()).expandtabs(1)


def _math(cell: sp.Basic | Value) -> str:
    return cell.latex() if isinstance(cell, Value) else str(Latex().doprint(cell))


def _markdown(cell: Any) -> str:
    if isinstance(cell, sp.Basic | Value):
        return "$" + _math(cell).replace("|", r"\vert ") + "$"
    return markdown_text(str(cell))


class _Cell(NamedTuple):
    source: str
    is_math: bool
    width: float

    @classmethod
    def of(cls, cell: Any) -> "_Cell":
        if isinstance(cell, sp.Basic | Value):
            return cls(source := _math(cell), True, width(source))
        return cls(source := latex_text(str(cell)), False, width(rf"\text{{{source}}}"))

    def latex(self, room: float) -> str:
        return f"${flowing(self.source, room)}$" if self.is_math else self.source


def _table(cells: list[list[_Cell]], widths: list[float], sides: list[str]) -> str:
    room = LINE
    while sum(min(own, room) + _PADDING for own in widths) > LINE:
        room -= 5
    columns = "".join(
        side if own <= room else paragraph_column(room / _FULL_LINE) for own, side in zip(widths, sides, strict=True)
    )
    header, *rows = (" & ".join(cell.latex(room) for cell in row) + r" \\" for row in cells)
    tall = [r"\renewcommand{\arraystretch}{1.3}"] * any(r"\frac" in row for row in rows)
    if sum(max(cell.width for cell in row) // room + 1 for row in cells) > _PAGE_ROWS:
        table = [rf"\begin{{longtable}}{{{columns}}}", r"\toprule", header, r"\midrule\endhead", *rows, r"\bottomrule"]
        return "\n".join([r"\begingroup", *tall, *table, r"\end{longtable}", r"\endgroup"])
    table = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
    return "\n".join([r"\begin{center}", *tall, *table, r"\end{tabular}", r"\end{center}"])


def paragraph_column(share: float) -> str:
    """A column that takes this share of the line, and wraps its cells."""
    return rf">{{\raggedright\arraybackslash}}p{{{share:.3f}\linewidth}}"
