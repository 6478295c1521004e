"""The gates on the Day-Ahead results. Each works its figure out by another route than the step did."""

import polars as pl

from checks.accounting import Audit, total
from checks.allocations import fit_residuals, kept_or_zeroed, parts_sum, shares_are_whole
from tccsettle.core.findings import Findings, usd
from tccsettle.core.money import HALF_CENT, cents
from tccsettle.core.months import Month
from tccsettle.core.rounds import of_rounds
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.settings import Settings
from tccsettle.market.positions import Holdings
from tccsettle.tables.results.day_ahead import (
    CONGESTION_RENTS,
    DAM_ALLOCATIONS,
    DAM_FLOWS,
    DAM_RAW_ALLOCATIONS,
    DAM_RAW_RESIDUALS,
    DAM_RESIDUALS,
    DAM_STATUS_CHANGES,
    NET_CONGESTION_RENTS,
    TCC_SET,
)
from tccsettle.tariff.zeroing import owners_only


def every_award_is_held(tcc_set: pl.DataFrame, holdings: Holdings, findings: Findings) -> None:
    """The TCC set holds every award of the month's rounds."""
    awarded = of_rounds(holdings.round_awards, holdings.calendar.valid)
    missing = awarded.join(tcc_set.filter(kind="award"), SOURCE_NAMES, "anti")
    Audit(TCC_SET, tcc_set, findings).none("every_award_is_there", None, missing, "this award is missing")


def hours_and_holders_agree(
    congestion_rents: pl.DataFrame, holder_payments: pl.DataFrame, month: Month, findings: Findings
) -> None:
    """All hours are present, and TCC payments sum to the same by hour as by holder."""
    audit = Audit(CONGESTION_RENTS, congestion_rents, findings)
    audit.covers("every_hour_is_there", month.hours(), "hour")
    by_hour, by_holder = total(congestion_rents, "tcc_payments"), total(holder_payments, "payment")
    audit.equal("payments_by_hour_and_by_holder_agree", "tcc_payments", by_hour, by_holder)


def responsibility_is_whole(dam_status_changes: pl.DataFrame, findings: Findings) -> None:
    """The parties' shares of each status change sum to 1. Of a deemed one, as much is taken on as is given up."""
    shares_are_whole(Audit(DAM_STATUS_CHANGES, dam_status_changes, findings), "hour")


def every_constraint_has_flows(dam_flows: pl.DataFrame, dam_binding: pl.DataFrame, findings: Findings) -> None:
    """Each binding constraint has its flows."""
    Audit(DAM_FLOWS, dam_flows, findings).covers(
        "every_binding_constraint_is_there", dam_binding, "hour", "constraint_id"
    )


def unsold_capacity_only_shrinks_a_shortfall(
    dam_raw_residuals: pl.DataFrame, dam_flows: pl.DataFrame, findings: Findings
) -> None:
    """Every flow has its residual, and unsold capacity never turns a shortfall into a surplus."""
    audit = Audit(DAM_RAW_RESIDUALS, dam_raw_residuals, findings)
    audit.covers("every_flow_has_its_residual", dam_flows, "hour", "constraint_id")
    wrong = (pl.col("unsold_mw") < 0) | ((pl.col("unsold_mw") > 0) & (pl.col("dcr_raw") >= HALF_CENT))
    audit.none("unsold_capacity_makes_no_surplus", "unsold_mw", wrong, "unsold capacity is out of bounds")


def threshold_is_the_largest_within_its_cap(
    dam_residuals: pl.DataFrame, dcr_threshold: pl.DataFrame, settings: Settings, findings: Findings
) -> None:
    """The threshold zeroes no more than the cap, no larger one would do, and each residual's parts sum to it."""
    rows, size = dam_residuals.with_columns(cents=cents(pl.col("dcr_raw"))), pl.col("cents").abs()
    audit, threshold = Audit(DAM_RESIDUALS, rows, findings), round(dcr_threshold["threshold"].item() * 100)
    parts_sum(audit, "dcr")
    audit.none(
        "only_what_is_within_the_threshold_is_zeroed",
        "dcr",
        (size <= threshold) != (pl.col("dcr") == 0),
        "wrongly kept or zeroed",
    )

    summed = pl.col("cents") if settings.threshold_reading == "signed" else size
    cap = min(settings.threshold_cap * 100, settings.threshold_cap_share * abs(rows.select(summed.sum()).item())) + 1e-6
    most = round(settings.dcr_threshold * 100) if settings.apply_threshold else 0
    zeroed = abs(rows.select(summed.filter(size <= threshold).sum()).item())
    seen = f"{usd(threshold / 100)} of at most {usd(most / 100)} zeroes {usd(zeroed / 100)} of at most {usd(cap / 100)}"
    audit.holds("the_threshold_keeps_to_its_limit_and_its_cap", "dcr_raw", zeroed <= cap and threshold <= most, seen)
    running = rows.sort(size).select(size, fits=summed.cum_sum().abs() <= cap).unique("cents", keep="last")
    larger = running.filter(pl.col("cents").is_between(threshold + 1, most))
    is_largest = threshold >= most or not (larger["fits"].any() or threshold + 1 not in larger["cents"])
    audit.holds("no_larger_threshold_would_do", "dcr_raw", is_largest, seen)


def allocations_stay_within_residuals(
    dam_raw_allocations: pl.DataFrame, dam_residuals: pl.DataFrame, findings: Findings
) -> None:
    """A pro rata or one-owner allocation sums to its residual. One at cost is no larger, and has its sign."""
    fit_residuals(Audit(DAM_RAW_ALLOCATIONS, dam_raw_allocations, findings), dam_residuals, "hour", "dcr")


def allocations_are_kept_or_zeroed(
    dam_allocations: pl.DataFrame, dam_raw_allocations: pl.DataFrame, findings: Findings
) -> None:
    """Each allocation is settled in full or zeroed for a stated reason, and B-14 spares the ISO."""
    kept_or_zeroed(Audit(DAM_ALLOCATIONS, dam_allocations, findings), dam_raw_allocations)


def day_ahead_money_balances(
    net_congestion_rents: pl.DataFrame,
    congestion_rents: pl.DataFrame,
    dam_allocations: pl.DataFrame,
    month: Month,
    findings: Findings,
) -> None:
    """All hours are present, and rents equal TCC payments, owners' allocations and NCR_m together."""
    audit = Audit(NET_CONGESTION_RENTS, net_congestion_rents, findings)
    audit.covers("every_hour_is_there", month.hours(), "hour")
    paid = (
        total(congestion_rents, "tcc_payments")
        + total(owners_only(dam_allocations), "settled")
        + total(net_congestion_rents, "ncr")
    )
    audit.equal("money_in_and_out_agree", "ncr", total(congestion_rents, "congestion_rents"), paid)
