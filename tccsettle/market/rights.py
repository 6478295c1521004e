"""Rights over time. One right may be written as several rows: renewed, split, or sold on (reading 38)."""

from datetime import date

import polars as pl

from tccsettle.core.months import OFF_PEAK, ON_PEAK, in_period, overlaps
from tccsettle.core.noise import NOISE_MW, exceeds, nonzero
from tccsettle.market.periods import in_each, periods_of

_FROM, _TO = pl.col("valid_from"), pl.col("valid_to")
_PATH = ["poi", "pow"]


def valid_in(rights: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """The rights valid on any of these days, with the `part` of the days on which each is."""
    days = (_TO.clip(upper_bound=last) - _FROM.clip(first)).dt.total_days() + 1
    return rights.filter(overlaps(first, last)).with_columns(part=days / ((last - first).days + 1))


def _with_families(daily: pl.DataFrame) -> pl.DataFrame:
    """Paths are one `family` where MW leave one on the day that another gains some."""
    own, step = [*_PATH, "peak"], pl.col("step")
    moving = nonzero(step, NOISE_MW).fill_null(False)
    daily = daily.sort(*own, "opens").with_columns(
        step=pl.col("mw").diff().over(own), family=pl.struct(own).rank("dense")
    )
    daily = daily.with_columns(
        moves=moving & (moving & (step > 0)).any().over("slot") & (moving & (step < 0)).any().over("slot")
    )
    family = pl.col("family")
    while True:  # once for each move in the longest chain
        met = daily.with_columns(family=pl.when("moves").then(family.min().over("slot", "moves")).otherwise(family))
        joined = met.with_columns(family.min().over(own))
        if joined["family"].equals(daily["family"]):
            return daily
        daily = joined


def greatest_mw(rights: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """On each path and period, the greatest MW valid on any one of these days.

    Paths between which MW move take their greatest day together, and the mean of several that are equally great.
    """
    rights = rights.filter(overlaps(first, last))
    varies = ((first < _FROM) | (last > _TO)).any().over(_PATH)
    steady, changing = (rights.filter(rows) for rows in (~varies, varies))
    if changing.is_empty():
        return rights
    periods, mw = periods_of(changing, first, last), pl.col("mw")
    held = in_each(changing, periods).group_by(*_PATH, "slot").agg(mw.sort().sum())
    grid = changing.select(_PATH).unique().join(periods, how="cross").join(held, [*_PATH, "slot"], "left")
    daily = _with_families(grid.with_columns(mw.fill_null(0))).with_columns(total=mw.sum().over("family", "slot"))
    greatest = daily.filter(~exceeds(pl.col("total").max().over("family"), pl.col("total"), NOISE_MW))
    days = (pl.col("closes") - pl.col("opens")).dt.total_days() + 1
    mean = mw.first() + ((mw - mw.first()) * days).sum() / days.sum()
    found = greatest.group_by(*_PATH, period="peak").agg(mean).filter(mw != 0).sort(*_PATH, "period")
    return pl.concat([steady.select(found.columns), found])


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
