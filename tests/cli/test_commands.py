"""What the commands write, and their exit codes."""

import csv
import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import mpmath
import openpyxl
import pytest

import symruin as sr

EXPONENTIAL = "CramerLundberg(Exponential(mean=1), loading=0.25)"
SYMBOLIC = "CramerLundberg(Exponential(mean=mu), intensity=lambda, premium=c)"
RIGHT = r"\psi(u) = \frac{\lambda\mu}{c} e^{-(1/\mu - \lambda/c) u}"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", ["check", "check-table", "derive", "new", "ruin", "verify"])
def test_help_has_an_example(cli, command):
    run = cli(command, "--help")
    assert run.returncode == 0 and f"  symruin {command} " in run.stdout.split("Example")[1]


def test_version(cli):
    assert cli("--version").stdout == f"symruin {sr.__version__}\n"


def test_ruin_gives_correct_digits_and_a_true_error_bound(cli):
    table = json.loads(
        cli("ruin", EXPONENTIAL, "-u", "0:10:5,1/3", "--digits", 40, "--proved", "--format", "json").stdout
    )
    assert table["schema"] == 1 and [row["reserve"] for row in table["results"]] == ["0", "5", "10", "1/3"]
    with mpmath.workdps(60):
        for row in table["results"]:
            exact = mpmath.exp(-mpmath.mpf(row["reserve"]) / 5) * 4 / 5
            assert (
                row["proved"]
                and abs(mpmath.mpf(row["probability"]) - exact) <= mpmath.mpf(row["error"]) + 1e-58 < 1e-39
            )


def test_ruin_writes_a_table_that_check_table_confirms(cli):
    assert cli("ruin", EXPONENTIAL, "-u", "0,5", "-o", "psi.csv").stdout == ""
    assert next(csv.DictReader(Path("psi.csv").read_text().splitlines()))["probability"] == "0.8000000000"
    run = cli("check-table", EXPONENTIAL, "psi.csv")
    assert (run.returncode, run.stderr) == (0, "") and "2 claims: 2 confirmed." in run.stdout


def test_ruin_reads_observed_claims_and_tells_what_it_passed_over(cli):
    Path("losses.csv").write_text("Fire losses\nDate;Loss\n3.1.1980;1,5\n4.1.1980;1,50 kr\n", encoding="utf-16")
    run = cli("ruin", "CramerLundberg(Empirical.read('losses.csv', column='loss'), loading=0.1)", "-u", 4)
    assert run.stdout == cli("ruin", "CramerLundberg(Constant(1.5), loading=0.1)", "-u", 4).stdout != ""
    assert run.stderr.startswith("symruin: note:") and "Fire losses" in run.stderr


def test_ruin_draws(cli):
    assert cli("ruin", EXPONENTIAL, "-u", 20, "--plot", "psi.png").returncode == 0
    assert Path("psi.png").read_bytes().startswith(b"\x89PNG")


