"""Which months' files have arrived, or changed, and have then stopped changing."""

import time
from collections.abc import Iterator
from typing import Any

from tccsettle.core.findings import Findings, Refusal
from tccsettle.core.months import Month
from tccsettle.feeds.folders import entries, signature
from tccsettle.feeds.month import FolderSource, Listing, Listings, read_month
from tccsettle.ledger.files import json_bytes, sha256
from tccsettle.ledger.standing import has_its_files
from tccsettle.ledger.store import Store

_SECONDS_A_TICK = 20  # Dagster allows a sensor 60; months not reached wait for the next tick


def _still_arriving(source: FolderSource, month: Month) -> bool:
    """Daily files pile up through a month. It is complete when its last hour is there."""
    findings = Findings()
    tables, last = read_month(source.root, month, findings), month.hours()["hour"][-1]
    return not findings.blocked and any(last not in tables[name]["hour"] for name in ("dam_prices", "dam_schedules"))


def _due(source: FolderSource, store: Store, month: Month, listing: Listing) -> bool:
    """A new release of this code resettles nothing by itself: only a change in a month's own files does."""
    try:
        return not has_its_files(store.version(month), listing)
    except Refusal:
        return not _still_arriving(source, month)


def settled_down(
    source: FolderSource, store: Store, seen: dict[str, dict[str, Any]], quiet_seconds: float, months: set[str]
) -> Iterator[tuple[Month, Listing]]:
    """Each month that is due. `seen` carries what the last look found, and is updated."""
    listings, now = Listings(source), time.time()
    for name in sorted(months.intersection(path.name for path in entries(source.root / "dam"))):
        listing = listings[month := Month.parse(name)]
        state = sha256(json_bytes({file: signature(path) for file, path in listing.files.items()}))[:16]
        if seen.get(name, {}).get("state") != state:
            seen[name] = {"state": state, "since": now}
        elif (
            "since" in seen[name] and now - seen[name]["since"] >= quiet_seconds and time.time() - now < _SECONDS_A_TICK
        ):
            del seen[name]["since"]
            if listing.complete and _due(source, store, month, listing):
                yield month, listing
