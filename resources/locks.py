"""One run of a month at a time. The system frees a lock when its process dies, however it dies."""

import logging
from contextlib import AbstractContextManager
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from tccsettle.core.months import Month
from tccsettle.store.store import Store

_LOG = logging.getLogger("tccsettle")


class MonthLock:
    """Beside the lock, a note names the run that holds it. A note on a free lock marks a run that died."""

    def __init__(self, store: Store, month: Month | str) -> None:
        self._month = month
        self._note: Path = store.lock_path(month).with_suffix(".run")
        self._lock = FileLock(store.lock_path(month), thread_local=False)

    def acquire(self, instance: dg.DagsterInstance, run_id: str) -> None:
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            _LOG.info("%s: waiting for another run of this month", self._month)
            self._lock.acquire()
        try:
            self._bury(instance)
            self._note.write_text(run_id)
        except BaseException:
            self._lock.release()
            raise

    def release(self) -> None:
        try:
            self._note.unlink(missing_ok=True)
        finally:
            self._lock.release()

    def briefly(self) -> AbstractContextManager[object]:
        """Hold it to read, with no note."""
        return self._lock

    def reap(self, instance: dg.DagsterInstance) -> None:
        try:
            with self._lock.acquire(timeout=0):
                self._bury(instance)
        except Timeout:
            pass  # its run is alive

    def _bury(self, instance: dg.DagsterInstance) -> None:
        """Dagster would count a dead run as running for ever, and keep its place in the queue."""
        if self._note.exists():
            run = instance.get_run_by_id(self._note.read_text(errors="replace"))
            if run and not run.is_finished:
                instance.report_run_failed(run, "Its process died. Nothing that it left is used.")
            self._note.unlink()


def reap_dead_runs(store: Store, instance: dg.DagsterInstance) -> None:
    for note in sorted((store.root / "locks").glob("*.run")):
        MonthLock(store, note.stem).reap(instance)
