"""`symruin ruin`."""

import json
from typing import Annotated

import sympy as sp
import typer
from flint import arb

from symruin._errors import ModelError, PrecisionError
from symruin._limits import DIGITS, SECONDS_PER_VALUE, require_within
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
    read_ruin_model,
)
from symruin.cli._progress import progress
from symruin.formula._conditions import require_assumptions
from symruin.formula._derivation import latex_document
from symruin.formula._display import Label
from symruin.formula._evaluation import first_value
from symruin.formula._formula import Formula
from symruin.formula._grid import Grid
from symruin.formula._numbers import exact, number_text, whole_number
from symruin.formula._symbols import u
from symruin.formula._value import Value, ball_of
from symruin.io._output import csv_text
from symruin.io._printed_tables import numeric_ruin_formula
from symruin.numerics._balls import working_precision
from symruin.numerics._decimal import rounded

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
    seconds: Annotated[int, typer.Option(metavar="S", help="The most work for one value.")] = SECONDS_PER_VALUE,
) -> None:
    """Compute ruin probabilities, showing correct digits only.

    The exit code is 1 if a value falls short of the digits asked for; it is still shown, with the digits it has.

    \b
    Examples:
      symruin ruin "CramerLundberg(Pareto(2, 1), loading=0.2)" -u 10,50 --digits 30
      symruin ruin "CramerLundberg(Constant(1), premium=1.25)" -u 0:5:0.5 -o psi.csv
      symruin ruin "CramerLundberg(Empirical.read('losses.csv', column='Loss'),
                                   loading=0.1)" --reserve 100
    """
    form = chosen_format(format, output, ("text", "csv", "json", "latex"))
    digits, reserves = whole_number(digits, "--digits", least=1, limit=DIGITS), read_reserves(reserve)
    end = None if horizon is None else exact(horizon, "--horizon", infinite=True)
    end, seconds = None if end is sp.oo else end, whole_number(seconds, "--seconds", least=1, limit=10**9)
    with progress("Deriving"):
        subject = read_ruin_model(model)
        formula = numeric_ruin_formula(subject, end, state)
    results = _values(formula, reserves, digits, proved, seconds)
    rows = [
        {
            "reserve": number_text(point),
            "probability": str(value),
            "error": _error(value),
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
    deliver(text, output)
    if shortfalls := [problem for _, problem in results if problem]:
        complain(shortfalls[0])
        raise typer.Exit(NOT_AS_ASKED)


def read_reserves(options: list[str]) -> list[sp.Expr]:
    reserves: list[sp.Expr] = []
    for item in ",".join(options).split(","):
        parts = [exact(part, "--reserve") for part in item.split(":")]
        if len(parts) not in (1, 3) or len(parts) == 3 and not (parts[2] > 0 and parts[1] >= parts[0]):
            raise ModelError(
                f"--reserve {item} is no range; write first:last:step with a positive step, as in 0:100:10"
            )
        first, last, step = parts if len(parts) == 3 else (parts[0], parts[0], 1)
        require_assumptions(u, first)
        count = int((last - first) / step) + 1
        require_within("the number of reserves", len(reserves) + count, _RESERVES)
        reserves += [first + k * step for k in range(count)]
    return reserves


def _values(
    formula: Formula, reserves: list[sp.Expr], digits: int, proved: bool, seconds: int
) -> list[tuple[Value, str]]:
    """Each value as `evaluate` gives it, with the reason if it is short of digits. What they share is computed once."""
    evaluators, results = formula._evaluators(seconds, True if proved else None), []
    with progress("Computing", len(reserves)) as advance:
        for reserve in reserves:
            try:
                results.append((first_value(evaluators, formula._prepare((reserve,), {})[1], digits), ""))
            except PrecisionError as error:
                message = str(error).replace("proved=True", "--proved").replace("seconds=", "--seconds")
                if error.best is None:
                    raise PrecisionError(message) from None
                results.append((error.best, message))
            advance()
    return results


def _error(value: Value) -> str:
    """A bound on the distance from the printed decimal to the true value."""
    with working_precision(4 * value.digits + 64):
        text = str(value)
        distance = abs(ball_of(value) - (0 if text.startswith("[") else arb(text))).upper()
        return rounded((distance * 1.1).upper(), 2) or "inf"