def test_derive_as_document_fragment_and_pdf(cli, pdflatex):
    document, fragment = (cli("derive", SYMBOLIC, "--format", "latex", *more).stdout for more in ([], ["--fragment"]))
    assert fragment in document and r"\documentclass" not in fragment and pdflatex(document) == 0
    assert cli("derive", SYMBOLIC, "-o", "psi.pdf").returncode == 0
    assert Path("psi.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("route", [[], ["--equation"]])
def test_verify(cli, route):
    run = cli("verify", SYMBOLIC, RIGHT, *route)
    assert run.returncode == 0 and "Read as:  lambda*mu*exp(" in run.stdout and "confirmed, proved" in run.stdout
    run = cli("verify", SYMBOLIC, RIGHT.replace("- ", "+ "), *route, "--format", "json")
    verdict = json.loads(run.stdout)
    point = {name: float(value) for name, value in verdict["counterexample"].items()}
    assert (run.returncode, verdict["status"]) == (1, "refuted") and point["c"] > point["lambda"] * point["mu"]


def test_verify_a_figure_or_a_part_of_the_range(cli):
    assert [cli("verify", EXPONENTIAL, figure, "-u", 10).returncode for figure in ("0.108", "0.109")] == [0, 1]
    lattice = ("verify", "CramerLundberg(Constant(1), premium=2)", "1 - e^(u/2)/2")
    assert (cli(*lattice).returncode, cli(*lattice, "--assuming", "u < 1").returncode) == (1, 0)


def test_a_new_file_checks_and_is_never_overwritten(cli):
    assert cli("new", "my paper").returncode == 0
    report = json.loads(cli("check", "my paper.py", "--format", "json").stdout)
    assert report["schema"] == 1 and report["papers"][0]["name"] == "my paper"
    assert set(report["papers"][0]["claims"][0]) == {"label", "status", "proved", "printed", "derived", "evidence"}
    assert cli("check", "my paper.py", "--format", "markdown").stdout.startswith("## What differs")
    assert cli("check", "my paper.py").returncode == 0
    Path("my paper.py").write_text(changed := Path("my paper.py").read_text().replace("0.2943", "0.2934"))
    assert cli("check", "my paper.py").returncode == 1
    assert cli("new", "my paper").returncode == 2 and Path("my paper.py").read_text() == changed


def statuses(run):
    return {claim["label"].split(": ")[1]: claim["status"] for claim in json.loads(run.stdout)["papers"][0]["claims"]}


@pytest.mark.parametrize(
    "table",
    [
        "Reserve,Horizon,Ruin probability\n0,1,0.4450\n0,inf,0.81\n5,1,0.0100\n5,inf,-\n",
        "Table 2\nu;t = 1;∞\n0;44,50 %;0,81\n5;0,0100;\n",
        "t\tu=0\tu=5\n1\t.4450\t1.00E-2\ninf\t0.81\tn/a\n",
    ],
)
def test_a_table_in_any_layout(cli, table):
    """The figure at u = 0, t = 1 is from the ballot theorem, 1 - E max(c t - S, 0) / (c t), by quadrature."""
    Path("table.csv").write_text(table, encoding="utf-8")
    run = cli("check-table", EXPONENTIAL, "table.csv", "--format", "json")
    assert run.returncode == 1
    assert statuses(run) == {
        "u=0, t=1": "confirmed",
        "u=0, t=inf": "rounding",
        "u=5, t=1": "refuted",
        "u=5, t=inf": "undecided",
    }


def test_a_workbook_is_judged_by_what_it_displays(cli):
    book = openpyxl.Workbook()
    for row, layout in ((["u", "psi"], "General"), ([5, 0.29], "0.00"), ([10, 0.11], "0.0000")):
        book.active.append(row)
        book.active.cell(book.active.max_row, 2).number_format = layout
    book.save("table.xlsx")
    run = cli("check-table", EXPONENTIAL, "table.xlsx", "--format", "json")
    assert statuses(run) == {"u=5": "confirmed", "u=10": "refuted"}


def test_progress_shows_on_a_terminal_and_ctrl_c_ends_cleanly():
    Path("slow.py").write_text("while True:\n    pass\n")
    Path("report.json").write_text("before")
    terminal, screen = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "PYTHONPATH": str(Path(sr.__file__).parents[1])}
    start = "import signal; signal.signal(2, signal.default_int_handler); from symruin.cli import main; main()"
    command = [sys.executable, "-c", start, "check", "slow.py", "-o", "report.json"]
    with subprocess.Popen(command, stderr=screen, env=environment) as process, open(terminal, "rb", 0) as shown:
        os.close(screen)
        seen = b""
        try:
            while b"Checking slow" not in seen:
                seen += shown.read(4096)
            process.send_signal(signal.SIGINT)
            while b"interrupted" not in seen:
                seen += shown.read(4096)
            assert process.wait() == 130
        finally:
            process.kill()
    assert b"Traceback" not in seen and Path("report.json").read_text() == "before"


def test_a_report_on_several_papers_ends_with_a_tally(cli, tmp_path):
    for name, claim in (("first", "claim('(1)', 1, 1)"), ("second", "not_transcribed('(2)', 'a blot')")):
        (tmp_path / f"{name}.py").write_text(f"import symruin\npaper = symruin.Paper('{name}')\npaper.{claim}\n")
    rows = [line.split() for line in cli("check", tmp_path / "first.py", tmp_path / "second.py").stdout.splitlines()]
    assert ["(2)", "not", "transcribed", "undecided"] in rows
    assert rows[-4:-2] == [["first", "1", "0", "0", "0"], ["second", "0", "0", "1", "0"]]
