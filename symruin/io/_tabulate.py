"""`tabulate`: formulas over a grid, in parallel, into a file that survives a killed run."""

import contextlib
import itertools
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin._limits import DIGITS, SECONDS_PER_VALUE, TABLE_ROWS, require_within
from symruin.formula._formula import Formula
from symruin.formula._grid import Grid
from symruin.formula._numbers import exact, number_text, whole_number
from symruin.formula._symbols import free, t
from symruin.io._tabulate_cells import Cell, Column, Outcome
from symruin.io._tabulate_file import Place, TableFile
from symruin.io._tabulate_workers import Task, Workers
from symruin.numerics._floats import Array
from symruin.ruin._model import RuinModel

JOBS = 1024
_SHOWN_ROWS = 20

Axes = dict[str, dict[str, sp.Expr]]
"""For each name, its values under their text."""


class Tabulation(Sequence[Cell]):
    """The cells of a table in the order of its grid, formula by formula. `resumed` of them were in the file before."""

    def __init__(self, cells: Sequence[Cell], shapes: Mapping[str, tuple[int, ...]], resumed: int) -> None:
        self._cells, self._shapes, self.resumed = tuple(cells), dict(shapes), resumed

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, index: Any) -> Any:
        return self._cells[index]

    @property
    def failures(self) -> tuple[Cell, ...]:
        return tuple(cell for cell in self._cells if cell.error)

    def array(self, formula: str | None = None) -> Array:
        """One formula's values as floats, with a dimension for each axis that it uses. A failed cell is NaN."""
        name = next(iter(self._shapes)) if formula is None and len(self._shapes) == 1 else formula
        if name not in self._shapes:
            raise ModelError(f"formula must be one of {', '.join(map(repr, self._shapes))}, but is {formula!r}")
        values = [_number(cell) for cell in self._cells if cell.formula == name]
        return np.array(values).reshape(self._shapes[name])

    def _shown(self, form: Callable[[Grid], str]) -> str:
        cells, several = self._cells[:_SHOWN_ROWS], len(self._shapes) > 1
        axes = list(dict.fromkeys(axis for cell in cells for axis in cell.point))
        rows = [
            [*([c.formula] * several), *(c.point.get(axis, "") for axis in axes), c.value, _standing(c)] for c in cells
        ]
        table = form(Grid([*(["formula"] * several), *axes, "value", "digits"], rows))
        return table + (f"\n\nand {len(self) - len(cells):,} more cells" if len(self) > len(cells) else "")

    def __repr__(self) -> str:
        return self._shown(Grid.text)

    def _repr_markdown_(self) -> str:
        return self._shown(Grid.markdown)


def _standing(cell: Cell) -> str:
    return "failed" if cell.error else "proved" if cell.proved else "estimated"


def _number(cell: Cell) -> float | complex:
    if cell.error:
        return math.nan
    words = cell.value.replace("[+/- ", "[").removesuffix("j").split()
    real, *imaginary = (0.0 if word.startswith("[") else float(word) for word in words[::2])
    return complex(real, -imaginary[0] if words[1] == "-" else imaginary[0]) if imaginary else real


