"""Day-Ahead zonal and generator prices. The sign of congestion is checked against LBMP and losses, never assumed."""

import polars as pl

from tccsettle.core.month_tables import MonthTables
from tccsettle.core.schema import HOUR, Table, number, text
from tccsettle.feeds.naming import matched, report_unmatched
from tccsettle.feeds.nyiso.posting import Posting, titled

CONGESTION = (-pl.col("posted")).alias("congestion")  # in the tariff's sign
_ROUNDING = 0.05  # dollars: three components, each rounded to the cent
_NOT_ENERGY = "LBMP less losses and congestion is not this hour's energy price; download the file again"


def _misfits(prices: pl.DataFrame, sign: int) -> pl.DataFrame:
    """The rows where LBMP = energy + losses + sign x congestion fails. Energy is one price in each hour."""
    energy = pl.col("lbmp") - pl.col("losses") - sign * pl.col("congestion")
    stated = pl.col("energy") if "energy" in prices.columns else pl.lit(None, pl.Float64)
    return prices.filter((energy - stated.fill_null(energy.median().over("hour"))).abs() > _ROUNDING)


def _located(prices: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    """Keep the model's locations. With no model, as for a holder's payments, keep them all."""
    if tables["locations"].is_empty():
        return prices
    named = matched(tables, prices, "location", "location", "ptid")
    unpriced = set(tables["locations"]["location"].drop_nulls()) - set(named["name"].unique())
    strangers = named.filter(pl.col("direction").is_null())
    report_unmatched(
        tables, strangers, "location", "location", unpriced, pl.col("congestion"), "of congestion a MW", blocks=False
    )
    return named.filter(pl.col("name").is_not_null() | pl.col("location").is_null()).with_columns(location="name")


def _posted(prices: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    """NYISO posts LBMP = energy + losses - congestion, the opposite of the tariff's sign."""
    tables.findings.warn(
        prices.filter((pl.col("lbmp") - pl.col("losses")).is_null()).unique("source_file", keep="first"),
        None,
        "its LBMP or losses are empty, here and perhaps below, so nothing checks such rows' congestion or its sign",
    )
    if (wrong := _misfits(prices, -1)).height:
        turned = "the sign is the reverse of what this header means; use the file as NYISO posted it"
        tables.findings.block(wrong, "congestion", _NOT_ENERGY if _misfits(prices, 1).height else turned)
    return _located(prices.with_columns(CONGESTION), tables)


def _exported(prices: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    """gridstatus now gives congestion the tariff's sign. Its older releases kept NYISO's."""
    other_market = prices.filter(~pl.col("market").str.contains("(?i)day.?ahead|^dam?$"))
    tables.findings.block(other_market, "market", "not the Day-Ahead Market; export DAY_AHEAD_HOURLY")
    if _misfits(prices, 1).height:
        files = []
        for (name,), rows in prices.group_by("source_file", maintain_order=True):
            wrong = _misfits(rows, 1)
            if wrong.height and _misfits(rows, -1).is_empty():
                tables.findings.notice(
                    "LBMP and losses show that congestion has NYISO's sign here, so it is reversed", name
                )
                files.append(name)
        prices = prices.with_columns(pl.col("congestion") * (1 - 2 * pl.col("source_file").is_in(files).cast(pl.Int8)))
        tables.findings.block(_misfits(prices, 1), "congestion", _NOT_ENERGY)
    return _located(prices, tables)


_UNMODELLED = "the model has no such location"
_CUSTOM = ("DAM Zonal", "DAM Gen", "DAM Generator")  # how the custom report's titles begin
_LBMP = ("LBMP ($/MWHr)", *(f"{market} LBMP" for market in _CUSTOM))
_LOSSES = ("Marginal Cost Losses ($/MWHr)", *(f"{market} Losses" for market in _CUSTOM))
_PTID = titled(text("ptid", "Its PTID.", optional=True), "PTID", "Zone PTID", "Generator PTID")
POSTINGS = (
    Posting(
        "dam_prices",
        Table(
            "damlbmp",
            "Day-Ahead prices, as posted or in the custom report.",
            (
                titled(HOUR, "Time Stamp", "Eastern Date Hour"),
                titled(text("location", "The posted name."), "Name", "Zone Name", "Generator Name"),
                _PTID,
                titled(number("lbmp", "The whole price."), *_LBMP),
                titled(number("losses", "Its losses component."), *_LOSSES),
                titled(
                    number("posted", "Its congestion component."),
                    "Marginal Cost Congestion ($/MWHr)",
                    "Marginal Cost Congestion ($/MWH",
                    *(f"{market} Congestion" for market in _CUSTOM),
                ),
            ),
            key=("hour", "location"),
        ),
        lambda prices, tables: _posted(prices.with_columns(congestion="posted"), tables),
        _UNMODELLED,
    ),
    Posting(
        "dam_prices",
        Table(
            "gridstatus",
            "Day-Ahead prices, as gridstatus exports them.",
            (
                titled(HOUR, "Interval Start", "interval_start_local", "Time"),
                text("location", "The posted name."),
                _PTID,
                text("market", "The market.", optional=True),
                titled(number("lbmp", "The whole price."), "LMP", "Price", *_LBMP),
                number("energy", "Its energy component.", optional=True),
                titled(number("losses", "Its losses component."), "Loss", *_LOSSES),
                number("congestion", "Its congestion component."),
            ),
            key=("hour", "location"),
        ),
        _exported,
        _UNMODELLED,
        ("Location Type", "Interval End"),
    ),
)
