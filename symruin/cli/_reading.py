"""The options of `read_table`, for each command that reads a file."""

import inspect
from collections.abc import Callable
from typing import Annotated

import typer

_OPTIONS = {
    "encoding": Annotated[str | None, typer.Option(metavar="NAME", help="The file's code page, such as cp1250.")],
    "delimiter": Annotated[str | None, typer.Option(metavar="CHAR", help="What separates cells; also tab or space.")],
    "decimal": Annotated[str | None, typer.Option(metavar=".|,", help="The decimal mark in the file.")],
    "sheet": Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook, by name or from 1.")],
    "header": Annotated[int | None, typer.Option(metavar="LINE", help="The line of the header; 0 if there is none.")],
}


def reads_table(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options, which it receives in its last parameter, `**reading`."""
    *own, _ = inspect.signature(command).parameters.values()
    added = [
        inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=a) for n, a in _OPTIONS.items()
    ]
    command.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    return command
