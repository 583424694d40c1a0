"""The cells of a text file: its encoding, and the character between its cells."""

import codecs
import csv
import io
import itertools
import logging
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from symruin._errors import ModelError
from symruin.io._numerals import numeral

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DELIMITERS = "\t;|,"
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SINGLE_COLUMN = "\x1f"
_SAMPLED_ROWS = 200
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))

notes = logging.getLogger("symruin")


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]


def trimmed(cell: str) -> str:
    return cell.strip() if cell.isascii() else cell.translate(_INVISIBLE).strip()


def decode(data: bytes, encoding: str | None, source: str) -> str:
    """A byte-order mark decides; then `encoding`; then UTF-16, UTF-8 and Windows-1252 are tried."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    name = marked or encoding or _unmarked(data)
    try:
        try:
            text = data.decode(name)
        except UnicodeDecodeError:
            if marked or encoding or name != "utf-8":
                raise
            if len(re.findall("[\u00a0-\ufffc]", damaged := data.decode(errors="replace"))) > damaged.count("\ufffd"):
                line = damaged.count("\n", 0, damaged.index("\ufffd")) + 1
                raise ModelError(
                    f"{source} is UTF-8 but for line {line}; type that line again, or set the option encoding"
                ) from None
            text = data.decode("cp1252")
            notes.warning("%s is not UTF-8, so it was read as Windows-1252; the option encoding names another", source)
    except LookupError:
        raise ModelError(f"there is no encoding {name!r}; try one such as cp1250, cp1251 or utf-16") from None
    except UnicodeError:
        raise ModelError(
            f"{source} is not {name} text; name its code page with the option encoding, or save it as UTF-8"
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ModelError(f"{source}, line {line}: a zero byte; save it as CSV or xlsx, or set the option encoding")
    return re.sub(r"(?m)^```\w*\r?$", "", text.rstrip("\x1a"))  # an old end-of-file mark; a Markdown fence


def _unmarked(data: bytes) -> str:
    even, odd = (data[start:2000:2].count(0) for start in (0, 1))
    return "utf-8" if 8 * max(even, odd) <= len(data[:2000]) else "utf-16-le" if odd > even else "utf-16-be"


def split(text: str, delimiter: str | None, source: str) -> tuple[Iterator[Row], str]:
    """The rows that are not blank, and the delimiter."""
    if declared := re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = _likeliest(text, source) if delimiter is None else _NAMED.get(str(delimiter), str(delimiter))
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ModelError(f"the delimiter must be one character, 'tab' or 'space', but is {delimiter!r}")
    return _rows(text, delimiter, source), delimiter


def _rows(text: str, delimiter: str, source: str) -> Iterator[Row]:
    text = re.sub(rf'(?<=[^"{re.escape(delimiter)}\s]") +(?={re.escape(delimiter)}|\r|\n|$)', "", text)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, delimiter):
                raise csv.Error("a quotation mark opens a cell that runs over the next rows")
            if any(cleaned := tuple(map(trimmed, cells))):
                yield Row(line, cleaned)
            line = reader.line_num + 1
    except csv.Error as error:
        raise ModelError(
            f"{source}, line {line}: {error}; mend its quotation marks, or set the option delimiter"
        ) from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines looks like rows of the table, caught between two stray quotation marks."""
    return any(
        cell.count(delimiter) == cell.count("\n") * (len(cells) - 1)
        and any(map(numeral, re.split(f"[\n{re.escape(delimiter)}]", cell)))
        for cell in cells
        if "\n" in cell
    )


def _likeliest(text: str, source: str) -> str:
    """The delimiter that gives the most rows one same width."""
    scores = {}
    for delimiter in _DELIMITERS:
        rows: list[Row] = []
        try:
            for row in itertools.islice(_rows(text[:200_000], delimiter, source), _SAMPLED_ROWS):
                rows.append(row)
        except ModelError:
            pass  # the rows before the fault still count
        widths = Counter(len(row.cells) for row in rows)
        wide = [count for width, count in widths.items() if width > 1]
        if wide and (2 * sum(wide) >= len(rows) or len(rows[-1].cells) > 1) and not _one_column(rows, delimiter):
            scores[delimiter] = max(wide)
    return max(scores, key=scores.__getitem__) if scores else _SINGLE_COLUMN


def _one_column(rows: list[Row], delimiter: str) -> bool:
    """Whether the commas are those inside the numbers of a single column."""
    start = next((k for k, row in enumerate(rows) if numeral(",".join(row.cells))), 0)
    headed = start > 0 and len(rows[start - 1].cells) == 1
    return delimiter == "," and headed and all(numeral(",".join(row.cells)) for row in rows[start:] if row.cells[1:])