def tabulate(
    formulas: Any,
    grid: Mapping[Any, Any],
    output: str | os.PathLike[str] | None = None,
    *,
    digits: int = 15,
    proved: bool = False,
    seconds: float = SECONDS_PER_VALUE,
    jobs: int | None = None,
    executor: Any = None,
    retry: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Tabulation:
    """Evaluate formulas at every combination of the values in `grid`, which maps each symbol or name to a list.

    `formulas` is a `Formula`, a ruin model for its ruin probability, or a mapping from names to these. `digits`,
    `proved` and `seconds` are as in `Formula.evaluate`. A cell that fails gets an error text, and the others go on.

    The work runs in `jobs` local processes, or on `executor`: any `concurrent.futures.Executor`, or a Dask client.
    Cells are added to `output`, a .csv or .jsonl file, as they arrive. Those that it already holds are not computed
    again, except for the failed ones with `retry`. `progress` is called with the cells done and the cells in all.

    >>> import sympy as sp, symruin as sr
    >>> model = sr.CramerLundberg(sr.Exponential(mean=1), loading=sp.Symbol("theta", positive=True))
    >>> sr.tabulate(model, {"theta": [0.25, 1], "u": [0, 10]}, digits=6, jobs=1)
    theta  u   value       digits
    -----  --  ----------  ------
    0.25   0   0.800000    proved
    0.25   10  0.108268    proved
    1      0   0.500000    proved
    1      10  0.00336897  proved
    """
    axes, digits = _read_grid(grid), whole_number(digits, "digits", least=1, limit=DIGITS)
    if not (limit := exact(seconds, "seconds", infinite=True)).is_extended_positive or free(limit):
        raise ModelError(f"seconds must be a positive number, but is {seconds}")
    columns = [
        Column(name, f, list(axes), digits, bool(proved), float(limit))
        for name, f in _read_formulas(formulas, axes).items()
    ]
    if idle := [axis for axis in axes if not any(axis in column.axes for column in columns)]:
        known = sorted({symbol.name for column in columns for symbol in column.formula._symbols()})
        raise ModelError(
            f"the grid has {idle[0]!r}, which no formula uses; the symbols are: {', '.join(known) or 'none'}"
        )
    shapes = {column.name: tuple(len(axes[axis]) for axis in column.axes) for column in columns}
    total = sum(map(math.prod, shapes.values()))
    require_within("the number of cells", total, TABLE_ROWS, "split the grid over several files")
    workers = Workers(executor, None if jobs is None else whole_number(jobs, "jobs", least=1, limit=JOBS))

    with contextlib.ExitStack() as stack:
        file = None if output is None else stack.enter_context(TableFile(Path(output), columns, list(axes), retry))
        outcomes: dict[Place, Outcome] = dict(file.found) if file else {}
        every = (task for column in columns for task in _tasks(column, column.axes, axes))
        done = resumed = sum(task.place in outcomes for task in every) if outcomes else 0
        report = progress or (lambda *_: None)
        report(done, total)
        waiting = (
            task
            for column in columns
            for task in _tasks(column, _parameters_first(column), axes)
            if task.place not in outcomes
        )
        for batch in stack.enter_context(contextlib.closing(workers.run(waiting))):  # type: ignore[type-var]
            arrived = [(task.place, outcome) for task, outcome in batch]
            if file:
                file.add(arrived)
            outcomes.update(arrived)
            report(done := done + len(arrived), total)
    cells = [
        Cell(column.name, {a: text for a, text in zip(axes, task.place[1], strict=True) if text}, *outcomes[task.place])
        for column in columns
        for task in _tasks(column, column.axes, axes)
    ]
    return Tabulation(cells, shapes, resumed)


def _read_grid(grid: Any) -> Axes:
    if not isinstance(grid, Mapping):
        raise ModelError(f"grid must be a mapping such as {{'u': [0, 10], 'theta': [0.1, 0.2]}}, but is {grid!r:.60}")
    axes: Axes = {}
    for key, given in grid.items():
        name = key.name if isinstance(key, sp.Symbol) else "lambda" if key == "lambda_" else key
        if not isinstance(name, str) or name in axes or not name.isprintable():
            raise ModelError(f"each key of grid must be a different symbol or name, but one is {key!r:.60}")
        single = isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0
        items = [given] if single else list(itertools.islice(given, TABLE_ROWS + 1))
        require_within(f"the number of values for {name}", len(items), TABLE_ROWS)
        values = [exact(item, f"a value of {name}") for item in items]
        if not values or any(free(value) for value in values if not value.is_Rational):
            raise ModelError(f"grid must give {name} one or more numbers, but has {items!r:.60}")
        axes[name] = {number_text(value): value for value in values}
        if len(axes[name]) < len(values):
            raise ModelError(f"grid gives {name} the same value twice; list each once")
    return axes


def _read_formulas(formulas: Any, axes: Axes) -> dict[str, Formula]:
    named = formulas if isinstance(formulas, Mapping) and formulas else {None: formulas}
    found = {}
    for name, formula in named.items():
        if isinstance(formula, RuinModel):
            formula = formula.ruin_probability(horizon=t) if "t" in axes else formula.ruin_probability()
        if not isinstance(formula, Formula):
            raise ModelError(
                f"formulas must be a Formula, a ruin model, or a mapping from names to these, but has {formula!r:.60}"
            )
        if name is None:
            name = formula._recipe.method.lstrip("_") if formula._recipe else "formula"
        if not isinstance(name, str) or not name.isprintable():
            raise ModelError(f"the name of a formula must be one line of text, but is {name!r:.60}")
        found["formula" if named is not formulas and name == "fixed" else name] = formula
    return found


def _parameters_first(column: Column) -> list[str]:
    """An order in which the parameters change seldom, since each change derives the formula again."""
    return sorted(column.axes, key={symbol.name for symbol in column.formula.arguments}.__contains__)


def _tasks(column: Column, used: list[str], axes: Axes) -> Iterator[Task]:
    for combination in itertools.product(*(axes[axis] for axis in used)):
        texts = dict(zip(used, combination, strict=True))
        place = column.key, tuple(texts.get(axis, "") for axis in axes)
        yield Task(column, place, {axis: axes[axis][text] for axis, text in texts.items()})
