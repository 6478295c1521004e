"""Each round's prices, purchases, sales and releases, and its Net Auction Revenue."""

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.rounds import Round, of_rounds
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.scope import Scope
from tccsettle.core.settings import RULES_2003
from tccsettle.core.steps import step
from tccsettle.core.terms import Term
from tccsettle.market.networks import NetworkModels
from tccsettle.market.positions import released
from tccsettle.market.prices import priced, prices_in
from tccsettle.market.rights import valid_in
from tccsettle.market.supplied import RoundFeedFiles, supplied
from tccsettle.tables.feeds.auctions import ROUND_BINDING
from tccsettle.tables.feeds.feed import RELEASABLE
from tccsettle.tables.results.auctions import AUCTION_PRICES, AWARD_AMOUNTS, NET_AUCTION_REVENUE, RELEASE_PAYMENTS
from tccsettle.tariff import auction_revenue
from tccsettle.tariff.zeroing import owners_only

_AMOUNT = pl.col("amount")


@step(AUCTION_PRICES)
def auction_prices(
    round_prices: pl.DataFrame,
    round_binding: pl.DataFrame,
    constraints: pl.DataFrame,
    feed_files: RoundFeedFiles,
    networks: NetworkModels,
    scope: Scope,
) -> pl.DataFrame:
    """The clearing prices of B-16, B-28 and B-31: given, weighted over buses, or derived from shadow prices."""
    given, binding = (
        set(round_prices["round_id"]),
        round_binding.join(constraints, "constraint_id", maintain_order="left"),
    )
    return AUCTION_PRICES.concat(
        prices_in(
            r, networks, r.rows(round_prices), r.rows(binding) if supplied(feed_files, ROUND_BINDING.table, r) else None
        )
        for r in scope.priced + [round_ for round_ in scope.spare if round_.round_id in given]
    )


@step(AWARD_AMOUNTS, by_term=True)
def award_amounts(
    round_awards: pl.DataFrame, auction_prices: pl.DataFrame, term: Term, findings: Findings
) -> pl.DataFrame:
    """The purchases and sales of B-16: MW times the clearing price (17.5.3.2, 17.5.3.4)."""
    awards = priced(of_rounds(round_awards, term.rounds), auction_prices, findings)
    return awards.with_columns(amount=auction_revenue.award_amount())


def _add(rounds: pl.DataFrame, rows: pl.DataFrame, *totals: pl.Expr) -> pl.DataFrame:
    """Totals by round. A round with no such rows has none to sum."""
    return rounds.join(rows.group_by("round_id").agg(totals), "round_id", "left").fill_null(0.0)


def _before_releases(
    calendar: MonthCalendar, term: Term, awards: pl.DataFrame, allocations: pl.DataFrame
) -> pl.DataFrame:
    rounds, buys = of_rounds(calendar.table, term.rounds).select("round_id", "stage"), pl.col("side") == "buy"
    rounds = _add(
        rounds, awards, (-_AMOUNT).filter(buys).sum().alias("purchases"), _AMOUNT.filter(~buys).sum().alias("sales")
    )
    return _add(rounds, owners_only(allocations), pl.col("settled").sum().alias("owner_allocations"))


def _sold_directly(rights: pl.DataFrame, round_: Round) -> pl.DataFrame:
    """17.5.3.5: the MW of directly sold Original Residual TCCs that a centralized round would have sold."""
    sold = rights.filter(pl.lit(not round_.reconfiguration), kind="direct_sale_original_residual")
    return valid_in(sold, round_.first.first_day, round_.last.last_day).select(
        *("right_id", "poi", "pow", "period", *SOURCE_NAMES),
        round_id=pl.lit(round_.round_id),
        kind=pl.lit("original_residual"),
        owner="seller",
        mw=pl.col("mw") * pl.col("part") * round_.capacity_pct / 100,
        direct_sale=True,
    )


@step(RELEASE_PAYMENTS, by_term=True)
def release_payments(
    round_releases: pl.DataFrame,
    rights: pl.DataFrame,
    auction_prices: pl.DataFrame,
    award_amounts: pl.DataFrame,
    auction_allocations: pl.DataFrame,
    calendar: MonthCalendar,
    term: Term,
    findings: Findings,
) -> pl.DataFrame:
    """The ETCNL and Original Residual TCCs of B-16, paid as far as the round's revenue goes (17.5.3.3, 17.5.3.5)."""
    rounds = _before_releases(calendar, term, award_amounts, auction_allocations)
    # The 2003 draft strikes the reduction of underfunded releases.
    shrink = ~pl.col("round_id").is_in([round_.round_id for round_ in calendar.rounds_under(RULES_2003)])
    unpaid = [r for r in calendar.rounds_reading("reconfiguration_releases", "unpaid") if r.reconfiguration]
    paying = [round_ for round_ in term.rounds if round_ not in unpaid]
    offered = priced(of_rounds(released(rights, round_releases), paying), auction_prices, findings).with_columns(
        direct_sale=False
    )
    releases = auction_revenue.release_payments(offered, rounds, shrink=shrink)
    short = releases.filter(pl.col("funded") < 1)["round_id"].unique().sort()
    if sold := [priced(_sold_directly(rights, calendar[round_id]), auction_prices, findings) for round_id in short]:
        releases = auction_revenue.release_payments(pl.concat([offered, *sold], how="diagonal"), rounds, shrink=shrink)
    findings.warn(releases.filter(stage=2), "right_id", "a stage 2 round pays nothing for releases (B-16)")
    for round_id, funded in (
        releases.filter(pl.col("funded") < 1).select("round_id", "funded").unique().sort("round_id").rows()
    ):
        findings.notice(f"round {round_id} could pay only {funded:.2%} of the value of its releases (17.5.3.3)")
    return releases


@step(NET_AUCTION_REVENUE, by_term=True)
def net_auction_revenue(
    award_amounts: pl.DataFrame,
    release_payments: pl.DataFrame,
    auction_allocations: pl.DataFrame,
    calendar: MonthCalendar,
    term: Term,
) -> pl.DataFrame:
    """B-16: purchases - sales - ETCNL - Original Residual TCCs - owners' allocations."""
    by_kind = (_AMOUNT.filter(pl.col("kind") == kind).sum().alias(kind) for kind in RELEASABLE)
    rounds = _add(_before_releases(calendar, term, award_amounts, auction_allocations), release_payments, *by_kind)
    return rounds.with_columns(nar=auction_revenue.net_auction_revenue())
