"""Residuals and their allocation under the draft Attachment N of 2003: N-4 to N-10 and N-14 to N-20."""

from typing import NamedTuple

import polars as pl

from tccsettle.core.money import sign
from tccsettle.core.noise import NOISE_MW, at_least, nonzero
from tccsettle.tables.results.allocations import per_residual
from tccsettle.tariff.status import OUTAGE, RETURN, responsibility


class Formulas(NamedTuple):
    outages_only: str
    returns_only: str
    charge: str
    payment: str


DAY_AHEAD, AUCTION = Formulas("N-5", "N-6", "N-8", "N-10"), Formulas("N-15", "N-16", "N-18", "N-20")


def constraint_residual(
    actual: pl.Expr, base: pl.Expr, base_limit: pl.Expr, per_mw: pl.Expr
) -> tuple[pl.Expr, pl.Expr]:
    """Formula N-4 or N-14, and the MW that adjusting it took off. Flows are in the direction that binds.

    A surplus is worked out again with the earlier limit for the base flow. That never makes it a shortfall.
    """
    gap = actual - base
    adjusted = pl.when(sign(per_mw * gap) > 0).then((actual - base_limit).clip(0)).otherwise(gap)
    return pl.when(sign(per_mw * adjusted) != 0).then(per_mw * adjusted).otherwise(0.0), gap - adjusted


def one_entry_per_set(changes: pl.DataFrame, key: str) -> pl.DataFrame:
    """2.3.2.2.1 and 3.5.2.2.1: a facility and those whose outage it causes are one entry, at the greatest impact."""
    on = [*per_residual(key), "change", pl.coalesce("causing_facility", "facility")]
    taken = pl.when(pl.col("change") == OUTAGE).then(-pl.col("relief_mw")).otherwise("relief_mw").round(6)
    return changes.filter(pl.col("facility") == pl.col("facility").sort_by(taken, "facility").last().over(on))


def own_rating_changes(binding: pl.DataFrame, ratings: pl.DataFrame, key: str) -> pl.DataFrame:
    """Section 1.0: what outages and returns leave unexplained of a limit's change from what it `was` (reading 29)."""
    on, whole = [key, "constraint_id"], pl.col("limit_mw") - pl.col("was")
    explained = ratings.group_by(on).agg(explained=(pl.col("change_mw") * pl.col("share")).sort().sum())
    rest = (whole - pl.col("explained").fill_null(0)).clip(whole.clip(upper_bound=0), whole.clip(0))
    change = pl.when(rest < 0).then(pl.lit(OUTAGE)).otherwise(pl.lit(RETURN))
    return (
        binding.join(explained, on, "left").with_columns(change_mw=rest, change=change).filter(nonzero(rest, NOISE_MW))
    )


def with_own_ratings(
    ratings: pl.DataFrame,
    changes: pl.DataFrame,
    binding: pl.DataFrame,
    before: pl.DataFrame,
    ownership: pl.DataFrame,
    key: str,
) -> pl.DataFrame:
    """The draft takes a derating for an outage. One that no outage explains falls to the facility's owners."""
    facilities = binding.join(before.select("constraint_id", facility="monitored", was="limit_mw"), "constraint_id")
    own = own_rating_changes(facilities.join(changes, [key, "facility"], "anti"), ratings, key).with_columns(
        cause=pl.lit("owner"), **dict.fromkeys(("responsible", "causing_facility"), pl.lit(None, pl.String))
    )
    owned = responsibility(own, ownership).with_columns(deemed=False, free_flowing=None)
    return pl.concat([ratings, owned.select(ratings.columns)], how="vertical_relaxed")


def allocate(changes: pl.DataFrame, key: str, formulas: Formulas, minimum_mw: float | pl.Expr) -> pl.DataFrame:
    """Share residuals by stand-alone impact. `relief_mw` is the room that a change makes, its rating change included.

    An outage contributes where it takes room (V), and a return where it makes room (X). With both, charges
    are (SP x sum V + SP x sum X - residual) / 2, and payments the same plus the residual (N-7, N-9; reading 27).
    """
    group, residual, outage = per_residual(key), pl.col("residual"), pl.col("change") == OUTAGE
    mw = pl.col("impact_mw") * pl.col("share")
    v, x = ((mw * side).sum().over(group) for side in (outage, ~outage))
    both, costs = (v > 0) & (x > 0), pl.col("shadow_price").abs() * (v + x)
    pot = pl.when(~both).then(residual).when(outage).then((residual - costs) / 2).otherwise((residual + costs) / 2)
    named = [pl.lit(formula) for formula in formulas]
    return (
        changes.with_columns(impact_mw=pl.when(outage).then(-pl.col("relief_mw")).otherwise("relief_mw"))
        .filter(~pl.col("deemed"), sign(residual) != 0, at_least(pl.col("impact_mw"), minimum_mw))
        .sort(*group, "facility", "party")
        .filter(both | (outage == (residual < 0)))
        .with_columns(
            kind=pl.lit(OUTAGE),
            net_impact=pot,
            sign_reset=False,
            counted=True,
            formula=pl.when(both & outage)
            .then(named[2])
            .when(both)
            .then(named[3])
            .when(outage)
            .then(named[0])
            .otherwise(named[1]),
            amount=pot * mw / pl.when(outage).then(v).otherwise(x),
        )
    )


def totals(contributions: pl.DataFrame, key: str) -> pl.DataFrame:
    """Each party's charges and payments on a constraint, which N-11, N-12, N-21 and N-22 sum."""
    formula = pl.col("formula").unique().sort(descending=True).str.join(", ")
    return contributions.group_by(*per_residual(key), "party", "kind").agg(formula, pl.col("amount").sum())


def unzeroed(allocations: pl.DataFrame, key: str) -> pl.DataFrame:
    """The draft settles each in full."""
    return allocations.sort(key, "constraint_id").with_columns(
        settled="amount", net_allocations=pl.col("amount").sum().over(key, "party"), zeroed_by=None
    )
