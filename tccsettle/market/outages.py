"""The Day-Ahead model, hour by hour."""

from datetime import timedelta

import polars as pl

from tccsettle.books import Books
from tccsettle.market.model import State
from tccsettle.market.networks import idle
from tccsettle.market.states import model_of, par_schedules
from tccsettle.months import INSTANT, NEW_YORK

PAR_SEPARATOR = "\n"  # no name holds one


def outage_hours(books: Books) -> pl.DataFrame:
    """One row per facility and hour that an outage overlaps.

    Where one outage hands over to another within an hour, the earlier answers for it.
    """
    first, last = books.hours["hour"][0], books.hours["hour"][-1]
    start, end = (pl.col(name).dt.convert_time_zone("UTC") for name in ("start_time", "end_time"))
    bounds = [pl.lit(hour, INSTANT).dt.convert_time_zone("UTC") for hour in (first, last)]
    hours = pl.datetime_ranges(
        pl.max_horizontal(start.dt.truncate("1h"), bounds[0]),
        pl.min_horizontal(end - timedelta(microseconds=1), bounds[1]),
        "1h",
    )
    hourly = (
        books["dam_outages"]
        .sort("facility", "start_time", "free_flowing")
        .with_columns(hour=hours)
        .explode("hour")
        .drop_nulls("hour")
        .with_columns(pl.col("hour").dt.convert_time_zone(NEW_YORK))
    )
    on = ["hour", "facility"]
    freed = (
        hourly.drop_nulls("free_flowing")
        .group_by(on)
        .agg(pl.col("free_flowing").unique().sort().str.join(PAR_SEPARATOR))
    )
    return (
        hourly.unique(on, keep="first", maintain_order=True)
        .drop("free_flowing")
        .join(freed, on, "left", maintain_order="left")
        .with_columns(day=pl.col("hour").dt.date())
    )


def dam_states(books: Books) -> tuple[list[State], pl.DataFrame]:
    """The month's distinct Day-Ahead models, with the auction's PAR schedules, and each hour's `state`."""
    model, schedules = model_of(books, None), par_schedules(books, books.reference)
    by_hour = (
        outage_hours(books)
        .group_by("hour")
        .agg("facility", freed=pl.col("free_flowing").drop_nulls().str.split(PAR_SEPARATOR).explode().drop_nulls())
    )
    hours = books.hours.join(by_hour, "hour", "left", maintain_order="left")
    absent = {day: idle(model.facilities, day) for day in hours["day"].unique()}
    distinct: dict[tuple[frozenset[str], frozenset[str]], int] = {}
    numbers = [
        distinct.setdefault((absent[day].union(out or ()), frozenset(freed or ())), len(distinct))
        for day, out, freed in hours.select("day", "facility", "freed").iter_rows()
    ]
    states = [State(model, out, schedules).freeing(freed) for out, freed in distinct]
    return states, books.hours.with_columns(state=pl.Series(numbers, dtype=pl.Int64))
