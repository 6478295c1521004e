"""Whether a month's current version is sure to stand, found without running the month."""

from dataclasses import replace

from tccsettle.core.findings import Findings
from tccsettle.core.months import Month
from tccsettle.feeds.month import Listing
from tccsettle.ledger.standing import known_sources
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


def is_up_to_date(version: Version, listing: Listing) -> bool:
    """Whether the files are known to give this version, and no run since has left other figures for assets to load."""
    if version.store.unsealed_mark(version.month).exists():
        return False
    now = hashed(listing.files)
    for known in known_sources(version):
        differing = {name for name in known | now if known.get(name) != now.get(name)}
        if not differing or (differing <= listing.calendar_files and _only_other_rounds_differ(version, listing)):
            return True
    return False


def standing_version(store: Store, month: Month, listing: Listing) -> Version | None:
    """The current version, if running the month again is sure to leave it so."""
    current = store.intact(month)
    if not current or not listing.complete or current.manifest["code_version"] != code_version():
        return None
    same = is_up_to_date(current, listing) and current.scope.settings == listing.tables.scope.settings
    return current if same else None
