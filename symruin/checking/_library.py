"""Finding and loading derivation files."""

import os
import runpy
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from symruin._errors import ModelError, SymruinError
from symruin.checking._paper import Paper
from symruin.formula._parsing import suggestion


def bundled_papers() -> dict[str, Path]:
    """The derivation files that come with symruin: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "derivations" if (package / "derivations").is_dir() else package.parent / "derivations"
    return {path.stem: path for path in sorted(folder.glob("*.py")) if not path.name.startswith("_")}


def locate(name: str) -> Path:
    """A bundled paper by name, or a user's file by path."""
    papers = bundled_papers()
    if name in papers:
        return papers[name]
    if name.endswith(".py"):
        if not os.path.isfile(name):
            raise ModelError(f"there is no file {name}")
        return Path(name)
    if name.lower().endswith((".csv", ".tsv", ".xlsx")):
        raise ModelError(f'a table is checked against a model: symruin check-table "MODEL" {name}')
    if os.path.isfile(name + ".py"):
        return Path(name + ".py")
    hint = suggestion(name, papers) or f"; give a .py file or one of: {', '.join(papers)}"
    raise ModelError(f"there is no paper named {name!r}{hint}")


def run_file(path: Path) -> list[Paper]:
    """Run a derivation file, which is a Python program, and check the papers that it defines."""
    with _blaming(path):
        names = runpy.run_path(str(path), run_name="derivation")
        papers = list({id(value): value for value in names.values() if isinstance(value, Paper)}.values())
        claims = [paper.run() for paper in papers]
    if not any(claims):
        raise ModelError(f"{path} has nothing to check; it needs `paper = symruin.Paper(name, citation)` and a claim")
    return papers


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:  # the file is the user's own program, so it may fail in any way
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        kind = "" if isinstance(error, SymruinError) else f"{type(error).__name__}: "
        raise ModelError(f"{place}: {kind}{error}") from error
