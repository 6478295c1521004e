"""What changed between two versions of a month, and what that does to each party."""

from collections.abc import Collection, Iterator
from decimal import Decimal
from typing import Any

import polars as pl

from tccsettle.core.findings import Refusal
from tccsettle.core.money import sign
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import ISO_8601
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.ledger.caveats import caveats
from tccsettle.ledger.initial import ownership_note
from tccsettle.store.store import Store
from tccsettle.store.version import Version
from tccsettle.tables.catalog import INPUTS
from tccsettle.tables.feeds.account import ACCOUNTS
from tccsettle.tariff.holders import hourly_payments
from tccsettle.tariff.lines import LINES, ORDER
from tccsettle.tariff.zeroing import owners_only

_DRIVERS = ("round_id", "hour", "constraint_id", "poi", "pow", "right_id")


_NOT_FROM_FILES = ("feed_files", "initial_ownership", "earlier_ownership", *(table.name for table in ACCOUNTS))


def billed(statement: pl.DataFrame, customer_charges: pl.DataFrame | None) -> pl.DataFrame:
    """The statement and the customer charges together."""
    lines = statement.select("line", "amount", "party")
    return (
        lines
        if customer_charges is None
        else pl.concat([lines, customer_charges.select("line", "amount", party="customer")])
    )


def billed_in(version: Version) -> pl.DataFrame:
    return billed(version["statement"], version.stored("customer_charges"))


def side_by_side(one: pl.DataFrame, other: pl.DataFrame, on: list[str], value: str) -> pl.DataFrame:
    """`before`, `after` and `change` of a value, summed by key. A row that one side lacks is nothing billed there."""
    sides = (
        frame.group_by(on).agg(pl.col(value).sum().alias(name)) for name, frame in (("before", one), ("after", other))
    )
    both = (
        next(sides)
        .join(next(sides), on, "full", coalesce=True, nulls_equal=True)
        .with_columns(pl.col("before", "after").fill_null(0))
    )
    return both.with_columns(change=pl.col("after") - pl.col("before")).sort(on)


