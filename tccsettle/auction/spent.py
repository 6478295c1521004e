"""ETCNL and Original Residual TCCs that already support TCCs, and so are not offered again (19.8.3)."""

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.months import Month, overlaps
from tccsettle.core.rounds import Round, of_rounds
from tccsettle.market.periods import in_each
from tccsettle.tables.feeds.feed import RELEASABLE

ONE_RIGHT = ["holder", "kind", "poi", "pow", "period"]  # rows that share these may be one right, split or renewed


def spent(
    rights: pl.DataFrame, round_releases: pl.DataFrame, rounds: list[Round], first: Month, last: Month
) -> pl.DataFrame:
    """What these rounds released of each `right_id`, in the month from `first` to `last` in which it is most."""
    months = [
        (r.round_id, str(month)) for r in rounds if r.stage == 1 for month in first.through(last) if r.valid_in(month)
    ]
    releases = (
        of_rounds(round_releases, rounds)
        .join(pl.DataFrame(months, {"round_id": pl.String, "month": pl.String}, orient="row"), "round_id")
        .join(rights.select("right_id", *ONE_RIGHT), "right_id")
        .with_columns(total=pl.col("mw").sort().sum().over(*ONE_RIGHT, "month"))
    )
    peak = pl.col("month").sort_by("total", "month").last().over(ONE_RIGHT)
    return releases.filter(pl.col("month") == peak).select("right_id", "mw")


def less(rights: pl.DataFrame, used: pl.DataFrame, every_right: pl.DataFrame) -> pl.DataFrame:
    """Rights by `slot`, less what is `used` of each. What a row cannot bear comes out of the right's other rows."""
    on = ["slot", *ONE_RIGHT]
    named = used.group_by("slot", "right_id").agg(used=pl.col("mw").sort().sum())
    totals = named.join(every_right, "right_id").group_by(on).agg(total=pl.col("used").sort().sum())
    rows = rights.join(named, ["slot", "right_id"], "left", maintain_order="left")
    rows = rows.join(totals, on, "left", maintain_order="left").with_columns(pl.col("used", "total").fill_null(0))
    own, left = (pl.col("mw") - pl.col("used")).clip(0), (pl.col("mw").sum().over(on) - pl.col("total")).clip(0)
    part = pl.when(own.sum().over(on) > left + 1e-9).then(left / own.sum().over(on)).otherwise(1.0)
    return rows.with_columns(mw=own * part).drop("used", "total")


def sold_on(reducible: pl.DataFrame, held: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """The MW of reducible Grandfathered TCCs that their holders have sold, which are existing TCCs (19.8.2(i))."""
    on = ["slot", "holder", "poi", "pow"]
    others = held.filter((pl.col("kind") == "award") | ~pl.col("origin").is_in(reducible["right_id"].implode()))
    net = in_each(others.join(reducible, on[1:], "semi"), periods).group_by(on).agg(short=-pl.col("mw").sort().sum())
    rows = reducible.join(net.filter(pl.col("short") > 1e-9), on).filter(pl.col("mw") > 0)
    return rows.with_columns(pl.col("mw") * (pl.col("short") / pl.col("mw").sum().over(on)).clip(0, 1)).drop("short")


def warn_of_new_holders(rights: pl.DataFrame, first: Month, last: Month, findings: Findings) -> None:
    rights, on = rights.filter(pl.col("kind").is_in(RELEASABLE)), ["kind", "poi", "pow", "valid_from"]
    ended = rights.select(*on[:3], was="holder", valid_from=pl.col("valid_to").dt.offset_by("1d"))
    handed = rights.join(ended, on).filter(pl.col("holder") != pl.col("was"), overlaps(first.first_day, last.last_day))
    message = (
        "it follows a right of {} on its path, but counts as another, of which nothing is spent; check the releases"
    )
    findings.warn(handed, "holder", pl.format(message, "was"))
