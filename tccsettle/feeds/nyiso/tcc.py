"""The TCC auctions' award and nodal price reports. One file may hold several periods."""

import polars as pl

from tccsettle.core.findings import some
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import overlaps
from tccsettle.core.schema import Column, Table, keyword, number, text
from tccsettle.feeds.naming import leave_out, matched, report_unmatched
from tccsettle.feeds.nyiso.posting import Posting, titled
from tccsettle.tables.feeds.feed import PERIOD
from tccsettle.tables.feeds.loose import NODAL_PRICES

UNNAMED = "Unnamed holder"
_PERIOD_TITLES = ("Period ID", "Period Name", "Period Duration (# of months)")
_TERM = (
    Column("valid_from", "date", "The period's first day.", headers=("Start Date",)),
    Column("valid_to", "date", "Its last.", headers=("End Date",)),
)


def _of_term(rows: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    for column in _TERM:
        tables.findings.block(rows.filter(pl.col(column.name).is_null()), column.name, "empty; give a value")
    if rows.is_empty():
        return rows
    round_ = tables.calendar[rows["round_id"][0]]
    own = rows.filter(valid_from=round_.first.first_day, valid_to=round_.last.last_day)
    if own.is_empty():
        periods = rows.select(pl.format("{} to {}", "valid_from", "valid_to").unique().sort()).to_series().to_list()
        message = f"it holds {some(periods)}, but round {round_.round_id} sells {round_.first} to {round_.last}"
        tables.findings.problem(f"{message}; move the file, or correct reference/rounds", rows["source_file"][0])
    return own


def _nodal_prices(posted: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    """They already have the tariff's sign."""
    rows = matched(tables, _of_term(posted, tables), "location", "node", "ptid")
    unpriced = set(tables["locations"]["location"].drop_nulls()) - set(rows["name"])
    report_unmatched(
        tables,
        rows.filter(pl.col("direction").is_null()),
        "location",
        "node",
        unpriced,
        pl.col("price"),
        "a MW",
        blocks=False,
    )
    return rows.drop_nulls("name").with_columns(location="name")


def _traded(posted: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    if posted["holder"].has_nulls():
        message = f"it names no holder, so all its awards net under {UNNAMED!r}, surcharge too; add a `holder` column"
        tables.findings.notice(message, posted["source_file"][0])
    side = pl.col("side").replace({"bid": "buy", "offer": "sell"})
    return posted.with_columns(side, pl.col("holder").fill_null(UNNAMED))


def _awards(posted: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    rows = _traded(_of_term(posted, tables), tables)
    return with_ends(rows, tables, "round_awards", pl.col("mw") * pl.col("price"), "of awards")


def with_ends(rows: pl.DataFrame, tables: MonthTables, feed: str, stake: pl.Expr, unit: str) -> pl.DataFrame:
    """Add the model's `poi` and `pow`, from their posted names and PTIDs. An alias to nothing leaves its rows out."""
    known, month = tables["locations"]["location"].drop_nulls(), tables.month
    for end in ("poi", "pow"):
        rows, posted = matched(tables, rows, "location", f"{end}_name", f"{end}_ptid"), f"{end}_name"
        report_unmatched(tables, rows.filter(pl.col("direction").is_null()), "location", posted, known, stake, unit)
        dropped = rows.filter(
            pl.col("direction").is_not_null(), pl.col("name").is_null(), overlaps(month.first_day, month.last_day)
        )
        leave_out(tables, dropped, feed, pl.col(posted), stake, unit)
        tables.findings.warn(
            dropped.with_columns(stake=stake.abs().sum().over(posted).round(2)).unique(posted, keep="first"),
            posted,
            pl.format(f"an alias maps it to nothing, so its TCCs are left out of all figures (${{}} {unit})", "stake"),
        )
        rows = rows.filter(pl.col("name").is_not_null() | pl.col(posted).is_null()).rename({"name": end})
    return rows


def _holdings(posted: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    return _traded(posted, tables).with_columns(poi="poi_ptid", pow="pow_ptid")


_AWARDS = Table(
    "tcc_awards",
    "A round's awards, as posted. Identical rows are separate awards.",
    (
        *_TERM,
        *(titled(text(f"{end}_ptid", "Its PTID."), end) for end in ("poi", "pow")),
        *(text(f"{end}_name", "Its posted name.") for end in ("poi", "pow")),
        text("pow_zone", "The POW's Load Zone.", optional=True),
        titled(keyword("side", "A bid buys and an offer sells.", "bid", "offer"), "Award Type"),
        titled(number("mw", "Megawatts."), "TCCs Awarded"),
        titled(number("price", "The clearing price."), "MCP ($/TCC-Period Duration)"),
        text("holder", "The holder, if the user adds it.", optional=True),
        PERIOD,
    ),
)
_NODAL = Table(
    "tcc_nodal_prices",
    "A round's nodal prices, as posted.",
    (
        *_TERM,
        text("ptid", "The node's PTID."),
        titled(text("node", "Its posted name."), "PTID Name"),
        text("zone", "Its Load Zone.", optional=True),
        titled(number("price", "Dollars per MW for the period."), "Nodal Price ($/TCC-Period Duration)"),
    ),
)
POSTINGS = (
    Posting(
        "round_awards", _AWARDS, _awards, "of another period, or an end maps to nothing", (*_PERIOD_TITLES, "POI Zone")
    ),
    Posting("tccs", _AWARDS, _holdings, "", (*_PERIOD_TITLES, "POI Zone")),
    Posting(
        "round_prices",
        _NODAL,
        _nodal_prices,
        "of another period, or the model has no such location",
        _PERIOD_TITLES,
    ),
    Posting(NODAL_PRICES.table, _NODAL, lambda posted, _: posted, "", _PERIOD_TITLES),
)
