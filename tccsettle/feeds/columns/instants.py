"""A column of times as instants: with its day and zone where those stand apart, and across the clock changes."""

from collections.abc import Callable

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.schema import Column
from tccsettle.feeds.columns.headers import Match
from tccsettle.feeds.columns.rows import FILE
from tccsettle.feeds.columns.times import LOCAL, ZONE, check_dates, parse_dates, parse_times
from tccsettle.feeds.columns.titles import TIME_ZONE, fold, says_ending, says_utc

Binding = Callable[[], pl.Series]  # gives the hours in which an outage can move money

_NUMBER = r"^(?:H[EB] ?)?([0-9]{1,2})(?:\.0+)?$"
_CLOCK = r"(?i)^[0-9]{1,2}:[0-9]{2}[0-9:.]* ?([AP]M)? ?([A-Z]{2,3})?$"
ZONED = rf":[0-9.]+ ?(?i:[AP]M)? ?({ZONE}|{LOCAL})\]?$"
NEW_YORKS = rf"^({LOCAL})$|(?i)eastern$|new.york|prevailing|local"
_TWICE = "ambiguous: the clocks go back, so this time comes twice; add -04:00 (the first) or -05:00 (the second)"


def instants(
    found: Match, column: Column, cells: pl.DataFrame, parsed: pl.DataFrame, findings: Findings, binding: Binding
) -> pl.Series:
    """`parsed` has the table's other columns."""
    name, title = column.name, fold(found.title(column.name))
    written, numbers = _with_day(cells, name, findings)
    written = _with_zone(written, cells, title)
    ending = name == "hour" and _is_ending(title, numbers, cells, findings)
    check_dates(cells.with_columns(written), name, findings)
    times = parse_times(written, hours_back=int(ending), to_days_end=name == "end_time")
    _warn_of_the_season(cells.with_columns(written), name, times["earliest"], findings)
    if name == "end_time":
        whole_days = cells.filter(times["day_only"]).unique(FILE, keep="first")
        findings.warn(whole_days, name, "an end with no time is read as the end of that day; add 00:00 for its start")
    unclear = (times["earliest"] != times["latest"]).fill_null(False)
    if not unclear.any():
        return times["earliest"]
    if name != "hour":
        unclear &= _can_matter(times, binding())
        findings.block(cells.filter(unclear & ~times["skipped"]), name, _TWICE)
        return times["earliest"].set(unclear & times["skipped"], None)
    twice = unclear & ~times["skipped"]
    values = _in_file_order(found, cells, parsed.hstack(times), twice, findings) if twice.any() else times["earliest"]
    ends_the_short_hour = ending and numbers.is_empty()  # by the clock, 01:00 runs to 03:00
    return values if ends_the_short_hour else values.set(times["skipped"].fill_null(False), None)


def _with_day(cells: pl.DataFrame, name: str, findings: Findings) -> tuple[pl.Series, pl.Series]:
    """The cells, with their day if it has a column of its own, and the hours that are written as bare numbers."""
    if (day := f"{name} day") not in cells.columns:
        return cells[name], pl.Series(dtype=pl.Int8)
    check_dates(cells.with_columns(pl.col(day).alias(name)), name, findings)
    clock = cells[name].str.replace(r"^1899-12-3[01] ", "").replace("1900-01-01 00:00:00", "24:00")  # a time cell
    number = clock.str.extract(_NUMBER) if name == "hour" else clock.clear(len(clock))
    clock = (number + ":00").fill_null(clock)
    days = parse_dates(cells[day]).cast(pl.String)
    joined = (days + " " + clock).zip_with(clock.str.contains(_CLOCK).fill_null(False), clock)
    unread_days = cells.filter(days.is_null() & clock.str.contains(_CLOCK)).with_columns(pl.col(day).alias(name))
    findings.block(unread_days, name, "its day is not a date; write every day in this file as 2024-11-30")
    return joined.alias(name), number.drop_nulls().cast(pl.Int8)


def _with_zone(written: pl.Series, cells: pl.DataFrame, title: str) -> pl.Series:
    """A cell's own zone comes first, then its column's title, then the column of zones."""
    if says_utc(title):
        zone = pl.repeat("UTC", len(written), eager=True)
    elif TIME_ZONE in cells.columns:
        zone = cells[TIME_ZONE].str.replace(r"^0+(\.0+)?$|^(Etc/UTC|(?i:zulu))$", "UTC").str.replace(r"\.0+$", "")
        zone = zone.set(zone.str.contains(NEW_YORKS).fill_null(False), None)
    else:
        return written
    bare = written.str.contains(":", literal=True) & ~written.str.contains(ZONED) & zone.is_not_null()
    return (written + " " + zone).zip_with(bare.fill_null(False), written)


