"""Settles a range of months side by side. Only its workers import Dagster."""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context, parent_process

from pipelines.outcome import Outcome
from tccsettle.core.collector import spare_the_collector
from tccsettle.core.months import Month
from tccsettle.feeds.month import FolderSource, Listings
from tccsettle.ledger.standing import standing_version
from tccsettle.ledger.store import Store


def _start_worker() -> None:
    """A worker must not go on settling, or wait for ever, after the command is killed."""
    spare_the_collector()

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _settle(source: FolderSource, store: Store, month: Month, verbose: bool) -> Outcome:
    from pipelines.launch import settle

    return settle(source, store, month, verbose=verbose)


def backfill(
    source: FolderSource, store: Store, months: list[Month], jobs: int, *, verbose: bool = False
) -> Iterator[Outcome]:
    """Each month's outcome as it comes. Unchanged months are skipped, and a failure stops no other month."""
    listings, pending = Listings(source), []
    for month in months:
        if current := standing_version(store, month, listings[month]):
            yield Outcome(month, current.number)
        else:
            pending.append(month)

    workers = min(jobs, len(pending))
    os.environ.setdefault("POLARS_MAX_THREADS", str(max(1, (os.cpu_count() or 1) // max(workers, 1))))
    while pending:
        pool = ProcessPoolExecutor(workers, get_context("spawn"), _start_worker)
        try:
            futures = {pool.submit(_settle, source, store, month, verbose): month for month in pending}
            for future in as_completed(futures):
                if not isinstance(error := future.exception(), BrokenProcessPool):
                    pending.remove(month := futures[future])
                    yield Outcome(month, refusal=f"it failed unexpectedly: {error!r}") if error else future.result()
        finally:
            pool.shutdown(cancel_futures=True)
        # A worker died and took the pool with it. With one worker, the month that kills it is the first left.
        if pending and workers == 1:
            yield Outcome(pending.pop(0), refusal="its process died; check the machine's memory")
        workers = 1
