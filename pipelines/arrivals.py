"""Which months' files have arrived, or changed, and have then stopped changing."""

import time
from collections.abc import Callable, Iterator
from typing import TypedDict

from polars.exceptions import PanicException

from pipelines.standing import is_up_to_date
from tccsettle.core.findings import Findings, Refusal
from tccsettle.core.months import Month
from tccsettle.feeds.finding.folders import month_folders
from tccsettle.feeds.finding.paths import entries, signature
from tccsettle.feeds.month import FolderSource, Listing, Listings, read_month
from tccsettle.store.cache import StoreCache
from tccsettle.store.files import json_bytes, sha256
from tccsettle.store.journal import MARK
from tccsettle.store.provenance import hashed
from tccsettle.store.store import Store
from tccsettle.tables.feeds.mw_mile import MW_MILE

REHASH_SECONDS = 6 * 3600  # for a file system on which a file can change and keep its signature
_SECONDS_A_TICK = 20  # Dagster allows a sensor 60; months not reached wait for the next tick


class Seen(TypedDict, total=False):
    """What the sensor's cursor keeps about a month. Any key may be missing from an older one."""

    state: str  # of the files' signatures
    since: float  # when that changed; it is there only until the month is judged
    content: str  # of the files' bytes, when it was last judged
    version: int  # that was current then
    marks: int  # how many there were then, in this month and earlier ones
    hashed_at: int
    failing: bool  # the last look raised an error


def _digest(value: object) -> str:
    return sha256(json_bytes(value))[:16]


def _is_still(listing: Listing, seen: Seen, now: float, quiet_seconds: float) -> bool:
    """Whether the files are as the last look found them, and have been for long enough."""
    state = _digest({file: signature(path) for file, path in listing.files.items()})
    if seen.get("state") != state:
        seen.update({"state": state, "since": now})
        return False
    return now - seen.get("since", 0) >= quiet_seconds


def _still_arriving(source: FolderSource, month: Month) -> bool:
    """Daily files pile up through a month. It is complete when its last hour is there."""
    findings = Findings()
    tables, last = read_month(source.root, month, findings), month.hours()["hour"][-1]
    return not findings.blocked and any(last not in tables[name]["hour"] for name in ("dam_prices", "dam_schedules"))


def _due(source: FolderSource, store: Store, month: Month, listing: Listing) -> bool:
    """A new release of this code resettles nothing by itself: only a change in a month's own files does."""
    try:
        return not is_up_to_date(store.version(month), listing)
    except Refusal:
        return not _still_arriving(source, month)


def _rules_chosen_by_hand(store: Store, month: Month, listing: Listing, hashes: dict[str, str]) -> bool:
    """Whether `run --rules` sealed these same files. Its rule set reads other feeds, which is no correction."""
    try:
        manifest = store.version(month).manifest
    except Refusal:
        return False
    sealed = manifest["sources"]
    compared = (sealed.keys() | hashes) - {name for name in sealed.keys() ^ hashes if name.startswith(f"{MW_MILE}/")}
    return manifest["rules"] != listing.rules and all(sealed.get(name) == hashes.get(name) for name in compared)


def _judge(source: FolderSource, store: Store, month: Month, listing: Listing, seen: Seen) -> bool:
    """Whether to ask for a month whose files are still. Only a change in them, a new version or a mark asks again.

    A new version counts because its run may have read files that were then put back.
    """
    version, chain = max(store.numbers(month), default=0), store.journal.read()
    chain.demand_sound()
    marks = sum(entry["event"] == MARK and entry["month"] <= str(month) for entry in chain.entries)
    changed = "since" in seen or (seen.get("version"), seen.get("marks")) != (version, marks)
    if not changed and time.time() - seen.get("hashed_at", 0) < REHASH_SECONDS:
        return False
    hashes = hashed(listing.files) if listing.complete else {}
    edited = seen.get("content", content := _digest(hashes)) != content
    wanted = edited or (changed and not _rules_chosen_by_hand(store, month, listing, hashes))
    due = wanted and listing.complete and _due(source, store, month, listing)
    seen.pop("since", None)
    seen.pop("failing", None)
    seen.update({"content": content, "version": version, "marks": marks, "hashed_at": int(time.time())})
    return due


def settled_down(
    source: FolderSource,
    store: Store,
    seen: dict[str, Seen],
    quiet_seconds: float,
    months: set[str],
    on_failure: Callable[[Month], None] = lambda month: None,
) -> Iterator[tuple[Month, Listing]]:
    """Each month that is due. `seen` carries what the last look found, and is updated.

    A month that cannot be looked at is tried again later. `on_failure` is called the first time, with the error live.
    """
    listings, now = Listings(source, StoreCache(store)), time.time()
    for name in sorted(months.intersection(month_folders(source.root))):
        month, last = Month.parse(name), seen.setdefault(name, {})
        try:
            listing = listings[month]
            ready = _is_still(listing, last, now, quiet_seconds) and time.time() - now < _SECONDS_A_TICK
            if ready and _judge(source, store, month, listing, last):
                yield month, listing
        except (Exception, PanicException):
            if not last.get("failing"):
                on_failure(month)
            last.update({"failing": True, "since": now})


def to_estimate(
    source: FolderSource, store: Store, seen: dict[str, Seen], quiet_seconds: float, months: set[str]
) -> Iterator[Month]:
    """Of the last two months that have Day-Ahead files, each that is not settled and whose files have changed."""
    listings = Listings(source, StoreCache(store), lenient=True)
    for name in sorted(months.intersection(name for name, path in month_folders(source.root).items() if entries(path)))[
        -2:
    ]:
        month, last = Month.parse(name), seen.setdefault(name, {})
        if (
            not store.numbers(month)
            and _is_still(listings[month], last, time.time(), quiet_seconds)
            and last.pop("since", False)
        ):
            yield month
