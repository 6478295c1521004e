"""Each residual beside the changes that may have caused it, ready to be allocated."""

import polars as pl

from tccsettle.core.money import sign
from tccsettle.core.months import ALL_HOURS
from tccsettle.tables.results.allocations import per_residual
from tccsettle.tariff.status import OUTAGE

# A deemed outage's impact is the negative of its deemed return's.
_SIGNED_IMPACT = (
    pl.when(pl.col("deemed") & (pl.col("change") == OUTAGE)).then(-pl.col("impact_mw")).otherwise("impact_mw")
)
_CHANGE = ["facility", "change", "party", "deemed", "share"]


def with_period(hourly: pl.DataFrame, hours: pl.DataFrame, periods: list[str]) -> pl.DataFrame:
    period = pl.lit(ALL_HOURS) if periods == [ALL_HOURS] else pl.col("period")
    return hourly.join(hours.select("hour", period=period), "hour", maintain_order="left")


def _nonzero(residuals: pl.DataFrame, key: str, part: str, *kept: str) -> pl.DataFrame:
    return residuals.filter(sign(pl.col(part)) != 0).select(*per_residual(key), "shadow_price", *kept, residual=part)


def rating_impacts(residuals: pl.DataFrame, ratings: pl.DataFrame, key: str, part: str) -> pl.DataFrame:
    """Each rating residual, with the RatingChange of every derating and uprating."""
    return _nonzero(residuals, key, part).join(ratings, [key, "constraint_id"]).with_columns(impact_mw="change_mw")


def dam_outage_impacts(
    residuals: pl.DataFrame, changes: pl.DataFrame, impacts: pl.DataFrame, hours: pl.DataFrame, *counted: pl.Expr
) -> pl.DataFrame:
    """Each outage residual, with the FlowImpact of every status change, or of those `counted`."""
    # Hourly impacts are supplied ones. Computed ones hold in every hour with the same PARs freed.
    hourly = impacts["hour"].null_count() < impacts.height
    on = ["facility", "constraint_id", *(["hour"] if hourly else ["free_flowing", "period"])]
    return (
        with_period(
            _nonzero(residuals, "hour", "outage_dcr", "opf_adjust"), hours, impacts["period"].unique().to_list()
        )
        .join(changes.select("hour", "free_flowing", *_CHANGE), "hour")
        .join(impacts.select(*on, "impact_mw").filter(True, *counted), on, nulls_equal=True)
        .with_columns(impact_mw=_SIGNED_IMPACT * pl.col("opf_adjust"))
    )


def auction_outage_impacts(
    residuals: pl.DataFrame, changes: pl.DataFrame, impacts: pl.DataFrame, *counted: pl.Expr
) -> pl.DataFrame:
    return (
        _nonzero(residuals, "round_id", "outage_acr")
        .join(changes, "round_id")
        .join(impacts.filter(True, *counted), [*per_residual("round_id"), "facility"])
        .with_columns(impact_mw=_SIGNED_IMPACT)
    )
