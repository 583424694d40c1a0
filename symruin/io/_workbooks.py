"""The cells of an xlsx workbook."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

from symruin._errors import ModelError, SymruinError
from symruin._limits import FILE_BYTES, TABLE_ROWS, require_within
from symruin.io._delimited import Row, trimmed
from symruin.io._numerals import Stored

_DECORATION = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')
_FORMAT = re.compile(r"[#0?,]*[#0?](?:\.(?P<places>[0#?]*))?(?P<scientific>[eE][+-]0+)?")


def workbook_rows(data: bytes, sheet: str | int | None, source: str) -> list[Row]:
    """The rows of one sheet that are not blank."""
    import openpyxl

    try:
        size = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        require_within(f"the unpacked size of {source} in bytes", size, 5 * FILE_BYTES)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it leaves out
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
            )
            name = _chosen(formulas, sheet, source)
            return list(_rows(values[name], formulas[name], source))
    except SymruinError:
        raise
    except Exception as error:  # openpyxl lets every kind of error through from a damaged file
        raise ModelError(f"cannot read {source} as a workbook ({error}); save it as xlsx or CSV") from None


def _chosen(book: Any, sheet: str | int | None, source: str) -> str:
    names = [str(page.title) for page in book.worksheets]
    if sheet is None:
        found = [name for name in names if any(c.value is not None for row in _cells(book[name]) for c in row)]
        found = [name for name in found if book[name].sheet_state == "visible"] or found or names[:1]
        problem = "has several sheets"
    else:
        found = [name for name in names if name.strip().casefold() == str(sheet).strip().casefold()]
        found = found or [name for number, name in enumerate(names, 1) if str(number) == str(sheet)]
        problem = f"has no sheet {str(sheet)!r}"
    if len(found) != 1:
        raise ModelError(f"{source} {problem}; set the option sheet to one of: {', '.join(names)}")
    return found[0]


def _cells(page: Any) -> Iterator[Any]:
    page.reset_dimensions()  # some programs write a wrong size, which would cut off rows
    return itertools.islice(page.iter_rows(), TABLE_ROWS + 1)


def _rows(values: Any, formulas: Any, source: str) -> Iterator[Row]:
    for line, (cells, written) in enumerate(zip(_cells(values), _cells(formulas), strict=True), 1):
        require_within(f"the number of rows in {source}", line, TABLE_ROWS)
        texts = tuple(
            trimmed(str(getattr(formula.value, "text", formula.value)))
            if cell.value is None and formula.data_type == "f" and cell.data_type == "n"
            else _text(cell)
            for cell, formula in zip(cells, written, strict=True)
        )
        if any(texts):
            yield Row(line, texts)


def _text(cell: Any) -> str:
    if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
        return "" if cell.value is None else trimmed(str(cell.value))
    stored = Stored(repr(cell.value).removesuffix(".0"))
    stored.shown = _displayed(Decimal(stored), cell.number_format or "")
    return stored


def _displayed(value: Decimal, layout: str) -> str:
    """The numeral that a number format such as 0.0000, 0.00% or 0.00E+00 shows, without its decoration."""
    layout = _DECORATION.sub("", layout).split(";")[0]
    match = _FORMAT.search(layout)
    if not match or "/" in layout or not value.is_finite():
        return str(value)
    places = len(match["places"] or "") + 2 * ("%" in layout)
    last = (value.adjusted() if match["scientific"] and value else 0) - places
    return str(value.quantize(Decimal(1).scaleb(last), ROUND_HALF_UP, Context(prec=1000)))
