"""`symruin ruin`."""

import json
from pathlib import Path
from typing import Annotated

import sympy as sp
import typer

from symruin._errors import PrecisionError
from symruin._limits import DIGITS, SECONDS_PER_VALUE
from symruin.cli._common import (
    NOT_AS_ASKED,
    Horizon,
    Model,
    Output,
    State,
    chosen_format,
    complain,
    deliver,
    is_pdf,
    limited,
    read_ruin_model,
    require_folder,
)
from symruin.cli._progress import progress_bar
from symruin.cli._ranges import read_numbers
from symruin.formula._conditions import require_assumptions
from symruin.formula._derivation import latex_document
from symruin.formula._display import Label
from symruin.formula._evaluation import first_value
from symruin.formula._formula import Formula
from symruin.formula._grid import Grid
from symruin.formula._numbers import exact, number_text, whole_number
from symruin.formula._symbols import u
from symruin.formula._value import Value
from symruin.io._output import csv_text, write_file
from symruin.io._printed_tables import numeric_ruin_formula
from symruin.io._tabulate_cells import printed_error
from symruin.plots._figure import picture_format, render

SCHEMA = 1
_RESERVES = 100_000


def ruin(
    model: Model,
    reserve: Annotated[
        list[str], typer.Option("--reserve", "-u", metavar="LIST", help="Reserves, as 10,50,100 or first:last:step.")
    ],
    digits: Annotated[int, typer.Option(metavar="N", help="Correct significant digits.")] = 10,
    proved: Annotated[bool, typer.Option("--proved", help="Accept only digits that are proved.")] = False,
    horizon: Horizon = None,
    state: State = None,
    format: Annotated[str | None, typer.Option(metavar="text|csv|json|latex", help="The form of the table.")] = None,
    output: Output = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw psi up to the largest reserve: .png, .svg or .pdf.")
    ] = None,
    seconds: Annotated[int, typer.Option(metavar="S", help="The most work for one value.")] = SECONDS_PER_VALUE,
) -> None:
    """Compute ruin probabilities, showing correct digits only.

    The exit code is 1 if a value falls short of the digits asked for; it is still shown, with the digits it has.

    \b
    Examples:
      symruin ruin "CramerLundberg(Pareto(2, 1), loading=0.2)" -u 10,50 --digits 30
      symruin ruin "CramerLundberg(Constant(1), premium=1.25)" -u 0:5:0.5 -o psi.csv
      symruin ruin "CramerLundberg(Constant(1), premium=1.25)" -u 10 --plot psi.png
      symruin ruin "CramerLundberg(Empirical.read('losses.csv', column='Loss'),
                                   loading=0.1)" --reserve 100
    """
    form = chosen_format(format, output, ("text", "csv", "json", "latex"))
    digits = whole_number(digits, "--digits", least=1, limit=DIGITS)
    reserves = read_numbers(",".join(reserve), "--reserve", _RESERVES)
    for point in reserves:
        require_assumptions(u, point)
    if plot is not None:
        picture_format(plot)
        require_folder(plot)
    end = None if horizon is None else exact(horizon, "--horizon", infinite=True)
    end, seconds = None if end is sp.oo else end, whole_number(seconds, "--seconds", least=1, limit=10**9)
    with progress_bar("Deriving"):
        subject = read_ruin_model(model)
        formula = limited(lambda: numeric_ruin_formula(subject, end, state))
    results = _values(formula, reserves, digits, proved, seconds)
    rows = [
        {
            "reserve": number_text(point),
            "probability": str(value),
            "error": printed_error(value),
            "proved": value.proved,
            "method": value.method,
        }
        for point, (value, _) in zip(reserves, results, strict=True)
    ]
    if form == "json":
        asked = {"model": model, "horizon": None if end is None else number_text(end), "state": state, "digits": digits}
        text = json.dumps({"schema": SCHEMA, **asked, "results": rows}, indent=2)
    elif form == "csv":
        cells = [[str(cell).lower() if isinstance(cell, bool) else str(cell) for cell in row.values()] for row in rows]
        text = csv_text([[*rows[0], "schema"], *([*row, str(SCHEMA)] for row in cells)])
    else:
        name = Label(r"\psi", "psi", u, *([] if end is None else [end]))
        body = [
            (point, value, "proved" if value.proved else "estimated")
            for point, (value, _) in zip(reserves, results, strict=True)
        ]
        grid = Grid((u, name, "digits"), body)
        text = grid.text() if form == "text" else latex_document(grid.latex()) if is_pdf(output) else grid.latex()
    if plot is not None:
        with progress_bar("Drawing"):
            picture = subject.plot((0, max(reserves)) if max(reserves) > 0 else None, horizon=end, state=state)
            write_file(plot, render(picture, plot))
    deliver(text, output)
    if shortfalls := [problem for _, problem in results if problem]:
        complain(shortfalls[0])
        raise typer.Exit(NOT_AS_ASKED)


def _values(
    formula: Formula, reserves: list[sp.Expr], digits: int, proved: bool, seconds: int
) -> list[tuple[Value, str]]:
    """Each value as `evaluate` gives it, with the reason if it is short of digits. What they share is computed once."""
    evaluators, results = formula._evaluators(seconds, True if proved else None), []
    with progress_bar("Computing") as update:
        for reserve in reserves:
            try:
                results.append((first_value(evaluators, formula._prepare((reserve,), {})[1], digits), ""))
            except PrecisionError as error:
                message = str(error).replace("proved=True", "--proved").replace("seconds=", "--seconds")
                if error.best is None:
                    raise PrecisionError(message) from None
                results.append((error.best, message))
            update(len(results), len(reserves))
    return results
