"""The periods of a term, in each of which the same rights and awards are valid throughout."""

from datetime import date

import polars as pl

from tccsettle.core.months import ALL_HOURS, in_period, overlaps, periods_in


def periods_of(rights: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """Each `slot`, with its days from `opens` to `closes`, and its hours, `peak`."""
    ends = rights.filter(pl.col("valid_to") < last)["valid_to"].dt.offset_by("1d")
    starts = pl.concat([pl.Series([first]), rights["valid_from"], ends]).unique().sort()
    days = starts.filter(starts.is_between(first, last)).to_frame("opens")
    days = days.with_columns(closes=pl.col("opens").shift(-1).dt.offset_by("-1d").fill_null(last))
    peaks = pl.DataFrame({"peak": periods_in(rights)})
    return days.join(peaks, how="cross", maintain_order="left_right").with_row_index("slot")


def in_each(rights: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Each right again, for every period in which it is valid."""
    pairs = rights.lazy().join(periods.lazy(), how="cross", maintain_order="left_right")
    return pairs.filter(overlaps(pl.col("opens"), pl.col("opens")), in_period(pl.col("peak"))).collect()


def sets_of(tccs: pl.DataFrame, periods: pl.DataFrame) -> list[pl.DataFrame]:
    """TCCs by `slot`, as one set for each period."""
    paths = tccs.select("slot", "poi", "pow", "mw")
    sets = paths.partition_by("slot", as_dict=True)
    return [sets.get((slot,), paths.clear()) for slot in periods["slot"]]


def throughout(rows: pl.DataFrame, groups: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """The least `mw` that `rows` give each of the `groups` in any period of its own hours."""
    on = [name for name in groups.columns if name in rows.columns]
    totals = rows.group_by(*on, "slot").agg(pl.col("mw").sort().sum())
    own = groups.unique().join(periods, how="cross").filter(in_period(pl.col("peak")) | (pl.col("peak") == ALL_HOURS))
    return own.join(totals, [*on, "slot"], "left").group_by(groups.columns).agg(pl.col("mw").fill_null(0).min())
