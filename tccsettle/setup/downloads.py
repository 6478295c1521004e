"""Tells NYISO's reports apart by what they hold, whatever their files are named."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from pathlib import Path

import polars as pl

from tccsettle.core.findings import Findings, describe
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.feeds.account import Account
from tccsettle.feeds.choices import Choices
from tccsettle.feeds.columns.batches import Batches
from tccsettle.feeds.columns.headers import Match
from tccsettle.feeds.columns.layouts import best_match, layouts_of
from tccsettle.feeds.formats import read_sheets
from tccsettle.feeds.formats.archives import gunzip, is_clutter, unzip
from tccsettle.feeds.formats.sheets import Header, Sheet, Unreadable, check_size
from tccsettle.feeds.nyiso import daily
from tccsettle.tables.feeds.auctions import AWARDS, ROUND_PRICES
from tccsettle.tables.feeds.day_ahead import DAM_BINDING, DAM_OUTAGES, DAM_PRICES
from tccsettle.tables.feeds.feed import Feed
from tccsettle.tables.feeds.loose import OUTAGE_PLAN
from tccsettle.tables.feeds.reference import GENERATORS, RIGHTS

DAILY = (DAM_PRICES, DAM_BINDING, DAM_OUTAGES)
POSTED_FEEDS = (*DAILY, AWARDS, ROUND_PRICES, RIGHTS, GENERATORS, OUTAGE_PLAN)
_DEEPEST = 3  # zips within zips


@dataclass(eq=False)
class Download:
    """One report: a file, or a member of a zip."""

    path: Path
    label: str  # the file's name in messages
    member: str  # its path within any zip
    suffix: str  # by its content
    feed: Feed
    titles: list[str]  # the lines above its header
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)  # typed; of prices, only the locations
    report: str = ""  # a daily one's name
    days: dict[date, int] = field(default_factory=dict)  # a hash of each day's rows
    rows_of: dict[date, pl.Series] = field(default_factory=dict)  # each day's row numbers, where it has several

    @property
    def name(self) -> str:
        return self.label + self.member

    @property
    def data(self) -> bytes:
        return _members(self.path)[self.member][1]

    @property
    def members(self) -> int:
        """How many files its zip holds."""
        return len(_members(self.path))

    def sheet(self) -> Sheet:
        return _sheet(self.suffix, self.data, Choices(), self.name)[0]


def _unpacked(data: bytes, depth: int = 0) -> Iterator[tuple[str, tuple[str, bytes]]]:
    """Each table in a file, by its path within, with its suffix and bytes."""
    if data[:2] == b"\x1f\x8b" and depth < _DEEPEST:
        yield from _unpacked(gunzip(data), depth + 1)
    elif data[:2] != b"PK" or depth >= _DEEPEST:
        yield "", (".parquet" if data[:4] == b"PAR1" else ".csv", data)
    elif "[Content_Types].xml" in (members := dict(unzip(data))):
        yield "", (".xlsx", data)
    else:
        for member in (member for member in members if not is_clutter(member)):
            yield from ((f"/{member}{inner}", table) for inner, table in _unpacked(members[member], depth + 1))


@lru_cache(maxsize=1)
def _members(path: Path) -> dict[str, tuple[str, bytes]]:
    try:
        check_size(path.stat().st_size)
        return dict(_unpacked(path.read_bytes()))
    except OSError as error:
        raise Unreadable(f"it cannot be opened: {error.strerror}") from None


def _posted_match(header: Header, chosen: tuple[str | None, ...]) -> tuple[Feed, Match]:
    """The report that a header is most like. Our own layouts are no downloads, but for the generator list's."""
    found = [(feed, best_match(feed, header, chosen)) for feed in POSTED_FEEDS]
    posted = [(feed, match) for feed, match in found if layouts_of(feed)[match.table] or feed is GENERATORS]
    return max(posted, key=lambda pair: (pair[1].fit, len(pair[1].places)))


