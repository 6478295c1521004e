"""The steps that the 2003 draft replaces."""

from typing import NamedTuple

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.money import sign_change
from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.months import Month
from tccsettle.core.rounds import of_rounds
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.steps import step
from tccsettle.earlier import draft_2003
from tccsettle.market.revenues import OwnerRevenues
from tccsettle.tables.results.allocations import per_residual
from tccsettle.tables.results.day_ahead import DAM_ALLOCATIONS, DAM_CONTRIBUTIONS, DAM_RESIDUALS, DCR_THRESHOLD
from tccsettle.tables.results.shares import NCR_ALLOCATIONS, NCR_TERMS
from tccsettle.tariff.allocation import contributes
from tccsettle.tariff.impacts import dam_outage_impacts
from tccsettle.tariff.sharing import owner_factors, share_ncr
from tccsettle.tariff.status import OUTAGE

_S, _PRICE = sign_change(pl.col("shadow_price")), pl.col("shadow_price").abs()


@step(DCR_THRESHOLD)
def no_threshold(month: Month) -> pl.DataFrame:
    """The earlier rules have no threshold on B-5 or its counterpart."""
    figures = dict.fromkeys(("threshold", "zeroed_sum", "cap"), 0.0)
    return pl.DataFrame([{"month": str(month), **figures, "reading": "none", "provisional": False}])


@step(DAM_RESIDUALS)
def dam_residuals(dam_flows: pl.DataFrame, dam_binding: pl.DataFrame) -> pl.DataFrame:
    """N-4: the shadow price times (the schedules' flow - the TCC set's).

    The schedules' flow on a binding constraint is its limit, and stands in `flow_auction`.
    """
    flows = dam_flows.join(dam_binding.select("hour", "constraint_id", "limit_mw"), ["hour", "constraint_id"])
    dcr, unsold = draft_2003.constraint_residual(
        pl.col("limit_mw"), -_S * pl.col("flow_dam"), pl.col("auction_limit_mw"), _PRICE
    )
    return flows.with_columns(
        flow_auction=-_S * pl.col("limit_mw"),
        flow_rule=0,
        uprate_derate=0.0,
        unsold_mw=unsold,
        formula=pl.lit("N-4"),
        dcr_raw=dcr,
        dcr=dcr,
        outage_dcr=dcr,
        rating_dcr=0.0,
    )


def auction_residuals(flows: pl.DataFrame) -> pl.DataFrame:
    """Formula N-14. Its flows are scaled, so a round takes its share of the sub-auction, as in B-17."""
    per_mw, base_limit = _PRICE * pl.col("sold_share"), pl.col("basecase_limit_mw")
    acr, unsold = draft_2003.constraint_residual(
        _S * pl.col("flow_actual"), _S * pl.col("flow_basecase"), base_limit, per_mw
    )
    return flows.with_columns(
        acr=acr,
        outage_acr=acr,
        rating_acr=0.0,
        unsold_mw=unsold,
        formula=pl.lit("N-14"),
        total_rating_change=base_limit - pl.col("limit_mw"),
        iso_rating_change=0.0,
    )


def room_at_auction(residuals: pl.DataFrame, calendar: MonthCalendar) -> pl.DataFrame:
    """What the base case leaves of each limit, in the rounds that take V for an overload."""
    measured = of_rounds(residuals, calendar.rounds_reading("overload_reading", "overload"))
    return measured.with_columns(room_mw=pl.col("basecase_limit_mw") - _S * pl.col("flow_base_model"))


class Changes(NamedTuple):
    """What changed in one market, and the feeds of outages that the changes came from."""

    key: str
    status: pl.DataFrame
    ratings: pl.DataFrame
    listed: list[pl.DataFrame]


