"""The one reader of tables in files: claims, coalition costs and printed tables."""

import itertools
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import sympy as sp

from symruin._errors import ModelError
from symruin._limits import FILE_BYTES, TABLE_ROWS, require_within
from symruin.formula._numbers import exact, whole_number
from symruin.io._delimited import Row, decode, notes, split
from symruin.io._numerals import Stored, numeral
from symruin.io._workbooks import workbook_rows

_FAULTY_NUMBER = re.compile(r"\W{0,3}(?:[0-9]\S*$|(?:n/?a|nan|null)$)", re.IGNORECASE)
_SEARCHED_ROWS = 50
_MISSING = re.compile(
    r"n/?a|n\.a\.|nan|null|none|nil|missing|unknown|[-+]?inf|#(n/a|\w+[!?]|div/0!)|[-–—?.]+|=.*", re.I
)
_DATE = re.compile(r"[0-9]{1,4}([-./])[0-9]{1,2}\1[0-9]{1,4}([ T].*)?")
_TOTAL = re.compile(r"(grand |sub-?)?totals?\b.{0,12}|sum|summe|gesamt|somme|i alt|average|mean", re.I)


@dataclass(frozen=True)
class Sheet:
    """A table as text: its header, and its rows with their line numbers. Every row is as wide as the header.

    `decimal` is the decimal mark if the user gave one. `usual` is the mark to assume for a lone 1.234, if any.
    """

    source: str
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    decimal: str | None = None
    usual: str | None = "."
    _marks: dict[int, str | None] = field(default_factory=dict, compare=False, repr=False)

    def find(self, *names: str) -> list[int]:
        """The columns with any of these names. Case, spaces and underscores do not matter."""
        return [k for k, title in enumerate(self.header) if _key(title) in map(_key, names)]

    def column(self, name: str | None) -> int:
        """The position of the one column of that name, or without a name of the only column."""
        matches = [k for k in range(len(self.header)) if any(row.cells[k] for row in self.rows)]
        matches = matches if name is None else self.find(str(name))
        if len(matches) > 1 and name is not None:
            raise ModelError(f"{self.source} has several columns named {name!r}; rename all but one")
        if len(matches) != 1:
            problem = "has several columns" if matches else f"has no column {name!r}"
            below = name is not None and _key(str(name)) in map(_key, self.rows[0].cells)
            remedy = f"choose with column= from: {', '.join(self.header)[:400]}"
            raise ModelError(
                f"{self.source} {problem}; {f'set the option header to {self.rows[0].line}' if below else remedy}"
            )
        return matches[0]

    def number(self, row: Row, column: int) -> sp.Expr:
        """A cell's exact value."""
        return exact(self._plain(row, column), self._place(row, column))

    def printed(self, row: Row, column: int) -> str:
        """A cell as a plain numeral whose last digit is the last that was printed, or that a workbook displays."""
        cell = row.cells[column]
        return cell.shown if isinstance(cell, Stored) else self._plain(row, column)

    def numbers(self, name: str | None) -> list[sp.Expr]:
        """A whole column of observations, among which a row of totals is a mistake."""
        column = self.column(name)
        for row in self.rows:
            for k, cell in enumerate(row.cells):
                if (row is self.rows[-1] or "total" in cell.lower()) and _is_total(self.rows, k, cell):
                    raise ModelError(f"{self.source}, line {row.line}: {cell!r} looks like a total; remove that row")
        return [self.number(row, column) for row in self.rows]

    def _place(self, row: Row, column: int) -> str:
        return f"{self.source}, line {row.line}: {self.header[column] or f'column {column + 1}'}"

    def _plain(self, row: Row, column: int) -> str:
        cell, place = row.cells[column], self._place(row, column)
        found = numeral(cell)
        if not cell:
            raise ModelError(f"{place} is empty; fill it in, or remove the row")
        if found is None:
            formula = "; open the workbook and save it, so that its formulas have values" if cell[0] == "=" else ""
            raise ModelError(f"{place} is {cell[:60]!r}, which is not a number{formula or '; mend or remove the row'}")
        if column not in self._marks:
            self._require_one_currency(column)
            self._marks[column] = self.decimal or self._mark_of([column]) or self._mark_elsewhere()
        mark = self._marks[column]
        if mark == "":
            mark = None if "," in cell else "."
        if mark is None and found.point != found.comma:
            raise ModelError(
                f"{place} is {cell!r}, which could be {found.point} or {found.comma};"
                " set the option decimal to '.' or ','"
            )
        if (plain := found.read(mark or ".")) is None:
            raise ModelError(f"{place} is {cell[:60]!r}, which is not a number if the option decimal is {mark!r}")
        return plain

    def _mark_of(self, columns: Sequence[int]) -> str | None:
        """The decimal mark that the cells of these columns give away."""
        seen: dict[str, str] = {}
        for row, column in itertools.product(self.rows, columns):
            if (found := numeral(row.cells[column])) and found.mark and found.mark not in seen:
                seen[found.mark] = f"{row.cells[column][:30]!r} in line {row.line}"
        if len(seen) > 1:
            raise ModelError(
                f"{self.source} has both a decimal point, as in {seen['.']}, and a decimal comma, as in {seen[',']};"
                " write all numbers alike"
            )
        return next(iter(seen), None)

    def _mark_elsewhere(self) -> str | None:
        """For a column that gives nothing away: "." if the others bear out the usual point, None if they cast doubt on
        it, and "" if they say nothing."""
        columns = [k for k in range(len(self.header)) if all(numeral(row.cells[k] or "0") for row in self.rows[:200])]
        try:
            found = self._mark_of(columns)
        except ModelError:
            return None
        return None if found == "," or self.usual is None else found or ""

    def _require_one_currency(self, column: int) -> None:
        cells = (row.cells[column] for row in self.rows)
        signs = {found.currency for cell in cells if not cell.replace(".", "").isdigit() and (found := numeral(cell))}
        if len(signs := signs - {""}) > 1:
            raise ModelError(
                f"{self.source}: {self.header[column]} mixes the currencies {' and '.join(sorted(signs))};"
                " convert the amounts to one"
            )


