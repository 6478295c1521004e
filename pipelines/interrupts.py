"""Ctrl-C and SIGTERM, as a request to stop and not as an exception that may strike anywhere."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def on_interrupt(act: Callable[[], object]) -> Iterator[None]:
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                restore.callback(signal.signal, number, signal.signal(number, lambda *_: act()))
        yield


@contextmanager
def children_ignore_ctrl_c() -> Iterator[None]:
    """A process started here never gets SIGINT, whatever handler it sets."""
    with ExitStack() as restore:
        if hasattr(signal, "pthread_sigmask"):
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            restore.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield
