"""What is still to be downloaded, for the months that the folder has begun."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from tccsettle.core.findings import some
from tccsettle.core.months import Month
from tccsettle.core.rounds import Calendar
from tccsettle.feeds.drafting.rounds import absent_rounds
from tccsettle.feeds.finding.folders import feed_of
from tccsettle.feeds.finding.paths import every_entry, place_in
from tccsettle.feeds.nyiso import daily
from tccsettle.feeds.nyiso.contracts import ALLOCATED, day_first, of_no_round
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
    names = (path.name for path in every_entry(place_in(root, "dam")) if path.is_dir())
    return [Month.parse(name) for name in names if Month.is_written(name)]


def _of_month(root: Path, month: Month, held: Sequence[Download], calendar: Calendar) -> Iterator[str]:
    days: dict[str, set[date]] = defaultdict(set)
    for download in held:
        days[download.report] |= {day for day in download.days if Month.of(day) == month}
    for report, words in _DAILY.items():
        feed, missing = daily.REPORTS[report], sorted(set(month.hours()["day"]) - days[report])
        posted = any(days[other] for other in daily.REPORTS if daily.REPORTS[other] == feed)
        if missing and (posted or not _has(place_in(root, f"dam/{month}"), feed)):
            yield f"{words} ({report}) for {some(missing, 3) if days[report] else month}"
    yield from (f"the reports of any {words} that sold {month}" for words in absent_rounds(calendar, month))
    for round_ in calendar.valid_in(month):
        for feed in (feed for feed in _OF_A_ROUND if not _has(place_in(root, f"auctions/{round_.round_id}"), feed)):
            yield f"{_OF_A_ROUND[feed]} of round {round_.round_id}"


def _sold_in_contracts(held: Sequence[Download], months: list[Month], calendar: Calendar) -> Iterator[str]:
    for rows in (each.rows.filter(~ALLOCATED) for each in held if each.feed is RIGHTS):
        dated = rows.with_columns(day_first(rows[name]).alias(name) for name in ("valid_from", "valid_to"))
        for month in months:
            for term in of_no_round(dated, calendar, month)["term"].unique().sort():
                yield f"the reports of the rounds that sold {term}, whose TCCs are among the contracts"


def wanted(root: Path, held: Sequence[Download], calendar: Calendar) -> list[str]:
    months = months_in(root)
    found = [line for month in months for line in _of_month(root, month, held, calendar)]
    found += _sold_in_contracts(held, months, calendar)
    found += (words for feed, words in _LISTS.items() if not _has(place_in(root, "reference"), feed))
    return list(dict.fromkeys(found if months else [f"a month of {some(list(_DAILY.values()))}", *found]))
