"""What a round takes from the reduction: the ETCNL that it releases, and Grandfathered TCCs as reduced (19.8.3)."""

import polars as pl

from tccsettle.auction.reduction import REDUCIBLE, Reduction
from tccsettle.auction.spent import ONE_RIGHT, spent
from tccsettle.core.months import overlaps
from tccsettle.core.rounds import Round
from tccsettle.market.periods import throughout
from tccsettle.market.positions import Holdings
from tccsettle.tables.feeds.feed import RELEASABLE


def _in_term(periods: pl.DataFrame, round_: Round) -> pl.DataFrame:
    return periods.filter(overlaps(round_.first.first_day, round_.last.last_day, "opens", "closes"))


def releases(
    round_: Round, backing: Round, reduction: Reduction, holdings: Holdings, round_releases: pl.DataFrame
) -> pl.DataFrame:
    """The round's part of what lasts through its term and no earlier round has used, by the rows of its first day.

    A Reconfiguration Auction takes its `capacity_pct` of what `backing`'s auction reserved.
    """
    calendar, periods = holdings.calendar, _in_term(reduction.periods, round_)
    left = reduction.left.filter(pl.col("kind").is_in(RELEASABLE)).join(periods, "slot", "semi")
    lasting = throughout(left, left.select(ONE_RIGHT), periods).rename({"mw": "lasting"})
    since = [r for r in calendar.overlapping(round_) if r not in calendar.outstanding(backing.auction)]

    def used(rounds: list[Round]) -> pl.Series:
        rows = spent(holdings.rights, round_releases, rounds, round_.first, round_.last).join(
            holdings.rights.drop("mw"), "right_id"
        )
        totals = rows.group_by(ONE_RIGHT).agg(pl.col("mw").sort().sum())
        return lasting.join(totals, ONE_RIGHT, "left", maintain_order="left")["mw"].fill_null(0)

    free = pl.col("lasting") - used(since)
    if round_.reconfiguration:
        reserved = pl.col("lasting") * calendar.reserved(backing.auction, round_.first) / 100
        free = pl.min_horizontal(free, reserved - used([r for r in since if r.reconfiguration]))
    part = round_.capacity_pct / 100 if round_.reconfiguration else 1 / calendar.scaling(round_)
    opening = (
        left.filter(pl.col("opens") <= round_.first.first_day)
        .group_by("right_id", *ONE_RIGHT)
        .agg(pl.col("mw").sort().sum())
    )
    shared = opening.join(lasting.with_columns(free=free.clip(0)), ONE_RIGHT).filter(pl.col("free") > 1e-7)
    mw = part * pl.col("free") * pl.col("mw") / pl.col("mw").sum().over(ONE_RIGHT)
    return shared.select("right_id", mw=mw.round(8)).filter(pl.col("mw") > 0).sort("right_id")


def reduced_rights(rights: pl.DataFrame, reduction: Reduction) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rights with each Grandfathered TCC that was cut as a row for each period, and those that were cut."""
    cut = rights.filter(REDUCIBLE, kind="grandfathered_tcc").join(reduction.causes, "right_id", "semi")
    kept = reduction.left.join(cut, "right_id", "semi").with_columns(
        valid_from="opens", valid_to="closes", period="peak"
    )
    return pl.concat([rights.join(cut, "right_id", "anti"), kept.select(rights.columns)]), cut
