"""Payments to Primary Holders and the Shortfall Reimbursement Surcharge: Formula B-4 and 17.5.2.3."""

import polars as pl

from tccsettle.months import Month, in_period, overlaps
from tccsettle.settings import Settings
from tccsettle.tariff.rents import total, with_path_price

_EXEMPT = ("grandfathered_tcc", "etcnl_tcc", "rcrr_tcc")


def _blocks(tccs: pl.DataFrame, hours: pl.DataFrame) -> pl.DataFrame:
    """Number the hours so that the same TCCs apply throughout each block."""
    changes = pl.concat([tccs["valid_from"], tccs["valid_to"].dt.offset_by("1d")]).unique().implode()
    block = pl.col("day").is_in(changes).cum_sum().alias("block")
    days = hours.select("day").unique().sort("day").with_columns(block)
    return hours.join(days, "day").select("hour", "day", "block", peak="period")


def _held(tccs: pl.DataFrame, blocks: pl.DataFrame) -> pl.DataFrame:
    spans = blocks.group_by("block", "peak").agg(pl.col("day").min()).sort("block", "peak")
    paid = tccs.filter(pl.col("kind") != "grandfathered_right")
    return paid.join(spans, how="cross").filter(overlaps(pl.col("day"), pl.col("day")), in_period(pl.col("peak")))


def hourly_payments(tccs: pl.DataFrame, prices: pl.DataFrame, hours: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Formula B-4, summed by hour and the columns `by`: MW x (congestion at POW - congestion at POI).

    A Grandfathered Right is not paid (reading 9).
    """
    blocks = _blocks(tccs, hours)
    held, block = _held(tccs, blocks), ["block", "peak", *by]
    ends = pl.concat([held.select(*block, "mw", location="pow"), held.select(*block, -pl.col("mw"), location="poi")])
    net = ends.group_by(*block, "location", maintain_order=True).agg(pl.col("mw").sum())
    hourly = blocks.join(net, ["block", "peak"], maintain_order="left_right")
    priced = hourly.join(
        prices.select("hour", "location", "congestion"), ["hour", "location"], "left", maintain_order="left"
    )
    return priced.group_by("hour", *by).agg(tcc_payments=total(pl.col("mw") * pl.col("congestion")))


def path_payments(
    tccs: pl.DataFrame, prices: pl.DataFrame, hours: pl.DataFrame, zone_j: pl.Series, settings: Settings
) -> pl.DataFrame:
    """Formula B-4 for the month, by holder and path, with the surcharge (reading 10)."""
    blocks = _blocks(tccs, hours)
    block_prices = (
        prices.join(blocks, "hour", maintain_order="left")
        .group_by("block", "peak", "location")
        .agg(total(pl.col("congestion")))
    )
    liable = ~pl.col("kind").is_in(_EXEMPT) & (pl.col("valid_from") >= settings.surcharge_liable_from)
    net = (
        _held(tccs, blocks)
        .group_by("holder", "poi", "pow", "block", "peak", maintain_order=True)
        .agg(pl.col("mw").sum(), liable_mw=pl.col("mw").filter(liable).sum().clip(0))
    )
    ended = settings.surcharge_ends is not None and Month.of(hours["day"][0]) >= settings.surcharge_ends
    rate = (
        pl.when(pl.col("pow").is_in(zone_j.implode()))
        .then(settings.surcharge_rate_zone_j)
        .otherwise(settings.surcharge_rate)
    )
    return (
        with_path_price(net, block_prices, ["block", "peak"], "congestion")
        .group_by("holder", "poi", "pow")
        .agg(
            payment=total(pl.col("mw") * pl.col("path_price")),
            liable_payment=total(pl.col("liable_mw") * pl.col("path_price")),
            path_value=total(pl.col("path_price")),
        )
        .with_columns(rate=rate * (not ended))
        .with_columns(surcharge=pl.col("liable_payment").clip(0) * pl.col("rate"))
    )


def settled_mwh(tccs: pl.DataFrame, hours: pl.DataFrame) -> pl.DataFrame:
    """Each holder's net MW on each path, where positive, times the hours for which it is held."""
    blocks = _blocks(tccs, hours)
    net = (
        _held(tccs, blocks)
        .group_by("holder", "poi", "pow", "block", "peak", maintain_order=True)
        .agg(pl.col("mw").sum().clip(0))
    )
    timed = net.join(blocks.group_by("block", "peak").len(), ["block", "peak"], maintain_order="left")
    return timed.group_by("holder").agg(mwh=(pl.col("mw") * pl.col("len")).sum())
