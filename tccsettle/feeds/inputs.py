"""An inputs folder, read a folder at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from tccsettle.core.cache import Cache
from tccsettle.core.findings import Findings, nearest
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.months import Month
from tccsettle.feeds import settings_file
from tccsettle.feeds.account import Account
from tccsettle.feeds.choices import Choices
from tccsettle.feeds.columns.layouts import layouts_of
from tccsettle.feeds.columns.spare import Known
from tccsettle.feeds.columns.titles import TERM, TIME_ZONE, fold
from tccsettle.feeds.finding.folders import locate, shared_files
from tccsettle.feeds.finding.names import names_month
from tccsettle.feeds.finding.paths import child, files_under, is_workbook, label
from tccsettle.feeds.finding.strays import Found, Strays
from tccsettle.feeds.formats.sheets import Unreadable, decode
from tccsettle.feeds.naming import UNMATCHED, unmatched, with_model_names, with_one_name_per_branch
from tccsettle.feeds.nyiso.generators import with_listed_zones
from tccsettle.feeds.reader import Reader
from tccsettle.tables.feeds import ALL_FEEDS, MAIN_FEEDS, MAIN_TABLES
from tccsettle.tables.feeds.account import FEED_FILES, INPUT_ACCOUNT, POSTED_DAYS, UNMODELLED
from tccsettle.tables.feeds.feed import Feed, Folder

_EMPTY = {table.name: table.empty() for table in MAIN_TABLES}


def feeds_in(folder: Folder, *names: str) -> list[Feed]:
    return [feed for feed in ALL_FEEDS if feed.folder == folder and (not names or feed.name in names)]


class Inputs:
    """`parse` chooses the feeds to read. Of the others it only notes the files."""

    def __init__(
        self,
        root: Path,
        month: Month,
        findings: Findings,
        parse: Callable[[Feed], bool] = lambda feed: True,
        choices: Choices | None = None,
        cache: Cache | None = None,
    ) -> None:
        self.root, self.findings, self._parse = root, findings, parse
        self.frames: Frames = dict(_EMPTY)
        self.tables = MonthTables(month, self.frames, findings, cache or Cache())
        self.reader = Reader(root, self.tables, Account(findings, choices or Choices()))
        self.files: Found = {}  # of every folder so far
        self.folders: set[str] = set()  # those that were read
        self._settings: Path | None = None
        self.complete = True  # nothing required is missing

    @property
    def found(self) -> list[tuple[str, Path]]:
        """Each file, with its feed's table."""
        settings = [("settings", path) for path in [self._settings] if path]
        return settings + [(feed.table, path) for feed, paths in self.files.items() for path in paths]

    @property
    def account(self) -> Account:
        return self.reader.account

    def read_settings(self, overrides: dict[str, object] | None = None) -> None:
        toml = ""
        if path := child(self.root, settings_file.FILE):
            self._settings = path
            try:
                toml = decode(self.reader.opened("settings", path) or b"")[0]
                self.account.of("settings").read("file", settings_file.FILE)
            except Unreadable as error:
                self.reader.refuse("settings", settings_file.FILE, error)
        given = settings_file.laid_over(settings_file.entries(toml, self.findings), overrides or {})
        self.frames["settings"] = settings_file.read_settings(given, self.findings)
        self.reader.account = replace(self.account, choices=Choices.of(given, self.findings))

    def read_reference(self, overrides: dict[str, object] | None = None) -> None:
        if not self.root.is_dir():
            self.findings.stop(f"there is no inputs folder at {self.root}; `tccsettle init` writes one to start from")
        self.read_settings(overrides)
        self.read_folder("reference", None, feeds_in("reference"))
        self.frames["locations"] = with_listed_zones(self.frames["locations"], self.frames["generators"])

    def read_folder(self, kind: Folder, name: str | None, wanted: Sequence[Feed], *, needed: bool = True) -> None:
        where = f"{kind}/{name}" if name else kind
        folder = None if "/" in (name or "") else child(self.root, where)
        month = self.tables.month if name == str(self.tables.month) and kind != "auctions" else None
        self.folders.add(where)
        files = {feed: paths for feed, paths in self.files.items() if feed.folder != kind}
        locate(folder, Strays(self.root, self.account, files, month, feeds_in(kind), wanted))
        for feed in wanted:
            if month and (shared := shared_files(self.root, feed, month, self.account.of(feed.table))):
                if feed in files:
                    message = f"not read for {month}, which has its own {label(self.root, files[feed][0])}"
                    other = label(self.root, shared[0])
                    twice = names_month(other, month)
                    self.account.ask(
                        "file", other, message, *[self.account.out(other)] * twice, likely=False, blocks=twice
                    )
                files.setdefault(feed, shared)
        self.files |= {feed: [*self.files.get(feed, ()), *files[feed]] for feed in wanted if feed in files}
        present = any(feed in files for feed in wanted) or (
            folder is not None and (folder.is_dir() or is_workbook(folder))
        )
        if needed and not present:
            self.complete = False
            self.findings.lack(where, f"this folder is missing; {self.tables.month} cannot be settled without it")
        for feed in sorted(wanted, key=lambda feed: feed.name not in ("aliases", "rounds")):  # postings need them
            if feed in files and self._parse(feed):
                rows = self.reader.feed(feed, files[feed], name if kind == "auctions" else None)
                self.frames[feed.table] = pl.concat([self.frames.get(feed.table, rows.clear()), rows])
            elif feed not in files and needed and feed.required:
                self.complete = False
                message = f"this feed is missing; add {feed.name}.csv, .xlsx, .parquet or .zip, or a folder"
                self.reader.missing(feed.table, f"{where}/{feed.name}", message if present else None)
            elif feed not in files and needed and feed.usual:
                self.reader.absent(feed.table, f"{where}/{feed.name}")

    def finished(self) -> Frames:
        self.frames[FEED_FILES.name] = self.reader.files
        self.frames[INPUT_ACCOUNT.name] = self.account.frame
        self.frames |= {table.name: self.tables.noted(table) for table in (POSTED_DAYS, UNMODELLED)}
        self.frames |= with_one_name_per_branch(self.tables)
        named = with_model_names(self.tables, MAIN_FEEDS)
        return {table.name: table.conform(named[table.name]) for table in MAIN_TABLES} | {
            UNMATCHED: unmatched(self.tables)
        }


