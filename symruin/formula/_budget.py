"""A limit on processor time for SymPy's own routines, which never look at a clock."""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

_LEAST_WAIT = 0.05


def within(seconds: float, work: Callable[[], Result]) -> Result:
    """The result of `work()`, or `TimeoutError` once it has used `seconds` of the process's processor time.

    A watching thread interrupts the work as Ctrl-C would. Unlike a signal, that works in any thread and on Windows.
    """

    class Interrupt(BaseException):
        """Each call has its own, so that limits can be nested."""

    worker, deadline = ctypes.c_ulong(threading.get_ident()), time.process_time() + seconds
    turn, over, running = threading.Lock(), threading.Event(), True

    def watch() -> None:
        while not over.wait(max(deadline - time.process_time(), _LEAST_WAIT)):
            with turn:
                if running and time.process_time() > deadline:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(Interrupt))
                    return

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        try:
            watcher.start()
            return work()
        finally:
            with turn:
                running = False
            over.set()  # an interrupt that is on its way arrives in this call at the latest
    except Interrupt:
        raise TimeoutError from None
