"""The `symruin` program: its commands, and the turning of errors into messages and exit codes."""

import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from symruin._errors import PrecisionError, SymruinError
from symruin._version import __version__
from symruin.cli import commands
from symruin.cli._common import BAD_INPUT, NOT_AS_ASKED, complain

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for module in pkgutil.iter_modules(commands.__path__):
    app.command()(getattr(importlib.import_module(f"{commands.__name__}.{module.name}"), module.name.lstrip("_")))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"symruin {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Derive, print, evaluate and check the formulas of actuarial risk theory.

    \b
    Examples:
      symruin check
      symruin ruin "CramerLundberg(Pareto(2, 1), loading=0.2)" --reserve 100
      symruin derive "CramerLundberg(Erlang(3, rate=3), loading=0.2)"
    """


def main() -> None:
    try:
        app(prog_name="symruin")
    except SymruinError as error:
        complain(str(error))
        sys.exit(NOT_AS_ASKED if isinstance(error, PrecisionError) else BAD_INPUT)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
