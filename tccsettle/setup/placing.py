"""Where each download belongs in the inputs folder. Nothing that is there is overwritten, and no day counts twice."""

import csv
import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from itertools import count
from pathlib import Path

import polars as pl

from tccsettle.core.findings import some
from tccsettle.core.months import Month
from tccsettle.core.rounds import Calendar, Round
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.feeds.drafting.rounds import called, round_of, version_of
from tccsettle.feeds.fetch import archive
from tccsettle.feeds.finding.folders import feed_of
from tccsettle.feeds.finding.outline import PLANS
from tccsettle.feeds.finding.paths import every_entry, label, place_in
from tccsettle.feeds.formats.sheets import ROW
from tccsettle.feeds.nyiso.contracts import ALLOCATED
from tccsettle.setup.downloads import DAILY, Download
from tccsettle.setup.record import Record
from tccsettle.tables.feeds.auctions import AWARDS, ROUND_PRICES
from tccsettle.tables.feeds.loose import OUTAGE_PLAN
from tccsettle.tables.feeds.reference import GENERATORS, RIGHTS, ROUNDS

LISTS = {RIGHTS: RIGHTS.place, GENERATORS: GENERATORS.place}
_TERM = ["valid_from", "valid_to"]


@dataclass
class Placing:
    """What is to be written, and what became of each download."""

    root: Path
    held: list[Download]  # those that the folder has already
    record: Record
    calendar: Calendar
    files: dict[str, Callable[[], bytes]] = field(default_factory=dict)  # by path in the folder
    placed: dict[Download, list[str]] = field(default_factory=lambda: defaultdict(list))
    unplaced: dict[str, str] = field(default_factory=dict)
    rounds: dict[Round, str] = field(default_factory=dict)  # new ones, with why each is a guess

    def place(self, downloads: list[Download]) -> None:
        self._daily([each for each in downloads if each.feed in DAILY])
        self._of_rounds([each for each in downloads if each.feed in (AWARDS, ROUND_PRICES)])
        for feed, place in LISTS.items():
            if own := [each for each in downloads if each.feed is feed]:
                self._list(place, own)
        self._plans([each for each in downloads if each.feed is OUTAGE_PLAN])

    def _plans(self, downloads: list[Download]) -> None:
        """Each is the plan of its own day, so all are kept."""
        for each in downloads:
            if not any(_is_copy(each, other) for other in (*self.held, *self.placed)):
                names = (f"{PLANS}/outage-schedule{f'-{number}' * (number > 1)}{each.suffix}" for number in count(1))
                path = next(name for name in names if not (name in self.files or place_in(self.root, name).exists()))
                self._put(path, partial(getattr, each, "data"), [each])

    def _put(self, path: str, content: Callable[[], bytes], downloads: Iterable[Download]) -> None:
        self.files[path] = content
        for download in downloads:
            self.placed[download].append(path)

    def _in_another_form(self, place: str) -> str | None:
        """What holds this feed already, unless it is the folder that we would add to."""
        folder, _, feed = place.rpartition("/")
        forms = (path for path in every_entry(place_in(self.root, folder)) if feed_of(path) == feed)
        return next((label(self.root, path) for path in forms if not (path.name == feed and path.is_dir())), None)

    def _days_of(self, downloads: list[Download]) -> dict[Download, list[date]]:
        """The days that each adds. Of two that differ on a day, neither is taken."""
        held = {(each.report, day): each for each in self.held for day in each.days}
        offers: dict[tuple[str, date], list[Download]] = defaultdict(list)
        for download in sorted(downloads, key=lambda each: (not each.member, -len(each.days))):
            for day in download.days:
                offers[download.report, day].append(download)
        taken, clashes = defaultdict(list), defaultdict(list)
        for (report, day), own in offers.items():
            there = held.get((report, day))
            for download in own:
                rivals = [each for each in ([there] if there else own) if each.days[day] != download.days[day]]
                if rivals:
                    clashes[download].append((day, rivals[0].name, bool(there)))
            if not there and len({each.days[day] for each in own}) == 1:
                taken[own[0]].append(day)
        for download, found in clashes.items():
            remedy = "which is kept; delete that to take this" if found[0][2] else "so neither is taken; remove one"
            days = some(sorted(day for day, _, _ in found), 3)
            self.unplaced[download.name] = f"its rows for {days} differ from those of {found[0][1]}, {remedy}"
        return taken

    def _daily(self, downloads: list[Download]) -> None:
        taken, by_file = self._days_of(downloads), defaultdict(list)
        for download in downloads:
            by_file[download.path].append(download)
        for path, own in by_file.items():
            first, months = own[0], {Month.of(day) for each in own for day in each.days}
            place = f"dam/{min(months)}/{first.feed.name}"
            whole = f"{place}/{archive(first.report, min(months))}"
            if (
                len({(each.report, Month.of(day)) for each in own for day in each.days}) == 1
                and all(each.member.count("/") == 1 and each.member.lower().endswith(each.suffix) for each in own)
                and all(len(taken[each]) == len(each.days) for each in own)
                and first.members == len(own)
                and not (whole in self.files or place_in(self.root, whole).exists() or self._in_another_form(place))
            ):
                self._put(whole, path.read_bytes, own)
                continue
            for download in own:
                for month in sorted({Month.of(day) for day in taken[download]}):
                    self._some_days(download, sorted(day for day in taken[download] if Month.of(day) == month))

    def _some_days(self, download: Download, days: list[date]) -> None:
        place = f"dam/{Month.of(days[0])}/{download.feed.name}"
        if other := self._in_another_form(place):
            self.unplaced[download.name] = f"{other} holds this feed already; move that into {place}/, or delete it"
            return
        name = f"{days[0]:%Y%m%d}{download.report}" + (f"_to_{days[-1]:%Y%m%d}" if days[1:] else "")
        whole = len(days) == len(download.days)
        path = f"{place}/{name}{download.suffix if whole else '.csv'}"
        if place_in(self.root, path).exists():
            self.unplaced[download.name] = f"{path} is in its place, and is kept; delete that to take this"
        else:
            self._put(path, (lambda: download.data) if whole else partial(_cut, download, days), [download])

    def _rounds_in(self, download: Download) -> Iterator[tuple[Round, pl.DataFrame]]:
        """Each period of a report is a round. One that the calendar has, under any name, keeps that name."""
        periods = download.rows.drop_nulls(_TERM).partition_by(_TERM, as_dict=True)
        if not periods:
            self.unplaced[download.name] = "it has no rows, so its round cannot be told"
        for (first, last), rows in periods.items():
            if not (found := round_of(download.titles, first, last)):
                self.unplaced[download.name] = f"no round of this kind runs from {first} to {last}"
                continue
            round_, known = found[0], [*self.calendar.rounds, *self.rounds]
            same = [other for other in known if other.round_id == round_.round_id] or [
                other
                for other in self.calendar.rounds
                if (other.held_on, other.first, other.months) == (round_.held_on, round_.first, round_.months)
                and not self.record.has(ROUNDS, other.round_id)
            ]
            if not same and self.record.has(ROUNDS, round_.round_id):
                self.unplaced[download.name] = f"you have removed its round, {round_.round_id}, from reference/rounds"
                continue
            if not same:
                self.rounds[round_] = found[1]
            yield (same[0] if same else round_), rows

    def _of_rounds(self, downloads: list[Download]) -> None:
        offers: dict[tuple[Round, str], dict[Download, pl.DataFrame]] = defaultdict(dict)
        seen = list(self.held)
        for download in sorted(downloads, key=lambda each: (-version_of(each.titles), -len(each.titles))):
            if not any(_is_copy(download, other) for other in seen):
                seen.append(download)
                for round_, rows in self._rounds_in(download):
                    offers[round_, download.feed.name][download] = rows
        for (round_, feed), own in offers.items():
            latest = max(version_of(each.titles) for each in own)
            first, *others = (each for each in own if version_of(each.titles) == latest)
            place = f"auctions/{round_.round_id}/{feed}"
            there = self._in_another_form(place) or (place_in(self.root, place).exists() and place)
            if there or any(not _same(own[first], own[other]) for other in others):
                rivals = f"{there}, which is kept; delete that to take this" if there else "another; remove one"
                self.unplaced |= {each.name: f"for round {round_.round_id} it differs from {rivals}" for each in own}
                continue
            self._put(place + first.suffix, partial(getattr, first, "data"), [first])
            older = (each for each in own if version_of(each.titles) < latest)
            self.unplaced |= {each.name: f"{first.name} is a later version of it" for each in older}
        self._without_awards(downloads)

    def _without_awards(self, downloads: list[Download]) -> None:
        """An award report that has no row for one month of its auction says that nothing was awarded for that month."""
        reports = [each for each in (*self.held, *downloads) if each.feed is AWARDS]
        for prices in (each for each in (*self.held, *downloads) if each.feed is ROUND_PRICES):
            own = [
                each for each in reports if called(prices.titles)[0] and called(each.titles) == called(prices.titles)
            ]
            terms = prices.rows.select(_TERM).drop_nulls().unique()
            for first, last in terms.join(own[0].rows, _TERM, "anti").rows() if own else ():
                name = (found := round_of(prices.titles, first, last)) and found[0].round_id
                known = name in {round_.round_id for round_ in (*self.calendar.rounds, *self.rounds)}
                if known and not self._in_another_form(place := f"auctions/{name}/{AWARDS.name}"):
                    header = ",".join(column.name for column in AWARDS.columns) + "\n"
                    self.files.setdefault(f"{place}.csv", header.encode)

    def _list(self, place: str, downloads: list[Download]) -> None:
        """A list is replaced only by one that has all its rows, and only if nobody has edited it."""
        held = [each for each in self.held if each.feed is downloads[0].feed]
        other = self._in_another_form(place) or (place_in(self.root, place).exists() and place)
        fullest = max([*held, *downloads], key=lambda each: _listed(each).height)
        there = held[0].label if held else other
        may_replace = not there or (len(held) == 1 and there == place + fullest.suffix and self.record.unedited(there))
        rivals = [*held] if held else [each for each in downloads if each is not fullest]
        if fullest not in held and may_replace and all(_within(each, fullest) for each in rivals):
            self._put(place + fullest.suffix, lambda: fullest.data, [fullest])
            held = [fullest]
        for each in (each for each in downloads if not any(_within(each, kept) for kept in held)):
            self.unplaced[each.name] = (
                f"it differs from {there}, which is kept; add its new rows to that, or delete that to take this"
                if there
                else "it differs from another download of this report, so neither is taken; remove one"
            )