def _warn_of_the_season(cells: pl.DataFrame, name: str, times: pl.Series, findings: Findings) -> None:
    """Some systems keep EST all year, and many people write it for New York's time in any season."""
    if (named := cells[name].str.ends_with("T") | cells[name].str.ends_with("t")).any():
        rows, summer = cells.filter(named), times.filter(named).dt.dst_offset().dt.total_hours() > 0
        for zone, offset, wrong in (("EST", "-05:00", summer), ("EDT", "-04:00", ~summer)):
            findings.warn(
                rows.filter(wrong, pl.col(name).str.to_uppercase().str.ends_with(zone)).unique(FILE, keep="first"),
                name,
                f"New York is not on {zone} then, so this is read as {offset}, an hour off its clocks; "
                f"if the file has New York's own time, write ET for {zone}",
            )


def _is_ending(title: str, numbers: pl.Series, cells: pl.DataFrame, findings: Findings) -> bool:
    """The title says, or else hours that are numbered up to 24."""
    file, other = cells[FILE][0], "title the column Hour Beginning or Hour Ending to say which"
    ending = says_ending(title)
    if ending and 0 in numbers:
        findings.problem("hours that are numbered by their end run from 1 to 24, but here is a 0; correct it", file)
    elif not ending and 24 in numbers:
        if 0 in numbers or title != "hour":
            findings.problem(f"hours that are numbered by their beginning have no 24; {other}", file)
        findings.notice("its hours run to 24, so each is read as the hour's end", file)
        return True
    elif title == "hour" and len(numbers) and 0 not in numbers:
        findings.notice(f"each hour's number is read as its beginning, from 0 to 23; {other}", file)
    elif not ending:
        midnight = cells.filter(pl.col("hour").str.contains(r"(^|[ T])24:00")).unique(FILE, keep="first")
        findings.warn(
            midnight,
            "hour",
            "read as the hour that begins at midnight; if these are hours' ends, title them Hour Ending",
        )
    return ending


def _can_matter(times: pl.DataFrame, binding: pl.Series) -> pl.Series:
    """Whether a constraint binds in an hour that one reading of a time has and the other lacks."""
    hours = (pl.col(end).dt.convert_time_zone("UTC").dt.truncate("1h") for end in ("earliest", "latest"))
    known = binding.dt.convert_time_zone("UTC").implode()
    return times.select(pl.any_horizontal(hour.is_in(known) for hour in hours).fill_null(False)).to_series()


def _in_file_order(
    found: Match, cells: pl.DataFrame, rows: pl.DataFrame, twice: pl.Series, findings: Findings
) -> pl.Series:
    """Where the clock shows an hour twice, a key's first row is daylight time and its second standard time."""
    table = found.table
    key = [FILE, *(name for name in table.key if table.schema[name] == pl.String)]
    twins, step = [*key, "earliest"], pl.col("wall").diff().dt.total_seconds().sign()
    others = [name for name in table.schema if name in rows.columns]
    placed = (
        rows.with_row_index("at")
        .filter(pl.col(FILE).is_in(rows[FILE].filter(twice).unique().implode()))
        .with_columns(
            backwards=step.sum().over(FILE) < 0,
            jumbled=(step < 0).any().over(*key, pl.col("wall").dt.date()),
        )
        .filter(pl.col("at").is_in(twice.arg_true().implode()))
        .with_columns(paired=pl.len().over(twins) == 2, differ=pl.struct(FILE, *others).n_unique().over(twins) > 1)
        .with_columns(second=pl.col("paired") & (pl.int_range(pl.len()).over(twins) == 1))
    )
    findings.block(cells[placed.filter(~pl.col("paired"))["at"]], "hour", _TWICE)
    matters = placed.filter("paired", "differ")
    findings.block(cells[matters.filter("backwards")["at"]], "hour", f"in a file that runs newest first, {_TWICE}")
    findings.warn(
        cells[matters.filter("jumbled", ~pl.col("backwards"))["at"]].unique(FILE, keep="first"),
        "hour",
        "this time comes twice and the rows are not in time order; the first is taken as -04:00, so add offsets if not",
    )
    second = placed.filter("second")
    return rows["earliest"].scatter(second["at"], second["latest"])
