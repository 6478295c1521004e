"""A round is settled once. Each month of its term keeps a copy, to verify from, and the copies must agree."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import polars as pl

from tccsettle.core.cache import digest_of
from tccsettle.core.findings import Refusal, some
from tccsettle.core.money import HALF_CENT
from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.months import Month
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.settings import settings_in
from tccsettle.ledger.initial import against_the_mark
from tccsettle.store.journal import CLOSE_OUT, INITIAL
from tccsettle.store.store import Store
from tccsettle.store.version import Version
from tccsettle.tables.catalog import DEFINED

ANOTHER_COPY = "holds another copy of round"
_PRICES = "round_prices"  # a month keeps only those of the locations that it knows
# What a copy is made of, in the order of cause and effect: each table, what it is called, and the columns that count.
_PARTS: dict[str, tuple[str, tuple[str, ...]]] = {
    "rounds": ("row of the calendar", ("auction", "kind", "held_on", "first_month", "months", "stage", "capacity_pct")),
    "round_awards": ("awards", ()),
    _PRICES: ("prices", ()),
    "round_releases": ("releases", ()),
    "round_outages": ("outages", ()),
    "round_par_schedules": ("PAR schedules", ()),
    "round_limits": ("limits", ()),
    "round_uprate_derate": ("rating table", ()),
    "round_binding": ("binding constraints", ()),
    "auction_allocations": ("charges for outages", ("constraint_id", "period", "party", "kind", "settled")),
    "release_payments": ("payments for releases", ("right_id", "owner", "amount")),
    "nar_allocations": ("shares of revenue", ("owner", "amount")),
}


def _part(tables: Mapping[str, pl.DataFrame], name: str) -> pl.DataFrame:
    """A result of no dollars is as good as none."""
    rows, columns = DEFINED[name].widened(tables[name]), _PARTS[name][1]
    rows = rows.select("round_id", *columns) if columns else rows.drop(SOURCE_NAMES)
    paid = [pl.col(column).abs() >= HALF_CENT for column in ("settled", "amount") if column in columns]
    return rows.filter(True, *paid).sort(pl.exclude(pl.Float64), pl.col(pl.Float64))


class Settled(NamedTuple):
    """What a manifest says of one round."""

    first: str
    last: str
    digest: str  # equal in two months that hold the same copy


def rounds_in(month: Month, tables: Mapping[str, pl.DataFrame]) -> dict[str, Settled]:
    """Each round that is valid in the month."""
    written = pl.concat_str(pl.all().cast(pl.String).fill_null(""), separator="\t").alias("row")
    rows = pl.concat(
        _part(tables, name).with_columns(pl.col(pl.Float64).round(4)).select("round_id", pl.lit(name) + written)
        for name in _PARTS
    )
    text = dict(rows.group_by("round_id").agg(pl.nth(1).sort().str.join("\n")).rows())
    valid = MonthCalendar(month, DEFINED["rounds"].widened(tables["rounds"]), tables["settings"]).valid
    return {r.round_id: Settled(str(r.first), str(r.last), digest_of(text[r.round_id])) for r in valid}


@dataclass(frozen=True)
class Holder:
    """A month's version, sealed or about to be."""

    month: Month
    name: str
    tables: Mapping[str, pl.DataFrame]
    place: float  # in the order of sealing

    @classmethod
    def of(cls, version: Version) -> "Holder":
        seals = [entry["seal"] for entry in version.store.journal.read().entries]
        seal = version.manifest["seal"]
        return cls(version.month, str(version), version, seals.index(seal) if seal in seals else -1)

    @cached_property
    def rounds(self) -> dict[str, Settled]:
        """An earlier release's manifest does not say."""
        said = self.tables.manifest.get("rounds") if isinstance(self.tables, Version) else None
        return (
            rounds_in(self.month, self.tables) if said is None else {name: Settled(**it) for name, it in said.items()}
        )

    @cached_property
    def parts(self) -> dict[str, pl.DataFrame]:
        return {name: _part(self.tables, name) for name in _PARTS}


def _differs(name: str, one: pl.DataFrame, other: pl.DataFrame) -> bool:
    if name == _PRICES:
        key = DEFINED[name].key
        one, other = (a.join(b, key, "semi", nulls_equal=True).sort(key) for a, b in ((one, other), (other, one)))
    figures = one.select(pl.col(pl.Float64)).columns
    noise = HALF_CENT if "settled" in figures or "amount" in figures else 1e-9
    return not one.drop(figures).equals(other.drop(figures)) or any(
        ((one[column] - other[column]).abs() > noise).any() for column in figures
    )


