"""Dates and times as people, spreadsheets and NYISO write them. Dates with slashes are month first."""

from datetime import datetime

import polars as pl

from tccsettle.months import INSTANT, NEW_YORK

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
_DAYS += ("%B %d, %Y", "%B %d %Y", "%Y%m%d")
_MONTHS = ("%Y-%m", "%Y/%m", "%m/%Y", "%b-%y", "%b-%Y", "%B %Y")
_STAMP = (
    r"(?i)^(?P<day>.*?[0-9])(?:(?:T|,? +)(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2})(?:\.[0-9]+)?)?"
    r" *(?P<half>[AP]M)? *(?P<zone>Z|UTC|GMT|EST|EDT|[+-][0-9]{2}(?::?[0-9]{2})?)?)?$"
)
_ZONES = {"Z": "+0000", "UTC": "+0000", "GMT": "+0000", "EST": "-0500", "EDT": "-0400"}
_EXCEL_EPOCH = datetime(1899, 12, 30)


def _first_fit(cells: pl.Expr, formats: tuple[str, ...]) -> pl.Expr:
    tries = (cells.str.to_date(form, strict=False) for form in formats)
    return pl.coalesce(pl.when(day.dt.year().is_between(1900, 9999)).then(day) for day in tries)


def _clock(cells: pl.Series) -> pl.DataFrame:
    """Each distinct cell as `wall`, its clock time, and `offset`, its minutes ahead of UTC if it states them."""
    hour, minute, second = (pl.col(part).cast(pl.Int64).fill_null(0) for part in ("hour", "minute", "second"))
    half = pl.col("half").str.to_uppercase()
    sound = (hour < pl.when(half.is_null()).then(24).otherwise(13)) & (minute < 60) & (second < 60)
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "PM"))
    written = _first_fit(pl.col("day"), _DAYS).cast(pl.Datetime("us")) + pl.duration(
        hours=hour, minutes=minute, seconds=second
    )
    days = pl.col("cell").cast(pl.Float64, strict=False)  # a date cell that lost its format
    serial = pl.lit(_EXCEL_EPOCH) + pl.duration(
        minutes=(days * 1440).round().cast(pl.Int64, strict=False).clip(0, 10**9)
    )
    zone = pl.col("zone").str.to_uppercase().replace(_ZONES).str.replace(":", "").str.pad_end(5, "0").cast(pl.Int64)
    distinct = cells.unique().rename("cell")
    return (
        distinct.str.extract_groups(_STAMP)
        .struct.unnest()
        .with_columns(distinct)
        .select(
            "cell",
            wall=pl.when(days.is_between(30_000, 80_000)).then(serial).when(sound).then(written),
            offset=zone.sign() * (zone.abs() // 100 * 60 + zone.abs() % 100),
        )
    )


def parse_dates(cells: pl.Series, *, months: bool = False) -> pl.Series:
    """Null where a cell is not a date, or with `months` not a month's first day."""
    wall = pl.col("wall")
    day: pl.Expr = pl.when(wall == wall.dt.truncate("1mo" if months else "1d")).then(wall.dt.date())
    if months:
        day = pl.coalesce(_first_fit(pl.col("cell") + "|1", tuple(f"{form}|%d" for form in _MONTHS)), day)
    known = _clock(cells).select("cell", day=day)
    return cells.replace_strict(known["cell"], known["day"], return_dtype=pl.Date)


def parse_times(cells: pl.Series) -> pl.DataFrame:
    """Each cell's `earliest` and `latest` instant. They differ only for 01:00 to 01:59 on the autumn change day."""
    wall = pl.col("wall")
    stated = (wall - pl.duration(minutes="offset")).dt.replace_time_zone("UTC").dt.convert_time_zone(NEW_YORK)
    known = _clock(cells).select(
        "cell",
        earliest=pl.coalesce(stated, wall.dt.replace_time_zone(NEW_YORK, ambiguous="earliest", non_existent="null")),
        latest=pl.coalesce(stated, wall.dt.replace_time_zone(NEW_YORK, ambiguous="latest", non_existent="null")),
    )
    found = cells.rename("cell").to_frame().join(known, "cell", "left", maintain_order="left")
    return found.select(pl.col("earliest", "latest").cast(INSTANT))
