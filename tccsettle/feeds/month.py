"""Reads everything that one month's settlement needs from an inputs folder."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from tccsettle import settings
from tccsettle.books import Books, Tables
from tccsettle.feeds.definitions import AWARDS, FEEDS, Feed, Folder
from tccsettle.feeds.folders import child, entries, label, locate
from tccsettle.feeds.reader import FEED_FILES, Reader
from tccsettle.feeds.sheets import Unreadable, decode
from tccsettle.findings import Findings, nearest
from tccsettle.months import Month

TABLES = (*(feed.stored for feed in FEEDS), settings.SETTINGS, FEED_FILES)
_TOP_LEVEL = (settings.FILE, "reference", "auctions", "dam")


def _feeds(folder: Folder) -> list[Feed]:
    return [feed for feed in FEEDS if feed.folder == folder]


class _Inputs:
    def __init__(self, root: Path, month: Month, findings: Findings) -> None:
        self.root, self.findings = root, findings
        self.tables: Tables = {table.name: table.empty() for table in TABLES}
        self.books = Books(month, self.tables, findings)
        self.reader = Reader(root, self.books)

    def read_settings(self, overrides: dict[str, object]) -> None:
        path, toml = child(self.root, settings.FILE), ""
        try:
            toml = decode(self.reader.opened("settings", path) or b"")[0] if path else ""
        except Unreadable as error:
            self.reader.refuse("settings", settings.FILE, error)
        self.tables["settings"] = settings.read_settings(toml, self.findings, overrides)

    def read_folder(self, kind: Folder, name: str | None, wanted: Iterable[Feed], *, needed: bool = True) -> None:
        folder = child(self.root / kind, name) if name else self.root / kind
        where = f"{kind}/{name}" if name else kind
        present = folder is not None and folder.is_dir()
        if needed and not present:
            self.findings.problem(f"this folder is missing; {self.books.month} cannot be settled without it", where)
        files = locate(self.root, folder, [feed.name for feed in _feeds(kind)], self.findings)
        for feed in wanted:
            if feed.name in files:
                rows = self.reader.feed(feed, files[feed.name], name if kind == "auctions" else None)
                self.tables[feed.table] = pl.concat([self.tables[feed.table], rows])
            elif needed and feed.required:
                missing = Unreadable(f"this feed is missing; add {feed.name}.csv, .xlsx, .parquet or .zip, or a folder")
                self.reader.refuse(feed.table, f"{where}/{feed.name}", missing if present else None)
            elif needed:
                self.reader.absent(feed.table, f"{where}/{feed.name}")

    def warn_of_strays(self) -> None:
        rounds = set(self.tables["rounds"]["round_id"].drop_nulls())
        for path in entries(self.root):
            if path.name not in _TOP_LEVEL and path.is_file() and path.suffix != ".md":
                self.findings.notice(
                    f"not read; the nearest name is {nearest(path.name, _TOP_LEVEL)}", label(self.root, path)
                )
        for path in entries(self.root / "auctions") if rounds else []:
            if path.name not in rounds:
                hint = f"not read: it is no round in reference/rounds; the nearest is {nearest(path.name, rounds)}"
                self.findings.notice(hint, label(self.root, path))


def read_month(root: Path, month: Month, findings: Findings, overrides: dict[str, object] | None = None) -> Tables:
    """Every feed as a table. What cannot be read goes to `findings`; whether the rest is sound is for the gate."""
    if not root.is_dir():
        findings.stop(f"there is no inputs folder at {root}; `tccsettle init` writes one to start from")
    inputs = _Inputs(root, month, findings)
    inputs.read_settings(overrides or {})
    inputs.read_folder("reference", None, _feeds("reference"))
    scope = inputs.books.scope
    for round_ in scope.priced:
        inputs.read_folder("auctions", round_.round_id, _feeds("auctions"))
    for round_ in scope.fixed:
        inputs.read_folder("auctions", round_.round_id, [AWARDS])
    for round_ in scope.spare:
        priced_by = [
            feed for feed in _feeds("auctions") if feed.name in ("prices", "binding", "outages", "par_schedules")
        ]
        inputs.read_folder("auctions", round_.round_id, priced_by, needed=False)
    inputs.read_folder("dam", str(month), _feeds("dam"))
    inputs.warn_of_strays()
    inputs.tables[FEED_FILES.name] = inputs.reader.files
    return {table.name: table.conform(inputs.tables[table.name]) for table in TABLES}
