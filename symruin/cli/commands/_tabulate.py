"""`symruin tabulate`."""

import contextlib
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from symruin._errors import ModelError
from symruin._limits import DIGITS, SECONDS_PER_VALUE, TABLE_ROWS
from symruin.cli._common import NOT_AS_ASKED, Model, State, complain, deliver, read_ruin_model, ruin_formula
from symruin.cli._progress import progress_bar
from symruin.cli._ranges import read_numbers
from symruin.formula._formula import Formula
from symruin.formula._numbers import whole_number
from symruin.formula._symbols import t
from symruin.io import _tabulate
from symruin.ruin._model import RuinModel

_QUANTITIES = ("ruin_probability", "adjustment_coefficient", "lundberg_bound", "cramer_asymptotic")
_CONNECT_SECONDS = 10


def tabulate(
    model: Model,
    grid: Annotated[
        list[str],
        typer.Option("--grid", "-g", metavar="NAME=LIST", help="A symbol's values, as u=10,50 or u=first:last:step."),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The .csv or .jsonl file to fill.")],
    quantity: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"One or more of {', '.join(_QUANTITIES)}.")
    ] = None,
    digits: Annotated[int, typer.Option(metavar="N", help="Correct significant digits.")] = 10,
    proved: Annotated[bool, typer.Option("--proved", help="Count a cell without a proof as failed.")] = False,
    seconds: Annotated[float, typer.Option(metavar="TIME", help="Processor time for a cell.")] = SECONDS_PER_VALUE,
    state: State = None,
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", metavar="N", help="Worker processes; by default one for each core.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster.")] = None,
    retry: Annotated[bool, typer.Option("--retry", help="Compute the failed cells in FILE again.")] = False,
) -> None:
    """Fill a file with ruin probabilities over a grid of reserves, horizons and parameters.

    The grid holds u, the horizon t if there is one, and each name in MODEL. A run that was stopped goes on when it
    is started again. The exit code is 1 if a cell failed; its row says why.

    \b
    Example:
      symruin tabulate "CramerLundberg(Pareto(shape, 1), loading=theta)" \\
          -g shape=2,3,4 -g theta=0.1:0.5:0.1 -g u=0:100:10 -o psi.csv --jobs 4
    """
    axes: dict[str, Any] = {}
    for item in grid:
        name, equals, values = (part.strip() for part in item.partition("="))
        if not (name and equals) or name in axes:
            raise ModelError(f"--grid {item[:60]} must be NAME=LIST with a name of its own, as in u=0:100:10")
        axes[name] = read_numbers(values, f"--grid {name}", TABLE_ROWS)
    digits = whole_number(digits, "--digits", least=1, limit=DIGITS)
    jobs = None if jobs is None else whole_number(jobs, "--jobs", least=1, limit=_tabulate.JOBS)
    stated = read_ruin_model(model)
    formulas = {name: _formula(stated, name, "t" in axes, state) for name in quantity or _QUANTITIES[:1]}
    options: dict[str, Any] = {"digits": digits, "proved": proved, "seconds": seconds, "jobs": jobs, "retry": retry}
    with _cluster(scheduler) as client, progress_bar("Cells") as progress:
        table = _tabulate.tabulate(formulas, axes, output, executor=client, progress=progress, **options)
    counts = (
        f"{len(table) - table.resumed:,} computed now, {table.resumed:,} there before, {len(table.failures):,} failed"
    )
    deliver(f"{len(table):,} cell{'s' * (len(table) != 1)} in {output}: {counts}.", None)
    if table.failures:
        first = table.failures[0]
        complain(f"at {', '.join(f'{name} = {value}' for name, value in first.point.items())}: {first.error}")
        raise typer.Exit(NOT_AS_ASKED)


def _formula(model: RuinModel, name: str, finite: bool, state: int | None) -> Formula:
    if name == _QUANTITIES[0]:
        return ruin_formula(model, t if finite else None, state)
    if name not in (offered := [quantity for quantity in _QUANTITIES if hasattr(model, quantity)]):
        raise ModelError(f"--quantity must be one of {', '.join(offered)}, but is {name[:60]!r}")
    method = getattr(model, name)
    by_state = state is not None and "state" in inspect.signature(method).parameters
    return method(state=state) if by_state else method()  # type: ignore[no-any-return]


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ModelError("--scheduler needs Dask; install it with pip install 'symruin[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise ModelError(f"cannot reach the Dask scheduler {address[:60]!r}: {error}") from None
    with client:
        yield client
