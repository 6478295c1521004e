"""Auction Constraint Residuals: Formulas B-17 to B-20."""

import polars as pl

from tccsettle.core.money import sign, sign_change


def auction_constraint_residual(flows: pl.DataFrame) -> pl.DataFrame:
    """Formula B-17, or B-18 where that is positive, divided by B-19 and B-20 (readings 19 and 20).

    `owner_rating_change` is the owners' shares of the RatingChanges, negative for a derating.
    """
    s = sign_change(pl.col("shadow_price"))
    per_mw = pl.col("shadow_price") * pl.col("sold_share")
    flow_change = pl.col("flow_actual") - pl.col("flow_basecase")
    total = pl.col("basecase_limit_mw") - pl.col("limit_mw")
    iso = total + pl.col("owner_rating_change")
    gap = flow_change + iso * s
    surplus = sign(per_mw * gap) > 0
    unsold = pl.when(surplus).then((pl.col("basecase_limit_mw") - s * pl.col("flow_base_model")).clip(0)).otherwise(0.0)
    acr = pl.when(surplus).then((per_mw * (gap - unsold * s)).clip(0)).otherwise(per_mw * gap)

    def part(mw: pl.Expr) -> pl.Expr:
        return pl.when(sign(acr) != 0).then(acr * mw / gap).otherwise(0.0)

    return flows.with_columns(
        total_rating_change=total,
        iso_rating_change=iso,
        unsold_mw=unsold,
        formula=pl.when(surplus).then(pl.lit("B-18")).otherwise(pl.lit("B-17")),
        acr=pl.when(sign(acr) != 0).then(acr).otherwise(0.0),
        outage_acr=part(flow_change + total * s),
        rating_acr=part(-(total - iso) * s),
    )
