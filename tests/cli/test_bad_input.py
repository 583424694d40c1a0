"""Bad input gets one line that names the cause, exit code 2, and no traceback."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

GOOD = "CramerLundberg(Exponential(mean=1), loading=0.2)"
MODELS = [
    ("CramerLundberg(Exponential(rate=-1), loading=0.2)", "rate must be positive, but is -1"),
    ("CramerLundberg(Mixture([Constant(1), Constant(2)], [0.5, 0.6]), loading=0.2)", "weights.*1.1"),
    ("CramerLundberg(Exponential(mean=1), loading=nan)", "loading is NaN"),
    ("CramerLundberg(Exponential(mean=1), premium=2, loading=0.2)", "premium= or loading=, not both"),
    ("CramerLundberg(Exponental(mean=1), loading=0.2)", "unknown name 'Exponental'; did you mean Exponential"),
    ("CramerLundberg(Exponential(mean=1), loading=0.2", "near character"),
    ("CramerLundberg(Exponential(mean=1/0), loading=0.2)", "mean is NaN"),
    ("CramerLundberg(Erlang(10**9, rate=1), loading=0.2)", "above the limit"),
    ("CramerLundberg(Exponential(mean=9**9**9), loading=0.2)", "above the limit"),
    ("CramerLundberg(Empirical.read('absent.csv'), loading=0.2)", "cannot read absent.csv"),
    ("CramerLundberg(" * 300 + ")" * 300, "too large"),
    ("Exponential(mean=1)", "not a ruin model"),
    ("", "cannot read"),
]
OTHERS = [
    (["ruin", GOOD, "--reserve=-1"], "reserve u must not be negative, but is -1"),
    (["ruin", GOOD, "-u", "ten"], "--reserve is 'ten'"),
    (["ruin", GOOD, "-u", "0:1e12:1"], "above the limit"),
    (["ruin", GOOD.replace("0.2", "theta"), "-u", 1], "no value for theta"),
    (["ruin", GOOD, "-u", 1, "--digits", 10**9], "--digits.*above the limit"),
    (["ruin", GOOD, "-u", 1, "--horizon=-1"], "must not be negative"),
    (["ruin", GOOD, "-u", 1, "--state", 0], "has no states"),
    (["ruin", GOOD, "-u", 1, "--format", "xml"], "--format must be one of"),
    (["ruin", GOOD, "-u", 1, "--plot", "psi.gif"], ".png, .svg or .pdf"),
    (["ruin", GOOD, "-u", 1, "-o", "absent/psi.csv"], "no folder absent"),
    (["verify", GOOD, "1/2u"], "character 4.*ambiguous"),
    (["verify", GOOD, "exp(-R u)"], "uses R, but the model has only u"),
    (["verify", GOOD, "u", "+", "1"], "put the formula in quotes"),
    (["verify", GOOD, "u", "u", "--equation"], "give one formula"),
    (["verify", GOOD, "2^u", "-u", "1e12"], "above the limit"),
    (["verify", GOOD, "u", "--assuming", "u"], "must be a relation"),
    (["verify", GOOD, "u", "--seconds", "nan"], "seconds must be a positive number"),
    (["check", "goovaerts"], "no paper named"),
    (["check", "broken.py"], "broken.py, line 2: ZeroDivisionError"),
    (["check", "table.csv"], "check-table"),
    (["check-table", GOOD, "table.csv"], "line 3: psi is 'O.5'"),
    (["check-table", GOOD, "table.csv", "--column", "phi"], "no column 'phi'"),
    (["new", "it's"], "takes letters"),
]
CASES = [
    ([command, model, *rest], text) for model, text in MODELS for command, *rest in (["ruin", "-u", 1], ["derive"])
]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("broken.py").write_text("import symruin\n1 / 0\n")
    Path("table.csv").write_text("u,psi\n0,0.8\n1,O.5\n")


@pytest.mark.parametrize(("arguments", "message"), CASES + OTHERS, ids=lambda item: str(item)[:50])
def test_one_clear_message(cli, arguments, message):
    run = cli(*arguments)
    assert (run.returncode, run.stdout) == (2, "")
    assert re.fullmatch(f"symruin: error: .*{message}.*\n", run.stderr)


def test_a_failed_run_leaves_the_output_whole(cli):
    Path("psi.csv").write_text("before")
    assert cli("ruin", MODELS[0][0], "-u", 1, "-o", "psi.csv").returncode == 2
    assert Path("psi.csv").read_text() == "before"


def test_text_cannot_drive_the_terminal(cli):
    assert "\x1b" not in cli("check", "\x1b[2J.py").stderr


def test_a_fault_of_our_own_is_told_apart(cli, monkeypatch):
    monkeypatch.delenv("SYMRUIN_DEBUG", raising=False)
    monkeypatch.setattr("symruin.cli._common.parse_model", {}.__getitem__)
    run = cli("derive", GOOD)
    assert run.returncode == 3 and run.stderr.startswith("symruin: internal error: KeyError")


def test_ctrl_c_while_the_program_loads():
    program = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, about: event == "import" and about[0] == "sympy" and signal.raise_signal(signal.SIGINT))
from symruin.cli import main
main()
"""
    root = Path(__file__).parents[2]
    run = subprocess.run(
        [sys.executable, "-c", program, "check"], capture_output=True, text=True, cwd=root, check=False
    )
    assert (run.returncode, run.stdout, run.stderr) == (130, "", "symruin: interrupted\n")
