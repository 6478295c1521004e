"""What a month's initial settlement fixes for its later versions: the ownership that assigns responsibility."""

from collections.abc import Iterator
from contextlib import suppress

import polars as pl

from tccsettle.core.findings import Refusal, some
from tccsettle.core.month_tables import Frames, MonthTables, Source
from tccsettle.core.months import Month
from tccsettle.feeds.parties import bare
from tccsettle.market.owners import Owners, changed_since
from tccsettle.store.journal import INITIAL
from tccsettle.store.store import Store
from tccsettle.store.version import Version
from tccsettle.tables.feeds.network import MODELS
from tccsettle.tables.feeds.reference import INITIAL_OWNERSHIP, OWNERSHIP
from tccsettle.tariff.status import changing_hands

_NAMING_FACILITIES = (*MODELS, "dam_outages", "round_outages")


def file_in(number: int, column: str) -> pl.Expr:
    """A file as the initial version read it, named so that it is not taken for today's."""
    return pl.col(column) + f" of version {number}"


def _known_in(initial: Version, today: pl.DataFrame) -> pl.DataFrame:
    """Its ownership, and a row with no owner for each other facility that it knew.

    An owner whose name has since changed only in case, spacing or punctuation is the same party.
    """
    owned = OWNERSHIP.filled(initial["ownership"])
    spelt = {bare(name): name for name in today["owner"].drop_nulls().unique().sort()}
    owned = owned.with_columns(pl.col("owner").replace({n: spelt.get(bare(n), n) for n in owned["owner"].unique()}))
    known = pl.concat(initial[table].select("facility") for table in _NAMING_FACILITIES).unique()
    rows = pl.concat([owned, known.join(owned, "facility", "anti")], how="diagonal")
    return INITIAL_OWNERSHIP.conform(
        rows.with_columns(initial_version=initial.number, source_file=file_in(initial.number, "source_file"))
    )


def with_initial_ownership(source: Source, store: Store) -> Source:
    """The same feeds, and the ownership of the month's version that is marked `initial`, if one is."""

    def read(tables: MonthTables, part: str) -> Frames:
        frames = source(tables, part)
        if INITIAL_OWNERSHIP.name in frames and (initial := store.marked(tables.month, INITIAL)):
            return frames | {INITIAL_OWNERSHIP.name: _known_in(initial, frames["ownership"])}
        return frames

    return read


def held_to(initial_ownership: pl.DataFrame) -> int | None:
    """The version whose ownership this is."""
    return int(initial_ownership["initial_version"][0]) if initial_ownership.height else None


def initial_number(store: Store, month: Month) -> int | None:
    return store.journal.read().marked(month, INITIAL)


def _owners_in(version: Version) -> Owners:
    return Owners(OWNERSHIP.filled(version["ownership"]), version.stored(INITIAL_OWNERSHIP.name))


def _listed(changed: pl.DataFrame, other: str) -> str:
    rows = changed["facility", "day", "then", "now"].rows()
    return some([f"{name} from {day} (then {then}, {other} {now})" for name, day, then, now in rows], 5)


def against_the_mark(version: Version) -> str:
    """Where a version that was sealed before the month's `initial` mark used other ownership than that mark's."""
    number = initial_number(version.store, version.month)
    if number is None or version.number < number:
        return ""
    used = held_to(version[INITIAL_OWNERSHIP.name])
    if used == number or (used is None and version.number == number):
        return ""
    shares = _owners_in(version).shares
    due = Owners(shares, _known_in(version.store.version(version.month, number), shares))
    if (changed := changed_since(due, *version.scope.span)).is_empty():
        return ""
    return (
        f"{version} was sealed before version {number} was marked initial, and does not assign responsibility by the "
        f"ownership known then. It differs for {_listed(changed, 'here')}. Run the month again."
    )


def owners_of(version: Version) -> set[str]:
    """Today's owners, and those of the initial settlement."""
    return {*version.stored("ownership")["owner"], *version.stored(INITIAL_OWNERSHIP.name)["owner"].drop_nulls()}


def ownership_note(version: Version) -> str | None:
    """What every output says where responsibility does not follow today's ownership, or follows it wrongly."""
    with suppress(Refusal):  # a damaged journal or initial version is for `verify` to name
        if wrong := against_the_mark(version):
            return wrong
    if (number := held_to(version.stored(INITIAL_OWNERSHIP.name))) is None:
        return None
    if (changed := changed_since(_owners_in(version), *version.scope.span)).is_empty():
        return None
    return (
        f"Responsibility for outages in {version.month} follows the ownership known at its initial settlement, "
        f"version {number}. Today's differs for {_listed(changed, 'now')}."
    )


def _rounds_billed_otherwise(version: Version) -> Iterator[str]:
    """A month works out its rounds for itself, so it may not agree with the month that billed them (reading 46)."""
    store, changes = version.store, "auction_status_changes"
    for round_ in version.scope.calendar.valid:
        with suppress(Refusal):  # another month's damage is for `verify` to name
            if round_.first < version.month and initial_number(store, round_.first):
                billed = store.version(round_.first)
                moved = changing_hands(
                    round_.rows(billed[changes]), round_.rows(version[changes]), ["facility", "change"]
                )
                if names := moved["facility"].unique().sort().to_list():
                    yield (
                        f"in round {round_.round_id}, {version} makes other parties answer for {some(names)} than "
                        f"{billed} billed. That moves only this month's shares of NCR_m and of any negative auction "
                        "revenue (reading 46)"
                    )


def _dues_changed(version: Version) -> Iterator[str]:
    """6.1.3.1 allows no adjustment of the NERC and NPCC charge. A version keeps to its feeds, so it can only say so."""
    if initial := version.store.marked(version.month, INITIAL):
        then, now = (
            each["customer_charges"].filter(line="nerc_npcc")["customer", "amount"].rows()
            for each in (initial, version)
        )
        if then and then != now:
            yield (
                f"the NERC and NPCC charge differs from that of version {initial.number}, the initial settlement, but "
                "6.1.3.1 allows it no adjustment; put back the billed `true_up_units` and `nerc_npcc` cost"
            )


def against_what_was_billed(version: Version) -> list[str]:
    """Warnings that need the rest of the store, and so are no part of the version."""
    return [*_dues_changed(version), *_rounds_billed_otherwise(version)]
