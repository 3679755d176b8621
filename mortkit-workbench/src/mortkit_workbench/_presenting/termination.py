"""A chance to tidy up when the process is told to end.

Python's answer to SIGTERM, which `timeout`, `kill` and job schedulers send, is to die at once
without running any `finally`. So it is to SIGHUP, which comes when a terminal is closed.
"""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

# Windows has no SIGHUP.
_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextlib.contextmanager
def on_termination(handle: Callable[[int], None]) -> Iterator[None]:
    """Within the block, call `handle` with the number of a signal that would kill the process.

    A program that handles or ignores the signal itself is left alone. So is a thread other than
    the main one, where Python allows no handler to be set.
    """
    fatal = []
    if threading.current_thread() is threading.main_thread():
        fatal = [number for number in _SIGNALS if signal.getsignal(number) is signal.SIG_DFL]
    try:
        for number in fatal:
            signal.signal(number, lambda received, frame: handle(received))
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


def die(number: int) -> None:
    """End as the signal would have ended the process."""
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
