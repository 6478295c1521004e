"""How a month's last run ended, so that one with nothing to do need not import Dagster to find that out."""

from pipelines.outcome import Outcome
from pipelines.standing import standing_version
from tccsettle.core.cache import Entry
from tccsettle.core.months import Month
from tccsettle.feeds.month import FolderSource, Listing, Listings
from tccsettle.ledger.cache import StoreCache, last_run_key
from tccsettle.ledger.store import Store


def remember(store: Store, outcome: Outcome, listing: Listing) -> None:
    seal = store.version(outcome.month, outcome.version).manifest["seal"]
    StoreCache(store).put(last_run_key(outcome.month), Entry(notes=[seal, listing.left_out, outcome.warnings]))


def repeated(source: FolderSource, store: Store, month: Month) -> Outcome | None:
    """The last outcome, if that run was whole and nothing has changed since, not even a file that is left out."""
    cache = StoreCache(store)
    if not ((entry := cache.get(last_run_key(month))) and entry.notes and store.report_path(month).is_file()):
        return None
    (seal, left_out, warnings), listing = entry.notes, Listings(source, cache)[month]
    current = standing_version(store, month, listing) if left_out == listing.left_out else None
    return (
        Outcome(month, current.number, warnings=tuple(warnings))
        if current and current.manifest["seal"] == seal
        else None
    )