def _is_total(rows: Sequence[Row], column: int, cell: str) -> bool:
    """A label such as "Total", unless it is a kind of claim ("Total loss") in a column of such words."""
    if not _TOTAL.fullmatch(cell):
        return False
    return not re.search("loss|theft|damage|disab", cell, re.I) or bool(_is_datum(rows[0].cells[column] or "0"))


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
) -> Sheet:
    """Read a delimited text file or an xlsx workbook. Each option is found from the file unless it is given.

    `header` is the line of the header, or 0 if there is none; the columns are then named 1, 2 and so on. Rows above
    the header are named in a warning of the logger "symruin".
    """
    if decimal not in (None, ".", ","):
        raise ModelError(f"the option decimal must be '.' or ',', but is {decimal!r}")
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"the path of a table must be text, but is {repr(path)[:60]}")
    source, data = os.fspath(path), _contents(Path(path))
    if data.startswith(b"PK\x03\x04"):
        rows = workbook_rows(data, sheet, source)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError(f"{source} is an old or a password-protected workbook; save it as plain xlsx or as CSV")
    elif sheet is not None:
        raise ModelError(f"{source} is not a workbook; leave out the option sheet")
    else:
        found, delimiter = split(decode(data, encoding, source), delimiter, source)
        rows = list(itertools.islice(found, TABLE_ROWS + _SEARCHED_ROWS))
    require_within(f"the number of rows in {source}", len(rows) - 1, TABLE_ROWS)
    names, body = _header_and_body(rows, header, source)
    return Sheet(source, *_aligned(names, body, source), decimal, None if delimiter == ";" else ".")


def _contents(file: Path) -> bytes:
    try:
        require_within(f"the size of {file} in bytes", file.stat().st_size, FILE_BYTES)
        with file.open("rb") as stream:
            data = stream.read(FILE_BYTES + 1)  # a pipe has no size to ask for
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot read {str(file)[:200]}: {getattr(error, 'strerror', None) or error}") from None
    require_within(f"the size of {file} in bytes", len(data), FILE_BYTES)
    return data


