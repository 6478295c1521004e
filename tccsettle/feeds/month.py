"""Reads everything that one month's settlement needs from an inputs folder."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from tccsettle import settings
from tccsettle.books import Books, Tables
from tccsettle.feeds.definitions import FEEDS, Feed, Folder
from tccsettle.feeds.folders import child, entries, files_under, label, locate
from tccsettle.feeds.naming import with_model_names
from tccsettle.feeds.reader import FEED_FILES, Reader
from tccsettle.feeds.sheets import Unreadable, decode
from tccsettle.findings import Findings, nearest
from tccsettle.months import Month
from tccsettle.rounds import Round

TABLES = (*(feed.stored for feed in FEEDS), settings.SETTINGS, FEED_FILES)
_MODEL = ("facilities", "outages", "par_schedules")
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
                self.read(feed, files[feed.name], name if kind == "auctions" else None)
            elif needed and feed.required:
                missing = Unreadable(f"this feed is missing; add {feed.name}.csv, .xlsx, .parquet or .zip, or a folder")
                self.reader.refuse(feed.table, f"{where}/{feed.name}", missing if present else None)
            elif needed and feed.usual:
                self.reader.absent(feed.table, f"{where}/{feed.name}")

    def read(self, feed: Feed, paths: list[Path], round_id: str | None) -> None:
        self.tables[feed.table] = pl.concat([self.tables[feed.table], self.reader.feed(feed, paths, round_id)])

    def finished(self) -> Tables:
        self.tables[FEED_FILES.name] = self.reader.files
        named = with_model_names(self.books)
        return {table.name: table.conform(named[table.name]) for table in TABLES}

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


def _reference(root: Path, month: Month, findings: Findings, overrides: dict[str, object] | None = None) -> _Inputs:
    if not root.is_dir():
        findings.stop(f"there is no inputs folder at {root}; `tccsettle init` writes one to start from")
    inputs = _Inputs(root, month, findings)
    inputs.read_settings(overrides or {})
    inputs.read_folder("reference", None, _feeds("reference"))
    return inputs


def _named(*names: str) -> list[Feed]:
    return [feed for feed in _feeds("auctions") if feed.name in names]


def read_month(root: Path, month: Month, findings: Findings, overrides: dict[str, object] | None = None) -> Tables:
    """Every feed as a table. What cannot be read goes to `findings`; whether the rest is sound is for the gate."""
    inputs = _reference(root, month, findings, overrides)
    scope = inputs.books.scope
    for round_ in scope.priced:
        inputs.read_folder("auctions", round_.round_id, _feeds("auctions"))
    for round_ in scope.fixed:
        inputs.read_folder("auctions", round_.round_id, _named("awards", "releases"))
    for round_ in scope.spare:
        inputs.read_folder("auctions", round_.round_id, _named("prices", "binding", *_MODEL), needed=False)
    inputs.read_folder("dam", str(month), _feeds("dam"))
    inputs.warn_of_strays()
    return inputs.finished()


def read_auction(root: Path, name: str, findings: Findings) -> tuple[Books, list[Round]]:
    """The rounds of an auction, or the one round, of this name, with what clearing them needs."""
    inputs = _reference(root, Month(2000, 1), findings)
    calendar = inputs.books.calendar
    rounds = [r for r in calendar.rounds if r.auction == name] or [r for r in calendar.rounds if r.round_id == name]
    if not rounds:
        names = [name for round_ in calendar.rounds for name in (round_.auction, round_.round_id)]
        findings.stop(f"reference/rounds has no auction or round {name!r}; the nearest is {nearest(name, names)!r}")
    earlier = {
        other for round_ in (calendar.opening(rounds[0].auction), *rounds) for other in calendar.overlapping(round_)
    }
    for round_ in calendar.rounds:
        if round_ in rounds or round_ in earlier:
            own = _named("bids") if round_ in rounds else _named("awards")
            inputs.read_folder("auctions", round_.round_id, [*own, *_named("releases", "limits", *_MODEL)])
    return Books(rounds[0].first, inputs.finished(), findings), rounds


def read_loose(files: dict[Feed, list[Path]], findings: Findings) -> tuple[Books, list[pl.DataFrame]]:
    """Feeds from files or folders anywhere, with no inputs folder and the tariff's own settings."""
    inputs = _Inputs(Path(), Month(2000, 1), findings)
    inputs.tables["settings"] = settings.read_settings("", findings)
    found = [
        inputs.reader.feed(feed, [file for path in paths for file in files_under(path)])
        for feed, paths in files.items()
    ]
    return inputs.books, found
