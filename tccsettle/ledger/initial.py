"""What a bill fixes for later versions: the ownership that assigns responsibility, and the NERC charge (reading 46)."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date

import polars as pl

from tccsettle.core.findings import Refusal, some
from tccsettle.core.month_tables import Frames, MonthTables, Source
from tccsettle.core.months import Month, overlaps
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.scope import Scope
from tccsettle.feeds.parties import bare
from tccsettle.market.facilities import exists
from tccsettle.market.owners import Owners, changed_between
from tccsettle.store.journal import INITIAL
from tccsettle.store.store import Store
from tccsettle.store.version import Version
from tccsettle.tables.catalog import INPUTS
from tccsettle.tables.feeds.network import MODELS
from tccsettle.tables.feeds.reference import EARLIER_OWNERSHIP, INITIAL_OWNERSHIP, OWNERSHIP

Tables = Mapping[str, pl.DataFrame]
_DUES = {"customer_costs": pl.col("cost") == "nerc_npcc", "customer_true_up_units": pl.lit(True)}
_OF_A_VERSION = r"^(.*) of (?:([0-9]{4}-[0-9]{2}) )?version ([0-9]+)$"


def _cited(rows: pl.DataFrame, billed: Version, month: Month) -> pl.DataFrame:
    """Files as a billed version read them, named so that they are not taken for today's."""
    whose = f"version {billed.number}" if billed.month == month else str(billed)
    return rows.with_columns(pl.col("source_file").str.replace(_OF_A_VERSION, "$1") + f" of {whose}")


def borrowed_files(version: Version) -> pl.DataFrame:
    """Each `file` that a version cites from a billed one, with its `sha256`."""
    tables = (INITIAL_OWNERSHIP.name, EARLIER_OWNERSHIP.name, *_DUES)
    names = pl.concat(version.stored(table)["source_file"] for table in tables).unique().sort()
    parts = names.str.extract_groups(_OF_A_VERSION).struct.unnest().with_columns(names).drop_nulls("1")
    rows = [
        (
            cited,
            version.store.version(Month.parse(month or str(version.month)), int(number)).manifest["sources"].get(file),
        )
        for file, month, number, cited in parts.rows()
    ]
    return pl.DataFrame(rows, {"file": pl.String, "sha256": pl.String}, orient="row").drop_nulls()


def days_owned(scope: Scope) -> tuple[date, date]:
    """The days on which ownership can matter to a month."""
    first, last = scope.span
    return min([first, *(round_.held_on for round_ in scope.priced)]), last


def known_ownership(tables: Tables, scope: Scope) -> pl.DataFrame:
    """All that a mark holds fixed: the owners on those days, and an empty row for each other facility then known."""
    days = days_owned(scope)
    owned = OWNERSHIP.filled(tables["ownership"]).filter(overlaps(*days))
    models = (INPUTS[table].widened(tables[table]).filter(exists(*days)) for table in MODELS)
    known = pl.concat(rows.select("facility") for rows in (*models, tables["dam_outages"], tables["round_outages"]))
    return pl.concat([owned, known.unique().join(owned, "facility", "anti")], how="diagonal")


def _known_in(initial: Version, month: Month, today: pl.DataFrame) -> pl.DataFrame:
    """An owner whose name has since changed only in case, spacing or punctuation is the same party."""
    rows = _cited(known_ownership(initial, initial.scope), initial, month)
    spelt = {bare(name): name for name in today["owner"].drop_nulls().unique().sort()}
    names = {name: spelt.get(bare(name), name) for name in rows["owner"].drop_nulls().unique()}
    return INITIAL_OWNERSHIP.conform(rows.with_columns(pl.col("owner").replace(names), initial_version=initial.number))


def _billing_month(store: Store, first: Month, month: Month) -> Month:
    """A round's first month or, if the store lacks that, the earliest of its term that it has."""
    return next(each for each in first.through(month) if each == month or store.numbers(each))


def marks_due(store: Store, scope: Scope) -> dict[Month, int | None]:
    """The initial version of the month, and of the month that billed each of its rounds, by the round's first month.

    One that is settled but not marked follows today's files. Where there is no entry, this month's own mark holds.
    """
    month = scope.calendar.month
    billing = {round_.first: _billing_month(store, round_.first, month) for round_ in scope.calendar.valid}
    own = initial_number(store, month)
    marks = {first: initial_number(store, billed) for first, billed in sorted(billing.items()) if billed != month}
    return {first: number for first, number in marks.items() if number or own} | ({month: own} if own else {})


def marks_held(tables: Tables, month: Month) -> dict[Month, int | None]:
    earlier = tables[EARLIER_OWNERSHIP.name]["month", "initial_version"].unique().rows()
    own = held_to(tables[INITIAL_OWNERSHIP.name])
    return {Month.parse(first): number for first, number in earlier} | ({month: own} if own else {})


def _ownership_due(store: Store, tables: Tables, scope: Scope) -> Frames:
    month, today = scope.calendar.month, tables["ownership"]
    rows = {
        first: _known_in(store.version(_billing_month(store, first, month), number), month, today)
        if number
        else INITIAL_OWNERSHIP.widened(known_ownership(tables, scope))
        for first, number in marks_due(store, scope).items()
    }
    own = rows.pop(month, INITIAL_OWNERSHIP.empty())
    earlier = EARLIER_OWNERSHIP.concat(each.with_columns(month=pl.lit(str(first))) for first, each in rows.items())
    return {INITIAL_OWNERSHIP.name: own, EARLIER_OWNERSHIP.name: earlier}


