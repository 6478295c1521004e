"""Each round's purchases, sales and releases, and its Net Auction Revenue."""

import polars as pl

from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.rounds import Round, of_rounds
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.settings import RULES_2003
from tccsettle.market.positions import released
from tccsettle.market.prices import priced
from tccsettle.market.rights import valid_in
from tccsettle.tables.feeds.feed import RELEASABLE
from tccsettle.tariff import auction_revenue
from tccsettle.tariff.zeroing import owners_only


def _add(rounds: pl.DataFrame, rows: pl.DataFrame, *totals: pl.Expr) -> pl.DataFrame:
    """Totals by round. A round with no such rows has none to sum."""
    return rounds.join(rows.group_by("round_id").agg(totals), "round_id", "left").fill_null(0.0)


def _sold_directly(tables: MonthTables, round_: Round) -> pl.DataFrame:
    """17.5.3.5: the MW of directly sold Original Residual TCCs that a centralized round would have sold."""
    sold = tables["rights"].filter(pl.lit(not round_.reconfiguration), kind="direct_sale_original_residual")
    rows = valid_in(sold, round_.first.first_day, round_.last.last_day).select(
        *("right_id", "poi", "pow", "period", *SOURCE_NAMES),
        round_id=pl.lit(round_.round_id),
        kind=pl.lit("original_residual"),
        owner="seller",
        mw=pl.col("mw") * pl.col("part") * round_.capacity_pct / 100,
        direct_sale=True,
    )
    return priced(tables, rows)


def net_auction_revenue(tables: MonthTables) -> Frames:
    awards = priced(tables, of_rounds(tables["round_awards"], tables.rounds)).with_columns(
        amount=auction_revenue.award_amount()
    )
    amount, buys = pl.col("amount"), pl.col("side") == "buy"
    rounds = of_rounds(tables["rounds"], tables.rounds).select("round_id", "stage")
    rounds = _add(
        rounds, awards, (-amount).filter(buys).sum().alias("purchases"), amount.filter(~buys).sum().alias("sales")
    )
    rounds = _add(
        rounds, owners_only(tables["auction_allocations"]), pl.col("settled").sum().alias("owner_allocations")
    )

    # The 2003 draft strikes the reduction of underfunded releases.
    shrink = ~pl.col("round_id").is_in([round_.round_id for round_ in tables.rounds_under(RULES_2003)])
    offered = priced(tables, of_rounds(released(tables), tables.rounds)).with_columns(direct_sale=False)
    releases = auction_revenue.release_payments(offered, rounds, shrink=shrink)
    short = releases.filter(pl.col("funded") < 1)["round_id"].unique().sort()
    if sold := [_sold_directly(tables, tables.calendar[round_id]) for round_id in short]:
        releases = auction_revenue.release_payments(pl.concat([offered, *sold], how="diagonal"), rounds, shrink=shrink)
    tables.findings.warn(releases.filter(stage=2), "right_id", "a stage 2 round pays nothing for releases (B-16)")
    for round_id, funded in (
        releases.filter(pl.col("funded") < 1).select("round_id", "funded").unique().sort("round_id").rows()
    ):
        tables.findings.notice(f"round {round_id} could pay only {funded:.2%} of the value of its releases (17.5.3.3)")
    rounds = _add(rounds, releases, *(amount.filter(pl.col("kind") == kind).sum().alias(kind) for kind in RELEASABLE))
    return {
        "award_amounts": awards,
        "release_payments": releases,
        "net_auction_revenue": rounds.with_columns(nar=auction_revenue.net_auction_revenue()),
    }
