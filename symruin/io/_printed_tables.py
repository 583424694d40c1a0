"""A printed table of ruin probabilities, checked against a model cell by cell."""

import functools
import inspect
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import sympy as sp

from symruin._errors import ModelError, SymruinError
from symruin._limits import require_within
from symruin.checking._check import check
from symruin.checking._paper import Claim, Paper
from symruin.checking._verdict import Verdict
from symruin.formula._conditions import require_assumptions
from symruin.formula._formula import Formula
from symruin.formula._numbers import exact, number_text, whole_number
from symruin.formula._symbols import t, u
from symruin.io._delimited import Row, notes
from symruin.io._numerals import numeral
from symruin.io._tables import Sheet, read_table
from symruin.ruin._model import RuinModel

CELLS = 100_000

_RESERVE = r"u|x|u_?0|(initial )?(reserves?|capital|surplus)( u)?"
_HORIZON = r"t|n|(time )?horizons?( t)?|time( t)?|years?|periods?"
_STATE = r"(initial |starting )?state"
_VALUE = r"\\?(psi|ψ).*|(ruin[ _])?prob(ability|\.)?( of ruin)?|printed( value)?|value"
_OWN_COLUMNS = r"error|proved|method|schema|notes?|comments?|"
_INFINITE = re.compile(r"\+?(inf(inity|inite)?|oo|∞|\$?\\infty\$?|ultimate)", re.IGNORECASE)
_LEFT_OUT = re.compile(r"[-–—?.]*|n/?a", re.IGNORECASE)


class _Cell(NamedTuple):
    row: Row
    column: int
    reserve: sp.Expr
    horizon: sp.Expr | None
    state: int | None


def check_table(
    model: RuinModel,
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    horizon: Any = None,
    state: int | None = None,
    **reading: Any,
) -> Paper:
    """Check a CSV or xlsx table of ruin probabilities, each to its own printed precision. `.run()` gives the verdicts.

    Either each row is one figure, in columns such as `u`, `t`, `state` and `psi`; or the first column holds the
    reserves, and the header the horizons, as in `t=5` and `inf`; or the other way round, as in `u=10`. `column` picks
    one column of figures. `horizon` and `state` serve where the table has none, and the other options are those of
    `Empirical.read`.
    """
    if not isinstance(model, RuinModel):
        raise ModelError(f"check_table needs a ruin model first, but got {repr(model)[:60]}")
    if unknown := set(reading) - set(inspect.signature(read_table).parameters):
        raise ModelError(f"check_table has no option {min(unknown)!r}")
    sheet = read_table(path, **reading)
    require_within("the number of rows in a printed table", len(sheet.rows), CELLS)
    cells = list(_cells(sheet, column, None if horizon is None else exact(horizon, "horizon", True), state))
    formulas = functools.cache(functools.partial(numeric_ruin_formula, model))
    formulas(cells[0].horizon, cells[0].state)  # a fault of the model is no verdict on a cell

    def judged(cell: _Cell, printed: str) -> list[Claim]:
        derived = formulas(cell.horizon, cell.state).subs({u: cell.reserve})
        try:
            verdict = check(printed, derived) if printed else Verdict("undecided", False, "the cell has no figure")
        except SymruinError as error:
            verdict = Verdict("undecided", False, str(error))
        return [Claim(_label(cell), replace(verdict, printed=printed), None)]

    paper = Paper(Path(path).name, f"Checked against {_shortened(repr(model))}")
    for cell in cells:
        printed = "" if _LEFT_OUT.fullmatch(cell.row.cells[cell.column]) else sheet.printed(cell.row, cell.column)
        paper._entries.append(functools.partial(judged, cell, printed))
    return paper


def ruin_formula(model: RuinModel, horizon: Any, state: int | None) -> Formula:
    """ψ for a horizon, which may be infinite, and a state, which not every model has."""
    if state is not None and "state" not in inspect.signature(model.ruin_probability).parameters:
        raise ModelError(f"{type(model).__name__} has no states; leave out the state")
    options = {} if state is None else {"state": state}
    return model.ruin_probability(horizon=None if horizon is sp.oo else horizon, **options)


def numeric_ruin_formula(model: RuinModel, horizon: Any, state: int | None) -> Formula:
    formula = ruin_formula(model, horizon, state)
    if formula.parameters:
        names = ", ".join(map(str, formula.parameters))
        raise ModelError(f"the model has no value for {names}; put a number in its place, or use symruin derive")
    return formula


