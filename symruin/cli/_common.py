"""What the commands share: exit codes, options and output."""

import inspect
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from symruin._errors import ModelError
from symruin.formula._formula import Formula
from symruin.io._model_text import parse_model
from symruin.io._output import compile_pdf, write_file
from symruin.ruin._model import RuinModel

NOT_AS_ASKED = 1
BAD_INPUT = 2

Model = Annotated[str, typer.Argument(metavar="MODEL", help="A ruin model, written as in Python.", show_default=False)]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to FILE, not to the screen.")
]
Horizon = Annotated[str | None, typer.Option(metavar="TIME", help="Count only ruin by this time.")]
State = Annotated[int | None, typer.Option(metavar="N", help="The starting state of a Markov model, from 0.")]

# The options of `read_table`. A command names them encoding, delimiter, decimal, sheet and header.
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="The file's code page, such as cp1250.")]
Delimiter = Annotated[str | None, typer.Option(metavar="CHAR", help="What separates cells; also tab or space.")]
DecimalMark = Annotated[str | None, typer.Option(metavar=".|,", help="The decimal mark in the file.")]
SheetName = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook, by name or from 1.")]
HeaderLine = Annotated[int | None, typer.Option(metavar="LINE", help="The line of the header; 0 if there is none.")]

_SUFFIXES = {".tex": "latex", ".pdf": "latex", ".md": "markdown", ".csv": "csv", ".json": "json"}


def printable(text: str) -> str:
    """Text without the control characters that could drive a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def complain(message: str) -> None:
    print(f"symruin: error: {printable(message)}", file=sys.stderr)


def read_ruin_model(text: str) -> RuinModel:
    model = parse_model(text)
    if not isinstance(model, RuinModel):
        raise ModelError(
            f"{type(model).__name__.lstrip('_')} is not a ruin model;"
            " state one, as in CramerLundberg(claims=..., loading=0.2)"
        )
    return model


def ruin_formula(model: RuinModel, horizon: Any, state: int | None) -> Formula:
    if state is not None and "state" not in inspect.signature(model.ruin_probability).parameters:
        raise ModelError(f"{type(model).__name__} has no states; leave out --state")
    return model.ruin_probability(horizon=horizon, **({} if state is None else {"state": state}))


def chosen_format(given: str | None, output: Path | None, allowed: tuple[str, ...]) -> str:
    """The format asked for, or else the one that the output file's ending suggests, or else text."""
    implied = _SUFFIXES.get(output.suffix.lower()) if output else None
    if given is not None and given not in allowed:
        raise ModelError(f"--format must be one of {', '.join(allowed)}, but is {given!r}")
    if is_pdf(output) and given not in (None, "latex"):
        raise ModelError(f"a PDF is made from LaTeX; leave out --format {given}")
    if given is None and implied not in (None, *allowed):
        raise ModelError(f"this command cannot write {implied}; choose --format from {', '.join(allowed)}")
    return given or implied or "text"


def is_pdf(output: Path | None) -> bool:
    return output is not None and output.suffix.lower() == ".pdf"


def deliver(text: str, output: Path | None) -> None:
    """Print the text or write it to a file. For a PDF it must be a whole LaTeX document."""
    text = text if text.endswith("\n") else text + "\n"
    if output is None:
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.write(printable(text).encode(encoding, errors="replace").decode(encoding))
        sys.stdout.flush()
    else:
        write_file(output, compile_pdf(text) if is_pdf(output) else text)
