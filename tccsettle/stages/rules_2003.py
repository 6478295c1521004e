"""The stages that the 2003 draft replaces."""

import polars as pl

from tccsettle.books import Books, Tables
from tccsettle.market.owners import ownership_in
from tccsettle.results import gathered
from tccsettle.stages import allocations, auction_revenue, shares
from tccsettle.stages.residuals import with_sold_share
from tccsettle.tariff import draft_2003
from tccsettle.tariff.money import sign_change, sign_of
from tccsettle.tariff.shares import flow_based_coefficients, has_no_total

_S, _PRICE = sign_change(pl.col("shadow_price")), pl.col("shadow_price").abs()


def no_threshold(books: Books) -> pl.DataFrame:
    return pl.DataFrame(
        [{"month": str(books.month), "threshold": 0.0, "zeroed_sum": 0.0, "cap": 0.0, "reading": "none"}]
    )


def dam_residuals(books: Books) -> Tables:
    """Formula N-4. The schedules' flow on a binding constraint is its limit, and stands in `flow_auction`."""
    flows = books["dam_flows"].join(
        books["dam_binding"].select("hour", "constraint_id", "limit_mw"), ["hour", "constraint_id"]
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
    return {"dam_residuals": residuals, "dcr_threshold": no_threshold(books)}


def auction_residuals(books: Books) -> Tables:
    """Formula N-14. Its flows are scaled, so a round takes its share of the sub-auction, as in B-17."""
    per_mw, base_limit = _PRICE * pl.col("sold_share"), pl.col("basecase_limit_mw")
    acr, unsold = draft_2003.constraint_residual(
        _S * pl.col("flow_actual"), _S * pl.col("flow_basecase"), base_limit, per_mw
    )
    residuals = with_sold_share(books, books["auction_flows"]).with_columns(
        acr=acr,
        outage_acr=acr,
        rating_acr=0.0,
        unsold_mw=unsold,
        formula=pl.lit("N-14"),
        total_rating_change=base_limit - pl.col("limit_mw"),
        iso_rating_change=0.0,
    )
    return {"auction_residuals": residuals}


def _allocated(books: Books, market: str, key: str, impacts: pl.DataFrame, formulas: draft_2003.Formulas) -> Tables:
    """The draft treats a derating as an outage, so a change's rating adds to its flow impact."""
    on = [key, "constraint_id", "facility", "change", "party"]
    rated = impacts.join(books[f"{market}_rating_changes"].select(*on, "change_mw"), on, "left")
    changes = rated.with_columns(relief_mw=pl.col("impact_mw") * _S + pl.col("change_mw").fill_null(0))
    found = gathered(
        f"{market}_contributions", [draft_2003.allocate(changes, key, formulas, books.settings.minimum_impact_mw)]
    )
    return {f"{market}_allocations": draft_2003.totals(found, key), f"{market}_contributions": found}


def dam_allocations(books: Books) -> Tables:
    return _allocated(books, "dam", "hour", allocations.dam_outage_impacts(books), draft_2003.DAY_AHEAD)


def auction_allocations(books: Books) -> Tables:
    return _allocated(books, "auction", "round_id", allocations.auction_outage_impacts(books), draft_2003.AUCTION)


def residual_auction_revenue(books: Books) -> Tables:
    """Formula N-23. The draft strikes the reduction of underfunded releases."""
    return auction_revenue.net_auction_revenue(books, shrink=False)


def by_coefficient(books: Books, round_id: str, owners: pl.DataFrame, formula: str) -> pl.DataFrame:
    """A round's revenue, of either sign, shared by these coefficients."""
    revenue = books["net_auction_revenue"].filter(round_id=round_id)["nar"].item()
    if has_no_total(owners) and sign_of(revenue):
        books.findings.problem(
            f"round {round_id}: {formula} has a denominator of zero, so its revenue cannot be shared"
        )
    shared = owners.drop_nulls("coefficient")
    return shared.with_columns(
        round_id=pl.lit(round_id), formula=pl.lit(formula), amount=pl.col("coefficient") * revenue
    )


def rar_allocations(books: Books) -> Tables:
    """Formula N-24."""
    owners = {
        r.round_id: flow_based_coefficients(r.rows(books["facility_values"]), ownership_in(books, r))
        for r in books.rounds
    }
    return {
        "nar_allocations": gathered(
            "nar_allocations", (by_coefficient(books, *found, "N-24") for found in owners.items())
        )
    }


def ecr_allocations(books: Books) -> Tables:
    """Section 2.5: B-15's terms, less those that the draft does not list."""
    terms = shares.ncr_terms(books)
    unlisted = pl.col("basis").is_in(["allocations", "fixed_price"]) | (
        (pl.col("basis") == "imputed") & (pl.col("component") == "etcnl")
    )
    return shares.share_ncr(books, terms.filter(~unlisted), "section 2.5")