def read_loose(
    files: dict[Feed, list[Path]],
    findings: Findings,
    choices: Choices | None = None,
    known: Known | None = None,
    readers: Mapping[Feed, Callable[[Reader, list[Path]], pl.DataFrame]] | None = None,
) -> tuple[MonthTables, list[pl.DataFrame]]:
    """Feeds from files or folders anywhere, with no inputs folder and the tariff's own settings.

    One of the `readers` may keep its feed's rows, and return only the hours and places that they name.
    """
    inputs = Inputs(Path(), Month(2000, 1), findings, choices=choices or Choices(by_flag=True))
    inputs.frames["settings"] = settings_file.read_settings({}, findings)
    frames, columns = [], {name for feed in files for layout in layouts_of(feed) for name in layout.schema}
    for title, name in inputs.account.choices.columns:
        if name not in (*columns, TERM, TIME_ZONE):
            findings.problem(
                f"--column {title}={name}: there is no such column; the nearest is {nearest(name, columns)}"
            )
    for feed, paths in files.items():
        account = inputs.account.of(feed.table)
        others = {path for other, own in files.items() if other is not feed for path in own} - set(paths)
        listed = {path: [f for f in files_under(inputs.root, path, feed, account) if f not in others] for path in paths}
        for path in (path for path, found in listed.items() if not found):
            account.refuse("folder", str(path), "nothing in this folder is read; put .csv, .xlsx or .zip files in it")
        own, read = [file for found in listed.values() for file in found], (readers or {}).get(feed)
        frames.append(read(inputs.reader, own) if read else inputs.reader.feed(feed, own, known=known))
        if priced := [frames[-1][name] for name in ("location", "ptid") if name in feed.schema]:
            known = {**(known or {}), "location": pl.concat(priced)}  # for the feeds that follow
        if feed.name == "prices":
            known = {**(known or {}), TERM: frames[-1]["hour"].unique().dt.to_string("%Y-%m").unique()}
    inputs.frames[FEED_FILES.name] = inputs.reader.files
    inputs.frames[INPUT_ACCOUNT.name] = entries = inputs.account.frame
    seen = set(map(fold, entries.filter(part="column")["name"]))
    for title, name in inputs.account.choices.columns if not findings.blocked else ():
        if seen.isdisjoint(map(fold, (title, title.partition(":")[2]))):
            findings.problem(f"--column {title}={name}: no file has such a title; correct it")
    return inputs.tables, frames
