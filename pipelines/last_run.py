"""How a month's last run ended, so that one with nothing to do need not import Dagster to find that out."""

from contextlib import suppress

import polars as pl
from polars.exceptions import PolarsError

from pipelines.outcome import Outcome
from pipelines.standing import standing_version
from tccsettle.core.cache import Entry
from tccsettle.core.months import Month
from tccsettle.feeds.month import FolderSource, Listing, Listings
from tccsettle.store.cache import StoreCache, last_run_key
from tccsettle.store.provenance import hashed
from tccsettle.store.store import Store
from tccsettle.tables.feeds.network import OTHER_FACILITIES


def seen_in(listing: Listing) -> list[object]:
    """Every file's hash, and the names of those that are left out."""
    return [hashed(listing.files), listing.left_out]


def remember(store: Store, outcome: Outcome, seen: list[object]) -> None:
    """A month that looked names up in other months' models depends on files that `seen` lacks."""
    version, looked_up = (
        store.version(outcome.month, outcome.version),
        store.work_folder(outcome.month) / f"{OTHER_FACILITIES.name}.parquet",
    )
    with suppress(OSError, PolarsError):  # another run may have the work folder by now
        if pl.read_parquet(looked_up.read_bytes()).is_empty():
            StoreCache(store).put(
                last_run_key(outcome.month), Entry(notes=[version.manifest["seal"], seen, outcome.warnings])
            )


def repeated(source: FolderSource, store: Store, month: Month) -> Outcome | None:
    """The last outcome, if that run was whole and saw exactly the files that are there now."""
    cache = StoreCache(store)
    if not ((entry := cache.get(last_run_key(month))) and entry.notes):
        return None
    (seal, seen, warnings), listing = entry.notes, Listings(source, cache)[month]
    current = standing_version(store, month, listing) if seen == seen_in(listing) else None
    if current and current.manifest["seal"] == seal and store.has_report_of(current):
        return Outcome(month, current.number, warnings=tuple(warnings))
    return None
