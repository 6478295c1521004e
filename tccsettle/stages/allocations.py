"""Residuals become charges and payments to owners, and some of those are zeroed."""

import polars as pl

from tccsettle.core.findings import some, usd
from tccsettle.core.money import sign, sign_of
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.rounds import Round, of_rounds
from tccsettle.stages.dam_flows import with_period
from tccsettle.tables.results.auctions import AUCTION_CONTRIBUTIONS
from tccsettle.tables.results.day_ahead import DAM_CONTRIBUTIONS
from tccsettle.tariff import allocation, zeroing
from tccsettle.tariff.status import OUTAGE

# A deemed outage's impact is the negative of its deemed return's.
_SIGNED_IMPACT = (
    pl.when(pl.col("deemed") & (pl.col("change") == OUTAGE)).then(-pl.col("impact_mw")).otherwise("impact_mw")
)
_CHANGE = ["facility", "change", "party", "deemed", "share"]


def _residuals(residuals: pl.DataFrame, key: str, part: str, *kept: str) -> pl.DataFrame:
    return residuals.filter(sign(pl.col(part)) != 0).select(key, "constraint_id", "shadow_price", *kept, residual=part)


def _rated(residuals: pl.DataFrame, ratings: pl.DataFrame, key: str) -> pl.DataFrame:
    return residuals.join(ratings, [key, "constraint_id"]).with_columns(impact_mw="change_mw")


def dam_outage_impacts(tables: MonthTables, *counted: pl.Expr) -> pl.DataFrame:
    """Each outage residual, with the FlowImpact of every status change, or of those `counted`."""
    impacts = tables["dam_impacts"]
    # Hourly impacts are supplied ones. Computed ones hold in every hour with the same PARs freed.
    hourly = impacts["hour"].null_count() < impacts.height
    on = ["facility", "constraint_id", *(["hour"] if hourly else ["free_flowing", "period"])]
    residuals = _residuals(tables["dam_residuals"], "hour", "outage_dcr", "opf_adjust")
    return (
        with_period(tables, residuals, impacts["period"].unique().to_list())
        .join(tables["dam_status_changes"].select("hour", "free_flowing", *_CHANGE), "hour")
        .join(impacts.select(*on, "impact_mw").filter(True, *counted), on, nulls_equal=True)
        .with_columns(impact_mw=_SIGNED_IMPACT * pl.col("opf_adjust"))
    )


def auction_outage_impacts(tables: MonthTables, residuals: pl.DataFrame, *counted: pl.Expr) -> pl.DataFrame:
    return (
        _residuals(residuals, "round_id", "outage_acr")
        .join(tables["auction_status_changes"], "round_id")
        .join(tables["auction_impacts"].filter(True, *counted), ["round_id", "facility", "constraint_id"])
        .with_columns(impact_mw=_SIGNED_IMPACT)
    )


def dam_allocations(tables: MonthTables) -> Frames:
    outages = dam_outage_impacts(tables, allocation.contributes(tables.settings.minimum_impact_mw))
    ratings = _rated(_residuals(tables["dam_residuals"], "hour", "rating_dcr"), tables["dam_rating_changes"], "hour")
    parts = zip((outages, ratings), allocation.DAM_RULES, strict=True)
    found = DAM_CONTRIBUTIONS.concat((allocation.allocate(changes, "hour", rule) for changes, rule in parts))
    return {"dam_contributions": found, "dam_raw_allocations": allocation.by_party(found, "hour")}


def auction_contributions(tables: MonthTables, residuals: pl.DataFrame, floor: pl.Expr) -> pl.DataFrame:
    outages = auction_outage_impacts(tables, residuals, allocation.contributes(floor))
    ratings = _rated(_residuals(residuals, "round_id", "rating_acr"), tables["auction_rating_changes"], "round_id")
    parts = zip((outages, ratings), allocation.AUCTION_RULES, strict=True)
    return AUCTION_CONTRIBUTIONS.concat((allocation.allocate(rows, "round_id", rule) for rows, rule in parts))


def _zeroed(
    tables: MonthTables, market: str, key: str, formula: str, raw: pl.DataFrame, zeroings: pl.DataFrame
) -> pl.DataFrame:
    changes, ratings = tables[f"{market}_status_changes"], tables[f"{market}_rating_changes"]
    settled = zeroing.zero_failures(zeroing.zero_perverse(raw, changes, ratings, key, formula), zeroings, key)
    if (perverse := settled.filter(zeroed_by=formula)).height:
        size = usd(float(perverse["amount"].abs().sum()))
        tables.findings.notice(
            f"{formula} zeroed {perverse.height:,} of the owners' charges and payments, {size} in all"
        )
    on = [key, "constraint_id"]
    idle = pl.concat(
        zeroing.stating(zeroings, stated).join(raw, [*on, *stated], "anti") for stated in zeroing.ZEROING_SCOPES
    )
    for file, rows in idle.group_by("source_file").agg(pl.col("source_row").sort()).iter_rows():
        tables.findings.notice(f"no allocation to zero at rows {some(rows)}", file)
    return settled


def dam_zeroing(tables: MonthTables) -> Frames:
    settled = _zeroed(tables, "dam", "hour", "B-14", tables["dam_raw_allocations"], tables["dam_zeroings"])
    _failure_notice(tables, settled, "17.5.2.4.5.2")
    return {"dam_allocations": settled}


def auction_zeroing(tables: MonthTables, rounds: list[Round]) -> pl.DataFrame:
    raw, zeroings = (of_rounds(tables[table], rounds) for table in ("auction_raw_allocations", "round_zeroings"))
    settled = _zeroed(tables, "auction", "round_id", "B-27", raw, zeroings)
    _failure_notice(tables, of_rounds(settled, tables.booked), "17.5.3.6.5.2")
    return settled


def _failure_notice(tables: MonthTables, settled: pl.DataFrame, section: str) -> None:
    size, limit = zeroing.formula_failures(settled), tables.settings.failure_notice_month
    if sign_of(size - limit) > 0:
        tables.findings.notice(
            f"formula failures zeroed {usd(size)} this month, over {usd(limit)}: the owners must be told ({section})"
        )
