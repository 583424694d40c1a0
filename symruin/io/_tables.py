"""The reader of tables in files."""

import csv
import io
import os
from dataclasses import dataclass
from pathlib import Path

import sympy as sp

from symruin._errors import ModelError
from symruin._limits import FILE_BYTES, require_within
from symruin.formula._numbers import exact


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Sheet:
    """A table as text: its header, and its rows with their line numbers."""

    source: str
    header: tuple[str, ...]
    rows: tuple[Row, ...]

    def column(self, name: str | None) -> int:
        """The position of a column. Case and surrounding spaces do not matter."""
        matches = [
            k for k, title in enumerate(self.header) if name is None or title.casefold() == name.strip().casefold()
        ]
        if len(matches) != 1:
            problem = "has several columns" if matches else f"has no column {name!r}"
            raise ModelError(f"{self.source} {problem}; choose with column= from: {', '.join(self.header)}")
        return matches[0]

    def number(self, row: Row, column: int) -> sp.Expr:
        return exact(row.cells[column], f"{self.source}, line {row.line}: {self.header[column]}")

    def numbers(self, name: str | None) -> list[sp.Expr]:
        column = self.column(name)
        return [self.number(row, column) for row in self.rows]


def read_table(path: str | os.PathLike[str]) -> Sheet:
    """Read a comma-separated file in UTF-8 whose first row is its header."""
    file = Path(path)
    try:
        require_within(f"the size of {file} in bytes", file.stat().st_size, FILE_BYTES)
        reader = csv.reader(io.StringIO(file.read_text(encoding="utf-8-sig")), strict=True)
        rows = [Row(reader.line_num, tuple(cell.strip() for cell in cells)) for cells in reader if any(cells)]
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise ModelError(f"cannot read {file}: {getattr(error, 'strerror', None) or error}") from None
    if len(rows) < 2:
        raise ModelError(f"{file} needs a header and at least one row")
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise ModelError(
                f"{file}, line {row.line}: {len(row.cells)} cells, but the header has {len(rows[0].cells)}"
            )
    return Sheet(str(file), rows[0].cells, tuple(rows[1:]))
