"""ETCNL and Original Residual TCCs that already support TCCs, and so are not offered again (19.8.3)."""

import polars as pl

from tccsettle.books import Books
from tccsettle.months import Month
from tccsettle.rounds import Round, of_rounds

ONE_RIGHT = ["holder", "kind", "poi", "pow", "period"]  # rows that share these may be one right, split or renewed


def spent(books: Books, rounds: list[Round], first: Month, last: Month) -> pl.DataFrame:
    """What these rounds released of each `right_id`, in the month from `first` to `last` in which it is most."""
    months = [
        (r.round_id, str(month)) for r in rounds if r.stage == 1 for month in first.through(last) if r.valid_in(month)
    ]
    releases = (
        of_rounds(books["round_releases"], rounds)
        .join(pl.DataFrame(months, {"round_id": pl.String, "month": pl.String}, orient="row"), "round_id")
        .join(books["rights"].select("right_id", *ONE_RIGHT), "right_id")
        .with_columns(total=pl.col("mw").sort().sum().over(*ONE_RIGHT, "month"))
    )
    peak = pl.col("month").sort_by("total", "month").last().over(ONE_RIGHT)
    return releases.filter(pl.col("month") == peak).select("right_id", "mw")


def less(books: Books, rights: pl.DataFrame, used: pl.DataFrame) -> pl.DataFrame:
    """Rights by `slot`, less what is `used` of each. What a row cannot bear comes out of the right's other rows."""
    on = ["slot", *ONE_RIGHT]
    named = used.group_by("slot", "right_id").agg(used=pl.col("mw").sort().sum())
    totals = named.join(books["rights"], "right_id").group_by(on).agg(total=pl.col("used").sort().sum())
    rows = rights.join(named, ["slot", "right_id"], "left", maintain_order="left")
    rows = rows.join(totals, on, "left", maintain_order="left").with_columns(pl.col("used", "total").fill_null(0))
    own, left = (pl.col("mw") - pl.col("used")).clip(0), (pl.col("mw").sum().over(on) - pl.col("total")).clip(0)
    part = pl.when(own.sum().over(on) > left + 1e-9).then(left / own.sum().over(on)).otherwise(1.0)
    return rows.with_columns(mw=own * part).drop("used", "total")
