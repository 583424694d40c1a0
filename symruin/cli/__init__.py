"""The command line."""

import os
import signal
import threading

__all__ = ["main"]


def main() -> None:
    """Run the `symruin` program.

    Loading takes a moment, in which a library may swallow a KeyboardInterrupt or turn it into another error. Nothing
    needs tidying yet, so Ctrl-C then ends the process at once.
    """
    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, _stop)
    try:
        from symruin.cli._app import run
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    run()


def _stop(*_: object) -> None:
    os.write(2, b"symruin: interrupted\n")
    os._exit(128 + signal.SIGINT)
