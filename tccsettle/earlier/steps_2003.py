"""The stages that the 2003 draft replaces."""

import polars as pl

from tccsettle.core.money import sign_change
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.rounds import Round
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.earlier import draft_2003
from tccsettle.market.owners import ownership_in
from tccsettle.stages import allocations, shares
from tccsettle.stages.residuals import with_sold_share
from tccsettle.tables.results.auctions import AUCTION_CONTRIBUTIONS
from tccsettle.tables.results.day_ahead import DAM_CONTRIBUTIONS
from tccsettle.tariff.allocation import contributes
from tccsettle.tariff.shares import flow_based_coefficients

_OUTAGES = {"dam": ("dam_outages", "round_outages"), "auction": ("round_outages",)}
_S, _PRICE = sign_change(pl.col("shadow_price")), pl.col("shadow_price").abs()


def no_threshold(tables: MonthTables) -> pl.DataFrame:
    return pl.DataFrame(
        [{"month": str(tables.month), "threshold": 0.0, "zeroed_sum": 0.0, "cap": 0.0, "reading": "none"}]
    )


def dam_residuals(tables: MonthTables) -> Frames:
    """Formula N-4. The schedules' flow on a binding constraint is its limit, and stands in `flow_auction`."""
    flows = tables["dam_flows"].join(
        tables["dam_binding"].select("hour", "constraint_id", "limit_mw"), ["hour", "constraint_id"]
    )
    dcr, unsold = draft_2003.constraint_residual(
        pl.col("limit_mw"), -_S * pl.col("flow_dam"), pl.col("auction_limit_mw"), _PRICE
    )
    residuals = flows.with_columns(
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
    return {"dam_residuals": residuals, "dcr_threshold": no_threshold(tables)}


def auction_residuals(tables: MonthTables, flows: pl.DataFrame) -> pl.DataFrame:
    """Formula N-14. Its flows are scaled, so a round takes its share of the sub-auction, as in B-17."""
    per_mw, base_limit = _PRICE * pl.col("sold_share"), pl.col("basecase_limit_mw")
    acr, unsold = draft_2003.constraint_residual(
        _S * pl.col("flow_actual"), _S * pl.col("flow_basecase"), base_limit, per_mw
    )
    return with_sold_share(tables, flows).with_columns(
        acr=acr,
        outage_acr=acr,
        rating_acr=0.0,
        unsold_mw=unsold,
        formula=pl.lit("N-14"),
        total_rating_change=base_limit - pl.col("limit_mw"),
        iso_rating_change=0.0,
    )


def _with_relief(
    tables: MonthTables, market: str, impacts: pl.DataFrame, residuals: pl.DataFrame, floor: float | pl.Expr
) -> pl.DataFrame:
    """The draft treats a derating as an outage, so a change's rating adds to its flow impact, if it has one.

    Where a round has no Uprate/Derate Table, a limit's change may be due to any outage or return that moves its flow.
    """
    key = "hour" if market == "dam" else "round_id"
    on, ratings = [key, "constraint_id", "facility", "change", "party"], tables[f"{market}_rating_changes"]
    untabled = residuals.join(tables["round_uprate_derate"], "round_id", "anti")
    moved = impacts.filter(~pl.col("deemed"), contributes(floor)).join(untabled, on[:2], "semi")
    alone = (
        ratings.join(tables[f"{market}_status_changes"], [key, "facility"], "anti")
        .join(moved, on[:2], "anti")
        .join(residuals.select(*on[:2], "shadow_price", "residual"), on[:2])
    )
    rated = impacts.join(ratings.select(*on, "change_mw"), on, "left")
    rated = pl.concat([rated, alone.with_columns(impact_mw=0.0)], how="diagonal")
    rated = rated.with_columns(relief_mw=pl.col("impact_mw") * _S + pl.col("change_mw").fill_null(0))
    listed = pl.concat(tables[table].select(*SOURCE_NAMES, "causing_facility") for table in _OUTAGES[market])
    causes = tables[f"{market}_status_changes"].join(listed.drop_nulls().unique(), SOURCE_NAMES)
    if causes.is_empty():
        return rated
    entry = [key, "facility", "change", "party"]
    return draft_2003.one_entry_per_set(rated.join(causes.select(*entry, "causing_facility"), entry, "left"), key)


def dam_allocations(tables: MonthTables) -> Frames:
    floor = tables.settings.minimum_impact_mw
    residuals = tables["dam_residuals"].with_columns(residual="dcr", round_id=pl.lit(tables.reference.round_id))
    changes = _with_relief(tables, "dam", allocations.dam_outage_impacts(tables), residuals, floor)
    found = DAM_CONTRIBUTIONS.concat([draft_2003.allocate(changes, "hour", draft_2003.DAY_AHEAD, floor)])
    return {
        "dam_allocations": draft_2003.unzeroed(draft_2003.totals(found, "hour"), "hour"),
        "dam_contributions": found,
    }


def auction_contributions(tables: MonthTables, residuals: pl.DataFrame, floor: pl.Expr) -> pl.DataFrame:
    impacts = allocations.auction_outage_impacts(tables, residuals)
    changes = _with_relief(tables, "auction", impacts, residuals.with_columns(residual="acr"), floor)
    return AUCTION_CONTRIBUTIONS.concat([draft_2003.allocate(changes, "round_id", draft_2003.AUCTION, floor)])


def share_rar(tables: MonthTables, round_: Round) -> pl.DataFrame:
    """Formula N-24."""
    owners = flow_based_coefficients(round_.rows(tables["facility_values"]), ownership_in(tables, round_))
    return shares.by_coefficient(tables, round_, owners, "N-24")


def ecr_allocations(tables: MonthTables) -> Frames:
    """Section 2.5: B-15's terms, less those that the draft does not list."""
    terms = shares.ncr_terms(tables)
    unlisted = pl.col("basis").is_in(["allocations", "fixed_price"]) | (
        (pl.col("basis") == "imputed") & (pl.col("component") == "etcnl")
    )
    return shares.share_ncr(tables, terms.filter(~unlisted), "section 2.5")
