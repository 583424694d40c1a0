"""Settings and fixtures that all tests share."""

import shutil
import subprocess
import sys

import mpmath
import pytest
from hypothesis import HealthCheck, settings

from symruin.cli import main

settings.register_profile(
    "seeded", derandomize=True, max_examples=15, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def assert_digits():
    """Assert that a Value agrees with a reference to its digits, and that its radius covers its error."""

    def compare(value, reference):
        with mpmath.workdps(value.digits + 30):
            reference, tolerance = mpmath.mpmathify(reference), mpmath.mpf(10) ** -value.digits
            error = abs(value.mid - reference)
            assert error <= tolerance * abs(reference), f"{value} is not {mpmath.nstr(reference, value.digits + 2)}"
            assert value.radius <= tolerance * abs(reference)
            assert error <= value.radius + tolerance * abs(reference) / 50

    return compare


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run the command line in this process. The result has `returncode`, `stdout` and `stderr`."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["symruin", *map(str, arguments)])
        try:
            main()
            code = 0
        except SystemExit as stop:
            code = stop.code or 0
        captured = capsys.readouterr()
        return subprocess.CompletedProcess(arguments, code, captured.out, captured.err)

    return run


@pytest.fixture
def pdflatex(tmp_path):
    """Compile a whole document, and give the points by which its widest line is too wide."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")

    def compile_document(document):
        (tmp_path / "page.tex").write_text(document, encoding="utf-8")
        command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False)
        assert run.returncode == 0, run.stdout[-1500:]
        overfull = [line for line in run.stdout.splitlines() if line.startswith(r"Overfull \hbox")]
        return max((float(line.split("(")[1].split("pt")[0]) for line in overfull), default=0.0)

    return compile_document
