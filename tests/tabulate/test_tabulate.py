"""Large tables: their values, their files, and runs that are killed."""

import contextlib
import csv
import json
import math
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin import tabulate
from symruin.formula.nodes._node import Node

THETA, MU = sp.symbols("theta mu", positive=True)
MODEL = sr.CramerLundberg(sr.Exponential(mean=MU), loading=THETA)
TEXT = "CramerLundberg(Exponential(mean=mu), loading=theta)"
GRID = {"u": [0, 1, 10], "theta": ["0.1", "1/3"], "mu": [1, 2]}


def psi(u, theta, mu):
    return np.exp(-theta * u / (1 + theta) / mu) / (1 + theta)


EXPECTED = psi(*np.meshgrid([0, 1, 10], [0.1, 1 / 3], [1, 2], indexing="ij"))


def rows(path):
    with open(path, newline="") as file:
        if path.suffix == ".csv":
            return list(csv.DictReader(file))
        return [{**record, **record["point"]} for record in map(json.loads, file)]


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(2) as pool:
        yield pool


@pytest.mark.parametrize("name", ["table.csv", "table.jsonl"])
def test_the_file_has_each_cell_with_its_model_digits_radius_and_method(tmp_path, name):
    table = tabulate(MODEL, GRID, tmp_path / name, digits=20, jobs=2)
    assert np.allclose(table.array(), EXPECTED, rtol=1e-14) and not table.failures
    written = rows(tmp_path / name)
    assert len(written) == len({(row["u"], row["theta"], row["mu"]) for row in written}) == 12
    for row in written:
        u, theta, mu = (sp.Rational(row[axis]) for axis in GRID)
        error = abs(sp.Rational(row["value"]) - sp.exp(-theta * u / (1 + theta) / mu) / (1 + theta)).evalf(30)
        assert error <= sp.Rational(row["radius"]) < 1e-19
        assert (str(row["schema"]), str(row["digits"]), row["method"]) == ("1", "20", "ball arithmetic")
        assert row["model"] == f"{MODEL!r}.ruin_probability()"


def test_several_formulas_use_only_their_own_axes(threads):
    table = tabulate({"psi": MODEL, "R": MODEL.adjustment_coefficient()}, GRID, executor=threads)
    assert np.allclose(table.array("R"), [[1 / 11, 1 / 22], [1 / 4, 1 / 8]]) and len(table) == 16
    assert table[-1].point == {"theta": "1/3", "mu": "2"}


def test_complex_and_infinite_values(threads):
    assert list(tabulate(sr.Formula(sp.sqrt(sr.x) * (1 - sp.I)), {"x": [4]}, executor=threads).array()) == [2 - 2j]
    assert list(tabulate(sr.Pareto(THETA, 1).mean(), {THETA: [1, 3]}, executor=threads).array()) == [math.inf, 0.5]


@pytest.mark.parametrize("name", ["table.csv", "table.jsonl"])
def test_a_failed_cell_is_reported_kept_and_retried_on_request(tmp_path, name, threads):
    grid, path = {**GRID, "mu": [1, -1]}, tmp_path / name
    table = tabulate(MODEL, grid, path, executor=threads)
    assert len(table.failures) == 6 and "mean must be positive" in table.failures[0].error
    assert np.allclose(table.array()[..., 0], EXPECTED[..., 0]) and np.isnan(table.array()[..., 1]).all()
    again = tabulate(MODEL, grid, path, executor=threads)
    assert again.resumed == 12 and list(again) == list(table)
    assert tabulate(MODEL, grid, path, executor=threads, retry=True).resumed == 6 and len(rows(path)) == 12


@given(st.sampled_from(["table.csv", "table.jsonl"]), st.floats(0, 1) | st.floats(0, 0.02))
def test_a_file_cut_at_any_byte_is_completed(tmp_path_factory, threads, name, share):
    path, formulas = tmp_path_factory.mktemp("cut") / name, {'=1+1, "é"': sr.Formula(-sp.exp(-sr.u))}
    whole = tabulate(formulas, {"u": range(6)}, path, executor=threads)
    data = path.read_bytes()
    path.write_bytes(data[: int(share * len(data))])
    assert list(tabulate(formulas, {"u": range(6)}, path, executor=threads)) == list(whole)
    assert sorted(path.read_bytes().splitlines()) == sorted(data.splitlines()) and b"\n=" not in data


def test_a_grid_can_grow(tmp_path, threads):
    tabulate(MODEL, GRID, tmp_path / "a.csv", executor=threads)
    table = tabulate(MODEL, {**GRID, "u": [10, 20]}, tmp_path / "a.csv", executor=threads)
    assert (table.resumed, len(table), len(rows(tmp_path / "a.csv"))) == (4, 8, 16)


