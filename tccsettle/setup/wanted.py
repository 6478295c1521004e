"""What is still to be downloaded, for the months that the folder has begun."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import polars as pl

from tccsettle.core.findings import some
from tccsettle.core.months import Month
from tccsettle.core.rounds import Calendar
from tccsettle.feeds.drafting.rounds import number_of
from tccsettle.feeds.folders import every_entry, feed_of
from tccsettle.feeds.nyiso import daily
from tccsettle.feeds.nyiso.contracts import ALLOCATED, day_first
from tccsettle.setup.downloads import Download
from tccsettle.tables.feeds.reference import RIGHTS

_DAILY = {
    daily.ZONAL: "the Day-Ahead zonal prices",
    daily.NODAL: "the Day-Ahead generator prices",
    daily.CONSTRAINTS: "the Day-Ahead limiting constraints",
    daily.OUTAGES: "the scheduled outages",
}
_OF_A_ROUND = {"awards": "the Summary of Awards", "prices": "the Nodal Price report"}
_LISTS = {"rights": "the Summary of Transmission Contracts", "generator": "the generator list, generator.csv"}


def _has(folder: Path, feed: str) -> bool:
    return any(feed_of(path) == feed for path in every_entry(folder))


def months_in(root: Path) -> list[Month]:
    names = (path.name for path in every_entry(root / "dam") if path.is_dir())
    return [Month.parse(name) for name in names if Month.is_written(name)]


def _of_month(root: Path, month: Month, held: Sequence[Download], calendar: Calendar) -> Iterator[str]:
    days: dict[str, set[date]] = defaultdict(set)
    for download in held:
        days[download.report] |= {day for day in download.days if Month.of(day) == month}
    for report, words in _DAILY.items():
        feed, missing = daily.REPORTS[report], sorted(set(month.hours()["day"]) - days[report])
        posted = any(days[other] for other in daily.REPORTS if daily.REPORTS[other] == feed)
        if missing and (posted or not _has(root / "dam" / str(month), feed)):
            yield f"{words} ({report}) for {some(missing, 3) if days[report] else month}"
    valid = calendar.valid_in(month)
    if not any(round_.six_month for round_ in valid):
        yield f"the reports of the six-month rounds that sold {month}"
    if not any(round_.reconfiguration for round_ in valid):
        yield f"the reports of the Balance-of-Period or Reconfiguration Auctions that sold {month}"
    for round_ in valid:
        for feed in (feed for feed in _OF_A_ROUND if not _has(root / "auctions" / round_.round_id, feed)):
            yield f"{_OF_A_ROUND[feed]} of round {round_.round_id}"
    for auction in dict.fromkeys(round_.auction for round_ in valid):
        numbers = {number for round_ in calendar.of_auction(auction) if (number := number_of(round_))}
        if skipped := sorted(set(range(1, max(numbers, default=0))) - numbers):
            yield f"the reports of {auction}, round {some(skipped)}, if those sold {month} too"


def _sold_in_contracts(held: Sequence[Download], months: list[Month], calendar: Calendar) -> Iterator[str]:
    """A contract with a price came from an auction, so some round here should cover its term."""
    for rows in (each.rows.filter(~ALLOCATED) for each in held if each.feed is RIGHTS):
        terms = pl.DataFrame([day_first(rows[name]).alias(name) for name in ("valid_from", "valid_to")])
        for first, last in terms.drop_nulls().unique().sort(pl.all()).rows():
            span = Month.of(first), Month.of(last)
            used = any(span[0] <= month <= span[1] for month in months)
            if used and not any(round_.valid_in(*span) for round_ in calendar.rounds):
                yield f"the reports of the rounds that sold {span[0]} to {span[1]}, whose TCCs are among the contracts"


def wanted(root: Path, held: Sequence[Download], calendar: Calendar) -> list[str]:
    months = months_in(root)
    found = [line for month in months for line in _of_month(root, month, held, calendar)]
    found += _sold_in_contracts(held, months, calendar)
    found += (words for feed, words in _LISTS.items() if not _has(root / "reference", feed))
    return list(dict.fromkeys(found if months else [f"a month of {some(list(_DAILY.values()))}", *found]))
