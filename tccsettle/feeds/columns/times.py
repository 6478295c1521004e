"""Dates and times as people, spreadsheets and NYISO write them. Dates with slashes are month first."""

from datetime import datetime

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.months import INSTANT, NEW_YORK
from tccsettle.core.schema import Column

_DAYS: tuple[str, ...] = (
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%m/%d/%Y",
    "%m/%d/%y",
    "%m-%d-%Y",
    "%d.%m.%Y",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%d %B %Y",
)
_DAYS += ("%B %d, %Y", "%B %d %Y", "%Y%m%d", "%Y.%m.%d", "%d%b%Y", "%d%b%y", "%Y-%b-%d", "%d/%b/%Y", "%b-%d-%Y")
_MONTHS = ("%Y-%m", "%Y/%m", "%m/%Y", "%m-%Y", "%b-%y", "%b-%Y", "%B %Y", "%b%Y")
LOCAL = r"(?i:E|EP)T|(?i:(US/)?Eastern( Prevailing)?( Time)?|America/New_York)"
ZONE = r"(?i:Z|E[SD]T|UTC|GMT|(?:UTC|GMT)?[+-](?:[0-9]{4}|[0-9]{1,2}(?::[0-9]{2})?))"
_RESPELT = {  # what databases write, in the form that `_STAMP` takes
    r"\s+": " ",
    r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ": "",
    r"([0-9])[ -]([0-9]{2})\.([0-9]{2})\.([0-9]{2})\b": "$1 $2:$3:$4",  # Oracle and Db2
    r"^([0-9]{2}[A-Za-z]{3}[0-9]{2,4}):": "$1 ",  # SAS
    r"^([0-9]{8})T([0-9]{2})([0-9]{2})([0-9]{2})": "$1 $2:$3:$4",
    r"(:[0-9]{2}:[0-9]{2}):([0-9]{3})": "$1.$2",  # SQL Server
    rf"([0-9MZ]) ?\[?({LOCAL})\]?$": "$1",
}
_STAMP = (
    r"(?i)^(?P<day>.*?[0-9])(?:(?:T|,? +)(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2}(?:\.[0-9]+)?))?"
    rf" *(?P<half>[AP]M)? *(?P<zone>{ZONE})?)?$"
)
_ZONES = {"Z": "+0000", "UTC": "+0000", "GMT": "+0000", "EST": "-0500", "EDT": "-0400"}
_ISO = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}(T[0-9:+-]+)?$"
_SHORT_YEAR = r"^([0-9]{1,2}[/-][0-9]{1,2}[/-]|([0-9]{1,2}[/-]?)?[A-Za-z]+[/-]?)(69|[7-9][0-9])\b"
_DAY_FIRST = r"^(1[3-9]|[23][0-9])[/-](0?[1-9]|1[0-2])[/-][0-9]{2}"
_WANTED = {
    "date": "not a date; write it as 2024-11-30 or 11/30/2024 (month first)",
    "month": "not a month; write it as 2024-11",
    "time": "not a time that exists in New York; write it as 2024-11-30T13:00:00-05:00 or 11/30/2024 13:00",
}
_EXCEL_EPOCH = datetime(1899, 12, 30)


def _first_fit(cells: pl.Expr, formats: tuple[str, ...]) -> pl.Expr:
    tries = (cells.str.to_date(form, strict=False) for form in formats)
    return pl.coalesce(pl.when(day.dt.year().is_between(1900, 9999)).then(day) for day in tries)


