"""`symruin check`."""

import contextlib
import sys
from typing import Annotated

import typer

from symruin.checking._library import bundled_papers, locate, run_file
from symruin.cli._common import Output, chosen_format, printable
from symruin.cli._progress import progress_bar
from symruin.cli._report import FORMATS, ReportFormat, report


def check(
    papers: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PAPER | FILE]...", help="Bundled papers or .py files; all bundled papers by default."),
    ] = None,
    format: ReportFormat = None,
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
    form = chosen_format(format, output, FORMATS)
    paths, checked = [locate(name) for name in papers] if papers else list(bundled_papers().values()), []
    with progress_bar("Checking") as update, contextlib.redirect_stdout(sys.stderr):  # a file may print
        for done, path in enumerate(paths):
            update(done, len(paths), f"Checking {printable(path.stem)}")
            checked += run_file(path)
    report(checked, form, output)