@pytest.mark.parametrize("name", ["table.csv", "table.jsonl"])
def test_another_file_is_left_as_it_is(tmp_path, name, threads):
    path = tmp_path / name
    tabulate(MODEL, GRID, path, digits=5, executor=threads)
    for content in (path.read_bytes(), b"my own notes", b"a,b\n1,2\n", b"\xff\xfe\n"):
        path.write_bytes(content)
        with pytest.raises(sr.ModelError, match="cannot be continued"):
            tabulate(MODEL, GRID, path, executor=threads)
        assert path.read_bytes() == content


class Fatal(Node):
    """Its argument, but it ends its process at 3."""

    _binds = ()

    def _ball(self, scope):
        return os._exit(1) if scope(self.args[1]) == 3 else scope(self.args[1])

    def _print_text(self, printer):
        return "fatal"


def test_a_cell_that_kills_its_worker_fails_alone():
    table = tabulate(sr.Formula(Fatal._make(sp.Symbol("y"), sr.u)), {"u": range(12)}, jobs=2)
    assert [(cell.point, "died" in cell.error) for cell in table.failures] == [({"u": "3"}, True)]
    assert np.nansum(table.array()) == 66 - 3


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_goes_on_without_losing_or_repeating_a_cell(tmp_path, cli, stop):
    path = tmp_path / "psi.csv"
    arguments = [
        "tabulate",
        TEXT,
        "-g",
        "mu=1",
        "-g",
        "theta=0.01:1:0.01",
        "-g",
        "u=1:20:1",
        "-o",
        str(path),
        "-j",
        "2",
    ]
    environment = {**os.environ, "PYTHONPATH": str(Path(sr.__file__).parents[1])}
    program = "import signal; signal.signal(2, signal.default_int_handler); from symruin.cli import main; main()"
    options = {"env": environment, "stderr": subprocess.PIPE, "start_new_session": True}
    run = subprocess.Popen([sys.executable, "-c", program, *arguments], **options)
    try:
        wait_for(lambda: run.poll() is not None or path.exists() and path.read_bytes().count(b"\n") > 30)
        run.send_signal(signal.SIGSTOP)
        assert "another run is writing" in cli(*arguments).stderr
        run.send_signal(stop)
        run.send_signal(signal.SIGCONT)
        # The pipe closes only when the workers have ended too.
        assert b"Traceback" not in run.communicate(timeout=120)[1] and run.returncode != 0
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
    before = path.read_bytes().rpartition(b"\n")[0]
    kept = before.count(b"\n")
    assert 30 <= kept < 2000
    assert f"{2000 - kept:,} computed now, {kept:,} there before, 0 failed" in cli(*arguments).stdout
    written = rows(path)
    assert path.read_bytes().startswith(before) and len({(r["u"], r["theta"]) for r in written}) == len(written) == 2000
    assert all(math.isclose(Decimal(r["value"]), psi(float(r["u"]), float(r["theta"]), 1)) for r in written)


def test_a_dask_cluster_gives_the_same_table(tmp_path, cli):
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        assert np.allclose(tabulate(MODEL, GRID, executor=client).array(), EXPECTED, rtol=1e-14)
        grid = ["-g", "u=0,1", "-g", "theta=1", "-g", "mu=2"]
        run = cli("tabulate", TEXT, *grid, "-o", tmp_path / "a.jsonl", "--scheduler", cluster.scheduler_address)
        tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert run.returncode == 0 and len(rows(tmp_path / "a.jsonl")) == 2 and sum(tasks.values()) >= 4


def test_the_command_reports_failed_cells(tmp_path, cli):
    grid = ["-g", "u=1", "-g", "theta=-0.5,1", "-g", "mu=1", "--quantity", "lundberg_bound"]
    run = cli("tabulate", TEXT, *grid, "--quantity", "ruin_probability", "-o", tmp_path / "a.csv", "-j", "1")
    assert run.returncode == 1 and "4 cells" in run.stdout and "at u = 1, theta = -0.5" in run.stderr


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((MODEL, {"u": [1]}), {}, "no values for mu, theta"),
        ((MODEL, {**GRID, "thta": [1]}), {}, "'thta', which no formula uses"),
        ((MODEL, {**GRID, "u": [1, "1.0"]}), {}, "same value twice"),
        ((MODEL, {**GRID, "u": []}), {}, "one or more numbers"),
        ((MODEL, {**GRID, "u": ["many"]}), {}, "not a number"),
        ((MODEL, [1, 2]), {}, "grid must be a mapping"),
        (("psi", GRID), {}, "formulas must be"),
        ((MODEL, GRID, "table.xlsx"), {}, "must end in .csv or .jsonl"),
        ((MODEL, GRID), {"jobs": 0}, "jobs must be"),
        ((MODEL, GRID), {"executor": "dask"}, "executor must be"),
        ((MODEL, dict.fromkeys(GRID, range(1, 200))), {}, "number of cells"),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises(sr.SymruinError, match=message):
        tabulate(*arguments, **options)
