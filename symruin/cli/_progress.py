"""Progress on a terminal. Where the error stream is not one, nothing is written."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 0.5


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[..., None]]:
    """Show that work goes on, once it has taken a moment, and wipe the line at the end.

    This gives a function to call with the number of items done, the number in all, and perhaps new words.
    """
    if not sys.stderr.isatty():
        yield lambda done, total, what=None: None
        return
    from rich import progress
    from rich.console import Console

    words = progress.TextColumn("{task.description}", markup=False)
    columns = (words, progress.BarColumn(), progress.TextColumn("{task.fields[count]}"), progress.TimeElapsedColumn())
    console = Console(stderr=True)
    bar = progress.Progress(*columns, console=console, transient=True, redirect_stdout=False, refresh_per_second=5)
    task, timer = bar.add_task(what, total=None, count=""), threading.Timer(_QUIET_SECONDS, bar.start)

    def update(done: int, total: int, what: str | None = None) -> None:
        bar.update(task, completed=done, total=total, description=what, count=f"{done:,}/{total:,}")

    timer.start()
    try:
        yield update
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
