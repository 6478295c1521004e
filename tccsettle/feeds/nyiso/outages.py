"""Scheduled outages. Each posting lists them all again, and the last before a market day governs that day."""

from dataclasses import replace

import polars as pl

from tccsettle.core.findings import some
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.schema import SOURCE_NAMES, Column, Table, text
from tccsettle.feeds.naming import directory, leave_out, matched, report_unmatched
from tccsettle.feeds.nyiso.daily import OUTAGES
from tccsettle.feeds.nyiso.posting import Posting, titled
from tccsettle.tables.feeds.account import POSTED_DAYS
from tccsettle.tables.feeds.day_ahead import DAM_OUTAGES
from tccsettle.tables.feeds.feed import CAUSE, RESPONSIBLE
from tccsettle.tables.feeds.loose import OUTAGE_PLAN, POSTED_OUTAGES

_PLAN_TITLES = {"equipment": ("Equipment Name",), "start_time": ("Time Out",), "end_time": ("Time In",)}


def in_force(posted: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    """Each market day's outages, cut to that day. A posting stamped at a day's first instant counts for it."""
    file, stamp = posted["source_file"][0], pl.col("posted_at")
    days = (
        tables.hours.group_by("day")
        .agg(opens=pl.col("hour").min())
        .sort("day")
        .with_columns(closes=pl.col("opens").dt.offset_by("1d"))
    )
    quiet = tables.noted(POSTED_DAYS).filter(report=OUTAGES).join(posted, "source_file", "anti")
    stamps = pl.concat([posted["posted_at"], days.join(quiet, "day", "semi")["opens"]])
    days = days.join_asof(stamps.unique().sort().to_frame("latest"), left_on="opens", right_on="latest")
    if unposted := days.filter(pl.col("latest").is_null())["day"].to_list():
        tables.findings.problem(f"no posting comes before {some(unposted)}; add the file posted before then", file)
    same_day = posted.with_columns(posted_on=stamp.dt.date()).join(
        days.with_columns(posted_on=pl.col("latest").dt.date()), "posted_on"
    )
    return (
        same_day.filter(stamp <= pl.col("opens"))
        .filter(stamp == stamp.max().over("day", "equipment", "ptid"))
        .with_columns(
            start_time=pl.max_horizontal("start_time", "opens"), end_time=pl.min_horizontal("end_time", "closes")
        )
        .filter(pl.col("start_time") < pl.col("end_time"))
    )


def _leave_out(rows: pl.DataFrame, tables: MonthTables) -> None:
    """Outages of what the model lacks. One stops a settlement, unless an alias drops it."""
    in_cents = (100 * pl.col("shadow_price") * pl.col("limit_mw")).abs().round()  # so that no sum hangs on its order
    rents = tables["dam_binding"].group_by("hour").agg(rent=in_cents.sum())
    hourly = rows.join(rents.with_columns(day=pl.col("hour").dt.date()), "day", "left", maintain_order="left")
    during = (pl.col("hour") < pl.col("end_time")) & (pl.col("hour") + pl.duration(hours=1) > pl.col("start_time"))
    stakes = hourly.group_by("equipment", "direction", *SOURCE_NAMES, maintain_order=True).agg(
        pl.col("rent").filter(during).sum() / 100
    )
    rent, unit = pl.col("rent"), "of congestion rent while it is out"
    leave_out(tables, stakes, "dam_outages", pl.col("equipment"), rent, unit)
    if (strangers := stakes.filter(pl.col("direction").is_null())).height:
        known = directory(tables, "facility")["name"].drop_nulls().unique()
        report_unmatched(
            tables, strangers, "facility", "equipment", known, rent, unit, blocks=not tables.findings.lenient
        )


def _outages(posted: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    for column in ("posted_at", "equipment", "start_time", "end_time"):
        tables.findings.block(posted.filter(pl.col(column).is_null()), column, "empty; give a value")
    tables.findings.block(
        posted.filter(pl.col("end_time") < pl.col("start_time")), "end_time", "before the start; correct one"
    )
    if (timed := posted.drop_nulls(["posted_at", "start_time", "end_time"])).is_empty():
        return timed
    rows = matched(tables, in_force(timed, tables), "facility", "equipment", "ptid")
    if (lacking := rows.filter(pl.col("name").is_null())).height:
        _leave_out(lacking, tables)
    if rows["cause"].has_nulls():
        tables.findings.notice(
            "posted outages give no cause, so each falls to its owners; add a `cause` column to say otherwise"
        )
    longest_first = rows.drop_nulls("name").sort(
        "end_time", "source_file", "source_row", descending=[True, False, False]
    )
    distinct = longest_first.unique(["name", "start_time"], keep="first")
    return distinct.with_columns(facility="name", cause=pl.col("cause").fill_null("owner"))


_POSTED = Table(
    "outSched",
    "Scheduled outages, as posted.",
    (
        Column("posted_at", "time", "The posting's stamp.", headers=("Timestamp",)),
        text("ptid", "The equipment's PTID.", optional=True),
        titled(text("equipment", "Its posted name."), "Equipment Name"),
        Column("start_time", "time", "When it goes out.", headers=("Scheduled Out Date/Time",)),
        Column("end_time", "time", "When it is back.", headers=("Scheduled In Date/Time",)),
        replace(CAUSE, optional=True),
        RESPONSIBLE,
    ),
)
POSTINGS = (
    Posting(
        "dam_outages",
        _POSTED,
        _outages,
        "another posting stands, it is outside the days that its own governs, or the model lacks it",
    ),
    Posting(POSTED_OUTAGES.table, _POSTED, lambda posted, _: posted, ""),
    Posting(
        POSTED_OUTAGES.table,
        Table("outages", "A month's feed.", DAM_OUTAGES.columns),
        lambda outages, _: outages.with_columns(equipment="facility"),
        "",
    ),
    Posting(
        OUTAGE_PLAN.table,
        Table(
            "outage-schedule",
            "The forward outage schedule, P-14B. Each time has its day in a column beside it.",
            tuple(titled(column, *_PLAN_TITLES.get(column.name, ())) for column in OUTAGE_PLAN.columns),
        ),
        lambda planned, _: planned,
        "",
        ("Equipment Type", "Called In", "Status Date", "Message", "ARR"),
    ),
)
