"""Timing with cold caches: every run is a new process that has done nothing but import the libraries."""

import gc
import importlib
import math
import multiprocessing
import re
import shutil
import statistics
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from symruin._subjects import load_everything


class NotInstalled(Exception):
    """The peer is missing, so it is reported as not measured."""


class Timed(NamedTuple):
    """An answer with its own timing, for work whose start-up must not count."""

    seconds: float
    answer: Any


class Measurement(NamedTuple):
    seconds: float
    answer: Any
    megabytes: float


@dataclass(frozen=True)
class Case:
    """One piece of work. `agree` gets our answer and the peer's, which is None where there is no peer.
    Work without an answer has no `agree`.

    The target is `ratio`, the peer's time over ours, or else `seconds`.
    """

    work: str
    ours: Callable[[], Any]
    agree: Callable[[Any, Any], bool] | None
    peer_name: str = ""
    peer: Callable[[], Any] | None = None
    ratio: float | None = None
    seconds: float | None = None


def measure(topic: str, index: int, side: str, repeats: int = 5, budget: float = 4.0) -> Measurement:
    """The median time of one side of a case over `repeats` runs, or as many as `budget` seconds allow."""
    runs: list[Measurement] = []
    while len(runs) < repeats and sum(run.seconds for run in runs) < budget:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            runs.append(process.submit(_run, topic, index, side).result())
    return runs[0]._replace(seconds=statistics.median(run.seconds for run in runs))


def cases_of(topic: str) -> list[Case]:
    return importlib.import_module(f"bench_{topic}").CASES


def _run(topic: str, index: int, side: str) -> Measurement:
    load_everything()
    work = getattr(cases_of(topic)[index], side)
    gc.collect()
    start = time.perf_counter()
    answer = work()
    timed = answer if isinstance(answer, Timed) else Timed(time.perf_counter() - start, answer)
    return Measurement(*timed, _peak_megabytes())


def _peak_megabytes() -> float:
    """This process's own peak. The one from `getrusage` starts at its parent's."""
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(peak[1]) / 1024 if peak else math.nan


def actuar(code: str) -> Timed:
    """Time R code with the package actuar loaded. Its last expression must be a numeric vector."""
    script = (
        "suppressMessages(library(actuar)); t0 <- Sys.time();"
        f" answer <- {{ {code} }};"
        ' cat(sprintf("%.17g", c(as.numeric(Sys.time() - t0, units = "secs"), answer)))'
    )
    if not shutil.which("Rscript"):
        raise NotInstalled
    run = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=False)
    if "no package called" in run.stderr:
        raise NotInstalled
    run.check_returncode()
    seconds, *answer = map(float, run.stdout.split())
    return Timed(seconds, answer)