def _sheet(suffix: str, data: bytes, choices: Choices, name: str) -> tuple[Sheet, Feed]:
    def match(header: Header) -> tuple[Feed, Match]:
        return _posted_match(header, choices.of_header(name, header))

    seen = [0.0]

    def fit(header: Header) -> float:
        seen.append(match(header)[1].fit)
        return seen[-1]

    try:
        sheets = read_sheets(f"file{suffix}", data, fit)
    except Unreadable:
        if max(seen) == 1:  # a report, and a damaged one
            raise
        sheets = []
    sheet = max(sheets, key=lambda sheet: fit(sheet.header), default=None)
    if sheet is None or fit(sheet.header) < 0.75:
        raise Unreadable("it is none of NYISO's reports that a study reads")
    return sheet, match(sheet.header)[0]


class Downloads:
    """Reads files one at a time, and keeps of each only what placing and drafting need."""

    def __init__(self, choices: Choices) -> None:
        self._choices = choices
        self.reports: list[Download] = []
        self.unplaced: dict[str, str] = {}  # with the reason

    def read(self, files: Iterable[tuple[Path, str]]) -> "Downloads":
        """Each file, with its name for messages."""
        for path, label in files:
            try:
                _members.cache_clear()
                members = _members(path)
            except Unreadable as error:
                self.unplaced[label] = str(error)
                continue
            if not members:
                self.unplaced[label] = "the zip is empty; download it again"
            alike: dict[Feed, list[Download]] = defaultdict(list)
            for member, (suffix, data) in members.items():
                try:
                    sheet, feed = _sheet(suffix, data, self._choices, label + member)
                except Unreadable as error:
                    self.unplaced[label + member] = (f"row {error.row}: " if error.row else "") + str(error)
                    continue
                titles = [", ".join(cell.strip() for cell in line if cell and cell.strip()) for line in sheet.above]
                alike[feed].append(Download(path, label, member, suffix, feed, list(filter(None, titles))))
            for feed, own in alike.items():
                self._type(feed, own)
        return self

    def _type(self, feed: Feed, downloads: list[Download]) -> None:
        """Read them as a run would. One that it would refuse is not placed."""
        account = Account(findings := Findings(), self._choices)
        batches = Batches(feed, account, dict, lambda: DAM_BINDING.empty()["hour"])
        files = {each.name + each.suffix * (not each.name.lower().endswith(each.suffix)): each for each in downloads}
        batches.foresee([(file, each.data) for file, each in files.items()])
        for file, each in files.items():
            try:
                batches.add(file, each.data)
            except Unreadable as error:
                findings.problem(str(error), file, error.row)
        parts = dict[str, pl.DataFrame]()
        for layout, rows in batches:
            by_file = rows.partition_by("source_file", as_dict=True)
            parts |= {file: rows.clear() for file in batches.files_of(layout) if file not in parts}
            parts |= {str(file): own for (file,), own in by_file.items()}
        problems = findings.frame.filter("blocks").unique("file", keep="first")
        faults = {found["file"]: describe(found | {"file": None}) for found in problems.iter_rows(named=True)}
        for file, each in files.items():
            if not (fault := faults.get(file) or _filled(each, parts[file], file)):
                self.reports.append(each)
            else:
                self.unplaced[each.name] = fault


def _filled(download: Download, rows: pl.DataFrame, file: str) -> str | None:
    """Give a download its rows and its days, or say why it cannot be placed."""
    feed, download.rows = download.feed, rows
    if feed not in DAILY:
        return None
    for _, why in daily.real_time_files(rows).rows():
        return f"{why} it holds real-time {feed.name}, and a study needs the Day-Ahead report"
    covered, dated = daily.days_covered(feed.name, rows, [file]), daily.with_days(feed.name, rows)
    if covered.is_empty():
        return "it has no rows, and its name is not NYISO's, so its day cannot be told"
    if dated["day"].has_nulls():
        return f"row {dated.filter(pl.col('day').is_null())['source_row'][0]} has no time stamp; download it again"
    by_day = dated.with_columns(hash=rows.drop(SOURCE_NAMES).hash_rows() // 2**24).group_by("day")
    hashes = dict(by_day.agg(pl.col("hash").sum()).rows())
    download.report, download.days = covered["report"][0], {day: hashes.get(day, 0) for day in covered["day"]}
    if covered.height > 1:
        numbers = by_day.agg("source_row")
        download.rows_of = dict(zip(numbers["day"], numbers["source_row"], strict=True))
    if feed is DAM_PRICES:
        download.rows = rows.select("location", "ptid").unique()
    return None
