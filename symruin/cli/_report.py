"""The report that `check` and `check-table` write."""

import io
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from symruin.checking import _reports
from symruin.checking._latex_report import as_latex
from symruin.checking._paper import Paper, verdict_text
from symruin.cli._common import NOT_AS_ASKED, deliver, printable

ReportFormat = Annotated[str | None, typer.Option(metavar="text|json|markdown|latex", help="The form of the report.")]

_WRITERS = {"json": _reports.as_json, "markdown": _reports.as_markdown, "latex": as_latex}
FORMATS = ("text", *_WRITERS)
_COLOURS = {"confirmed": "green", "rounding": "yellow", "undecided": "yellow", "refuted": "red"}


def report(papers: Sequence[Paper], form: str, output: Path | None) -> None:
    """Write the report, and end with exit code 1 unless every verdict is as declared."""
    if form != "text":
        deliver(_WRITERS[form](papers), output)
    else:
        page = _text(papers, coloured=output is None and sys.stdout.isatty())
        deliver(page, output, trusted=True)
    if not all(claim.as_declared for paper in papers for claim in paper.run()):
        raise typer.Exit(NOT_AS_ASKED)


def _text(papers: Sequence[Paper], coloured: bool) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    page, width = io.StringIO(), shutil.get_terminal_size((120, 24)).columns
    console = Console(file=page, width=width, force_terminal=coloured, force_jupyter=False)
    lines = box.SIMPLE_HEAD if "utf" in (sys.stdout.encoding or "utf-8").lower() else box.MARKDOWN
    for paper in papers:
        console.print(Text(printable(paper.name), "bold"), Text(printable(paper.citation)), sep="\n")
        table = Table(box=lines, pad_edge=False)
        for title in ("Claim", "Printed", "Derived", "Verdict"):
            table.add_column(title, overflow="fold")
        for claim in paper.run():
            cells = (
                claim.label,
                claim.verdict.printed or "not transcribed" * _reports.is_unread(claim.verdict),
                claim.verdict.derived,
            )
            style = _COLOURS[claim.verdict.status] + ("" if claim.as_declared else " bold reverse")
            table.add_row(*(Text(printable(cell)) for cell in cells), Text(verdict_text(claim), style))
        console.print(table)
        for claim in _reports.findings(paper):
            console.print(Text(printable(f"{claim.label}: {_reports.evidence_text(claim)}")))
        console.print()
    if len(papers) > 1:
        console.print(Text(printable(_reports.tally(papers).text())), end="\n\n")
    console.print(Text(_reports.summary(papers)))
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())
