"""The Parquet store, as one run sees it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dagster as dg
from pydantic import PrivateAttr

from resources.connections import kept_open
from resources.locks import MonthLock
from resources.planned_checks import forget_planned_checks
from resources.work import WorkFolder
from tccsettle.core.months import Month
from tccsettle.ledger.marks import demand_open
from tccsettle.store.store import Store

BY_HAND_TAG = "tccsettle/by_hand"  # on a run of one month from the command line, which may follow its close-out


class ParquetStore(dg.ConfigurableResource["ParquetStore"]):
    """The folder that holds sealed versions and work in progress."""

    folder: str
    _held: dict[Month, WorkFolder] = PrivateAttr(default_factory=dict)
    _until_the_end: ExitStack = PrivateAttr(default_factory=ExitStack)

    def sealed(self) -> Store:
        return Store(self.folder, create=True)

    def work(self, month: Month, context: dg.AssetExecutionContext) -> WorkFolder:
        """Take the month's lock until the run ends. A closed-out month is refused before anything is touched."""
        if month not in self._held:
            lock = MonthLock(self.sealed(), month)
            lock.acquire(context.instance, context.run.run_id)
            self._until_the_end.callback(lock.release)
            if BY_HAND_TAG not in context.run.tags:
                demand_open(self.sealed(), month)
            self._until_the_end.enter_context(kept_open(context.instance))
            self._held[month] = WorkFolder(self.sealed(), month)
            forget_planned_checks(context)
        return self._held[month]

    @contextmanager
    def reading(self, month: Month) -> Iterator[WorkFolder]:
        """The same, to read from. A run that does not hold the month takes its lock only for that long."""
        if month in self._held:
            yield self._held[month]
        else:
            with MonthLock(self.sealed(), month).briefly():
                yield WorkFolder(self.sealed(), month)

    def teardown_after_execution(self, context: dg.InitResourceContext) -> None:
        self._held.clear()
        self._until_the_end.close()
