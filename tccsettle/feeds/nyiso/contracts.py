"""The Summary of Transmission Contracts: who holds what, with its MW in summer and in winter."""

from dataclasses import replace

import polars as pl

from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month, overlaps
from tccsettle.core.rounds import Calendar
from tccsettle.core.schema import Column, Table, number, text
from tccsettle.feeds.columns.times import parse_dates
from tccsettle.feeds.naming import leave_out
from tccsettle.feeds.nyiso.posting import Posting, titled
from tccsettle.feeds.nyiso.tcc import with_ends
from tccsettle.tables.feeds.reference import RIGHTS

_FROM, _TO = pl.col("valid_from"), pl.col("valid_to")
_NONE = r"(?i)^(n/?a|-)$"
ALLOCATED = pl.col("price").str.contains(_NONE)
_UNIT = "for each $1 of congestion"
_AS_POSTED = r"^([0-9]{1,2})[/-]([0-9]{1,2})[/-]([0-9]{4})"
_SEASONS = (Month(1999, 5), Month(2199, 11))  # the first and last Capability Periods that a contract is cut into


def day_first(cells: pl.Series) -> pl.Series:
    return parse_dates(cells.str.replace(_AS_POSTED, "${3}-${2}-${1}"))


def _dated(posted: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    """A spreadsheet that opens the report turns the dates that it can, month first, and leaves the rest as text."""
    columns = ("valid_from", "valid_to")
    some_as_posted = pl.any_horizontal(pl.col(columns).str.contains(_AS_POSTED)).any().over("source_file")
    days = {name: day_first(posted[name]) for name in columns}
    for name in columns:
        cell = pl.col(name)
        tables.findings.block(
            posted.filter(some_as_posted, cell.str.contains("^[0-9]{4}[0-9-]")),
            name,
            "not written as the other dates are, so a spreadsheet may have swapped its day and month; "
            "use the report as it was downloaded",
        )
        unread = posted.filter(days[name].is_null() | cell.str.contains(r"^[0-9]{1,2}[/-][0-9]{1,2}[/-][0-9]{2}\b"))
        tables.findings.block(unread, name, "not a date as this report writes them; write it day first, as 31/10/2024")
    return posted.with_columns(**days)


def _with_kinds(posted: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    """The report does not say what an allocated right is. Attachment L lists the grandfathered ones."""
    block, posted = tables.findings.block, _dated(posted, tables)
    repeated = posted.filter(pl.struct("right_id", "holder", "valid_from", "valid_to", "period").is_duplicated())
    block(repeated, "right_id", "another row has this contract, holder and dates; keep one")
    for column in ("mw_summer", "mw_winter", "poi_ptid", "pow_ptid"):
        block(posted.filter(pl.col(column).is_null()), column, "empty; give a value")
    unclear = ~(ALLOCATED | pl.col("price").str.contains("[0-9]")).fill_null(False)
    block(posted.filter(unclear), "price", "neither a price nor N/A, so it cannot be told how it was got; correct it")
    listed = ~pl.col("reference").str.contains(_NONE).fill_null(True)
    guess = pl.when(ALLOCATED).then(pl.when(listed).then(pl.lit("grandfathered_tcc")).otherwise(pl.lit("fixed_price")))
    if (guessed := posted.filter(ALLOCATED, pl.col("kind").is_null())).height:
        tables.findings.notice(
            f"{guessed.height:,} contracts have no price: those with an Att L Ref are taken as grandfathered_tcc, and "
            "the rest as fixed_price, which pays the surcharge; add a `kind` column to say otherwise",
            guessed["source_file"][0],
        )
    return posted.with_columns(pl.col("kind").fill_null(guess))


def _by_season(contracts: pl.DataFrame) -> pl.DataFrame:
    """A contract whose MW differ by season becomes a row for each Capability Period."""
    opens = pl.date_range(_SEASONS[0].first_day, _SEASONS[1].first_day, "6mo", eager=True).alias("opens").to_frame()
    seasons = opens.with_columns(closes=pl.col("opens").dt.offset_by("6mo").dt.offset_by("-1d"))
    seasonal = ((pl.col("mw_summer") != pl.col("mw_winter")) & (_FROM <= _TO)).fill_null(False)
    cut = contracts.filter(seasonal).join_where(seasons, pl.col("opens") <= _TO, pl.col("closes") >= _FROM)
    cut = cut.with_columns(
        valid_from=pl.max_horizontal(_FROM, "opens"),
        valid_to=pl.min_horizontal(_TO, "closes"),
        mw=pl.when(pl.col("opens").dt.month() == _SEASONS[0].first_day.month).then("mw_summer").otherwise("mw_winter"),
    )
    rows = pl.concat([contracts.filter(~seasonal).with_columns(mw="mw_summer"), cut.drop(seasons.columns)])
    name = pl.col("right_id")
    return rows.with_columns(
        right_id=pl.when(name.is_unique()).then(name).otherwise(pl.format("{} from {}", name, _FROM))
    )


def of_no_round(bought: pl.DataFrame, calendar: Calendar, month: Month) -> pl.DataFrame:
    """The month's contracts from auctions whose `term` no round of the calendar covers."""
    covered = ((round_.first.first_day <= _FROM) & (round_.last.last_day >= _TO) for round_ in calendar.valid_in(month))
    rows = bought.filter(overlaps(month.first_day, month.last_day), ~pl.any_horizontal(pl.lit(False), *covered))
    return rows.with_columns(term=pl.format("{} to {}", _FROM.dt.to_string("%Y-%m"), _TO.dt.to_string("%Y-%m")))


def _rights(posted: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    rows = _with_kinds(posted, tables)
    if (bought := rows.filter(pl.col("kind").is_null())).height:
        tables.findings.notice(
            f"{bought.height:,} contracts have a price, so they are left to the auctions' awards; "
            "give a `kind` to any that was not bought at auction",
            bought["source_file"][0],
        )
        stray, mw = of_no_round(bought, tables.calendar, tables.month), pl.max_horizontal("mw_summer", "mw_winter")
        leave_out(tables, stray, "rounds", pl.col("term"), mw, _UNIT)
        tables.findings.warn(
            stray.unique("term", keep="first", maintain_order=True),
            "term",
            "no round in reference/rounds sold this term, so its contracts are left out; add that round",
        )
    named = rows.drop_nulls("kind").with_columns(
        pl.col(f"{end}_name").fill_null(pl.col(f"{end}_ptid")) for end in ("poi", "pow")
    )
    return _by_season(with_ends(named, tables, "rights", pl.max_horizontal("mw_summer", "mw_winter"), _UNIT))


def _holdings(posted: pl.DataFrame, tables: MonthTables) -> pl.DataFrame:
    """Its price is left out, since we do not know what term that is for once a contract has been split or sold."""
    return _by_season(_with_kinds(posted, tables)).drop("price").with_columns(poi="poi_ptid", pow="pow_ptid")


_CONTRACTS = Table(
    "tcc_contracts",
    "The Summary of Transmission Contracts, as posted. Its dates are day first.",
    (
        titled(text("right_id", "The contract."), "Contract ID"),
        titled(text("holder", "Its holder."), "Primary Holder"),
        *(titled(text(f"{end}_ptid", "Its PTID."), f"{end.upper()} ID") for end in ("poi", "pow")),
        *(titled(text(f"{end}_name", "Its posted name.", optional=True), f"{end} name", end) for end in ("poi", "pow")),
        text("pow_zone", "The POW's Load Zone.", optional=True),
        Column("valid_from", "text", "Its first day.", headers=("Start Date",)),
        Column("valid_to", "text", "Its last.", headers=("End Date",)),
        titled(number("mw_summer", "Megawatts from May to October."), "MW Summer"),
        titled(number("mw_winter", "Megawatts from November to April."), "MW Winter"),
        titled(text("price", "The clearing price, or N/A for an allocated right."), "Market Clr Price"),
        titled(text("reference", "Its place in Attachment L.", optional=True), "Att L Ref"),
        *(replace(column, optional=True) for column in RIGHTS.columns if column.name in ("kind", "seller", "period")),
    ),
)
POSTINGS = (
    Posting(
        "rights",
        _CONTRACTS,
        _rights,
        "it has a price, so it is among an auction's awards, or an end maps to nothing",
        ("Ref Cont ID",),
    ),
    Posting("tccs", _CONTRACTS, _holdings, "its dates are outside any Capability Period", ("Ref Cont ID",)),
)
