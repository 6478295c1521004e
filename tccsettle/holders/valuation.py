"""Mark to market: what is left of each term, at a later round's nodal prices."""

import re
from contextlib import suppress
from datetime import date
from pathlib import Path

import polars as pl

from tccsettle.core.findings import Findings, some
from tccsettle.core.money import as_decimal, cents
from tccsettle.core.months import ALL_HOURS
from tccsettle.core.zones import named_zone
from tccsettle.feeds.columns.layouts import best_match
from tccsettle.feeds.drafting.rounds import posted_on
from tccsettle.feeds.formats import read_sheets
from tccsettle.feeds.formats.sheets import Unreadable
from tccsettle.holders.costs import in_months
from tccsettle.tables.feeds.loose import NODAL_PRICES
from tccsettle.tariff.holders import PATH

_FROM, _TO, _SOLD = pl.col("valid_from"), pl.col("valid_to"), ["source_file", "sold_from", "sold_to"]


def _round(file: str) -> tuple[str, str, date | None]:
    """The file, its round as its title lines name it, and the day of its posting."""
    titles = []
    with suppress(OSError, Unreadable):
        sheets = read_sheets(file, Path(file).read_bytes(), lambda header: best_match(NODAL_PRICES, header).fit)
        titles = [", ".join(filter(None, line)) for line in sheets[0].above]
    words = [title for title in titles if title and not re.match("(?i)nodal price|version|current status", title)]
    return file, f"{', '.join(words)} ({Path(file).name})" if words else file, posted_on(titles)


def _months(first: pl.Expr, last: pl.Expr) -> pl.Expr:
    return in_months(last.dt.offset_by("1d")) - in_months(first)


def _by_name(nodal: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    """Each node's price under its name, its PTID, its zone's letter and the name that the Day-Ahead prices give it."""
    names = [
        nodal.with_columns(end="node"),
        nodal.with_columns(end="ptid"),
        nodal.with_columns(end="zone " + named_zone(pl.col("node"))),
        nodal.join(places.rename({"location": "end"}), "ptid"),
    ]
    rows = pl.concat(rows.select(*_SOLD, "end", "price") for rows in names).drop_nulls("end").unique()
    return rows.unique([*_SOLD, "end"], keep="none")  # a name with two prices has none


def valued(
    tccs: pl.DataFrame, nodal: pl.DataFrame, places: pl.DataFrame, after: date, findings: Findings
) -> pl.DataFrame:
    """Each month takes the round that was posted last, and of its periods the shortest. No price means no value."""
    findings.block(nodal.filter(_TO < _FROM), "valid_to", "before valid_from; correct one")
    nodal = nodal.rename({"valid_from": "sold_from", "valid_to": "sold_to"})
    schema = {"source_file": pl.String(), "round": pl.String(), "posted": pl.Date()}
    rounds = pl.DataFrame(list(map(_round, nodal["source_file"].unique())), schema, orient="row")
    periods = nodal.select(_SOLD).unique().join(rounds, "source_file")
    periods = periods.with_columns(length=_months(pl.col("sold_from"), pl.col("sold_to")))
    if endless := tccs["valid_to"].null_count():
        findings.notice(f"{endless:,} of the TCCs have no valid_to, so what is left of their terms is not valued")
    start = pl.max_horizontal(_FROM, pl.lit(after).dt.offset_by("1d"))
    cost = pl.col("price") if "price" in tccs.columns else pl.lit(None, pl.Float64)
    left = tccs.filter(start <= _TO).with_row_index("tcc").with_columns(monthly_cost=cost / _months(_FROM, _TO))
    left = left.with_columns(month=pl.date_ranges(start.dt.month_start(), _TO, "1mo")).explode("month")
    left = left.select(
        "tcc", *PATH, "mw", "period", "monthly_cost",
        valid_from=pl.max_horizontal(start, "month"),
        valid_to=pl.min_horizontal(_TO, pl.col("month").dt.month_end()),
    )  # fmt: skip

    days = ["valid_from", "valid_to"]
    best = left.select(days).unique().join_where(periods, pl.col("sold_from") <= _FROM, pl.col("sold_to") >= _TO)
    best = best.filter(pl.col("posted").eq_missing(pl.max("posted").over(days)))
    best = best.filter(pl.col("length") == pl.min("length").over(days))
    if (tied := best.filter(pl.len().over(days) > 1)).height:
        files, day = tied["source_file"].unique().sort().to_list(), tied["valid_from"].sort()[0]
        findings.problem(f"{some(files)} each price {day:%Y-%m}, and none was posted later; give only one")
    if (stale := best.filter(pl.col("posted") < pl.lit(after).dt.offset_by("-2mo"))).height:
        findings.notice(f"{some(stale['round'].unique().sort().to_list())} was posted over two months before {after}")
    rows, prices = left.join(best, days, "left"), _by_name(nodal, places)
    for end in ("poi", "pow"):
        rows = rows.with_columns(end=pl.coalesce("zone " + named_zone(pl.col(end)), end))
        rows = rows.join(prices.rename({"price": f"at_{end}"}), [*_SOLD, "end"], "left")
    price = pl.when(pl.col("period") == ALL_HOURS).then(pl.col("at_pow") - pl.col("at_poi"))
    rows = rows.with_columns(price=price, months=_months(_FROM, _TO)).sort("tcc", "valid_from")
    run = pl.struct(*_SOLD).rle_id().over("tcc").alias("run")
    rows = rows.group_by("tcc", run, maintain_order=True).agg(
        pl.first(*PATH, "mw", "period", "round", "price", "length", "monthly_cost"),
        _FROM.min(),
        _TO.max(),
        pl.sum("months"),
    )
    value, spent = (
        cents(pl.col("mw") * pl.col("months") * monthly)
        for monthly in (pl.col("price") / pl.col("length"), pl.col("monthly_cost"))
    )
    note = (
        pl.when(pl.col("round").is_null())
        .then(pl.lit("no round prices these days"))
        .when(pl.col("period") != ALL_HOURS)
        .then(pl.lit("the round prices only TCCs for all hours"))
        .when(pl.col("price").is_null())
        .then(pl.lit("the round has no price, or two, at one of its ends"))
        .when(pl.col("length") - pl.col("months") > 1e-9)
        .then(pl.lit("an even part of a longer period's price"))
    )
    rows = rows.select(
        *PATH, *days, "mw", pl.col("price").round(6),
        value=as_decimal(value), cost=as_decimal(spent), gain=as_decimal(value - spent), round="round", note=note,
    )  # fmt: skip
    if unvalued := rows["value"].null_count():
        why = some(rows.filter(pl.col("value").is_null())["note"].unique().sort().to_list())
        findings.notice(f"{unvalued:,} of the {rows.height:,} parts of terms that are left have no value: {why}")
    return rows.sort(pl.all())