def with_relief(
    impacts: pl.DataFrame,
    residuals: pl.DataFrame,
    changes: Changes,
    uprate_derate: pl.DataFrame,
    floor: float | pl.Expr,
    room: pl.DataFrame,
) -> pl.DataFrame:
    """The draft treats a derating as an outage, so a change's rating adds to its flow impact, if it has one.

    Where a round has no Uprate/Derate Table, a limit's change may be due to any outage or return that moves its flow.
    Where `room` has a constraint, V is the overload: an outage counts only for what it takes beyond `room_mw`.
    """
    key, ratings = changes.key, changes.ratings
    on = [key, "constraint_id", "facility", "change", "party"]
    each = per_residual(key)
    untabled = residuals.join(uprate_derate, "round_id", "anti")
    moved = impacts.filter(~pl.col("deemed"), contributes(floor)).join(untabled, on[:2], "semi")
    alone = (
        ratings.join(changes.status, [key, "facility"], "anti")
        .join(residuals.select(*each, "shadow_price", "residual"), on[:2])
        .join(moved, each, "anti")
    )
    rated = impacts.join(ratings.select(*on, "change_mw"), on, "left")
    rated = pl.concat([rated, alone.with_columns(impact_mw=0.0)], how="diagonal")
    rated = rated.with_columns(relief_mw=pl.col("impact_mw") * _S + pl.col("change_mw").fill_null(0))
    if room.height:
        overloads = (pl.col("change") == OUTAGE) & pl.col("room_mw").is_not_null()
        beyond = (pl.col("relief_mw") + pl.col("room_mw").clip(0)).clip(upper_bound=0)
        rated = rated.join(room.select(*each, "room_mw"), each, "left").with_columns(
            relief_mw=pl.when(overloads).then(beyond).otherwise("relief_mw")
        )
    listed = pl.concat(rows.select(*SOURCE_NAMES, "causing_facility") for rows in changes.listed)
    causes = changes.status.join(listed.drop_nulls().unique(), SOURCE_NAMES)
    if causes.is_empty():
        return rated
    entry = [key, "facility", "change", "party"]
    return draft_2003.one_entry_per_set(rated.join(causes.select(*entry, "causing_facility"), entry, "left"), key)


@step(DAM_CONTRIBUTIONS)
def dam_contributions(
    dam_residuals: pl.DataFrame,
    dam_flows: pl.DataFrame,
    dam_impacts: pl.DataFrame,
    dam_status_changes: pl.DataFrame,
    dam_rating_changes: pl.DataFrame,
    dam_outages: pl.DataFrame,
    round_outages: pl.DataFrame,
    round_uprate_derate: pl.DataFrame,
    calendar: MonthCalendar,
) -> pl.DataFrame:
    """N-5 to N-10 share each residual by stand-alone impact.

    With outages and returns together, charges and payments each average two measures, and differ by the residual.
    """
    floor = calendar.settings.minimum_impact_mw
    impacts = dam_outage_impacts(dam_residuals, dam_status_changes, dam_impacts, calendar.hours)
    residuals = dam_residuals.with_columns(residual="dcr", round_id=pl.lit(calendar.reference.round_id))
    changes = Changes("hour", dam_status_changes, dam_rating_changes, [dam_outages, round_outages])
    measured = dam_flows if calendar.settings.overload_reading == "overload" else dam_flows.clear()
    room = measured.with_columns(room_mw=pl.col("auction_limit_mw") + _S * pl.col("flow_auction"))
    relief = with_relief(impacts, residuals, changes, round_uprate_derate, floor, room)
    return draft_2003.allocate(relief, "hour", draft_2003.DAY_AHEAD, floor)


@step(DAM_ALLOCATIONS)
def dam_allocations(dam_contributions: pl.DataFrame) -> pl.DataFrame:
    """N-11 and N-12 sum each party's charges and payments. The draft zeroes nothing."""
    return draft_2003.unzeroed(draft_2003.totals(dam_contributions, "hour"), "hour")


@step(NCR_TERMS)
def ncr_terms(nar_allocations: pl.DataFrame, revenues: OwnerRevenues, findings: Findings) -> pl.DataFrame:
    """Section 2.5: B-15's terms, less those that the draft does not list."""
    unlisted = pl.col("basis").is_in(["allocations", "fixed_price"]) | (
        (pl.col("basis") == "imputed") & (pl.col("component") == "etcnl")
    )
    return revenues.of_month(nar_allocations, findings).filter(~unlisted)


@step(NCR_ALLOCATIONS)
def ecr_allocations(ncr_terms: pl.DataFrame, net_congestion_rents: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Section 2.5 shares the month's N-1 by each owner's imputed value of TCCs and Grandfathered Rights."""
    return share_ncr(owner_factors(ncr_terms, "section 2.5", findings), net_congestion_rents)
