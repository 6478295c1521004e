"""Opens a feed's files, and has them parsed unless the same bytes have been before."""

import hashlib
from pathlib import Path

import polars as pl

from tccsettle.core.cache import Entry
from tccsettle.core.month_tables import MonthTables
from tccsettle.feeds.account import Account
from tccsettle.feeds.folders import label, signature
from tccsettle.feeds.lookalikes import Known
from tccsettle.feeds.parser import Parser
from tccsettle.feeds.sheets import Unreadable, check_size
from tccsettle.tables.feeds.account import FEED_FILES
from tccsettle.tables.feeds.feed import Feed


class Reader:
    """Each file's bytes are read once, so that what is hashed is what is parsed."""

    def __init__(self, root: Path, tables: MonthTables, account: Account) -> None:
        self._root, self._tables, self._findings, self.account = root, tables, tables.findings, account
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

    def refuse(self, table: str, name: str, error: Unreadable | None = None) -> None:
        """Mark a feed as incomplete, so that the gate does not blame other feeds for its gaps."""
        self._files.append((table, name, "unreadable", None, None))
        if error:
            self.account.of(table).refuse("file", name, str(error), row=error.row)

    def feed(
        self, feed: Feed, paths: list[Path], round_id: str | None = None, known: Known | None = None
    ) -> pl.DataFrame:
        """The rows of these files, as `feed.stored`. Cells that are wrong are reported, and null."""
        first, account = len(self._files), self.account.of(feed.table)
        opened = [
            (label(self._root, path), data) for path in paths if (data := self.opened(feed.table, path)) is not None
        ]
        key = ("feed", feed.table, round_id, repr(account.choices), self._files[first:])
        if (entry := self._tables.cache.get(key)) and entry.rows is not None:
            account.include(entry.notes)
            return entry.rows
        before, entered = self._findings.counts(), len(account.entries)
        parser = Parser(feed, self._tables, account, round_id, known)
        rows = parser.rows(opened)
        for name in parser.unreadable:
            self.refuse(feed.table, name)
        if parser.stands_alone and self._findings.counts() == before:
            self._tables.cache.put(key, Entry(rows, account.entries[entered:]))
        return rows