def _written(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(pl.col(pl.Datetime).dt.to_string(ISO_8601), pl.col(pl.Date).cast(pl.String))


def _feed_changes(name: str, old: pl.DataFrame, new: pl.DataFrame, most: int) -> dict[str, Any] | None:
    """Rows are compared by content, so moving a row or resaving a file is no change."""
    columns = [column for column in INPUTS[name].schema if column not in SOURCE_NAMES]
    old, new = (
        _written(INPUTS[name].widened(rows)).with_columns(copy=pl.int_range(pl.len()).over(columns))
        for rows in (old, new)
    )
    gone, came = (
        a.join(b, [*columns, "copy"], "anti", nulls_equal=True, maintain_order="left")
        for a, b in ((old, new), (new, old))
    )
    if gone.is_empty() and came.is_empty():
        return None
    key = list(INPUTS[name].key) or columns
    altered = came.join(gone, key, nulls_equal=True, suffix="_was", maintain_order="left")
    kinds = {
        "changed": altered,
        "added": came.join(gone, key, "anti", nulls_equal=True),
        "removed": gone.join(came, key, "anti", nulls_equal=True),
    }
    rows = [
        {
            "change": kind,
            "file": row.get("source_file"),
            "row": row.get("source_row"),
            "values": {c: row[c] for c in (key if kind == "changed" else columns) if row[c] is not None},
            "was": {c: [row[f"{c}_was"], row[c]] for c in columns if row.get(f"{c}_was", row[c]) != row[c]},
        }
        for kind, frame in kinds.items()
        for row in frame.head(most).iter_rows(named=True)
    ]
    return {"feed": name, **{kind: frame.height for kind, frame in kinds.items()}, "rows": rows}


def payments_by_hour(tables: MonthTables) -> pl.DataFrame:
    """B-4 for each holder and hour. A version keeps it only by path, since it would be its largest table."""
    paid = hourly_payments(tables["tcc_set"], tables["dam_prices"], tables.hours, ["holder"])
    return paid.select("hour", party="holder", value="tcc_payments")


def _finest(tables: MonthTables, line: str) -> pl.DataFrame:
    """A line's value by party, as finely as it can be traced to hours and constraints."""
    if line == "tcc_payments":
        return payments_by_hour(tables)
    if line == "net_congestion_rents":
        market = tables["net_congestion_rents"].select(
            "hour", value=pl.col("congestion_rents") - pl.col("tcc_payments")
        )
        owners = (
            owners_only(tables["dam_allocations"]).group_by("hour", "constraint_id").agg(value=-pl.col("settled").sum())
        )
        shares = tables["ncr_allocations"].select("factor", party="owner")
        return (
            pl.concat([market, owners], how="diagonal")
            .join(shares, how="cross")
            .with_columns(pl.col("value") * pl.col("factor"))
        )
    rows = {each.name: each.rows for each in LINES}.get(line)
    return (
        rows(tables)
        if rows
        else tables["customer_terms"].filter(line=line).rename({"customer": "party", "start": "hour"})
    )


def moved_lines(old: pl.DataFrame, new: pl.DataFrame, left_out: Collection[str]) -> pl.DataFrame:
    """The lines that differ. One that either side left out is not compared, since it is not zero there."""
    both = side_by_side(old, new, ["party", "line"], "amount").filter(pl.col("change") != 0)
    line = pl.when(pl.col("line").is_in(ORDER)).then("line").otherwise(pl.lit("customer_charges"))
    return both.filter(~line.is_in(list(left_out)))


def by_party(moved: pl.DataFrame) -> pl.DataFrame:
    """Each party's adjustment, the largest first."""
    return moved.group_by("party").agg(pl.col("change").sum()).sort(-pl.col("change").abs(), "party")


def size_of(parties: pl.DataFrame) -> Decimal:
    """The money that changes hands: the parties' gains or their losses. Only customers' bills make those unequal."""
    change = pl.col("change")
    return max(abs(Decimal(parties.filter(side)["change"].sum())) for side in (change > 0, change < 0))


def _left_out(*versions: Version) -> list[str]:
    return sorted({line for version in versions for line in version.study.get("lines_left_out", ())})


def _adjustments(old: Version, new: Version, most: int) -> Iterator[dict[str, Any]]:
    moved = moved_lines(billed_in(old), billed_in(new), _left_out(old, new))
    drivers = {}
    for line in moved["line"].unique():
        one, other = (_finest(MonthTables(version.span, version), line) for version in (old, new))
        on = [name for name in _DRIVERS if name in one.columns]
        found = side_by_side(one, other, ["party", *on], "value").filter(sign(pl.col("change")) != 0)
        ranked = found.sort(pl.col("change").abs(), descending=True, maintain_order=True)
        drivers[line] = _written(ranked.select("party", *on, pl.col("change").round(2)))
    for (party,), own in moved.group_by("party", maintain_order=True):
        lines = [
            {
                **{name: str(row[name]) for name in ("line", "before", "after", "change")},
                "drivers": drivers[row["line"]].filter(party=party).drop("party").head(most).to_dicts(),
            }
            for row in own.iter_rows(named=True)
        ]
        yield {"party": party, "adjustment": str(own["change"].sum()), "lines": lines}


def counterpart(study: Version, settlements: Store, against: str | None) -> Version:
    """What a study is compared with: the settlement if there is one of the same days, or else itself unchanged."""
    whole, settled = not study.span.days, bool(settlements.numbers(study.month))
    if against == "settlement" and not whole:
        raise Refusal(f"{study} covers only a part of the month, so it cannot be compared with a settlement")
    if against == "settlement" or (against is None and whole and settled):
        return settlements.version(study.month)
    if (number := study.study["unchanged"]) is None:
        why = "is refused without its changes" if study.study["changes"] else "changes nothing"
        raise Refusal(
            f"{study} {why}"
            + ("" if against else ", and no settlement has the same days")
            + ", so there is nothing to compare"
        )
    return study.store.unchanged().version(study.month, number)


def changed_files(old: Version, new: Version) -> list[str]:
    files, other = old.manifest["sources"], new.manifest["sources"]
    return sorted(name for name in files | other if files.get(name) != other.get(name))


def diff(old: Version, new: Version, most: int) -> dict[str, Any]:
    """`most` limits the rows listed for each feed, and the drivers for each line."""
    differing = [
        name for name in INPUTS if name not in _NOT_FROM_FILES and old.hashes.get(name) != new.hashes.get(name)
    ]
    about = {"compared": [str(old), str(new)], "caveats": caveats(new), "not_compared": _left_out(old, new)}
    if old.span.days != new.span.days:
        about["caveats"].append("The two cover different days.")
    return {
        **({"study": about} if new.study else {}),
        "month": str(new.month),
        "versions": [old.number, new.number],
        "labels": [old.labels, new.labels],
        "ownership": [ownership_note(version) for version in (old, new)],
        **{name: [old.manifest[name], new.manifest[name]] for name in ("rules", "code_version")},
        "files": changed_files(old, new),
        "feeds": [
            found for name in differing if (found := _feed_changes(name, old.stored(name), new.stored(name), most))
        ],
        "parties": list(_adjustments(old, new, most)),
    }
