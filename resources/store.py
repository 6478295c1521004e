"""The Parquet store, as one run sees it."""

import logging
from collections.abc import Callable, Sequence

import dagster as dg
import polars as pl
from filelock import BaseFileLock, FileLock, Timeout
from pydantic import PrivateAttr

from resources.work import Work
from tccsettle.ledger.files import json_bytes, parquet_bytes, sha256, write_atomically
from tccsettle.ledger.provenance import code_version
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

    def cached(self, inputs: Sequence[pl.DataFrame], compute: Callable[[], pl.DataFrame]) -> pl.DataFrame:
        """A costly result, by the hash of its inputs and this code. An entry starts with its own hash."""
        digests = [code_version(), *(sha256(frame.write_csv().encode()) for frame in inputs)]
        path = self.sealed().root / "cache" / sha256(json_bytes(digests))
        digest, _, data = (path.read_bytes() if path.is_file() else b"").partition(b"\n")
        if sha256(data).encode() != digest:
            data = parquet_bytes(compute())
            write_atomically(path, sha256(data).encode() + b"\n" + data, durable=False)
        return pl.read_parquet(data)

    def teardown_after_execution(self, context: dg.InitResourceContext) -> None:
        while self._held:
            self._held.popitem()[1][0].release()
