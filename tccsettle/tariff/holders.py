"""Payments to Primary Holders and the Shortfall Reimbursement Surcharge: Formula B-4 and 17.5.2.3."""

import polars as pl

from tccsettle.core.months import Month, in_period, overlaps
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.settings import CURRENT, Settings
from tccsettle.tables.feeds.feed import RELEASABLE
from tccsettle.tariff.rents import total, with_path_price

PATH = ["holder", "poi", "pow"]  # what TCCs are netted and paid by
_EXEMPT = ("grandfathered_tcc", "etcnl_tcc", "rcrr_tcc")
IS_PAID = ~pl.col("kind").is_in(["grandfathered_right", *RELEASABLE])  # reading 9


def _blocks(tccs: pl.DataFrame, hours: pl.DataFrame) -> pl.DataFrame:
    """Number the hours so that the same TCCs apply throughout each block."""
    changes = pl.concat([tccs["valid_from"], tccs["valid_to"].dt.offset_by("1d")]).drop_nulls().unique().implode()
    block = pl.col("day").is_in(changes).cum_sum().alias("block")
    days = hours.select("day").unique().sort("day").with_columns(block)
    return hours.join(days, "day").select("hour", "day", "block", peak="period")


def _held(tccs: pl.DataFrame, blocks: pl.DataFrame) -> pl.DataFrame:
    spans = blocks.group_by("block", "peak").agg(pl.col("day").min()).sort("block", "peak")
    paid = tccs.filter(IS_PAID)
    return paid.join(spans, how="cross").filter(overlaps(pl.col("day"), pl.col("day")), in_period(pl.col("peak")))


def net_mw(tccs: pl.DataFrame, hours: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each path's net `mw` in each `span` of hours in which it is held, and each `hour`'s span. They count from 0."""
    blocks = _blocks(tccs, hours).with_columns(span=pl.struct("block", "peak").rank("dense").cast(pl.Int64) - 1)
    net = _held(tccs, blocks).group_by("holder", "poi", "pow", "block", "peak", maintain_order=True).agg(pl.sum("mw"))
    spans = blocks.select("block", "peak", "span").unique()
    return net.join(spans, ["block", "peak"]).drop("block", "peak"), blocks.select("hour", "span").sort("hour")


def prices_needed(tccs: pl.DataFrame, hours: pl.DataFrame) -> pl.DataFrame:
    """Each `location` and `hour` whose price B-4 uses, with the first row that needs it."""
    kept = ["kind", "period", "valid_from", "valid_to", *SOURCE_NAMES]
    ends = pl.concat(tccs.filter(IS_PAID).select(*kept, location=end, end=pl.lit(end)) for end in ("poi", "pow"))
    distinct = ends.unique(["location", "period", "valid_from", "valid_to"], keep="first", maintain_order=True)
    blocks = _blocks(distinct, hours)
    held = _held(distinct, blocks).unique(["location", "block", "peak"], keep="first", maintain_order=True)
    return held.join(blocks, ["block", "peak"]).select("hour", "location", "end", *SOURCE_NAMES)


def hourly_payments(tccs: pl.DataFrame, prices: pl.DataFrame, hours: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Formula B-4, summed by hour and the columns `by`: MW x (congestion at POW - congestion at POI)."""
    blocks = _blocks(tccs, hours)
    held, block = _held(tccs, blocks), ["block", "peak", *by]
    ends = pl.concat([held.select(*block, "mw", location="pow"), held.select(*block, -pl.col("mw"), location="poi")])
    net = ends.group_by(*block, "location", maintain_order=True).agg(pl.col("mw").sum())
    hourly = blocks.join(net, ["block", "peak"], maintain_order="left_right")
    priced = hourly.join(
        prices.select("hour", "location", "congestion"), ["hour", "location"], "left", maintain_order="left"
    )
    return priced.group_by("hour", *by).agg(tcc_payments=total(pl.col("mw") * pl.col("congestion")))


def surcharge_applies(settings: Settings, month: Month) -> bool:
    """The earlier rule sets have none."""
    return settings.rules == CURRENT and (settings.surcharge_ends is None or month < settings.surcharge_ends)


def _net_mw(liable: pl.Expr) -> pl.Expr:
    """What a holder sells comes out of its exempt MW first, so selling those cancels no charge (reading 10)."""
    mw = pl.col("mw")
    return pl.min_horizontal(mw.filter(liable & (mw > 0)).sum(), mw.sum()).clip(0)


def _liable_mw(settings: Settings) -> pl.Expr:
    liable = ~pl.col("kind").is_in(_EXEMPT) & (pl.col("held_since") >= settings.surcharge_liable_from)
    if settings.sales_reading == "liable_first":
        return pl.col("mw").filter(liable | (pl.col("mw") < 0)).sum().clip(0)
    return _net_mw(liable)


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
    net = (
        _held(tccs, blocks)
        .group_by("holder", "poi", "pow", "block", "peak", maintain_order=True)
        .agg(pl.col("mw").sum(), liable_mw=_liable_mw(settings))
    )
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
        .with_columns(rate=rate * surcharge_applies(settings, Month.of(hours["day"][0])))
        .with_columns(surcharge=pl.col("liable_payment").clip(0) * pl.col("rate"))
    )


def settled_mwh(tccs: pl.DataFrame, hours: pl.DataFrame, liable: pl.Expr) -> pl.DataFrame:
    """Each holder's net `liable` MW on each path, times the hours for which it is held."""
    blocks = _blocks(tccs, hours)
    net = (
        _held(tccs, blocks).group_by("holder", "poi", "pow", "block", "peak", maintain_order=True).agg(_net_mw(liable))
    )
    timed = net.join(blocks.group_by("block", "peak").len(), ["block", "peak"], maintain_order="left")
    return timed.group_by("holder").agg(mwh=(pl.col("mw") * pl.col("len")).sum())