def _difference(round_id: str, one: Holder, other: Holder) -> str:
    """In words, and nothing if they hold the same copy."""
    copies = one.rounds.get(round_id), other.rounds.get(round_id)
    if copies[0] == copies[1]:
        return ""
    if None in copies:
        return f"{(other if copies[0] else one).month} lacks it"
    own = pl.col("round_id") == round_id
    parts = [
        words
        for name, (words, _) in _PARTS.items()
        if _differs(name, one.parts[name].filter(own), other.parts[name].filter(own))
    ]
    rules = [
        settings_in(each.tables["settings"], Month.parse(copy.first)).rules
        for each, copy in zip((one, other), filter(None, copies), strict=True)
    ]
    apart = f"; they took it under the rules {rules[0]} and {rules[1]}, so give both the same" * (rules[0] != rules[1])
    return f"they differ in its {some(parts, 3)}{apart}" * bool(parts)


class OtherCopy(NamedTuple):
    month: Month  # that holds it
    against: Month  # the round's first month or, where that is not settled, its earliest that is
    billed: bool  # whether that is the first
    words: str


def _compared(holder: Holder, first: Holder, rounds: dict[str, Settled]) -> Iterator[OtherCopy]:
    if found := {name: why for name in rounds if (why := _difference(name, first, holder))}:
        billed = any(rounds[name].first == str(first.month) for name in found)
        older, newer = sorted((holder, first), key=lambda each: each.place)
        listed = some([f"{name} ({why})" for name, why in found.items()], 3)
        yield OtherCopy(
            holder.month,
            first.month,
            billed,
            f"{holder.name} {ANOTHER_COPY} {listed} than {first.name}{', which books it' * billed}. "
            f"`tccsettle run --month {older.month}`, with your --inputs and --store, brings the older of the two "
            f"into line; if that changes nothing, run {newer.month}",
        )


def _standing(store: Store, month: Month, label: str | None) -> Version:
    """The version with this label, or else the current one. If that goes against its marks, it is the initial."""
    if label and (marked := store.marked(month, label)):
        return marked
    current = store.version(month)
    return (store.marked(month, INITIAL) or current) if against_the_mark(current) else current


def other_copies(store: Store, instead: Holder | None = None, label: str | None = None) -> list[OtherCopy]:
    """Every month's current version against the first months of its rounds. `instead` stands for its own month."""
    holders: dict[Month, Holder] = {}
    for month in [] if store.study else store.months():
        with suppress(Refusal):  # one damaged month must not stop the others; `verify` names it
            if (holder := Holder.of(_standing(store, month, label))).rounds:
                holders[month] = holder
    holders = dict(sorted((holders | ({instead.month: instead} if instead else {})).items()))
    pairs: dict[tuple[Month, Month], dict[str, Settled]] = {}
    for name, round_ in {
        (name, it._replace(digest="")) for each in holders.values() for name, it in each.rounds.items()
    }:
        first, *later = (
            month for month in Month.parse(round_.first).through(Month.parse(round_.last)) if month in holders
        )
        for month in later:
            pairs.setdefault((month, first), {})[name] = round_
    found: list[OtherCopy] = []
    for (month, first), rounds in sorted(pairs.items()):
        with suppress(Refusal):
            found += _compared(holders[month], holders[first], dict(sorted(rounds.items())))
    return found


def final_bills_apart(store: Store) -> list[OtherCopy]:
    """Two close-outs that disagree, though the months have been run into line since."""
    closed = {month for month in store.months() if store.marked(month, CLOSE_OUT)}
    known = {(each.month, each.against) for each in other_copies(store)}
    advice = (
        "Both are closed out so. `tccsettle mark close-out --move` takes a close-out to the month's current version"
    )
    return [
        each._replace(words=f"{each.words.partition('. `')[0]}. {advice}")
        for each in (other_copies(store, label=CLOSE_OUT) if closed else ())
        if {each.month, each.against} <= closed and (each.month, each.against) not in known
    ]


def about(months: list[Month], found: list[OtherCopy]) -> list[str]:
    """Those that concern these months."""
    return [each.words for each in found if each.month in months or each.against in months]


def in_report_of(versions: list[Version]) -> list[str]:
    """A version that is no longer current is compared as it is."""
    instead = Holder.of(versions[0]) if len(versions) == 1 and not versions[0].study else None
    return about([version.month for version in versions], other_copies(versions[0].store, instead))
