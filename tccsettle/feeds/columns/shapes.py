"""What a sheet has outside its plain columns: a folder's partitions, a 1904 calendar, a block at its side, or prices
with a column for each location."""

import re
from dataclasses import replace
from functools import lru_cache
from urllib.parse import unquote

import polars as pl

from tccsettle.core.schema import HOUR, SOURCE_NAMES, Table, number
from tccsettle.feeds.account import Account
from tccsettle.feeds.columns.headers import Match, match
from tccsettle.feeds.columns.titles import fold
from tccsettle.feeds.columns.values import Values
from tccsettle.feeds.formats.sheets import Header, Sheet, exact

WIDE = "prices by location"
_HOURS = Table(WIDE, "", (replace(HOUR, headers=("Time Stamp", "Interval Start", "Time", "Date Time", "Date/Hour")),))
_LEAST_LBMP = 5  # dollars; in most hours some location has less congestion than this


def partitions(file: str) -> dict[str, str | None]:
    """The columns that Hive and Spark keep in folders' names, as `side=sell/`."""
    pairs = re.findall(r"(?:^|(?<=/))([^/=]+)=([^/]*)/", file) if "=" in file else []
    return {unquote(title): None if "__HIVE_DEFAULT" in value else unquote(value) for title, value in pairs}


def with_partitions(file: str, header: Header) -> Header:
    if not (folders := partitions(file)):
        return header
    return (*header, *(title for title in folders if fold(title) not in {fold(own or "") for own in header}))


def partitioned(file: str, sheet: Sheet) -> Sheet:
    header, values = with_partitions(file, sheet.header), partitions(file)
    added = [pl.lit(values[str(header[at])], pl.String).alias(str(at)) for at in range(len(sheet.header), len(header))]
    return replace(sheet, header=header, cells=sheet.cells.with_columns(added)) if added else sheet


def from_1900(found: Match, sheet: Sheet) -> pl.DataFrame:
    """The cells, with a 1904 workbook's bare day numbers counted as any other's are."""
    dated = [found.places[c.name][0] for c in found.table.columns if c.dtype.is_temporal() and c.name in found.places]
    days = {at: pl.col(exact(at)) + sheet.days_behind for at in (*dated, *found.days.values()) if sheet.days_behind}
    return sheet.cells.with_columns(
        pl.when(day.is_between(30_000, 80_000)).then(day.cast(pl.String)).otherwise(str(at)).alias(str(at))
        for at, day in days.items()
    )


def side_block(found: Match, sheet: Sheet) -> int | None:
    """Where a second table begins, to the right of an empty column."""
    last = max((places[0] for places in found.places.values()), default=0)
    if len(sheet.header) - last < 4 or all(sheet.header[last:]):
        return None
    used = [bool(title) or sheet.cells[str(at)].str.strip_chars().ne("").any() for at, title in enumerate(sheet.header)]
    return next(
        (at for at in range(last + 2, len(used)) if used[at] and not used[at - 1] and any(used[at + 1 :])), None
    )


def cut(sheet: Sheet, width: int) -> Sheet:
    gone = [name for at in range(width, len(sheet.header)) for name in (str(at), exact(at))]
    return replace(sheet, header=sheet.header[:width], cells=sheet.cells.drop(gone, strict=False))


def as_laid_out(found: Match, sheet: Sheet, chosen: tuple[str | None, ...]) -> Match:
    """Prices may instead have a row for each hour, and a column of figures for each location."""
    priced = {"hour", "location"} <= {*found.table.schema} and not {"lbmp", "congestion"}.isdisjoint(found.table.schema)
    if not priced or "location" in found.places or (hours := match(_HOURS, sheet.header, chosen)).missing:
        return found
    figures = [at for at in hours.spare if sheet.header[at] and Values(sheet.cells[str(at)].head(50)).are_numbers]
    titles = {fold(hours.titles[at]) for at in figures}
    if len(figures) < 2 or titles & {"congestion", "location", "ptid", "lbmp", "price"}:
        return found
    return _by_location(hours, tuple(at for at in figures if not re.match("(?i)unnamed|index$|__", hours.titles[at])))


@lru_cache(maxsize=64)
def _by_location(hours: Match, figures: tuple[int, ...]) -> Match:
    places: dict[str, list[int]] = {}
    for at in figures:
        places.setdefault(hours.titles[at], []).append(at)
    table = replace(_HOURS, columns=(*_HOURS.columns, *(number(title, "", optional=True) for title in places)))
    return replace(hours, table=table, places=hours.places | places)


def lengthened(prices: pl.DataFrame, account: Account) -> pl.DataFrame:
    """A row for each hour and location. Nothing in such a file says which part of the price it holds."""
    rows = prices.unpivot(index=[*SOURCE_NAMES, "hour"], variable_name="location", value_name="congestion")
    rows = rows.drop_nulls("congestion")
    if rows.height:
        file, least = rows["source_file"][0], rows.group_by("hour").agg(pl.min("congestion"))["congestion"]
        if (least > _LEAST_LBMP).all():
            why = f"every price is over ${_LEAST_LBMP}, as whole LBMPs are; give congestion, or NYISO's own report"
            account.refuse("file", file, why)
        account.findings.notice(
            "each column is read as a location's congestion, positive where it raises the price; "
            "NYISO posts the reverse sign, and nothing here can check which this has",
            file,
        )
    return rows
