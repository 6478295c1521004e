"""The Parquet store, as one run sees it."""

import logging

import dagster as dg
from filelock import BaseFileLock, FileLock, Timeout
from pydantic import PrivateAttr

from resources.work import Work
from tccsettle.ledger.store import Store
from tccsettle.months import Month

_LOG = logging.getLogger("tccsettle")


class ParquetStore(dg.ConfigurableResource["ParquetStore"]):
    """The folder that holds sealed versions and work in progress."""

    folder: str
    _held: dict[Month, tuple[BaseFileLock, Work]] = PrivateAttr(default_factory=dict)

    def sealed(self) -> Store:
        return Store(self.folder, create=True)

    def work(self, month: Month) -> Work:
        """Take the month's lock until the run ends. The system frees it if the run dies."""
        if month not in self._held:
            root = self.sealed().root
            lock = FileLock(root / "locks" / f"{month}.lock", thread_local=False)
            try:
                lock.acquire(timeout=0)
            except Timeout:
                _LOG.info("%s: waiting for another run of this month", month)
                lock.acquire()
            self._held[month] = (lock, Work(root / "work" / str(month)))
        return self._held[month][1]

    def teardown_after_execution(self, context: dg.InitResourceContext) -> None:
        while self._held:
            self._held.popitem()[1][0].release()
