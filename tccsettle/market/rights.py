"""Rights over time. One right may be written as several rows: renewed, split, or sold on (reading 38)."""

from datetime import date

import polars as pl

from tccsettle.months import ALL_HOURS, OFF_PEAK, ON_PEAK, in_period, overlaps

_FROM, _TO = pl.col("valid_from"), pl.col("valid_to")


def valid_in(rights: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """The rights valid on any of these days, with the `part` of the days on which each is."""
    days = (_TO.clip(upper_bound=last) - _FROM.clip(first)).dt.total_days() + 1
    return rights.filter(overlaps(first, last)).with_columns(part=days / ((last - first).days + 1))


def greatest_mw(rights: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """On each path and period, the greatest MW valid on any one of these days."""
    rights = rights.filter(overlaps(first, last))
    if ((rights["valid_from"] <= first) & (rights["valid_to"] >= last)).all():
        return rights
    periods = [ALL_HOURS] if (rights["period"] == ALL_HOURS).all() else [ON_PEAK, OFF_PEAK]
    path = ["poi", "pow"]
    starts = rights.select(*path, day=_FROM.clip(first)).unique()  # a path's MW rise only on such a day
    daily = (
        rights.join(starts.join(pl.DataFrame({"peak": periods}), how="cross"), path)
        .filter(overlaps(pl.col("day"), pl.col("day")), in_period(pl.col("peak")))
        .group_by(*path, "day", period="peak")
        .agg(pl.col("mw").sort().sum())
    )
    return daily.group_by(*path, "period").agg(pl.col("mw").max()).sort(*path, "period")


def with_held_since(rights: pl.DataFrame) -> pl.DataFrame:
    """Add `held_since`. A row that takes up the day after a like one of its holder's ends is the same right.

    A Direct Sale is made anew each time, and so is an award.
    """
    like = ["holder", "kind", "poi", "pow", "period", "mw"]
    rows = rights.with_row_index("row").with_columns(held_since=_FROM)
    renewable = rows.filter(~pl.col("kind").str.contains("^(direct_sale|award)"))
    ends = renewable.select(*like, valid_from=_TO.dt.offset_by("1d"), earlier="row").filter(_FROM.is_not_null())
    links = renewable.filter(_TO.is_null() | (_TO >= _FROM)).join(ends, [*like, "valid_from"]).select("row", "earlier")
    while links.height:  # once for each renewal in the longest chain
        since = (
            links.join(rows.select(earlier="row", since="held_since"), "earlier").group_by("row").agg(pl.min("since"))
        )
        rows = rows.join(since, "row", "left", maintain_order="left")
        moved = rows.filter(pl.col("since") < pl.col("held_since"))
        rows = rows.with_columns(held_since=pl.min_horizontal("held_since", "since")).drop("since")
        if moved.is_empty():
            break
    return rows.drop("row")
