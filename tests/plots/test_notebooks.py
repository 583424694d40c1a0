"""Every notebook runs, and is stored with clean outputs."""

import re
import runpy
from pathlib import Path

import nbformat
import pytest

FOLDER = Path(__file__).parents[2] / "notebooks"
NOTEBOOKS = [FOLDER / f"{name}.ipynb" for name in ("tour", "ruin", "aggregate", "markets", "games")]


def kinds(notebook):
    """For each code cell, the kinds of its outputs."""
    cells = (cell for cell in notebook.cells if cell.cell_type == "code")
    return [{kind for output in cell.outputs for kind in output.get("data") or [output.name]} for cell in cells]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_formulas_and_pictures_where_the_stored_one_does(path):
    notebook = runpy.run_path(FOLDER / "refresh.py")["execute"](path)
    fresh, drawing = kinds(notebook), [".plot(" in cell.source for cell in notebook.cells if cell.cell_type == "code"]
    assert ["image/png" in outputs for outputs in fresh] == drawing
    assert fresh == kinds(nbformat.read(path, as_version=4))
    assert {"image/png", "text/latex"} <= set().union(*fresh) and "stderr" not in set().union(*fresh)


def test_stored_notebooks_are_small_and_hold_nothing_of_the_machine():
    assert sorted(FOLDER.glob("*.ipynb")) == sorted(NOTEBOOKS)
    for path in NOTEBOOKS:
        text = re.sub(r'"image/png": "[^"]*"', "", path.read_text(encoding="utf-8"))
        assert path.stat().st_size < 200_000
        assert not re.search(r"/(tmp|home|root|usr|Users)/|site-packages|iopub|at 0x", text)
