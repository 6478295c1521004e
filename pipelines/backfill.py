"""Settles a range of months side by side. Only its workers import Dagster, unless one is stopped."""

import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing import get_context
from multiprocessing.connection import Connection
from uuid import uuid4

from tqdm import tqdm

from pipelines.interrupts import children_ignore_ctrl_c, on_interrupt
from pipelines.outcome import Outcome, interrupted
from pipelines.setup_lock import setup_lock
from pipelines.standing import is_up_to_date, standing_version
from tccsettle.core.collector import spare_the_collector
from tccsettle.core.months import Month
from tccsettle.feeds.month import FolderSource, Listing, Listings
from tccsettle.ledger.marks import closed_out
from tccsettle.store.cache import StoreCache
from tccsettle.store.store import Store

_COMMAND_TAG = "tccsettle/command"  # the same on all the runs of one backfill


def _start_worker(lifeline: Connection, store: Store) -> None:
    """A worker ends at once when the command closes the lifeline, or dies. The store survives that at any point."""
    spare_the_collector()
    tqdm.set_lock(threading.RLock())  # its usual lock is a semaphore, which Python would report as leaked

    def watch() -> None:
        try:
            lifeline.poll(None)
            with setup_lock(store):  # Dagster's tables must not be left half made
                os._exit(1)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _settle(source: FolderSource, store: Store, month: Month, verbose: bool, tags: dict[str, str]) -> Outcome:
    from pipelines.launch import settle

    try:
        return settle(source, store, month, verbose=verbose, tags=tags)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)  # Dagster leaves it raising KeyboardInterrupt


def _without_running(store: Store, month: Month, listing: Listing) -> Outcome | None:
    """The outcome of a month that is closed out, or sure to be unchanged."""
    if closed := closed_out(store, month):
        if not (current := store.intact(month)):
            return Outcome(month, refusal=f"{closed}, and is damaged; `tccsettle verify` says how")
        changed = f"{closed}, and its files or marks have changed since; run that month alone to settle it again"
        return Outcome(month, current.number, warnings=(changed,) * (not is_up_to_date(current, listing)), closed=True)
    current = standing_version(store, month, listing)
    return Outcome(month, current.number) if current else None


def backfill(
    source: FolderSource, store: Store, months: list[Month], jobs: int, *, verbose: bool = False
) -> Iterator[Outcome]:
    """Each month's outcome as it comes. Unchanged and closed-out months are skipped, and a failure stops no other."""
    watched, lifeline = get_context("spawn").Pipe(duplex=False)
    pending, tags = {month: store.numbers(month) for month in months}, {_COMMAND_TAG: uuid4().hex}
    with watched, lifeline, on_interrupt(lifeline.close):
        listings = Listings(source, StoreCache(store))
        for month in months:
            if not lifeline.closed and (outcome := _without_running(store, month, listings[month])):
                del pending[month]
                yield outcome

        workers, abandoned = min(jobs, len(pending)), False
        os.environ.setdefault("POLARS_MAX_THREADS", str(max(1, (os.cpu_count() or 1) // max(workers, 1))))
        while pending and not lifeline.closed:
            with ProcessPoolExecutor(workers, get_context("spawn"), _start_worker, (watched, store)) as pool:
                try:
                    futures = {}
                    with children_ignore_ctrl_c(), suppress(BrokenProcessPool):
                        for month in pending:
                            futures[pool.submit(_settle, source, store, month, verbose, tags)] = month
                    for future in as_completed(futures):
                        if not isinstance(error := future.exception(), BrokenProcessPool):
                            del pending[month := futures[future]]
                            failed = Outcome(month, refusal=f"it failed unexpectedly: {error!r}")
                            yield failed if error else future.result()
                except BaseException:
                    lifeline.close()
                    raise
            abandoned |= bool(pending)
            # A worker died and took the pool with it. With one worker, the month that kills it is the first left.
            if pending and workers == 1 and not lifeline.closed:
                del pending[month := next(iter(pending))]
                yield Outcome(month, refusal="its process died; check the machine's memory")
            workers = 1
        if abandoned:
            from pipelines.launch import close_runs

            close_runs(store, tags, canceled=lifeline.closed)
        yield from (interrupted(store, month, before) for month, before in pending.items())
