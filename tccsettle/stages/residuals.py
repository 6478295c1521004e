"""Constraint residuals, Day-Ahead and at auction, and the month's threshold."""

import polars as pl

from tccsettle.core.findings import Findings, counted
from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.months import Month
from tccsettle.core.rounds import of_rounds
from tccsettle.core.settings import CURRENT, RULES_2003, Settings
from tccsettle.core.steps import step
from tccsettle.core.terms import Term
from tccsettle.earlier import steps_2003
from tccsettle.tables.results.auctions import AUCTION_RESIDUALS
from tccsettle.tables.results.day_ahead import DAM_RAW_RESIDUALS, DAM_RESIDUALS, DCR_THRESHOLD
from tccsettle.tariff import auction_residuals as auction
from tccsettle.tariff import dam_residuals as dam
from tccsettle.tariff.threshold import dcr_allocation_threshold
from tccsettle.tariff.zeroing import owners_only


def _with_ratings(flows: pl.DataFrame, ratings: pl.DataFrame, key: str, name: str) -> pl.DataFrame:
    on = [key, "constraint_id"]
    totals = ratings.group_by(on).agg((pl.col("change_mw") * pl.col("share")).sum().alias(name))
    return flows.join(totals, on, "left").with_columns(pl.col(name).fill_null(0.0))


@step(DAM_RAW_RESIDUALS)
def dam_raw_residuals(dam_flows: pl.DataFrame, dam_rating_changes: pl.DataFrame) -> pl.DataFrame:
    """B-5: DCR = ShadowPrice x (FLOW_DAM - FLOW_TCCAuction + (UprateDerate + UnsoldCapacity) x SCUCSignChange)."""
    return dam.dam_constraint_residual(_with_ratings(dam_flows, dam_rating_changes, "hour", "uprate_derate"))


@step(DCR_THRESHOLD)
def dcr_threshold(
    dam_raw_residuals: pl.DataFrame, settings: Settings, month: Month, findings: Findings
) -> pl.DataFrame:
    """17.5.1.2: residuals of B-5 up to $5,000 are zeroed, within a cap of $250,000 and 5% of all."""
    found = dcr_allocation_threshold(dam_raw_residuals["dcr_raw"], settings)
    if not settings.apply_threshold:
        findings.notice("the DCR Allocation Threshold is off: these figures are for information only (17.5.2.4.6.2)")
    if month.days:
        findings.notice(
            f"the DCR Allocation Threshold is provisional: it rests on {counted(month.days, 'day')} of {month}"
        )
    row = {name: float(value / 100) for name, value in found._asdict().items()}
    reading = settings.threshold_reading if settings.apply_threshold else "off"
    return pl.DataFrame([{"month": str(month), "reading": reading, "provisional": bool(month.days), **row}])


@step(DAM_RESIDUALS)
def dam_residuals(dam_raw_residuals: pl.DataFrame, dcr_threshold: pl.DataFrame) -> pl.DataFrame:
    """Residuals within the threshold are zeroed. B-6 and B-7 divide the rest between outages and ratings."""
    return dam.divide_dam_residual(dam_raw_residuals, round(dcr_threshold["threshold"].item() * 100))


@step(AUCTION_RESIDUALS, by_term=True)
def auction_residuals(
    auction_flows: pl.DataFrame, auction_rating_changes: pl.DataFrame, calendar: MonthCalendar, term: Term
) -> pl.DataFrame:
    """B-17: ACR = ShadowPrice x (FLOW_actual - FLOW_basecase + ISORatingChange x OPFSignChange) x %Sold.

    B-18 takes unsold capacity off a surplus. B-19 and B-20 divide it between outages and ratings. A round under the
    2003 draft takes N-14, and one under the 2000 tariff has none.
    """
    sold = {round_.round_id: calendar.sold_share(round_) for round_ in term.rounds}
    flows = auction_flows.with_columns(
        sold_share=pl.col("round_id").replace_strict(sold, default=None, return_dtype=pl.Float64)
    )
    parts = []
    if rounds := calendar.rounds_under(CURRENT):
        rated = _with_ratings(
            of_rounds(flows, rounds), owners_only(auction_rating_changes), "round_id", "owner_rating_change"
        )
        parts.append(auction.auction_constraint_residual(rated))
    if rounds := calendar.rounds_under(RULES_2003):
        parts.append(steps_2003.auction_residuals(of_rounds(flows, rounds)))
    return AUCTION_RESIDUALS.concat(parts)
