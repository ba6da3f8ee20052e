"""Ctrl-C that waits for the end of a step, so that it cannot leave an edit half made."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Note a first Ctrl-C in the event, and raise it on leaving. A second is raised at once."""
    pending = threading.Event()

    def defer(*_: object) -> None:
        if pending.is_set():
            raise KeyboardInterrupt
        pending.set()

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield pending  # the signal never comes here, or the program has its own plans for it
        return
    signal.signal(signal.SIGINT, defer)
    try:
        yield pending
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pending.is_set():
        raise KeyboardInterrupt
