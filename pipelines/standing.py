"""Whether a month's current version is sure to stand, found without running the month."""

from dataclasses import replace

from pipelines.outcome import Outcome
from tccsettle.core.findings import Findings
from tccsettle.core.months import Month
from tccsettle.feeds.month import FolderSource, Listing, Listings
from tccsettle.ledger.initial import is_behind_the_marks
from tccsettle.ledger.standing import recalled, report_is_current
from tccsettle.store.cache import StoreCache
from tccsettle.store.provenance import code_version, hashed
from tccsettle.store.store import Store
from tccsettle.store.version import Version


def _only_other_rounds_differ(version: Version, listing: Listing) -> bool:
    """A run judges every row of the calendar, even one that its month never looks at. Other feeds may name any."""
    from checks.reference import calendar_is_sound

    gone = version["rounds"].join(listing.tables["rounds"], "round_id", "anti")
    if gone.height or version.scope.consulted != listing.tables.scope.consulted:
        return False
    calendar_is_sound(tables := replace(listing.tables, findings=Findings()))
    return not tables.findings.blocked


def is_up_to_date(version: Version, listing: Listing, now: dict[str, str] | None = None) -> bool:
    """Whether the files are known to give this version, and no run since has left other figures for assets to load."""
    if version.store.unsealed_mark(version.month).exists():
        return False
    now, sealed = now or hashed(listing.files), version.manifest["sources"]
    differing = {name for name in sealed | now if sealed.get(name) != now.get(name)}
    if recalled(version, now, listing.tables["settings"]):
        return True
    same = not differing or (differing <= listing.calendar_files and _only_other_rounds_differ(version, listing))
    return same and not is_behind_the_marks(version)


def standing_version(store: Store, month: Month, listing: Listing, now: dict[str, str] | None = None) -> Version | None:
    """The current version, if running the month again is sure to leave it so."""
    current = store.intact(month)
    if not current or not listing.complete or current.manifest["code_version"] != code_version():
        return None
    same = is_up_to_date(current, listing, now) and current.scope.settings == listing.tables.scope.settings
    return current if same else None


def repeated(source: FolderSource, store: Store, month: Month) -> Outcome | None:
    """The outcome of a run that saw exactly what is there now, if its version stands and has its report."""
    if not store.numbers(month):
        return None
    listing = Listings(source, StoreCache(store))[month]
    current = standing_version(store, month, listing, now := hashed(listing.files))
    run = recalled(current, now, listing.tables["settings"]) if current else None
    if (
        current
        and run
        and run["warnings"] is not None
        and run["passed_over"] == listing.left_out
        and report_is_current(current)
    ):
        return Outcome(month, current.number, warnings=tuple(run["warnings"]))
    return None
