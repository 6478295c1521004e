"""Congestion Rents and Net Congestion Rents: Formulas B-1 to B-3."""

import polars as pl


def with_path_price(paths: pl.DataFrame, prices: pl.DataFrame, on: list[str], price: str) -> pl.DataFrame:
    """Add `path_price`: the price at the POW less that at the POI. It is null where either is missing."""
    for end in ("poi", "pow"):
        at_end = prices.select(*on, pl.col("location").alias(end), pl.col(price).alias(f"{end}_price"))
        paths = paths.join(at_end, [*on, end], "left", maintain_order="left")
    return paths.with_columns(path_price=pl.col("pow_price") - pl.col("poi_price"))


def total(amount: pl.Expr) -> pl.Expr:
    """A sum that one missing term spoils. Polars would skip it, as if it were zero."""
    return amount.fill_null(float("nan")).sum()


def energy_rents(schedules: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """Formula B-2, by hour: withdrawals pay the Congestion Component and injections receive it."""
    withdrawn = pl.when(pl.col("side") == "withdrawal").then("mwh").otherwise(-pl.col("mwh"))
    priced = schedules.filter(pl.col("mwh") != 0).join(
        prices.select("hour", "location", "congestion"), ["hour", "location"], "left", maintain_order="left"
    )
    return priced.group_by("hour").agg(energy_rents=total(withdrawn * pl.col("congestion")))


def bilateral_rents(bilaterals: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """Formula B-3, by hour."""
    priced = with_path_price(bilaterals.filter(pl.col("mwh") != 0), prices, ["hour"], "congestion")
    return priced.group_by("hour").agg(bilateral_rents=total(pl.col("mwh") * pl.col("path_price")))


def net_congestion_rents(rents: pl.Expr, tcc_payments: pl.Expr, owner_allocations: pl.Expr) -> pl.Expr:
    """Formula B-1. Charges to owners are negative, so they add to the result."""
    return rents - tcc_payments - owner_allocations