def _header_and_body(rows: list[Row], line: int | None, source: str) -> tuple[tuple[str, ...], list[Row]]:
    if not rows:
        raise ModelError(f"{source} is empty; it needs a header and at least one row")
    if line is None:
        start = _find_header(rows)
    elif (line := whole_number(line, "the option header")) == 0:
        start = None
    elif (start := next((k for k, row in enumerate(rows) if row.line == line), None)) is None:
        raise ModelError(f"{source} has nothing in line {line}; set the option header to the line of the header")
    if start is None:
        if line is None:
            notes.warning("%s has no header, so its first row is read as data; the option header overrules", source)
        return tuple(str(k + 1) for k in range(_width(rows[0]))), rows
    if start and line is None:
        above = "; ".join(" ".join(filter(None, row.cells)) for row in rows[:start])
        notes.warning(
            "%s: the header is line %d, and %r above it is read as a title; the option header overrules",
            *(source, rows[start].line, above if len(above) <= 80 else above[:77] + "..."),
        )
    elif line is None and (
        odd := next((c for c in rows[start].cells if _FAULTY_NUMBER.match(c) and not numeral(c)), None)
    ):
        notes.warning(
            "%s: line %d is read as the header, though %r may be a faulty number; the option header overrules",
            *(source, rows[start].line, odd[:60]),
        )
    if start + 1 == len(rows):
        raise ModelError(f"{source} needs a header and at least one row")
    return rows[start].cells[: _width(rows[start])], rows[start + 1 :]


def _find_header(rows: list[Row]) -> int | None:
    """The last row of words, about as wide as the table, that stands above the data."""
    top = rows[:_SEARCHED_ROWS]
    counts = Counter(_filled(row) for row in rows[: 4 * _SEARCHED_ROWS] if any(map(_is_datum, row.cells)))
    usual = max(counts, key=lambda count: (counts[count], count), default=_filled(rows[-1]))
    wide = [k for k, row in enumerate(top) if _filled(row) >= max(usual - 1, min(usual, 2))]
    worded = [k for k in wide if not any(map(_is_datum, top[k].cells))]
    first = next((k for k in wide if k not in worded), None)
    if first is None:
        return worded[0] if worded else 0
    if above := [k for k in worded if k < first]:
        # A later row of words is the header only if the one before it is set apart, or is no row of this table.
        return next((k for k in above[:-1] if _heads(top, k) and not _is_title(top[k], top[above[-1]])), above[-1])
    apart = [k for k in worded if k < 10 and top[k].line > top[k - 1].line + 1 and k + 1 < len(rows)]
    if apart:  # the rows before are details such as "Year, 2026"
        return apart[0]
    if first + 1 < len(rows) and any(
        not _is_datum(a) and numeral(b) for a, b in zip(rows[first].cells, rows[first + 1].cells, strict=False)
    ):
        return first  # a header that holds numbers, such as horizons
    return first - 1 if first else None


def _heads(rows: list[Row], k: int) -> bool:
    return rows[k + 1].line == rows[k].line + 1


def _is_title(row: Row, header: Row) -> bool:
    """Whether `row` reads like prose above `header`, which in turn has no digits, as a faulty first row would."""
    digits = any(re.match(r"\W*[0-9]", cell) for cell in header.cells)
    prose = _filled(row) != _filled(header) or any(len(cell.split()) > 2 or cell[:1] == "#" for cell in row.cells)
    return prose and not digits


def _aligned(names: tuple[str, ...], body: list[Row], source: str) -> tuple[tuple[str, ...], tuple[Row, ...]]:
    """The header and the rows at one width, without the empty columns on the left."""
    width = len(names)
    for row in body:
        if any(row.cells[width:]):
            raise ModelError(
                f"{source}, line {row.line}: {_width(row)} cells, but the header has {width}; put quotation marks"
                " around a cell that holds the delimiter, or set the option delimiter or header"
            )
    padded = [row if len(row.cells) == width else Row(row.line, (row.cells + ("",) * width)[:width]) for row in body]
    kept = [k for k in range(width) if names[k] or any(row.cells[k] for row in padded)]
    if len(kept) < width:
        padded = [Row(row.line, tuple(row.cells[k] for k in kept)) for row in padded]
    return tuple(" ".join(names[k].split()) for k in kept), tuple(padded)


def _is_datum(cell: str) -> bool:
    return bool(numeral(cell) or _DATE.fullmatch(cell) or _MISSING.fullmatch(cell))


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _width(row: Row) -> int:
    return max(k for k, cell in enumerate(row.cells) if cell) + 1


def _key(name: str) -> str:
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())
