"""The outages of a forward plan, each priced on the congestion of months that are past."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from tccsettle.core.findings import Findings, Refusal, counted, nearest, some
from tccsettle.core.money import as_decimal, cents
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import overlaps
from tccsettle.feeds.columns.titles import fold
from tccsettle.feeds.inputs import read_loose
from tccsettle.feeds.naming import matched
from tccsettle.tables.feeds.loose import OUTAGE_PLAN

Windows = Callable[[str, int, int], pl.DataFrame]  # a facility's windows of so many hours, from an hour of the day
_WITHDRAWN = "(?i)cancel|denied|withdrawn|rejected"
_AMOUNTS = ("mean", "cheapest", "dearest")


def _owners(tables: MonthTables, owner: str | None) -> pl.DataFrame:
    """Each facility's `owners` in the month, or only those of one owner's facilities."""
    month = tables.month
    owned = tables["ownership"].filter(overlaps(month.first_day, month.last_day), pl.col("share") > 0)
    own = pl.col("owner").is_in([name for name in owned["owner"].unique() if fold(name) == fold(owner or "")])
    if owner and owned.filter(own).is_empty():
        raise Refusal(f"--owner {owner}: no facility has this owner; the nearest is {nearest(owner, owned['owner'])!r}")
    owned = owned.filter(own.any().over("facility")) if owner else owned
    return owned.group_by("facility").agg(owners=pl.col("owner").unique().sort().str.join(", "))


def read_plan(
    path: Path, tables: MonthTables, owner: str | None, findings: Findings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The plan's outages of facilities that the model has, and the account of its file."""
    read, (rows,) = read_loose({OUTAGE_PLAN: [path]}, findings)
    for column in (column.name for column in OUTAGE_PLAN.columns if not column.optional):
        findings.block(rows.filter(pl.col(column).is_null()), column, "empty; give a value")
    findings.block(rows.filter(pl.col("end_time") < pl.col("start_time")), "end_time", "before the start; correct one")
    withdrawn = pl.col("status").str.contains(_WITHDRAWN).fill_null(False) | (
        pl.col("end_time") == pl.col("start_time")
    )
    if (gone := rows.filter(withdrawn)).height:
        findings.note(f"left out as withdrawn, or as lasting no time: {counted(gone.height, 'row')} of the plan")
    rows = matched(replace(tables, findings=findings), rows.filter(~withdrawn), "facility", "equipment", "ptid")
    if names := rows.filter(pl.col("name").is_null())["equipment"].drop_nulls().unique().sort().to_list():
        findings.notice(
            f"the model lacks {counted(len(names), 'planned name')}, of whatever owner: {some(names)}; "
            "give the plan to `tccsettle setup`, which drafts their aliases, or map them in reference/aliases"
        )
    start, end = (pl.col(name).dt.convert_time_zone("UTC") for name in ("start_time", "end_time"))
    outages = rows.drop_nulls("name").join(
        _owners(tables, owner), left_on="name", right_on="facility", how="inner" if owner else "left"
    )
    planned = outages.sort("start_time", "source_row").select(
        "outage_id",
        "equipment",
        facility="name",
        owners="owners",
        status="status",
        start="start_time",
        end="end_time",
        hours=((end - start.dt.truncate("1h")).dt.total_seconds() + 3599) // 3600,  # every hour that it overlaps
    )
    if planned.is_empty() and not findings.blocked:
        findings.problem(
            "\n  ".join([f"no outage here is of a facility of {owner or 'the model'}", *findings.lines(blocks=False)]),
            str(path),
        )
    return planned, read["input_account"]


def _price(outage: Mapping[str, Any], longest: int, windows: Windows) -> tuple[float | str | None, ...]:
    """An amount on the facility's own constraint is not real, so it is taken off."""
    hours, clock_hour = min(outage["hours"], longest), outage["start"].hour
    try:
        rows = windows(outage["facility"], hours, clock_hour if hours + clock_hour <= longest else 0)
    except Refusal as refusal:
        return None, None, None, f"not priced: {' '.join(str(refusal).split())}"
    amounts = (rows["amount"] - rows["on_itself"].fill_null(0)).cast(pl.Float64).to_list()
    notes = [
        *[f"priced for only {hours:,} hours, which is all that the months have"] * (hours < outage["hours"]),
        *[f"it was binding itself in {counted(rows['on_itself'].count(), 'window')}, so it may cost much more"]
        * bool(rows["on_itself"].count()),
        *["it was out already in part of some windows, which understates those"]
        * bool(rows["hours_already_out"].sum()),
    ]
    return sum(amounts) / len(amounts), max(amounts), min(amounts), "; ".join(notes) or None


def priced(planned: pl.DataFrame, outages: Iterable[Mapping[str, Any]], longest: int, windows: Windows) -> pl.DataFrame:
    """Each planned outage with its mean, cheapest and dearest window, the dearest on average first."""
    schema = {**dict.fromkeys(_AMOUNTS, pl.Float64), "note": pl.String}
    found = pl.DataFrame([_price(outage, longest, windows) for outage in outages], schema, orient="row")
    rows = planned.hstack(found).with_columns(as_decimal(cents(pl.col(name))).alias(name) for name in _AMOUNTS)
    return rows.sort("mean", nulls_last=True, maintain_order=True)
