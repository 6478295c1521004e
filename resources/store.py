"""The Parquet store, as one run sees it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

import dagster as dg
import polars as pl
from pydantic import PrivateAttr

from resources.connections import kept_open
from resources.locks import MonthLock
from resources.planned_checks import forget_planned_checks
from resources.work import WorkFolder
from tccsettle.core.months import Month
from tccsettle.ledger.files import json_bytes, parquet_bytes, sha256, write_atomically
from tccsettle.ledger.provenance import code_version
from tccsettle.ledger.store import Store


class ParquetStore(dg.ConfigurableResource["ParquetStore"]):
    """The folder that holds sealed versions and work in progress."""

    folder: str
    _held: dict[Month, WorkFolder] = PrivateAttr(default_factory=dict)
    _until_the_end: ExitStack = PrivateAttr(default_factory=ExitStack)

    def sealed(self) -> Store:
        return Store(self.folder, create=True)

    def work(self, month: Month, context: dg.AssetExecutionContext) -> WorkFolder:
        """Take the month's lock until the run ends."""
        if month not in self._held:
            lock = MonthLock(self.sealed(), month)
            lock.acquire(context.instance, context.run.run_id)
            self._until_the_end.callback(lock.release)
            self._until_the_end.enter_context(kept_open(context.instance))
            self._held[month] = self._work_folder(month)
            forget_planned_checks(context)
        return self._held[month]

    @contextmanager
    def reading(self, month: Month) -> Iterator[WorkFolder]:
        """The same, to read from. A run that does not hold the month takes its lock only for that long."""
        if month in self._held:
            yield self._held[month]
        else:
            with MonthLock(self.sealed(), month).briefly():
                yield self._work_folder(month)

    def _work_folder(self, month: Month) -> WorkFolder:
        return WorkFolder(self.sealed().root / "work" / str(month), month)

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
        self._held.clear()
        self._until_the_end.close()
