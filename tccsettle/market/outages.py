"""What is listed as out, in each hour and in each round. An outage of what does not exist is none."""

from datetime import timedelta

import polars as pl

from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import INSTANT, NEW_YORK
from tccsettle.core.rounds import Round
from tccsettle.market.networks import facilities_of, listed_outages, with_status

PAR_SEPARATOR = "\n"  # no name holds one


def freed_pars(free_flowing: str | None) -> list[str]:
    return free_flowing.split(PAR_SEPARATOR) if free_flowing else []


def _existing(tables: MonthTables, round_: Round | None, rows: pl.DataFrame) -> pl.DataFrame:
    return with_status(rows, facilities_of(tables, round_), pl.col("day")).filter("exists").drop("exists", "running")


def _once(rows: pl.DataFrame, on: list[str]) -> pl.DataFrame:
    """The first row of each outage, with every PAR that any of its rows frees."""
    pars = pl.col("free_flowing").unique().sort().str.join(PAR_SEPARATOR)
    freed = rows.drop_nulls("free_flowing").group_by(on).agg(pars)
    first = rows.unique(on, keep="first", maintain_order=True).drop("free_flowing")
    return first.join(freed, on, "left", maintain_order="left")


def by_hour(tables: MonthTables, outages: pl.DataFrame) -> pl.DataFrame:
    """Each row once for every hour of the month that it overlaps, and in which its facility exists."""
    first, last = tables.hours["hour"][0], tables.hours["hour"][-1]
    start, end = (pl.col(name).dt.convert_time_zone("UTC") for name in ("start_time", "end_time"))
    bounds = [pl.lit(hour, INSTANT).dt.convert_time_zone("UTC") for hour in (first, last)]
    hours = pl.datetime_ranges(
        pl.max_horizontal(start.dt.truncate("1h"), bounds[0]),
        pl.min_horizontal(end - timedelta(microseconds=1), bounds[1]),
        "1h",
    )
    hourly = outages.with_columns(hour=hours).explode("hour").drop_nulls("hour")
    local = pl.col("hour").dt.convert_time_zone(NEW_YORK)
    return _existing(tables, None, hourly.with_columns(local, day=local.dt.date()))


def outage_hours(tables: MonthTables) -> pl.DataFrame:
    """One row per facility and hour. Where one outage hands over to another within an hour, the earlier answers."""
    in_order = tables["dam_outages"].sort("facility", "start_time", "free_flowing", maintain_order=True)
    return _once(by_hour(tables, in_order), ["hour", "facility"])


def on_first_day(tables: MonthTables, round_: Round) -> pl.DataFrame:
    """The round's rows of `outages` whose facilities exist on its first `day`."""
    return _existing(tables, round_, listed_outages(tables, round_).with_columns(day=pl.lit(round_.first.first_day)))


def round_outages(tables: MonthTables, round_: Round) -> pl.DataFrame:
    """One row per facility."""
    return _once(on_first_day(tables, round_), ["facility"]).drop("round_id")