def _clock(cells: pl.Series) -> pl.DataFrame:
    """Each distinct cell as `wall`, its clock time to the second, and `offset`, any stated minutes ahead of UTC."""
    hour, minute = (pl.col(part).cast(pl.Int64).fill_null(0) for part in ("hour", "minute"))
    second = pl.col("second").cast(pl.Float64).fill_null(0)
    half = pl.col("half").str.to_uppercase()
    sound = (hour < pl.when(half.is_null()).then(24).otherwise(13)) & (minute < 60) & (second < 60)
    sound |= half.is_null() & (hour == 24) & (minute + second == 0)
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "PM"))
    written = _first_fit(pl.col("day"), _DAYS).cast(pl.Datetime("us")) + pl.duration(
        hours=hour, minutes=minute, seconds=second.round().cast(pl.Int64)
    )
    days = pl.col("cell").cast(pl.Float64, strict=False)  # a date cell that lost its format
    serial = pl.lit(_EXCEL_EPOCH) + pl.duration(
        minutes=(days * 1440).round().cast(pl.Int64, strict=False).clip(0, 10**9)
    )
    named = pl.col("zone").str.to_uppercase().replace(_ZONES).str.replace(r"^\D*([+-])([0-9])(:|$)", "${1}0$2")
    zone = named.str.replace_all("[A-Z:]", "").str.pad_end(5, "0").cast(pl.Int64)
    respelt = distinct = cells.unique().rename("cell")
    if not distinct.str.contains(_ISO).all():
        for form, plain in _RESPELT.items():
            respelt = respelt.str.replace_all(form, plain)
    return (
        respelt.str.extract_groups(_STAMP)
        .struct.unnest()
        .with_columns(distinct)
        .select(
            "cell",
            wall=pl.when(days.is_between(30_000, 80_000)).then(serial).when(sound).then(written),
            offset=zone.sign() * (zone.abs() // 100 * 60 + zone.abs() % 100),
            day_only=pl.col("hour").is_null() & ~days.is_between(30_000, 80_000).fill_null(False),
        )
    )


def _stated() -> pl.Expr:
    """The instant of a time that has its offset, by New York's clock."""
    return (pl.col("wall") - pl.duration(minutes="offset")).dt.replace_time_zone("UTC").dt.convert_time_zone(NEW_YORK)


def parse_dates(cells: pl.Series, *, months: bool = False) -> pl.Series:
    """Null where a cell is not a date, or with `months` not a month's first day.

    In a column named `*_from` a month stands for its first day, and in one named `*_to` for its last.
    """
    walls = pl.col("wall"), _stated().dt.replace_time_zone(None)
    days: list[pl.Expr] = [
        pl.when(wall == wall.dt.truncate("1mo" if months else "1d")).then(wall.dt.date()) for wall in walls
    ]
    written = pl.col("cell").str.replace(r"^([0-9]{4})([01][0-9])$", "$1-$2") + "|1"
    month = _first_fit(written, tuple(f"{form}|%d" for form in _MONTHS))
    if months or cells.name.endswith("_from"):
        days.insert(0, month)
    elif cells.name.endswith("_to"):
        last_minute = pl.col("cell").str.contains(r"(?i)[ T](23:59|11:59[:.0-9]* ?PM)")
        days[:0] = month.dt.month_end(), pl.when(last_minute).then((walls[0] - pl.duration(hours=1)).dt.date())
    known = _clock(cells).select("cell", day=pl.coalesce(days))
    return cells.replace_strict(known["cell"], known["day"], return_dtype=pl.Date).cast(pl.Date)


def parse_times(cells: pl.Series, *, hours_back: int = 0, to_days_end: bool = False) -> pl.DataFrame:
    """Each cell's `earliest` and `latest` instant, its `wall` time, and whether it is a `day_only`.

    The instants differ for the hour that the clocks repeat, and for the hour that they skip, which is `skipped`.
    """
    wall, hour, stated = pl.col("wall"), pl.duration(hours=1), _stated()
    earliest, latest, before, after = (
        time.dt.replace_time_zone(NEW_YORK, ambiguous="latest" if late else "earliest", non_existent="null")
        for time, late in ((wall, False), (wall, True), (wall - hour, False), (wall + hour, True))
    )
    shift = pl.duration(days=pl.col("day_only").cast(pl.Int8) * int(to_days_end)) - pl.duration(hours=hours_back)
    known = (
        _clock(cells)
        .with_columns(wall=wall + shift)
        .select(
            "cell",
            "wall",
            earliest=pl.coalesce(stated, earliest, before).cast(INSTANT),
            latest=pl.coalesce(stated, latest, after).cast(INSTANT),
            skipped=wall.is_not_null() & stated.is_null() & earliest.is_null(),
            day_only=wall.is_not_null() & pl.col("day_only"),
        )
    )
    return cells.rename("cell").to_frame().join(known, "cell", "left", maintain_order="left").drop("cell")


def time_complaint(column: Column) -> pl.Expr:
    """Why a cell of a date, month or time column did not parse."""
    cell = pl.col(column.name)
    return (
        pl.when(cell.str.contains(_DAY_FIRST))
        .then(pl.lit("day first, but such dates are read month first; write every date in this file as 2024-11-30"))
        .when(cell.str.contains(r"^[0-9]{1,2}(:[0-9:]+)?$") & (column.kind == "time"))
        .then(pl.lit("no hour of a known day; give the day in a column titled Date, and hours as 0 to 23 or 1 to 24"))
        .otherwise(pl.lit(_WANTED.get(column.kind)))
    )


def check_dates(cells: pl.DataFrame, name: str, findings: Findings) -> None:
    """Dates that parse, but may mean another day."""
    distinct = cells[name].unique()
    if name.endswith(("_to", "end_time")):
        short = distinct.filter(distinct.str.contains(_SHORT_YEAR))
        message = "a two-digit year, which could be in either century; write all four digits"
        findings.block(cells.filter(pl.col(name).is_in(short.implode())), name, message)
    dotted = distinct.str.extract_groups(r"^(?P<day>[0-9]{1,2})\.(?P<month>[0-9]{1,2})\.[0-9]{4}").struct.unnest()
    day, month = dotted["day"].cast(pl.Int8), dotted["month"].cast(pl.Int8)
    if (day != month).any() and not (day > 12).any():
        unclear = cells.filter(pl.col(name).is_in(distinct.filter(day != month).implode())).head(1)
        findings.warn(unclear, name, "dates with dots are read day first; if that is wrong, write them as 2024-11-30")
