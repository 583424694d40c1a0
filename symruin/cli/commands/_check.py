"""`symruin check`."""

import io
import shutil
import sys
from collections.abc import Sequence
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from symruin.checking import _reports
from symruin.checking._library import bundled_papers, locate, run_file
from symruin.checking._paper import Paper, verdict_text
from symruin.cli._common import NOT_AS_ASKED, Output, chosen_format, deliver, printable

_FORMATS = {"json": _reports.as_json, "markdown": _reports.as_markdown, "latex": _reports.as_latex}
_COLOURS = {"confirmed": "green", "rounding": "yellow", "undecided": "yellow", "refuted": "red"}


def check(
    papers: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PAPER | FILE]...", help="Bundled papers or .py files; all bundled papers by default."),
    ] = None,
    format: Annotated[
        str | None, typer.Option(metavar="text|json|markdown|latex", help="The form of the report.")
    ] = None,
    output: Output = None,
) -> None:
    """Check what papers printed against what symruin derives.

    The exit code is 0 when every verdict is as declared, 1 when one is not, and 2 on bad input. A derivation file is
    a Python program, so check only files that you trust.

    \b
    Examples:
      symruin check
      symruin check goovaerts_de_vylder --format json
      symruin check my_paper.py --output report.pdf
    """
    form = chosen_format(format, output, ("text", *_FORMATS))
    paths = [locate(name) for name in papers] if papers else list(bundled_papers().values())
    checked = [paper for path in paths for paper in run_file(path)]
    if form != "text":
        deliver(_FORMATS[form](checked), output)
    elif output is None and sys.stdout.isatty():
        _show(checked, Console())
    else:
        page = io.StringIO()
        _show(checked, Console(file=page, width=shutil.get_terminal_size((120, 24)).columns, color_system=None))
        deliver("\n".join(line.rstrip() for line in page.getvalue().splitlines()), output)
    if not all(claim.as_declared for paper in checked for claim in paper.run()):
        raise typer.Exit(NOT_AS_ASKED)


def _show(papers: Sequence[Paper], console: Console) -> None:
    for paper in papers:
        console.print(Text(printable(paper.name), "bold"), Text(printable(paper.citation)), sep="\n")
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        for title in ("Claim", "Printed", "Derived", "Verdict"):
            table.add_column(title, overflow="fold")
        for claim in paper.run():
            cells = (claim.label, claim.verdict.printed, claim.verdict.derived)
            style = _COLOURS[claim.verdict.status] + ("" if claim.as_declared else " bold reverse")
            table.add_row(*(Text(printable(cell)) for cell in cells), Text(verdict_text(claim), style))
        console.print(table)
        for claim in _reports.findings(paper):
            console.print(Text(printable(f"{claim.label}: {_reports.evidence_text(claim)}")))
        console.print()
    console.print(Text(_reports.summary(papers)))
