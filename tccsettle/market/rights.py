"""Rights over time. One right may be written as several rows: renewed, split, or sold on (reading 38)."""

from datetime import date

import polars as pl

from tccsettle.core.months import OFF_PEAK, ON_PEAK, in_period, overlaps, periods_in
from tccsettle.core.noise import NOISE_MW, exceeds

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
    periods = periods_in(rights)
    path = ["poi", "pow"]
    starts = rights.select(*path, day=_FROM.clip(first)).unique()  # a path's MW rise only on such a day
    daily = (
        rights.join(starts.join(pl.DataFrame({"peak": periods}), how="cross"), path)
        .filter(overlaps(pl.col("day"), pl.col("day")), in_period(pl.col("peak")))
        .group_by(*path, "day", period="peak")
        .agg(pl.col("mw").sort().sum())
    )
    return daily.group_by(*path, "period").agg(pl.col("mw").max()).sort(*path, "period")


def _renewals(rights: pl.DataFrame) -> pl.DataFrame:
    """Each `row` that takes up MW which its holder's `earlier` rows of that kind and path leave off the day before.

    Rows of equal MW pair off. The rest continue only if together they are no more than what ended.
    """
    like, same = ["holder", "kind", "poi", "pow", "day"], ["period", "mw", "nth"]
    starts = rights.select("row", *like[:-1], *same[:-1], day=_FROM)
    ends = rights.select(*like[:-1], *same[:-1], earlier="row", day=_TO.dt.offset_by("1d"))
    starts, ends = (rows.with_columns(nth=pl.int_range(pl.len()).over(*like, *same[:-1])) for rows in (starts, ends))
    pairs = starts.join(ends, [*like, *same])
    starts, ends = starts.join(pairs, "row", "anti"), ends.join(pairs, "earlier", "anti")
    moved = pl.concat([starts.select(*like, "period", "mw"), ends.select(*like, "period", -pl.col("mw"))])
    grown = [exceeds(pl.col("mw").filter(in_period(period)).sum(), 0, NOISE_MW) for period in (ON_PEAK, OFF_PEAK)]
    within = moved.group_by(like).agg(grown=grown[0] | grown[1]).filter(~pl.col("grown"))
    return pl.concat(rows.select("row", "earlier") for rows in (pairs, starts.join(within, like).join(ends, like)))


def with_held_since(rights: pl.DataFrame) -> pl.DataFrame:
    """Add `held_since`: the first day of the right that a row renews, or else its own (reading 10).

    A Direct Sale is made anew each time, and so is an award.
    """
    rows = rights.with_row_index("row").with_columns(held_since=_FROM)
    if not rows["valid_from"].is_in(rows["valid_to"].dt.offset_by("1d").implode()).any():
        return rows.drop("row")
    renewable = ~pl.col("kind").str.contains("^(direct_sale|award)") & (_TO >= _FROM).fill_null(True)
    links = _renewals(rows.filter(renewable).sort("valid_from", "row"))
    while True:  # once for each renewal in the longest chain
        sources = links.join(rows.select(earlier="row", since="held_since"), "earlier")
        rows = rows.join(sources.group_by("row").agg(pl.max("since")), "row", "left", maintain_order="left")
        if not (rows["since"] < rows["held_since"]).any():
            return rows.drop("row", "since")
        rows = rows.with_columns(held_since=pl.min_horizontal("held_since", "since")).drop("since")
