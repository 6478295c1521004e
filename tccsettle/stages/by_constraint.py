"""Which constraints the month's payments and rents came from. What the model does not explain is never spread."""

import polars as pl

from tccsettle.core.money import as_decimal, cents
from tccsettle.core.months import Month
from tccsettle.core.steps import step
from tccsettle.market.attribution import attributed
from tccsettle.market.posted_names import constraint_names
from tccsettle.market.schedules import scheduled_mw
from tccsettle.market.shift_factors import ShiftFactors
from tccsettle.tables.results.by_constraint import CONSTRAINT_FUNDING, PAYMENTS_BY_CONSTRAINT, UNEXPLAINED
from tccsettle.tariff.holders import PATH, net_mw


def _names(shifts: ShiftFactors, aliases: pl.DataFrame, posted_days: pl.DataFrame) -> pl.DataFrame:
    bound = shifts.binding.select("constraint_id", "monitored", "contingency").unique()
    return constraint_names(bound, aliases, posted_days, shifts.hourly.network).sort("constraint_id")


@step(PAYMENTS_BY_CONSTRAINT)
def payments_by_constraint(
    path_payments: pl.DataFrame,
    tcc_set: pl.DataFrame,
    shifts: ShiftFactors,
    aliases: pl.DataFrame,
    posted_days: pl.DataFrame,
    month: Month,
) -> pl.DataFrame:
    """B-4 by constraint: MW times shadow price times the path's shift factor in each hour. The rest is unexplained."""
    paths, names = path_payments.with_row_index("p"), _names(shifts, aliases, posted_days)
    held, spans = net_mw(tcc_set, month.hours())
    held = held.join(paths.select("p", *PATH), PATH, maintain_order="left")
    parts = attributed(held, spans, shifts, paths.height, names["constraint_id"])
    parts = parts.with_columns(cents(pl.col("payment"))).filter(pl.col("payment") != 0)
    explained = paths.join(parts.group_by("p").agg(explained=pl.sum("payment")), "p", "left")
    rest = explained.select("p", payment=cents(pl.col("payment")) - pl.col("explained").fill_null(0))
    rows = pl.concat([rest, parts], how="diagonal").sort("p", maintain_order=True)
    return rows.hstack([*paths[PATH][rows["p"]], *(column.gather(rows["c"]) for column in names)]).with_columns(
        pl.col("limiting_facility").fill_null(UNEXPLAINED),
        as_decimal(pl.col("payment")),
        pl.col("shift_factor") * pl.col("turn"),
        month=pl.lit(str(month)),
    )


@step(CONSTRAINT_FUNDING)
def constraint_funding(
    congestion_rents: pl.DataFrame,
    payments_by_constraint: pl.DataFrame,
    dam_schedules: pl.DataFrame,
    dam_bilaterals: pl.DataFrame,
    shifts: ShiftFactors,
    aliases: pl.DataFrame,
    posted_days: pl.DataFrame,
    month: Month,
) -> pl.DataFrame:
    """B-2 and B-3 by constraint: shadow price times the schedules' flow in each hour. B-4 is set against that."""
    flows = shifts.binding.with_columns(flow=shifts.flows(scheduled_mw(dam_schedules, dam_bilaterals)))
    collected = (
        flows.filter(pl.col("shadow_price") != 0)
        .group_by("constraint_id")
        .agg(hours_bound=pl.len(), congestion_rents=-(pl.col("shadow_price") * pl.col("flow")).sum())
        .with_columns(as_decimal(cents(pl.col("congestion_rents"))))
    )
    paid = payments_by_constraint.group_by("constraint_id").agg(tcc_payments=pl.sum("payment"))
    rows = collected.join(_names(shifts, aliases, posted_days), "constraint_id").join(paid, "constraint_id", "left")
    money = pl.col("congestion_rents", "tcc_payments")
    rows = rows.with_columns(money.fill_null(0))  # a constraint that paid no path a cent has no rows there
    rest = congestion_rents.select(as_decimal(cents(money.sum()))) - rows.select(money.sum())
    return pl.concat(
        [rows, rest.with_columns(limiting_facility=pl.lit(UNEXPLAINED))], how="diagonal_relaxed"
    ).with_columns(gap=pl.col("congestion_rents") - pl.col("tcc_payments"), month=pl.lit(str(month)))
