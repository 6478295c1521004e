"""Whether a run comes to a month's current version again, and so need not add one.

The reference feeds and the settings serve every month, so they change far more often than any one month does.
"""

from collections.abc import Mapping
from typing import Any

import polars as pl

from tccsettle.core.cache import Entry
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.scope import Scope
from tccsettle.feeds.account import passed_over
from tccsettle.ledger.initial import days_owned, is_behind_the_marks, known_ownership, marks_due
from tccsettle.ledger.round_copies import ANOTHER_COPY, about, other_copies
from tccsettle.ledger.verify import UNCOMPARED, differences
from tccsettle.store.cache import StoreCache
from tccsettle.store.provenance import code_version, source_hashes
from tccsettle.store.version import Version
from tccsettle.tables.feeds import ALL_FEEDS
from tccsettle.tables.results import RESULTS

_OWN = {feed.table for feed in ALL_FEEDS if feed.folder in ("auctions", "dam", "customers")}


def _figures(rows: pl.DataFrame) -> pl.DataFrame:
    """A row that is added to a shared file moves the others down, which changes nothing."""
    return rows.drop(SOURCE_NAMES, strict=False).sort(pl.all())


def _as_a_mark_would_hold_it(tables: Mapping[str, pl.DataFrame], scope: Scope) -> pl.DataFrame:
    """A date outside the month's days, as of a later sale, changes nothing."""
    first, last = days_owned(scope)
    within = (
        pl.col("valid_from").fill_null(first).clip(first),
        pl.col("valid_to").fill_null(last).clip(upper_bound=last),
    )
    return _figures(known_ownership(tables, scope).with_columns(within))


def settles_the_same(version: Version, tables: MonthTables, hashes: Mapping[str, str]) -> bool:
    """Whether a run by the same code read the same rows of the month's own feeds, and came to the same results.

    The ownership must be the same too, even where it moves no result, since marking the version would hold it fixed.
    """
    if version.manifest["code_version"] != code_version() or version.keys() - UNCOMPARED != hashes.keys():
        return False
    changed, then = {name for name, digest in hashes.items() if digest != version.hashes[name]}, version.scope
    return (
        changed.isdisjoint(_OWN)
        and not is_behind_the_marks(version)
        and (then.consulted, then.settings) == (tables.scope.consulted, tables.scope.settings)
        and _as_a_mark_would_hold_it(version, then).equals(_as_a_mark_would_hold_it(tables.frames, then))
        and not any(
            any(differences(name, _figures(version[name]), _figures(tables[name]))) for name in changed & RESULTS.keys()
        )
    )


def _run(version: Version, sources: Mapping[str, str], settings: pl.DataFrame) -> tuple[object, ...]:
    """All that a run of the month consumes: its files, its settings, and the marks that hold figures fixed."""
    store, month = version.store, version.month
    marks = (
        [mark["hash"] for mark in store.journal.read().marks(month)],
        sorted(marks_due(store, version.scope).items()),
    )
    return month, sources, settings.rows(), marks


def remember(version: Version, tables: MonthTables, warnings: list[str]) -> None:
    """Keep that this run came to this version, so that nothing runs to find that out again."""
    sources = source_hashes(tables["feed_files"])
    notes = {
        "seal": version.manifest["seal"],
        "passed_over": passed_over(tables["input_account"], sources),
        # Names that were looked up in other months' models hang on files that are not among its sources.
        "warnings": None if tables["other_facilities"].height else warnings,
    }
    StoreCache(version.store).put(Entry(notes=notes), *_run(version, sources, tables["settings"]))


def recalled(version: Version, sources: Mapping[str, str], settings: pl.DataFrame) -> dict[str, Any] | None:
    """What a run on exactly these files found, if it came to this version."""
    entry = StoreCache(version.store).get(*_run(version, sources, settings))
    return entry.notes if entry and entry.notes["seal"] == version.manifest["seal"] else None


def report_is_current(version: Version) -> bool:
    """The stored page ends with its version's seal. One that tells of another copy of a round is always made afresh."""
    path = version.store.report_path(version.month)
    page = path.read_bytes() if path.is_file() else b""
    told = ANOTHER_COPY.encode() in page or about([version.month], other_copies(version.store))
    return version.manifest["seal"].encode() in page and not told