def _same(one: pl.DataFrame, other: pl.DataFrame) -> bool:
    one, other = (rows.drop(SOURCE_NAMES) for rows in (one, other))
    return one.shape == other.shape and one.sort(pl.all()).equals(other.sort(pl.all()))


def _is_copy(one: Download, other: Download) -> bool:
    """The same rows are the same report, unless the title lines name two rounds."""
    names = called(one.titles), called(other.titles)
    two = all(name[0] for name in names) and names[0] != names[1]
    return one.feed is other.feed and not two and _same(one.rows, other.rows)


def _listed(download: Download) -> pl.DataFrame:
    """The rows of a list that a run takes. Contracts with a price are left to the awards."""
    rows = download.rows.drop(SOURCE_NAMES)
    return rows.filter(ALLOCATED).drop("kind", "seller", "period") if download.feed is RIGHTS else rows


def _within(one: Download, other: Download) -> bool:
    rows, others = _listed(one), _listed(other)
    return rows.join(others, rows.columns, "anti", nulls_equal=True).is_empty()


def _cut(download: Download, days: list[date]) -> bytes:
    """A file's header, and its rows for these days, cell for cell."""
    sheet, text = download.sheet(), io.StringIO()
    numbers = pl.concat(
        [pl.Series(dtype=pl.Int64), *(download.rows_of[day] for day in days if day in download.rows_of)]
    )
    csv.writer(text, lineterminator="\n", delimiter=sheet.delimiter or ",").writerow(sheet.header)
    cells = sheet.cells.filter(pl.col(ROW).is_in(numbers.implode())).select(map(str, range(len(sheet.header))))
    return (text.getvalue() + cells.write_csv(include_header=False, separator=sheet.delimiter or ",")).encode()
