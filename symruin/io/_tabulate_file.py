"""The file of a large table: one line for each cell, only ever added to, so that a killed run can go on."""

import contextlib
import csv
import errno
import json
import os
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, BinaryIO, Self

from symruin._errors import ModelError
from symruin.io._output import csv_text, write_file
from symruin.io._tabulate_cells import Column, Outcome

SCHEMA = 1
_BEFORE = ("formula",)
_AFTER = ("value", "radius", "proved", "method", "error", "digits", "model", "key", "schema")
_SYNC_SECONDS = 2.0

Place = tuple[str, tuple[str, ...]]
"""A cell's column key, and the text of its value on each axis; empty on an axis that its formula does not use."""


class TableFile:
    """CSV or JSON Lines, by the ending of `path`. Entering it reads `found`, the cells that it already holds."""

    def __init__(self, path: Path, columns: Sequence[Column], axes: Sequence[str], retry: bool) -> None:
        if path.suffix.lower() not in (".csv", ".jsonl"):
            raise ModelError(f"a table's file must end in .csv or .jsonl, but is {path.name!r}")
        self._path, self._axes, self._retry = path, tuple(axes), retry
        self._columns = {column.key: column for column in columns}
        self._is_csv = path.suffix.lower() == ".csv"
        if self._is_csv and (taken := [axis for axis in axes if axis in _BEFORE + _AFTER]):
            raise ModelError(f"the CSV has its own column {taken[0]!r}; rename that parameter, or write a .jsonl file")
        self._header = csv_text([(*_BEFORE, *axes, *_AFTER)]).encode() if self._is_csv else b""
        self._synced = time.monotonic()
        self.found: dict[Place, Outcome] = {}

    def __enter__(self) -> Self:
        self._file = self._open()
        try:
            self._resume()
        except BaseException:
            self._file.close()
            raise
        return self

    def __exit__(self, *_: Any) -> None:
        with contextlib.suppress(OSError), self._file:
            os.fsync(self._file.fileno())

    def add(self, cells: Iterable[tuple[Place, Outcome]]) -> None:
        self._write(b"".join(self._line(place, outcome) for place, outcome in cells))

    def _write(self, data: bytes) -> None:
        try:
            self._file.write(data)
            self._file.flush()
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise ModelError(f"cannot write {self._path}: {error.strerror}; run again to go on") from None

    def _open(self) -> BinaryIO:
        if self._path.exists() and not self._path.is_file():
            raise ModelError(f"cannot write {self._path}: it is not a plain file")
        try:
            file = self._path.open("a+b")
        except OSError as error:
            raise ModelError(f"cannot write {self._path}: {error.strerror}") from None
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # unlike flock, a forked worker does not hold it
            except OSError as error:
                if error.errno in (errno.EACCES, errno.EAGAIN):
                    file.close()
                    raise ModelError(f"another run is writing {self._path}; wait for it, or use another file") from None
        return file

    def _resume(self) -> None:
        """Read the cells. Nothing is changed until the whole file is known to be ours."""
        self._file.seek(0)
        whole = 0
        for number, line in enumerate(self._file, 1):
            if not line.endswith(b"\n"):
                if number == 1 and not self._begins_ours(line):
                    raise self._foreign("it does not begin as this table does")
                break  # the run was killed while it wrote this line
            if number == 1 and self._is_csv:
                self._read_header(line)
            elif line.strip():
                place, outcome = self._read(line, number)
                self.found[place] = outcome
            whole += len(line)
        self._file.truncate(whole)
        self._write(b"" if whole else self._header)
        if self._retry and any(outcome.error for outcome in self.found.values()):
            self.found = {place: outcome for place, outcome in self.found.items() if not outcome.error}
            self._file.close()
            write_file(self._path, self._header + b"".join(self._line(*cell) for cell in self.found.items()))
            self._file = self._open()

    def _begins_ours(self, line: bytes) -> bool:
        starts = [self._header] if self._is_csv else [self._opening(column) for column in self._columns.values()]
        return any(start[: len(line)] == line[: len(start)] for start in starts)

    def _opening(self, column: Column) -> bytes:
        return json.dumps({"schema": SCHEMA, "key": column.key}).removesuffix("}").encode()

    def _read_header(self, line: bytes) -> None:
        if line.rstrip() != self._header.rstrip():
            raise self._foreign(f"its columns are not {self._header.decode().strip()}")

    def _foreign(self, cause: str) -> ModelError:
        return ModelError(f"{self._path} cannot be continued: {cause}; remove it, or write to another file")

    def _line(self, place: Place, outcome: Outcome) -> bytes:
        column, texts = self._columns[place[0]], place[1]
        if self._is_csv:
            result = outcome._replace(proved=str(outcome.proved).lower())  # type: ignore[arg-type]
            row = (column.name, *texts, *result, column.digits, column.model, column.key, SCHEMA)
            return csv_text([[str(cell) for cell in row]]).encode()
        point = {axis: text for axis, text in zip(self._axes, texts, strict=True) if text}
        record = {"schema": SCHEMA, "key": column.key, "formula": column.name, "point": point}
        record |= {name: None if entry == "" else entry for name, entry in outcome._asdict().items()}
        return json.dumps(record | {"digits": column.digits, "model": column.model}).encode() + b"\n"

    def _read(self, line: bytes, number: int) -> tuple[Place, Outcome]:
        try:
            if self._is_csv:
                cells = [cell.removeprefix("'") for cell in next(csv.reader([line.decode()], strict=True))]
                record: dict[str, Any] = dict(zip((*_BEFORE, *self._axes, *_AFTER), cells, strict=True))
                point, record["proved"] = record, {"true": True, "false": False}[record["proved"]]
            else:
                record = json.loads(line)
                point = record["point"]
            if str(record["schema"]) != str(SCHEMA):
                raise self._foreign(
                    f"line {number} has the schema {record['schema']!r:.20}, and this version writes {SCHEMA}"
                )
            if record["key"] not in self._columns:
                raise self._foreign(f"line {number} is for another model, formula or number of digits")
            outcome = Outcome(*(record[name] or default for name, default in Outcome()._asdict().items()))
            return (record["key"], tuple(str(point.get(axis, "")) for axis in self._axes)), outcome
        except ModelError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError, csv.Error):
            raise self._foreign(f"line {number} is not a cell of a table") from None
