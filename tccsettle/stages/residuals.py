"""Constraint residuals, Day-Ahead and at auction, and the month's threshold."""

import polars as pl

from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.tariff import auction_residuals as auction
from tccsettle.tariff import dam_residuals as dam
from tccsettle.tariff.threshold import dcr_allocation_threshold
from tccsettle.tariff.zeroing import owners_only


def _with_ratings(flows: pl.DataFrame, ratings: pl.DataFrame, key: str, name: str) -> pl.DataFrame:
    on = [key, "constraint_id"]
    totals = ratings.group_by(on).agg((pl.col("change_mw") * pl.col("share")).sum().alias(name))
    return flows.join(totals, on, "left").with_columns(pl.col(name).fill_null(0.0))


def dam_raw_residuals(tables: MonthTables) -> Frames:
    flows = _with_ratings(tables["dam_flows"], tables["dam_rating_changes"], "hour", "uprate_derate")
    return {"dam_raw_residuals": dam.dam_constraint_residual(flows)}


def dcr_threshold(tables: MonthTables) -> Frames:
    residuals, settings = tables["dam_raw_residuals"], tables.settings
    found = dcr_allocation_threshold(residuals["dcr_raw"], settings)
    if not settings.apply_threshold:
        tables.findings.notice(
            "the DCR Allocation Threshold is off: these figures are for information only (17.5.2.4.6.2)"
        )
    row = {name: float(value / 100) for name, value in found._asdict().items()}
    reading = settings.threshold_reading if settings.apply_threshold else "off"
    return {
        "dcr_threshold": pl.DataFrame([{"month": str(tables.month), "reading": reading, **row}]),
        "dam_residuals": dam.divide_dam_residual(residuals, found.threshold),
    }


def with_sold_share(tables: MonthTables, flows: pl.DataFrame) -> pl.DataFrame:
    sold = {round_.round_id: tables.calendar.sold_share(round_) for round_ in tables.rounds}
    return flows.with_columns(sold_share=pl.col("round_id").replace_strict(sold, default=None, return_dtype=pl.Float64))


def auction_residuals(tables: MonthTables, flows: pl.DataFrame) -> pl.DataFrame:
    rated = _with_ratings(flows, owners_only(tables["auction_rating_changes"]), "round_id", "owner_rating_change")
    return auction.auction_constraint_residual(with_sold_share(tables, rated))
