"""Each path's payout against its cost, in all and for each MW-month and MWh that it was held."""

import polars as pl

from tccsettle.core.months import ALL_HOURS
from tccsettle.holders.payments import PaidMonth
from tccsettle.tariff.holders import PATH, net_mw


def volumes(month: PaidMonth) -> pl.DataFrame:
    """The net MWh and MW-months of each path, and of its TCCs that have a price. A day is an equal part of a month."""

    def summed(tccs: pl.DataFrame, hours: pl.DataFrame, name: str, scale: float) -> pl.DataFrame:
        net, spans = net_mw(tccs, hours)
        timed = net.join(spans.group_by("span").len(), "span", maintain_order="left")
        return timed.select(*PATH, (pl.col("mw") * pl.col("len") / scale).alias(name))

    days, parts = month.hours.unique("day", keep="first", maintain_order=True), []
    priced = month.tccs.drop_nulls("price") if "price" in month.tccs.columns else month.tccs.clear()
    for prefix, tccs in (("", month.tccs), ("priced_", priced)):
        all_day = tccs.with_columns(period=pl.lit(ALL_HOURS))
        parts.append(summed(tccs, month.hours, f"{prefix}mwh", 1))
        parts.append(summed(all_day, days, f"{prefix}mw_months", month.month.last_day.day))
    return pl.concat(parts, how="diagonal").group_by(PATH).sum()


def summed(paths: pl.DataFrame, *by: str) -> pl.DataFrame:
    """The payment, surcharge, cost and net of `beside_costs`, over all else.

    The cost is empty if any part of it is `unknown`, or there is none.
    """
    cost = pl.when(~pl.col("unknown").any(), pl.col("cost").is_not_null().any()).then(pl.sum("cost"))
    rows = paths.group_by(by).agg(pl.sum("payment", "surcharge"), cost)
    net = pl.col("payment") - pl.col("surcharge") - pl.col("cost")
    return rows.with_columns(net=net).with_columns(pl.col(pl.Decimal).cast(pl.Decimal(18, 2))).sort(by)


def by_path(paths: pl.DataFrame, held: pl.DataFrame) -> pl.DataFrame:
    """A rate is empty where the purchases and sales cancel."""

    def rate(dollars: str, volume: str) -> pl.Expr:
        return pl.when(pl.col(volume).abs() > 1e-6).then(pl.col(dollars).cast(pl.Float64) / pl.col(volume)).round(4)

    rows = summed(paths, *PATH).join(held.group_by(PATH).sum(), PATH, "left", maintain_order="left")
    return rows.with_columns(
        pl.col("mw_months", "mwh").round(6),
        payment_per_mw_month=rate("payment", "mw_months"),
        cost_per_mw_month=rate("cost", "priced_mw_months"),
        payment_per_mwh=rate("payment", "mwh"),
        cost_per_mwh=rate("cost", "priced_mwh"),
    ).drop("^priced_.*$")
