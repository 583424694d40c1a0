"""Handing cells to an executor in batches, and going on when a worker dies."""

import itertools
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from typing import Any, NamedTuple

import sympy as sp

from symruin._errors import ModelError, SymruinError
from symruin.io._tabulate_cells import Column, Outcome, evaluate_batch
from symruin.io._tabulate_file import Place
from symruin.numerics._balls import working_precision

_BATCH_SECONDS = 0.25
_BATCH_CELLS = 512
_UNKNOWN_WORKERS = 16


class Task(NamedTuple):
    column: Column
    place: Place
    point: Mapping[str, sp.Expr]


class Workers:
    """The user's executor or Dask client, or else `jobs` local processes, which start when they are first needed."""

    def __init__(self, executor: Any, jobs: int | None) -> None:
        self._own = executor is None
        if hasattr(executor, "get_executor") and hasattr(executor, "nthreads"):
            jobs, executor = jobs or sum(executor.nthreads().values()), executor.get_executor(pure=False)
        if not (self._own or isinstance(executor, Executor)):
            raise ModelError(
                f"executor must be a concurrent.futures.Executor or a Dask client, but is {repr(executor)[:60]}"
            )
        self._executor: Any = executor
        self._jobs = jobs or (_processors() if self._own else getattr(executor, "_max_workers", _UNKNOWN_WORKERS))
        self._running: dict[Future[Any], list[Task]] = {}
        self._again: deque[Task] = deque()
        self._suspects: deque[Task] = deque()
        self._suspected: set[Place] = set()
        self._size = 1

    def run(self, tasks: Iterator[Task]) -> Iterator[list[tuple[Task, Outcome]]]:
        """Each task's outcome once, in batches as they arrive."""
        try:
            while True:
                self._fill(tasks)
                if not self._running:
                    return
                for future in wait(self._running, return_when=FIRST_COMPLETED).done:
                    if future in self._running:
                        yield self._collect(future)
        finally:
            for future in self._running:
                future.cancel()
            self._stop()

    def _fill(self, tasks: Iterator[Task]) -> None:
        """Keep two batches for each worker under way. A cell that may have killed a worker runs alone."""
        while len(self._running) < (1 if self._suspects else 2 * self._jobs):
            alone, batch = bool(self._suspects), self._batch(tasks)
            if not batch:
                return
            try:
                points = [task.point for task in batch]
                future = self._started().submit(evaluate_batch, batch[0].column.payload, points, 8 * _BATCH_SECONDS)
            except BrokenExecutor as error:
                future = Future()
                future.set_exception(error)
            except RuntimeError as error:
                raise _stopped(error) from None
            self._running[future] = batch
            if alone:
                return

    def _batch(self, tasks: Iterator[Task]) -> list[Task]:
        if self._suspects:
            return [self._suspects.popleft()]
        self._again.extend(itertools.islice(tasks, max(self._size - len(self._again), 0)))
        batch: list[Task] = []
        while self._again and len(batch) < self._size and (not batch or self._again[0].column is batch[0].column):
            batch.append(self._again.popleft())
        return batch

    def _collect(self, future: Future[Any]) -> list[tuple[Task, Outcome]]:
        batch = self._running.pop(future)
        try:
            outcomes, seconds = future.result()
        except (BrokenExecutor, CancelledError) as error:
            if not self._own:
                raise _stopped(error) from None
            lost = [*batch, *(task for others in self._running.values() for task in others)]
            self._running.clear()
            self._stop()
            return self._suspect(lost)
        except Exception as error:
            if type(error).__name__ != "KilledWorker":  # Dask's word for a task that keeps killing its workers
                raise _stopped(error) from error
            return self._suspect(batch)
        self._again.extendleft(reversed(batch[len(outcomes) :]))
        affordable = int(len(outcomes) * _BATCH_SECONDS / max(seconds, 1e-6))
        self._size = max(min(affordable, 2 * self._size, _BATCH_CELLS), 1)
        return list(zip(batch, outcomes, strict=False))

    def _suspect(self, tasks: list[Task]) -> list[tuple[Task, Outcome]]:
        if len(tasks) == 1 and tasks[0].place in self._suspected:
            return [(tasks[0], Outcome(error="the worker process died while it computed this cell"))]
        self._suspects.extend(tasks)
        self._suspected.update(task.place for task in tasks)
        return []

    def _started(self) -> Executor:
        if self._executor is None:
            from concurrent.futures import ProcessPoolExecutor

            # A fork needs no guard in the user's script, and starts at once.
            context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
            self._executor = ProcessPoolExecutor(self._jobs, context, initializer=_serve_parent)
            try:
                with working_precision(53):  # no other thread may hold flint's lock during a fork
                    first = self._executor.submit(int)
                first.result()
            except (BrokenExecutor, OSError, AssertionError) as error:
                raise SymruinError(
                    f"no worker process could start ({error}); call tabulate under `if __name__ == '__main__':`,"
                    " or pass executor="
                ) from None
        return self._executor  # type: ignore[no-any-return]

    def _stop(self) -> None:
        if self._own and self._executor is not None:
            pool, self._executor = self._executor, None
            for process in list(pool._processes.values()) if self._running else ():
                process.kill()
            pool.shutdown(wait=True, cancel_futures=True)


def _stopped(error: BaseException) -> SymruinError:
    return SymruinError(
        f"the executor stopped ({type(error).__name__}: {error}); the cells in the output file are kept, so run"
        " again to go on"
    )


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it ends, even if it is killed."""

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