def _cells(sheet: Sheet, name: str | None, horizon: sp.Expr | None, state: int | None) -> Iterator[_Cell]:
    reserves, horizons, states = (_only_column(sheet, pattern) for pattern in (_RESERVE, _HORIZON, _STATE))
    for own, given, what in ((horizons, horizon, "horizon"), (states, state, "state")):
        if own is not None and given is not None:
            raise ModelError(f"{sheet.source} has a column for the {what}; leave out the option {what}")
    others = [k for k in range(len(sheet.header)) if k not in (reserves, horizons, states)]
    if reserves is None and horizons is None and re.fullmatch(r"(u ?[\\/] ?t)?", sheet.header[0], re.IGNORECASE):
        reserves, others = 0, others[1:]
    across = _RESERVE if reserves is None else _HORIZON if horizons is None and horizon is None else None
    heads = {k: value for k in others if across and (value := _heading(sheet, k, across)) is not None}
    if reserves is None and (horizons is None or not heads):
        raise ModelError(f"{sheet.source} has no column of reserves; name it u or reserve")
    columns = [sheet.column(name)] if name is not None else list(heads) or _figures(sheet, others)
    if reserves is None and columns[0] not in heads:
        raise ModelError(f"{sheet.source}: the column {name} names no reserve; write its heading as u=10")
    if name is None and (unused := [k for k in others if k not in columns and not _is(sheet, k, _OWN_COLUMNS)]):
        notes.warning("%s: not used: %s", sheet.source, ", ".join(sheet.header[k] for k in unused))
    for row in sheet.rows:
        for k in columns:
            reserve = heads[k] if reserves is None else sheet.number(row, reserves)
            end = heads.get(k, horizon) if horizons is None else _horizon(sheet, row, horizons)
            try:
                require_assumptions(u, exact(reserve, "the reserve u"))
                require_assumptions(t, sp.S.Zero if end in (None, sp.oo) else end)
                start = state if states is None else whole_number(row.cells[states], "the state")
            except ModelError as error:
                raise ModelError(f"{sheet.source}, line {row.line}: {error}") from None
            yield _Cell(row, k, reserve, end, start)


def _is(sheet: Sheet, column: int, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, sheet.header[column], re.IGNORECASE))


def _only_column(sheet: Sheet, pattern: str) -> int | None:
    found = [k for k in range(len(sheet.header)) if _is(sheet, k, pattern)]
    if len(found) > 1:
        raise ModelError(f"{sheet.source} has both {sheet.header[found[0]]} and {sheet.header[found[1]]}; rename one")
    return found[0] if found else None


def _figures(sheet: Sheet, others: list[int]) -> list[int]:
    found = [k for k in others if _is(sheet, k, _VALUE)] or others
    if len(found) != 1:
        choice = f"set the option column to one of: {', '.join(sheet.header[k] for k in found)}"
        raise ModelError(f"{sheet.source} must have one column of figures; {choice if found else 'add one named psi'}")
    return found


def _heading(sheet: Sheet, column: int, quantity: str) -> sp.Expr | None:
    """The number in a heading such as "t = 5", "5" or "psi(u, 5)"."""
    title = sheet.header[column]
    call = re.fullmatch(r"(?:psi|ψ) ?\(u, ?(.*)\)", title, re.IGNORECASE) if quantity == _HORIZON else None
    text = re.sub(rf"(?i)^({quantity}) ?=? ?(?=[0-9∞io\\])", "", call[1] if call else title)
    if _INFINITE.fullmatch(text):
        return sp.oo
    alone = Sheet(sheet.source, ("a heading",), (Row(sheet.rows[0].line - 1, (text,)),), sheet.decimal, sheet.usual)
    return alone.number(alone.rows[0], 0) if numeral(text) else None


def _horizon(sheet: Sheet, row: Row, column: int) -> sp.Expr:
    return sp.oo if _INFINITE.fullmatch(row.cells[column]) else sheet.number(row, column)


def _label(cell: _Cell) -> str:
    parts = [f"u={number_text(cell.reserve)}"]
    parts += [] if cell.horizon is None else [f"t={'inf' if cell.horizon is sp.oo else number_text(cell.horizon)}"]
    parts += [] if cell.state is None else [f"state={cell.state}"]
    return f"line {cell.row.line}: {', '.join(parts)}"


def _shortened(text: str) -> str:
    return text if len(text) <= 300 else text[:297] + "..."
