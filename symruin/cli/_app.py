"""The `symruin` program: its commands, and the turning of errors into messages and exit codes."""

import importlib
import logging
import os
import pkgutil
import sys
import warnings
from typing import Annotated

import typer

from symruin._errors import PrecisionError, SymruinError
from symruin._version import __version__
from symruin.cli import commands
from symruin.cli._common import BAD_INPUT, FAULT, INTERRUPTED, NOT_AS_ASKED, complain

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
      symruin verify "CramerLundberg(Exponential(mean=1), premium=2)" "e^(-u/2)/2"
    """


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        complain(record.getMessage(), "note")


def run() -> None:
    notes, logger = _Notes(), logging.getLogger("symruin")
    logger.addHandler(notes)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: complain(str(message), "warning")
            code = _exit_code()
    finally:
        logger.removeHandler(notes)
    if code == INTERRUPTED:
        print("symruin: interrupted", file=sys.stderr)
    sys.exit(code)


def _exit_code() -> int | str | None:
    try:
        return app(prog_name="symruin")
    except SystemExit as stop:
        return stop.code
    except KeyboardInterrupt:
        return INTERRUPTED
    except SymruinError as error:
        complain(str(error))
        return NOT_AS_ASKED if isinstance(error, PrecisionError) else BAD_INPUT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (RecursionError, MemoryError):
        complain("the input is too large or too deeply nested; simplify it")
        return BAD_INPUT
    except OSError as error:
        complain(f"{error.strerror or error}" + (f": {error.filename}" if error.filename else ""))
        return BAD_INPUT
    except Exception as error:
        if os.environ.get("SYMRUIN_DEBUG"):
            raise
        complain(f"{type(error).__name__}: {error}; set SYMRUIN_DEBUG=1 to see where", "internal error")
        return FAULT
