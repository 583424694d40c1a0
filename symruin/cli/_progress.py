"""A progress bar for long commands. It shows on a terminal only, and leaves nothing behind."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """A function to call with the number of items done and the number in all."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import progress
    from rich.console import Console

    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn())
    options = {"transient": True, "auto_refresh": False, "redirect_stdout": False, "redirect_stderr": False}
    with progress.Progress(what, *columns, console=Console(stderr=True), **options) as bar:  # type: ignore[arg-type]
        task, shown = bar.add_task("", total=None), 0.0

        def update(done: int, total: int) -> None:
            nonlocal shown
            bar.update(task, completed=done, total=total)
            if bar.get_time() > shown + 0.1:
                shown = bar.get_time()
                bar.refresh()

        yield update
