"""Whether a run comes to a month's current version again, and so need not add one.

The reference feeds and the settings serve every month, so they change far more often than any one month does.
"""

from collections.abc import Iterator, Mapping

import polars as pl

from tccsettle.core.cache import Entry
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.ledger.initial import against_the_mark
from tccsettle.ledger.verify import UNCOMPARED, differences
from tccsettle.store.cache import StoreCache
from tccsettle.store.provenance import code_version
from tccsettle.store.version import Version
from tccsettle.tables.feeds import ALL_FEEDS
from tccsettle.tables.results import RESULTS

_OWN = {feed.table for feed in ALL_FEEDS if feed.folder in ("auctions", "dam", "customers")}


def _figures(rows: pl.DataFrame) -> pl.DataFrame:
    """A row that is added to a shared file moves the others down, which changes nothing."""
    return rows.drop(SOURCE_NAMES, strict=False).sort(pl.all())


def settles_the_same(version: Version, tables: MonthTables, hashes: Mapping[str, str]) -> bool:
    """Whether a run by the same code read the same rows of the month's own feeds, and came to the same results."""
    if version.manifest["code_version"] != code_version() or version.keys() - UNCOMPARED != hashes.keys():
        return False
    changed, then = {name for name, digest in hashes.items() if digest != version.hashes[name]}, version.scope
    return (
        changed.isdisjoint(_OWN)
        and not against_the_mark(version)
        and (then.consulted, then.settings) == (tables.scope.consulted, tables.scope.settings)
        and not any(
            any(differences(name, _figures(version[name]), _figures(tables[name]))) for name in changed & RESULTS.keys()
        )
    )


def _note(version: Version) -> tuple[str, str]:
    return "confirmed", version.manifest["seal"]


def confirm(version: Version, sources: Mapping[str, str]) -> None:
    """Remember that these files too give this version, so that nothing runs to find that out again."""
    StoreCache(version.store).put(_note(version), Entry(notes=sources))


def known_sources(version: Version) -> Iterator[dict[str, str]]:
    """Each set of files that is known to give this version, with the month marked as it is now."""
    if against_the_mark(version):
        return
    yield version.manifest["sources"]
    if entry := StoreCache(version.store).get(_note(version)):
        yield entry.notes
