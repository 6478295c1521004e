"""The one allocator behind Formulas B-8 to B-13 and B-21 to B-26."""

from typing import NamedTuple

import polars as pl

from tccsettle.core.money import sign, sign_change
from tccsettle.core.noise import NOISE_MW, at_least, exceeds
from tccsettle.tables.results.allocations import per_residual

SOLE = "sole"


class Rule(NamedTuple):
    kind: str  # outage or rating
    net_impact: str
    pro_rata: str
    at_cost: str


DAM_RULES = (Rule("outage", "B-8", "B-9", "B-10"), Rule("rating", "B-11", "B-12", "B-13"))
AUCTION_RULES = (Rule("outage", "B-21", "B-22", "B-23"), Rule("rating", "B-24", "B-25", "B-26"))


def contributes(minimum_mw: float | pl.Expr) -> pl.Expr:
    """A FlowImpact counts from 1 MW."""
    return at_least(pl.col("impact_mw").abs(), minimum_mw)


def is_pro_rata() -> pl.Expr:
    """Whether the net impact is greater than the residual. Where they are equal, each impact is priced."""
    return exceeds(pl.col("net_impact").abs(), pl.col("residual").abs(), pl.col("shadow_price").abs() * NOISE_MW)


def allocate(changes: pl.DataFrame, key: str, rule: Rule) -> pl.DataFrame:
    """Share residuals among the status changes behind them (reading 14).

    `changes` has a row per constraint, contributing change and party: `residual`, `shadow_price`, the party's
    `share`, and `impact_mw`, which is the FlowImpact or the RatingChange.

    Under the one-owner rule the tariff pays the party, not the change. The rows then split the
    residual by the size of each impact, so that they still sum to the allocation.
    """
    group = per_residual(key)
    residual, outages = pl.col("residual"), rule.kind == "outage"
    per_mw = pl.col("shadow_price") * (1.0 if outages else sign_change(pl.col("shadow_price")))
    cost = pl.col("impact_mw") * per_mw * pl.col("share")
    net, sole = pl.col("net_impact"), pl.col("sole")
    pro_rata = is_pro_rata()
    return (
        changes.filter(sign(residual) != 0, pl.col("impact_mw") != 0)
        .sort(*group, "facility", "change", "party")
        .with_columns(
            sole=(pl.col("party").n_unique().over(group) == 1) & outages,
            sign_reset=sign(cost.sum().over(group)) == -sign(residual),
        )
        .with_columns(sign_reset=pl.col("sign_reset") & ~sole)
        .with_columns(counted=~pl.col("sign_reset") | (cost.sign() == sign(residual)))
        .with_columns(cost=cost * pl.col("counted"))
        .with_columns(net_impact=pl.col("cost").sum().over(group))
        .with_columns(
            kind=pl.lit(rule.kind),
            formula=pl.when(sole)
            .then(pl.lit(SOLE))
            .when(pro_rata)
            .then(pl.lit(rule.pro_rata))
            .otherwise(pl.lit(rule.at_cost)),
            amount=pl.when(sole)
            .then(residual * cost.abs() / cost.abs().sum().over(group))
            .when(pro_rata)
            .then(residual * pl.col("cost") / net)
            .otherwise("cost"),
        )
    )


def by_party(contributions: pl.DataFrame, key: str) -> pl.DataFrame:
    """One allocation per constraint, party and kind."""
    counted = contributions.filter("counted")
    return counted.group_by(*per_residual(key), "party", "kind", "formula").agg(pl.col("amount").sum())
