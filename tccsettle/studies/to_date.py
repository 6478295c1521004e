"""A month to date: which of its days are there, and leaving out the rest."""

from datetime import date, timedelta

import polars as pl

from tccsettle.core.cache import Cache
from tccsettle.core.findings import Findings, Refusal
from tccsettle.core.months import Month
from tccsettle.feeds.inputs import Inputs, feeds_in
from tccsettle.feeds.month import FolderSource, read_month
from tccsettle.feeds.nyiso import daily
from tccsettle.market.supplied import supplied
from tccsettle.tables.feeds.day_ahead import BILATERALS, DAM_BINDING

LATEST = "latest"
_QUIET_DAYS = 3  # at the end of a whole month


def drop_later_hours(read: Inputs) -> None:
    """Rows of other months stay, for the gate to refuse."""
    month = read.tables.month
    later = (
        pl.col("hour")
        .dt.date()
        .is_between(read.tables.hours["day"][-1], month.last_day, closed="right")
        .fill_null(False)
    )
    for table in (feed.table for feed in feeds_in("dam") if month.days and "hour" in feed.schema):
        read.account.of(table).leave_rows(read.frames[table].filter(later), "after the study's last day")
        read.frames[table] = read.frames[table].filter(~later)


def warn_of_feeds_that_stop(read: Inputs) -> None:
    """These feeds may skip hours, so no gate can tell a quiet spell from rows that have not arrived."""
    month, last = read.tables.month, read.tables.hours["day"][-1]
    for feed in (DAM_BINDING, BILATERALS):
        ends = read.frames[feed.table]["hour"].dt.date().max()
        if isinstance(ends, date) and (last - ends).days >= (1 if month.days else _QUIET_DAYS):
            message = (
                f"it has no row after {ends}, so the days to {last} count as having none; check that it is complete"
            )
            read.findings.notice(message, f"dam/{month}/{feed.name}")


def latest_day(source: FolderSource, month: Month, cache: Cache) -> date:
    """The last day up to which no hourly feed has a gap, and no daily file is missing."""
    read = read_month(source.root, month, findings := Findings(lenient=True), source.overrides, cache)
    if findings.blocked:
        raise Refusal(findings.report())
    hours, posted = month.hours(), read["posted_days"]
    feeds = [name for name in ("dam_prices", "dam_schedules", "dam_rents") if supplied(read["feed_files"], name)]
    if not feeds and posted.is_empty():
        raise Refusal(f"dam/{month} has no prices to show which days are complete; give --through as a date")
    gaps = {day for name in feeds for day in hours.join(read[name], "hour", "anti")["day"]}
    unposted = daily.unposted(posted, hours)
    several = posted.filter(pl.col("source_file").n_unique().over("report") > 1)["report"].implode()
    gaps |= set(unposted.filter((pl.col("report") != daily.OUTAGES) | pl.col("report").is_in(several))["day"])
    scheduled = set(read["dam_bilaterals"]["hour"].dt.date()) & set(hours["day"])
    if len(scheduled) > 1 and len(scheduled) == max(scheduled).day:  # they have come every day, so their end is a lag
        gaps |= set(hours["day"]) - scheduled
    if month.first_day in gaps:
        raise Refusal(f"dam/{month} does not have the whole of its first day yet")
    return min(gaps) - timedelta(days=1) if gaps else month.last_day


def months_to_date(source: FolderSource, months: list[Month], through: str | None, cache: Cache) -> list[Month]:
    """The months, with the last cut off at `through`: a date, or `latest`."""
    if through is None:
        return months
    try:
        day = latest_day(source, months[-1], cache) if through == LATEST else date.fromisoformat(through)
    except ValueError:
        raise Refusal(f"--through {through}: write a date such as {months[-1]}-15, or {LATEST}") from None
    if Month.of(day) != months[-1]:
        raise Refusal(f"--through {day} is not in {months[-1]}, the study's last month")
    return [*months[:-1], months[-1].to_date(day)]
