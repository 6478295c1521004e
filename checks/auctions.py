"""The gates on the auctions' results. Each works its figure out by another route than the step did."""

import polars as pl

from checks.accounting import Audit, differ
from checks.allocations import fit_residuals, kept_or_zeroed, parts_sum, shares_are_whole
from tccsettle.core.findings import Findings
from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.rounds import of_rounds
from tccsettle.market.basecase import BaseCases
from tccsettle.stages.zeroing import failure_notice
from tccsettle.tables.results.auctions import (
    AUCTION_ALLOCATIONS,
    AUCTION_FLOWS,
    AUCTION_RAW_ALLOCATIONS,
    AUCTION_RESIDUALS,
    AUCTION_STATUS_CHANGES,
    NET_AUCTION_REVENUE,
)
from tccsettle.tariff.zeroing import owners_only


def responsibility_is_whole(auction_status_changes: pl.DataFrame, findings: Findings) -> None:
    """The parties' shares of each status change sum to 1. Of a deemed one, as much is taken on as is given up."""
    shares_are_whole(Audit(AUCTION_STATUS_CHANGES, auction_status_changes, findings), "round_id")


def every_constraint_has_flows(auction_flows: pl.DataFrame, base_cases: BaseCases, findings: Findings) -> None:
    """Each binding constraint of a round that has residuals has its flows."""
    binding = of_rounds(base_cases.round_binding, base_cases.measured)
    Audit(AUCTION_FLOWS, auction_flows, findings).covers(
        "every_binding_constraint_is_there", binding, *AUCTION_FLOWS.key
    )


def residual_parts_sum(auction_residuals: pl.DataFrame, auction_flows: pl.DataFrame, findings: Findings) -> None:
    """Every flow has its residual, and each residual's parts sum to it."""
    audit = Audit(AUCTION_RESIDUALS, auction_residuals, findings)
    audit.covers("every_flow_has_its_residual", auction_flows, *AUCTION_FLOWS.key)
    parts_sum(audit, "acr")


def allocations_stay_within_residuals(
    auction_raw_allocations: pl.DataFrame, auction_residuals: pl.DataFrame, findings: Findings
) -> None:
    """A pro rata or one-owner allocation sums to its residual. One at cost is no larger, and has its sign."""
    fit_residuals(
        Audit(AUCTION_RAW_ALLOCATIONS, auction_raw_allocations, findings), auction_residuals, "round_id", "acr"
    )


def allocations_are_kept_or_zeroed(
    auction_allocations: pl.DataFrame,
    auction_raw_allocations: pl.DataFrame,
    calendar: MonthCalendar,
    findings: Findings,
) -> None:
    """Each allocation is settled in full or zeroed for a stated reason, and B-27 spares the ISO."""
    failure_notice(of_rounds(auction_allocations, calendar.booked), "17.5.3.6.5.2", calendar.settings, findings)
    kept_or_zeroed(Audit(AUCTION_ALLOCATIONS, auction_allocations, findings), auction_raw_allocations)


def auction_money_balances(
    net_auction_revenue: pl.DataFrame,
    award_amounts: pl.DataFrame,
    release_payments: pl.DataFrame,
    auction_allocations: pl.DataFrame,
    calendar: MonthCalendar,
    findings: Findings,
) -> None:
    """In each round, what buyers pay equals sales, releases, owners' allocations and NAR together."""
    paid = [
        award_amounts.select("round_id", "amount"),
        release_payments.select("round_id", "amount"),
        owners_only(auction_allocations).select("round_id", amount="settled"),
        net_auction_revenue.select("round_id", amount="nar"),
    ]
    left = pl.concat(paid).group_by("round_id").agg(pl.col("amount").sum()).filter(differ(pl.col("amount"), 0))
    audit = Audit(NET_AUCTION_REVENUE, net_auction_revenue, findings)
    audit.covers("every_round_is_there", of_rounds(calendar.table, calendar.valid), "round_id")
    audit.none("money_in_and_out_agree", "nar", left, "money in and out differ")
