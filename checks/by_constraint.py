"""The gates on the split by constraint. The steps sum flows, and these go by prices, as the tariff does.

Each constraint's shadow prices get a weight of their own first, so that money on the wrong constraint shows.
"""

import numpy as np
import polars as pl

from checks.accounting import Audit, differ, total
from tccsettle.core.findings import Findings, usd
from tccsettle.core.money import HALF_CENT, as_decimal, cents
from tccsettle.core.months import Month
from tccsettle.core.settings import Settings
from tccsettle.market.schedules import scheduled_mw
from tccsettle.market.shift_factors import ShiftFactors
from tccsettle.tables.results.by_constraint import CONSTRAINT_FUNDING, PAYMENTS_BY_CONSTRAINT
from tccsettle.tariff import holders
from tccsettle.tariff.holders import PATH


def _weighted(shifts: ShiftFactors) -> tuple[pl.Expr, pl.DataFrame, float]:
    """A row's weight, the prices that the weighted constraints give, and how far rounding can move a weighted sum."""
    names = shifts.binding["constraint_id"].unique().sort()
    weights = pl.Series(np.arange(1.0, len(names) + 1))
    weight = pl.col("constraint_id").replace_strict(names, weights, default=0.0, return_dtype=pl.Float64)
    congestion = shifts.prices(shifts.binding.select(pl.col("shadow_price") * weight).to_series())
    grid = shifts.hours.select("hour").join(shifts.locations, how="cross", maintain_order="left_right")
    return weight, grid.with_columns(congestion=congestion.ravel()), HALF_CENT * float(weights.sum()) + 1e-3


def constraints_make_up_each_payment(
    payments_by_constraint: pl.DataFrame,
    path_payments: pl.DataFrame,
    tcc_set: pl.DataFrame,
    shifts: ShiftFactors,
    settings: Settings,
    month: Month,
    findings: Findings,
) -> None:
    """Each path's rows sum to its payment to the cent, and its constraints' rows are B-4 at the model's prices."""
    audit, (weight, prices, slack) = Audit(PAYMENTS_BY_CONSTRAINT, payments_by_constraint, findings), _weighted(shifts)
    rows = payments_by_constraint.with_columns(weighted=pl.col("payment").cast(pl.Float64) * weight)
    sums = rows.group_by(PATH).agg(pl.sum("payment", "weighted"))
    due = path_payments.select(*PATH, due=as_decimal(cents(pl.col("payment"))))
    wrong = sums.join(due, PATH, "full", coalesce=True).filter(pl.col("payment").ne_missing(pl.col("due")))
    audit.none("rows_sum_to_each_paths_payment", "payment", wrong, "its rows do not sum to its payment")
    paid = holders.path_payments(tcc_set, prices, month.hours(), pl.Series(dtype=pl.String), settings)
    modelled = paid.select(*PATH, modelled=pl.col("payment").fill_nan(0))  # nothing is explained off the model
    wrong = sums.join(modelled, PATH).filter(differ(pl.col("weighted"), pl.col("modelled"), slack))
    audit.none("rows_are_b4_at_the_models_prices", "payment", wrong, "its rows are not what the model's prices pay")


def constraints_make_up_the_month(
    constraint_funding: pl.DataFrame,
    congestion_rents: pl.DataFrame,
    payments_by_constraint: pl.DataFrame,
    dam_schedules: pl.DataFrame,
    dam_bilaterals: pl.DataFrame,
    shifts: ShiftFactors,
    findings: Findings,
) -> None:
    """The rows sum to the month's rents and payments, and each one's rents are B-2 and B-3 at the model's prices."""
    rows = constraint_funding.with_columns(pl.col(pl.Decimal).cast(pl.Float64))
    audit, (weight, prices, slack) = Audit(CONSTRAINT_FUNDING, rows, findings), _weighted(shifts)

    def close(check: str, column: str, one: float, other: float, within: float) -> None:
        audit.holds(check, column, abs(one - other) <= within + 1e-11 * abs(one), f"{usd(one)} against {usd(other)}")

    for column in ("congestion_rents", "tcc_payments"):
        close("rows_sum_to_the_month", column, total(rows, column), total(congestion_rents, column), HALF_CENT + 1e-5)
    priced = scheduled_mw(dam_schedules, dam_bilaterals).join(prices, ["hour", "location"])
    modelled = -priced.select((pl.col("mw") * pl.col("congestion")).sum()).item()
    weighted = rows.select((pl.col("congestion_rents") * weight).sum()).item()
    close("rents_are_b2_and_b3_at_the_models_prices", "congestion_rents", weighted, modelled, slack)
    by_path = payments_by_constraint.select("constraint_id", tcc_payments=-pl.col("payment").cast(pl.Float64))
    net = pl.concat([rows[by_path.columns], by_path]).group_by("constraint_id").sum().drop_nulls("constraint_id")
    wrong = net.filter(differ(pl.col("tcc_payments"), 0))
    audit.none("payments_are_those_of_the_paths", "tcc_payments", wrong, "its payments are not those of its paths")
    left = pl.col("congestion_rents") - pl.col("tcc_payments")
    audit.none(
        "the_gap_is_rents_less_payments", "gap", differ(pl.col("gap"), left), "the gap is not rents less payments"
    )
