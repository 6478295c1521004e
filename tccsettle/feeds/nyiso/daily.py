"""The reports that come as a file a day: which days their files cover, and which files are of the wrong market."""

from collections.abc import Sequence

import polars as pl

from tccsettle.core.findings import some
from tccsettle.core.zones import named_zone
from tccsettle.tables.feeds.account import POSTED_DAYS

ZONAL, NODAL, CONSTRAINTS, OUTAGES = "damlbmp_zone", "damlbmp_gen", "DAMLimitingConstraints", "outSched"
REPORTS = {ZONAL: "prices", NODAL: "prices", CONSTRAINTS: "binding", OUTAGES: "outages"}  # each with its feed
_IN_A_GAP = {CONSTRAINTS: ", so nothing counts as binding then", OUTAGES: ", so an older posting stands then"}
_FILE = pl.col("source_file")
_NAME = _FILE.str.extract(r"([^/]*)$")
_REAL_TIME_NAMES = "(?i)realtime|rtlbmp|(SC|RT)LineOutages|^[0-9]{8}LimitingConstraints"
_MOST_STAMPS = 6  # in a day of outSched, which has one unless it is corrected


def real_time_files(rows: pl.DataFrame) -> pl.DataFrame:
    """Each `source_file` that holds a real-time report, and `why`. Those have the Day-Ahead reports' headers."""
    if "posted_at" in rows.columns:
        stamps = rows.select(_FILE, "posted_at").drop_nulls().unique()
        often = stamps.filter(pl.len().over(_FILE, pl.col("posted_at").dt.date()) > _MOST_STAMPS)
    else:
        stamps = rows.select(_FILE, "hour").drop_nulls().unique()
        often = stamps.filter((pl.col("hour").dt.minute() != 0).mean().over(_FILE) > 0.5)
    files = rows.select(_FILE.unique(maintain_order=True))
    why = (
        pl.when(_NAME.str.contains(_REAL_TIME_NAMES))
        .then(pl.lit("by its name"))
        .when(_FILE.is_in(often["source_file"].implode()))
        .then(pl.lit("by its many time stamps"))
    )
    return files.with_columns(why=why).drop_nulls("why")


def with_days(feed: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Add the `report` of each row's file, and the market `day` that the row is for.

    A posting of outages is for the first day that begins at or after its stamp.
    """
    if feed == REPORTS[OUTAGES]:
        day = (pl.col("posted_at") - pl.duration(seconds=1)).dt.date().dt.offset_by("1d")
        return rows.with_columns(report=pl.lit(OUTAGES), day=day)
    rows = rows.with_columns(report=pl.lit(CONSTRAINTS), day=pl.col("hour").dt.date())
    if feed == REPORTS[CONSTRAINTS]:
        return rows
    places = rows.select(_FILE, "location").unique()
    nodal = places.filter(named_zone(pl.col("location")).is_null())["source_file"].implode()
    return rows.with_columns(report=pl.when(_FILE.is_in(nodal)).then(pl.lit(NODAL)).otherwise(pl.lit(ZONAL)))


def days_covered(feed: str, rows: pl.DataFrame, files: Sequence[str]) -> pl.DataFrame:
    """The days of each file's rows. A file with none is a quiet day, which only its name can date.

    Constraints skip the days on which nothing bound, so their file covers all from its first day to its last.
    """
    days = with_days(feed, rows).select("report", "day", _FILE).drop_nulls().unique()
    if feed == REPORTS[ZONAL]:
        return POSTED_DAYS.conform(days)
    report = OUTAGES if feed == REPORTS[OUTAGES] else CONSTRAINTS
    named = _NAME.str.extract(f"(?i)([0-9]{{8}}){report}").str.to_date("%Y%m%d", strict=False)
    listed = pl.DataFrame({"source_file": files}, {"source_file": pl.String}).with_columns(day=named)
    if report == CONSTRAINTS:
        spans = days.group_by(_FILE).agg(day=pl.date_range(pl.min("day"), pl.max("day")))
        days = spans.explode("day")
    quiet = listed.join(days, "source_file", "anti").drop_nulls("day")
    return POSTED_DAYS.concat(each.with_columns(report=pl.lit(report)) for each in (days, quiet))


def unposted(posted_days: pl.DataFrame, hours: pl.DataFrame) -> pl.DataFrame:
    """Each `report` and `day` of these hours that no file covers, for the reports that there are.

    One file of constraints that is not a day's own may stand for the whole month, so it tells nothing.
    """
    daily = _NAME.str.contains(f"(?i)[0-9]{{8}}{CONSTRAINTS}") | (_FILE.n_unique().over("report") > 1)
    reports = posted_days.filter((pl.col("report") != CONSTRAINTS) | daily).select(pl.col("report").unique())
    wanted = reports.join(hours.select(pl.col("day").unique()), how="cross")
    return wanted.join(posted_days, ["report", "day"], "anti").sort("report", "day")


def gaps(posted_days: pl.DataFrame, hours: pl.DataFrame) -> list[tuple[str, str]]:
    """Each report's missing days in words, with its feed."""
    return [
        (REPORTS[report], f"there is no file for {some(days)} of {report}{_IN_A_GAP.get(report, '')}")
        for report, days in unposted(posted_days, hours).group_by("report", maintain_order=True).agg("day").rows()
    ]
