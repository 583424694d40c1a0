"""Games in files: one row for each coalition."""

import os
import re
import unicodedata
from typing import Any

from symruin._errors import ModelError
from symruin.games._coalitions import Entry, gather, names_in, read_players
from symruin.games._data import read_game
from symruin.games._game import Game
from symruin.io._numerals import numeral
from symruin.io._tables import Row, Sheet, read_table

_COALITION_TITLES = ("coalition", "coalitions", "members", "players")
_VALUE_TITLES = {"cost": ("cost", "costs"), "value": ("value", "values", "worth", "gain", "gains", "saving", "savings")}
_MEMBER = re.compile(r"1([.,]0*)?|x|y|yes|true|\N{CHECK MARK}", re.I)
_NO_MEMBER = re.compile(r"0([.,]0*)?|-|n|no|false|", re.I)


@read_game.register(str)
@read_game.register(os.PathLike)
def _read(path: str | os.PathLike[str], kind: type[Game], column: str | None = None, **options: Any) -> Game:
    return game_in(read_table(path, **options), kind, column)


def game_in(sheet: Sheet, kind: type[Game], column: str | None) -> Game:
    values = value_column(sheet, kind, column)
    names = _coalition_column(sheet, values)
    if names is None:
        flags = [k for k in range(len(sheet.header)) if k != values and _mostly(sheet, k, _is_flag)]
        if not flags:
            raise ModelError(
                f"{sheet.source} names no coalitions; it needs a column with entries such as Life+Fire,"
                " or a column of 0 and 1 for each player"
            )
        players = read_players([sheet.header[k] for k in flags])
        coalitions = [[sheet.header[k] for k in flags if _is_member(sheet, row, k)] for row in sheet.rows]
    else:
        players, coalitions = None, _written_coalitions([row.cells[names] for row in sheet.rows])
    entries = [
        Entry(members, sheet.number(row, values), f"line {row.line}")
        for members, row in zip(coalitions, sheet.rows, strict=True)
    ]
    players, vector = gather(entries, players, kind._noun, sheet.source)
    return kind.from_vector(vector, players=players)


def value_column(sheet: Sheet, kind: type[Game], column: str | None) -> int:
    """The column asked for; or the one headed cost or value; or the only one of numbers that are not just 0 and 1."""
    if column is not None:
        return sheet.column(column)
    named = sheet.find(*_COALITION_TITLES)
    numbers = [k for k in range(len(sheet.header)) if k not in named and _mostly(sheet, k, numeral)]
    numbers = [k for k in numbers if not any(re.search(r"[0-9] *\+ *[0-9]", row.cells[k]) for row in sheet.rows)]
    amounts = [k for k in numbers if not _mostly(sheet, k, _is_flag)]
    for titles in (_VALUE_TITLES[kind._noun], sum(_VALUE_TITLES.values(), ())):
        # Beside a column of amounts, one of 0 and 1 that is headed "Savings" is a player's.
        found = [k for k in sheet.find(*titles) if k in amounts or k in sheet.find(kind._noun) or not amounts]
        if len(found) == 1:
            return found[0]
    amounts = amounts or numbers[-1:]
    if len(amounts) != 1:
        problem = "has several columns of numbers" if amounts else f"has no column of {kind._noun}s"
        raise ModelError(f"{sheet.source} {problem}; set the option column to one of: {', '.join(sheet.header)[:400]}")
    return amounts[0]


def holds_gains(sheet: Sheet, column: int) -> bool:
    return column in sheet.find(*_VALUE_TITLES["value"])


def _coalition_column(sheet: Sheet, values: int) -> int | None:
    """The column whose entries join names, or else the one headed so; None where each player has a column."""
    others = [k for k in range(len(sheet.header)) if k != values]
    flags = [k for k in others if _mostly(sheet, k, _is_flag) and any(row.cells[k] for row in sheet.rows)]
    if len(flags) > 1 and len(sheet.rows) >= 2 ** len(flags) - 1:
        return None
    words = [k for k in others if k not in flags and any(row.cells[k] for row in sheet.rows)]
    joined = [k for k in words if 4 * sum("+" in row.cells[k] for row in sheet.rows) >= len(sheet.rows)]
    candidates = joined or [k for k in words if k in sheet.find(*_COALITION_TITLES)] or ([] if flags else words)
    return next((k for k in candidates if k in sheet.find(*_COALITION_TITLES)), candidates[0] if candidates else None)


def _written_coalitions(cells: list[str]) -> list[list[Any]]:
    """Split at + signs, or at commas in a file that has no +. Case and spacing need not match the single players'."""
    cells = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in cells]
    cells = [cell[1:-1] if cell[:1] + cell[-1:] == "{}" else "" if cell == "\N{EMPTY SET}" else cell for cell in cells]
    if not any("+" in cell for cell in cells):
        cells = [re.sub("[,;]", "+", cell) for cell in cells]
    coalitions = [names_in(cell) for cell in cells]
    singles = dict.fromkeys(str(names[0]) for names in coalitions if len(names) == 1)
    spellings = {name.casefold(): name for name in singles}
    return [[n if n in singles else spellings.get(str(n).casefold(), n) for n in names] for names in coalitions]


def _mostly(sheet: Sheet, column: int, test: Any) -> bool:
    """A single faulty cell should be named as such, not change the kind of its column."""
    cells = [row.cells[column] for row in sheet.rows[:1000]]
    return any(cells) and 3 * sum(bool(test(cell)) for cell in cells) >= 2 * len(cells)


def _is_flag(cell: str) -> bool:
    return bool(_MEMBER.fullmatch(cell) or _NO_MEMBER.fullmatch(cell))


def _is_member(sheet: Sheet, row: Row, column: int) -> bool:
    cell = row.cells[column]
    if not _is_flag(cell):
        raise ModelError(
            f"{sheet.source}, line {row.line}: {sheet.header[column]} is {cell[:60]!r}; write 1 for a member, else 0"
        )
    return bool(_MEMBER.fullmatch(cell))
