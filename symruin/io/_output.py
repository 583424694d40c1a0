"""Writing results: tables in four formats, files that are never left half written, and PDF."""

import csv
import io
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from symruin._errors import ModelError, SymruinError

_NUMERAL = re.compile(r"[+-]?[0-9.]+([eE][+-]?[0-9]+)?(/[0-9]+)?")


def csv_text(rows: Sequence[Sequence[str]]) -> str:
    """CSV in which no cell can start a spreadsheet formula."""

    def defused(cell: str) -> str:
        risky = cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in tuple("\t\r")
        return "'" + cell if risky and not _NUMERAL.fullmatch(cell) else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([defused(cell) for cell in row] for row in rows)
    return text.getvalue()


def write_file(path: Path, content: str | bytes, replace: bool = True) -> None:
    """Write beside the file and then rename, so that a failure leaves an existing file whole."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    try:
        if not replace and os.path.lexists(path):
            raise ModelError(f"{path} exists already; choose another name, or remove it")
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a device or a pipe cannot be replaced
            return
        target = Path(os.path.realpath(path))
        if target.exists() and not os.access(target, os.W_OK):
            raise ModelError(f"cannot write {path}: it is read-only")
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".symruin-") as folder:
            draft = Path(folder) / target.name
            draft.write_bytes(data)
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
    except OSError as error:
        raise ModelError(f"cannot write {path}: {error.strerror}") from None


def compile_pdf(document: str) -> bytes:
    """Run pdflatex on a whole LaTeX document."""
    if not shutil.which("pdflatex"):
        raise ModelError("a PDF needs pdflatex, which was not found; install TeX, or write a .tex file instead")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "document.tex").write_text(document, encoding="utf-8", errors="replace")
        command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "document.tex"]
        for _ in range(2 if "longtable}{" in document else 1):
            run = subprocess.run(command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL, check=False)
        if run.returncode:
            lines = run.stdout.decode(errors="replace").splitlines()
            cause = next((line for line in lines if line.startswith("!")), "no message")
            raise SymruinError(f"pdflatex failed ({cause}); write a .tex file to see the source")
        return Path(folder, "document.pdf").read_bytes()
