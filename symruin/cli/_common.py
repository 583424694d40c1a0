"""What the commands share: exit codes, options and output."""

import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from symruin._errors import LimitError, ModelError
from symruin._limits import SECONDS_PER_VALUE
from symruin.formula._budget import within
from symruin.formula._formula import Formula
from symruin.io._model_text import parse_model
from symruin.io._output import compile_pdf, write_file
from symruin.io._printed_tables import ruin_formula as ruin_formula
from symruin.ruin._model import RuinModel

NOT_AS_ASKED = 1
BAD_INPUT = 2
FAULT = 3
INTERRUPTED = 130
_KEPT = 400

Model = Annotated[str, typer.Argument(metavar="MODEL", help="A ruin model, written as in Python.", show_default=False)]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to FILE, not to the screen.")
]
Horizon = Annotated[str | None, typer.Option(metavar="TIME", help="Count only ruin by this time.")]
State = Annotated[int | None, typer.Option(metavar="N", help="The starting state of a Markov model, from 0.")]

_SUFFIXES = {".tex": "latex", ".pdf": "latex", ".md": "markdown", ".csv": "csv", ".json": "json"}


def printable(text: str) -> str:
    """Text without the control characters that could drive a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def complain(message: str, kind: str = "error") -> None:
    """One line on the error stream. The middle of a very long one is left out, since it quotes the input."""
    line = printable(" ".join(message.strip().splitlines()))
    line = line if len(line) <= 2 * _KEPT else f"{line[:_KEPT]} ... {line[-_KEPT:]}"
    print(f"symruin: {kind}: {line}", file=sys.stderr)


def read_ruin_model(text: str) -> RuinModel:
    model = parse_model(text)
    if not isinstance(model, RuinModel):
        raise ModelError(
            f"{type(model).__name__.lstrip('_')} is not a ruin model;"
            " state one, as in CramerLundberg(claims=..., loading=0.2)"
        )
    return model


def limited(derive: Callable[[], Formula]) -> Formula:
    """A derivation that the command gives up after a while. In Python the user decides how long to wait."""
    try:
        return within(SECONDS_PER_VALUE, derive)
    except TimeoutError:
        raise LimitError(f"the derivation took over {SECONDS_PER_VALUE} s; give numbers for more parameters") from None


def chosen_format(given: str | None, output: Path | None, allowed: tuple[str, ...]) -> str:
    """The format asked for, or else the one that the output file's ending suggests, or else text."""
    implied = _SUFFIXES.get(output.suffix.lower()) if output else None
    if given is not None and given not in allowed:
        raise ModelError(f"--format must be one of {', '.join(allowed)}, but is {given!r}")
    if output is not None:
        require_folder(output)
    if is_pdf(output) and given not in (None, "latex"):
        raise ModelError(f"a PDF is made from LaTeX; leave out --format {given}")
    if output is not None and output.suffix.lower() in (".xlsx", ".xls", ".docx"):
        raise ModelError(f"cannot write {output.suffix} files; choose --format from {', '.join(allowed)}")
    if given is None and implied not in (None, *allowed):
        raise ModelError(f"this command cannot write {implied}; choose --format from {', '.join(allowed)}")
    return given or implied or "text"


def require_folder(output: Path) -> None:
    """Before the work, rather than after it."""
    if not os.path.isdir(output.parent):
        raise ModelError(f"cannot write {output}: there is no folder {output.parent}")


def is_pdf(output: Path | None) -> bool:
    return output is not None and output.suffix.lower() == ".pdf"


def deliver(text: str, output: Path | None, trusted: bool = False) -> None:
    """Print the text or write it to a file. For a PDF it must be a whole LaTeX document.

    Control characters reach the screen only from `trusted` text, in which they are our own colours.
    """
    text = text if text.endswith("\n") else text + "\n"
    if output is None:
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.write((text if trusted else printable(text)).encode(encoding, "backslashreplace").decode(encoding))
        sys.stdout.flush()
    else:
        write_file(output, compile_pdf(text) if is_pdf(output) else text)
