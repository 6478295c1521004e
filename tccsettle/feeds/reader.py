"""Opens a feed's files, and has them parsed unless the same bytes have been before."""

import hashlib
from pathlib import Path

import polars as pl

from tccsettle.core.cache import Entry, Hashed
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.feeds.account import Account
from tccsettle.feeds.choices import Choices
from tccsettle.feeds.columns.spare import Known
from tccsettle.feeds.finding.paths import label, signature
from tccsettle.feeds.formats.sheets import Unreadable, check_size
from tccsettle.feeds.parser import Parser
from tccsettle.tables.feeds import ALL_FEEDS
from tccsettle.tables.feeds.account import FEED_FILES
from tccsettle.tables.feeds.feed import Feed


class Reader:
    """Each file's bytes are read once, so that what is hashed is what is parsed."""

    def __init__(self, root: Path, tables: MonthTables, account: Account) -> None:
        self._root, self.tables, self._findings, self.account = root, tables, tables.findings, account
        self._files: list[tuple[str, str, str, str | None, int | None]] = []
        self._opened: dict[Path, tuple[int, int] | None] = {}

    def changed(self) -> list[str]:
        """The files that are no longer as they were when opened, so that what was read may be a mixture."""
        return [label(self._root, path) for path, then in self._opened.items() if signature(path) != then]

    @property
    def files(self) -> pl.DataFrame:
        return FEED_FILES.conform(pl.DataFrame(self._files, FEED_FILES.schema, orient="row"))

    def absent(self, table: str, where: str) -> None:
        self._files.append((table, where, "absent", None, None))

    def missing(self, table: str, where: str, message: str | None) -> None:
        """A required feed is not there. It has no `message` if its whole folder has been reported."""
        self._files.append((table, where, "missing", None, None))
        if message and not self._findings.lenient:
            self.account.of(table).refuse("file", where, message)

    def opened(self, table: str, path: Path) -> bytes | None:
        """A file's bytes, or None with the reason reported."""
        name, self._opened[path] = label(self._root, path), signature(path)
        try:
            if not path.is_file():
                raise Unreadable("it is not a regular file; replace it or move it away")
            check_size(path.stat().st_size)
            data = path.read_bytes()
        except OSError as error:
            self.refuse(table, name, Unreadable(f"it cannot be opened: {error.strerror}"))
        except Unreadable as error:
            self.refuse(table, name, error)
        else:
            self._files.append((table, name, "read", hashlib.sha256(data).hexdigest(), len(data)))
            return data
        return None

    def streamed(self, table: str, path: Path) -> None:
        """Note a file that was read in pieces, and so has no hash."""
        self._files.append((table, label(self._root, path), "read", None, path.stat().st_size))

    def refuse(self, table: str, name: str, error: Unreadable | None = None) -> None:
        """Mark a feed as incomplete, so that the gate does not blame other feeds for its gaps."""
        self._files.append((table, name, "unreadable", None, None))
        if error:
            self.account.of(table).refuse("file", name, str(error), row=error.row)

    def feed(
        self, feed: Feed, paths: list[Path], round_id: str | None = None, known: Known | None = None
    ) -> pl.DataFrame:
        """The rows of these files, as `feed.stored`. Cells that are wrong are reported, and null."""
        files = []
        for path in paths:
            if (data := self.opened(feed.table, path)) is not None:
                files.append(Hashed(label(self._root, path), str(self._files[-1][3]), data))
        month = str(self.tables.month) if feed.is_hourly and feed in ALL_FEEDS else None
        entry = self.tables.cache.once(
            _parsed, feed, round_id, month, self.account.choices, files, tables=self.tables, known=known
        )
        self.account.include(entry.notes["account"])
        for name in entry.notes["unreadable"]:
            self.refuse(feed.table, name)
        return entry.frames[feed.table]


def _parsed(
    feed: Feed,
    round_id: str | None,
    month: str | None,
    choices: Choices,
    files: list[Hashed],
    *,
    tables: MonthTables,
    known: Known | None,
) -> Entry:
    """It lasts only if the parser never looked at another feed or the month, and found nothing to report."""
    account, before = Account(tables.findings, choices, feed.table), tables.findings.counts()
    parser = Parser(feed, tables, account, round_id, known, Month.parse(month) if month else None)
    rows = parser.rows([(file.name, file.data) for file in files])
    notes = {"account": account.entries, "unreadable": parser.unreadable}
    return Entry({feed.table: rows}, notes, parser.stands_alone and tables.findings.counts() == before)
