"""DAM Constraint Residuals: Formulas B-5 to B-7."""

import polars as pl

from tccsettle.core.money import cents, sign, sign_change
from tccsettle.core.noise import NOISE_MW, nonzero

_S = sign_change(pl.col("shadow_price"))
_FLOW_CHANGE = pl.col("flow_dam") - pl.col("flow_auction")
_GAP = _FLOW_CHANGE + pl.col("uprate_derate") * _S  # D of reading 12


def flow_rule(monitored_returned: pl.Expr, maintenance: pl.Expr, contingency_returned: pl.Expr) -> pl.Expr:
    """Which special rule gives FLOW_TCCAuction, in the order of reading 11. Zero means none."""
    return pl.when(monitored_returned).then(2).when(maintenance).then(1).when(contingency_returned).then(3).otherwise(0)


def flow_auction(rule: pl.Expr, simulated: pl.Expr, lowest: pl.Expr, highest: pl.Expr) -> pl.Expr:
    """FLOW_TCCAuction of B-5. `lowest` and `highest` span the base case and every auction contingency."""
    worst = pl.when(_S < 0).then(highest).otherwise(lowest)
    return pl.when(rule == 2).then(pl.col("limit_mw") * -_S).when(rule.is_in([1, 3])).then(worst).otherwise(simulated)


def supplied_flow_auction(rule: pl.Expr, given: pl.Expr, opf_flow: pl.Expr, adjust: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """The rule and FLOW_TCCAuction where flows are supplied. With no other, rule 4 turns the auction's own flow."""
    fallback = given.is_null() & (rule != 2)
    flow = flow_auction(rule, given, given, given)
    return pl.when(fallback).then(4).otherwise(rule), pl.when(fallback).then(opf_flow * adjust).otherwise(flow)


def dam_constraint_residual(flows: pl.DataFrame) -> pl.DataFrame:
    """Formula B-5, before the threshold, with UnsoldCapacity as reading 12 has it."""
    available = (pl.col("auction_limit_mw") + _S * pl.col("flow_auction")).clip(0)
    shortfall = (pl.col("shadow_price") * _GAP < 0) & nonzero(_GAP, NOISE_MW) & (pl.col("flow_rule") != 2)
    unsold = pl.when(shortfall).then(pl.min_horizontal(_GAP.abs(), available)).otherwise(0.0)
    return flows.with_columns(unsold_mw=unsold).with_columns(
        dcr_raw=pl.col("shadow_price") * (_GAP + pl.col("unsold_mw") * _S)
    )


def divide_dam_residual(residuals: pl.DataFrame, threshold_cents: int) -> pl.DataFrame:
    """Zero what is within the DCR Allocation Threshold, and divide the rest by Formulas B-6 and B-7."""
    dcr = pl.when(cents(pl.col("dcr_raw")).abs() > threshold_cents).then("dcr_raw").otherwise(0.0)

    def part(mw: pl.Expr) -> pl.Expr:
        return pl.when(sign(dcr) != 0).then(dcr * mw / _GAP).otherwise(0.0)

    return residuals.with_columns(
        formula=pl.lit("B-5"), dcr=dcr, outage_dcr=part(_FLOW_CHANGE), rating_dcr=part(pl.col("uprate_derate") * _S)
    )
