"""What is listed as out, in each hour and in each round. An outage of what does not exist is none."""

from datetime import timedelta

import polars as pl

from tccsettle.core.months import INSTANT, NEW_YORK
from tccsettle.core.shared import remembered
from tccsettle.market.facilities import with_status
from tccsettle.market.networks import Network
from tccsettle.tariff.causes import with_root_causes

PAR_SEPARATOR = "\n"  # no name holds one


def freed_pars(free_flowing: str | None) -> list[str]:
    return free_flowing.split(PAR_SEPARATOR) if free_flowing else []


def _existing(network: Network, rows: pl.DataFrame) -> pl.DataFrame:
    return with_status(rows, network.facilities, pl.col("day")).filter("exists").drop("exists", "running")


def _once(rows: pl.DataFrame, on: list[str]) -> pl.DataFrame:
    """The first row of each outage, with every PAR that any of its rows frees."""
    first = rows.unique(on, keep="first", maintain_order=True)
    if rows["free_flowing"].null_count() == rows.height:
        return first
    pars = pl.col("free_flowing").unique().sort().str.join(PAR_SEPARATOR)
    freed = rows.drop_nulls("free_flowing").group_by(on).agg(pars)
    return first.drop("free_flowing").join(freed, on, "left", maintain_order="left")


def by_hour(network: Network, outages: pl.DataFrame) -> pl.DataFrame:
    """Each row once for every hour of the month that it overlaps, and in which its facility exists."""
    first, last = network.models.calendar.hours["hour"].gather([0, -1])
    start, end = (pl.col(name).dt.convert_time_zone("UTC") for name in ("start_time", "end_time"))
    bounds = [pl.lit(hour, INSTANT).dt.convert_time_zone("UTC") for hour in (first, last)]
    hours = pl.datetime_ranges(
        pl.max_horizontal(start.dt.truncate("1h"), bounds[0]),
        pl.min_horizontal(end - timedelta(microseconds=1), bounds[1]),
        "1h",
    )
    hourly = outages.with_columns(hour=hours).explode("hour").drop_nulls("hour")
    local = pl.col("hour").dt.convert_time_zone(NEW_YORK)
    return _existing(network, hourly.with_columns(local, day=local.dt.date()))


def outage_hours(network: Network) -> pl.DataFrame:
    """One row per facility and hour, with the cause at the end of its chain.

    Where one outage hands over to another within an hour, the earlier answers.
    """
    in_order = with_root_causes(network.outages).sort("facility", "start_time", "free_flowing", maintain_order=True)
    return _once(by_hour(network, in_order), ["hour", "facility"])


@remembered
def on_first_day(network: Network) -> pl.DataFrame:
    """The round's rows of `outages` whose facilities exist on its first `day`, with their root causes."""
    return with_root_causes(_existing(network, network.outages.with_columns(day=pl.lit(network.first_day)))).drop(
        "began"
    )


@remembered
def round_outages(network: Network) -> pl.DataFrame:
    """One row per facility."""
    return _once(on_first_day(network), ["facility"]).drop("round_id")


def binding_while_out(binding: pl.DataFrame, monitored: pl.DataFrame, hourly_outages: pl.DataFrame) -> pl.DataFrame:
    """The rows of `binding` in whose hour all that the constraint monitors is out, which no market could give."""
    members = (
        monitored.select("constraint_id", "facility").unique().with_columns(members=pl.len().over("constraint_id"))
    )
    out = members.join(hourly_outages.select("hour", "facility").unique(), "facility")
    whole = out.filter(pl.len().over("hour", "constraint_id") == pl.col("members"))
    return binding.join(whole, ["hour", "constraint_id"], "semi", maintain_order="left")


def with_every_freed_par(changes: pl.DataFrame, hourly_outages: pl.DataFrame) -> pl.DataFrame:
    """Each status change frees all the PARs that flow freely in its hour: the letter of B-8."""
    pars = pl.col("free_flowing").str.split(PAR_SEPARATOR).explode().unique().sort().str.join(PAR_SEPARATOR)
    freed = hourly_outages.drop_nulls("free_flowing").group_by("hour").agg(pars)
    return changes.drop("free_flowing").join(freed, "hour", "left")
