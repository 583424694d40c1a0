"""`symruin check-table`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from symruin.cli._common import Horizon, Model, Output, State, chosen_format, read_ruin_model
from symruin.cli._progress import progress_bar
from symruin.cli._reading import reads_table
from symruin.cli._report import FORMATS, ReportFormat, report
from symruin.io import _printed_tables


@reads_table
def check_table(
    model: Model,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV or xlsx table.", show_default=False)],
    column: Annotated[str | None, typer.Option(metavar="NAME", help="Check only this column of figures.")] = None,
    horizon: Horizon = None,
    state: State = None,
    format: ReportFormat = None,
    output: Output = None,
    **reading: Any,
) -> None:
    """Check a printed table of ruin probabilities, cell by cell.

    Each figure is judged to its own last place. The table has a column u of reserves, and either columns t and psi,
    or a column for each horizon, headed as in t=5 and inf. The exit code is 0 only if every cell is confirmed.

    \b
    Example:
      symruin check-table "CramerLundberg(Pareto(2, 1), loading=0.2)" table1.csv
    """
    form = chosen_format(format, output, FORMATS)
    with progress_bar("Reading"):
        subject = read_ruin_model(model)
        paper = _printed_tables.check_table(subject, file, column=column, horizon=horizon, state=state, **reading)
    with progress_bar("Checking") as update:
        for done, _ in enumerate(paper._steps(), 1):
            update(done, len(paper._entries))
    report([paper], form, output)