def _dues_in(tables: Tables) -> Frames:
    return {table: INPUTS[table].widened(tables[table]).filter(own) for table, own in _DUES.items()}


def _dues_billed_otherwise(store: Store, month: Month, tables: Tables) -> Version | None:
    """The first marked version that had the NERC and NPCC charge, if it had other figures for it than these."""
    for number in sorted({mark["version"] for mark in store.journal.read().marks(month)}):
        if (then := _dues_in(billed := store.version(month, number)))["customer_costs"].height:
            sides = (
                [rows.drop(SOURCE_NAMES).sort(pl.all()) for rows in dues.values()] for dues in (then, _dues_in(tables))
            )
            return None if all(one.equals(other) for one, other in zip(*sides, strict=True)) else billed
    return None


def _dues_due(store: Store, tables: MonthTables, frames: Frames) -> Frames:
    if not (billed := _dues_billed_otherwise(store, tables.month, frames)):
        return {}
    tables.findings.notice(
        f"the NERC and NPCC charge stays as version {billed.number} billed it, since 6.1.3.1 allows it no adjustment; "
        "the `nerc_npcc` cost and the `true_up_units` in your files differ, and are not used"
    )
    return {
        table: INPUTS[table].concat(
            [frames[table].filter(~_DUES[table].fill_null(False)), _cited(rows, billed, tables.month)]
        )
        for table, rows in _dues_in(billed).items()
    }


def as_billed(source: Source, store: Store) -> Source:
    """The same feeds, with what the store's marks hold fixed."""

    def read(tables: MonthTables, part: str) -> Frames:
        frames = source(tables, part)
        if INITIAL_OWNERSHIP.name in frames:
            return frames | _ownership_due(store, frames, MonthTables(tables.month, frames).scope)
        return frames | _dues_due(store, tables, frames) if _DUES.keys() <= frames.keys() else frames

    return read


def held_to(initial_ownership: pl.DataFrame) -> int | None:
    """The version whose ownership this is."""
    return int(initial_ownership["initial_version"][0]) if initial_ownership.height else None


def initial_number(store: Store, month: Month) -> int | None:
    return store.journal.read().marked(month, INITIAL)


def owners_in(tables: Tables, held: Frames | None = None) -> Owners:
    """`held` takes the place of the ownership that they took from the store."""
    then = (
        INPUTS[name].widened((tables if held is None else held)[name])
        for name in (INITIAL_OWNERSHIP.name, EARLIER_OWNERSHIP.name)
    )
    return Owners(OWNERSHIP.filled(tables["ownership"]), *then)


def _listed(changed: pl.DataFrame, other: str) -> str:
    rows = changed["facility", "day", "then", "now"].rows()
    return some([f"{name} from {day} (then {then}, {other} {now})" for name, day, then, now in rows], 5)


def against_the_mark(version: Version) -> str:
    """Where a version that was sealed before one of its month's marks does not keep to what that mark holds fixed."""
    store, month = version.store, version.month
    billed = _dues_billed_otherwise(store, month, version) if "customer_costs" in version else None
    if billed and billed.number < version.number:
        return f"{version} has another NERC and NPCC charge than version {billed.number} billed. Run the month again."
    number = initial_number(store, month)
    if number is None or version.number < number:
        return ""
    used = held_to(version[INITIAL_OWNERSHIP.name])
    if used == number or (used is None and version.number == number):
        return ""
    due = owners_in(version, _ownership_due(store, version, version.scope))
    changed = changed_between(due.shares, owners_in(version).shares, month.first_day, month.last_day)
    if changed.is_empty():
        return ""
    return (
        f"{version} was sealed before version {number} was marked initial, and does not assign responsibility by the "
        f"ownership known then. It differs for {_listed(changed, 'here')}. Run the month again."
    )


def is_behind_the_marks(version: Version) -> bool:
    """Whether a run would now take other figures from the store, for the month or for any of its rounds."""
    if against_the_mark(version):
        return True
    month, scope = version.month, version.scope
    if marks_due(version.store, scope) == marks_held(version, month):
        return False
    used, due = (owners_in(version, held) for held in (None, _ownership_due(version.store, version, scope)))
    days = {round_.first: round_ for round_ in scope.calendar.valid}.values()
    return any(changed_between(due.of(r), used.of(r), r.held_on, r.first.first_day).height for r in days)


def owners_of(version: Version) -> set[str]:
    """Today's owners, and those of the initial settlements."""
    tables = ("ownership", INITIAL_OWNERSHIP.name, EARLIER_OWNERSHIP.name)
    return {owner for table in tables for owner in version.stored(table)["owner"].drop_nulls().unique()}


def ownership_note(version: Version) -> str | None:
    """What every output says where responsibility does not follow today's ownership, or follows it wrongly."""
    with suppress(Refusal):  # a damaged journal or initial version is for `verify` to name
        if wrong := against_the_mark(version):
            return wrong
    if (number := held_to(version.stored(INITIAL_OWNERSHIP.name))) is None:
        return None
    month, owners = version.month, owners_in(version)
    if (changed := changed_between(owners.shares, owners.ownership, month.first_day, month.last_day)).is_empty():
        return None
    return (
        f"Responsibility for outages in {version.month} follows the ownership known at its initial settlement, "
        f"version {number}. Today's differs for {_listed(changed, 'now')}."
    )
