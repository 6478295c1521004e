"""An inputs folder, read a folder at a time."""

from collections.abc import Callable, Iterable
from pathlib import Path

import polars as pl

from tccsettle import settings
from tccsettle.books import Books, Tables
from tccsettle.feeds.definitions import FEEDS, OTHER_FACILITIES, Feed, Folder
from tccsettle.feeds.folders import child, files_under, locate
from tccsettle.feeds.naming import with_model_names, with_one_name_per_branch
from tccsettle.feeds.reader import FEED_FILES, Reader
from tccsettle.feeds.sheets import Unreadable, decode
from tccsettle.feeds.side import MW_MILE, PARTS, SIDE_FEEDS
from tccsettle.findings import Findings
from tccsettle.months import Month

MAIN_FEEDS = (*FEEDS, *PARTS[MW_MILE])  # a round under the 2000 tariff may outlive it
TABLES = (*(feed.stored for feed in MAIN_FEEDS), settings.SETTINGS, FEED_FILES, OTHER_FACILITIES)
_EMPTY = {table.name: table.empty() for table in TABLES}


def feeds_in(folder: Folder, *names: str) -> list[Feed]:
    return [feed for feed in (*FEEDS, *SIDE_FEEDS) if feed.folder == folder and (not names or feed.name in names)]


class Inputs:
    """`parse` chooses the feeds to read. Of the others it only notes the files."""

    def __init__(
        self, root: Path, month: Month, findings: Findings, parse: Callable[[Feed], bool] = lambda feed: True
    ) -> None:
        self.root, self.findings, self._parse = root, findings, parse
        self.tables: Tables = dict(_EMPTY)
        self.books = Books(month, self.tables, findings)
        self.reader = Reader(root, self.books)
        self.found: list[tuple[str, Path]] = []  # each file, with its feed's table

    def read_reference(self, overrides: dict[str, object] | None = None) -> None:
        if not self.root.is_dir():
            self.findings.stop(f"there is no inputs folder at {self.root}; `tccsettle init` writes one to start from")
        toml = ""
        if path := child(self.root, settings.FILE):
            self.found.append(("settings", path))
            try:
                toml = decode(self.reader.opened("settings", path) or b"")[0]
            except Unreadable as error:
                self.reader.refuse("settings", settings.FILE, error)
        self.tables["settings"] = settings.read_settings(toml, self.findings, overrides)
        self.read_folder("reference", None, feeds_in("reference"))

    def read_folder(self, kind: Folder, name: str | None, wanted: Iterable[Feed], *, needed: bool = True) -> None:
        folder = child(self.root / kind, name) if name else self.root / kind
        where = f"{kind}/{name}" if name else kind
        present = folder is not None and folder.is_dir()
        if needed and not present:
            self.findings.problem(f"this folder is missing; {self.books.month} cannot be settled without it", where)
        files = locate(self.root, folder, [feed.name for feed in feeds_in(kind)], self.findings)
        for feed in wanted:
            self.found += [(feed.table, path) for path in files.get(feed.name, ())]
            if feed.name in files and self._parse(feed):
                rows = self.reader.feed(feed, files[feed.name], name if kind == "auctions" else None)
                self.tables[feed.table] = pl.concat([self.tables.get(feed.table, rows.clear()), rows])
            elif feed.name not in files and needed and feed.required:
                missing = Unreadable(f"this feed is missing; add {feed.name}.csv, .xlsx, .parquet or .zip, or a folder")
                self.reader.refuse(feed.table, f"{where}/{feed.name}", missing if present else None)
            elif feed.name not in files and needed and feed.usual:
                self.reader.absent(feed.table, f"{where}/{feed.name}")

    def finished(self) -> Tables:
        self.tables[FEED_FILES.name] = self.reader.files
        self.tables |= with_one_name_per_branch(self.books)
        named = with_model_names(self.books, MAIN_FEEDS)
        return {table.name: table.conform(named[table.name]) for table in TABLES}


def read_loose(files: dict[Feed, list[Path]], findings: Findings) -> tuple[Books, list[pl.DataFrame]]:
    """Feeds from files or folders anywhere, with no inputs folder and the tariff's own settings."""
    inputs = Inputs(Path(), Month(2000, 1), findings)
    inputs.tables["settings"] = settings.read_settings("", findings)
    listed = {feed: [file for path in paths for file in files_under(path)] for feed, paths in files.items()}
    return inputs.books, [inputs.reader.feed(feed, paths) for feed, paths in listed.items()]
