"""Reads one feed from its files, whatever their type and layout."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from tccsettle.books import Books
from tccsettle.feeds import cells
from tccsettle.feeds.definitions import Feed
from tccsettle.feeds.folders import label
from tccsettle.feeds.nyiso import POSTINGS
from tccsettle.feeds.sheets import Unreadable, check_size, read_sheet, unzip
from tccsettle.schema import Column, Table, keyword, text

FEED_FILES = Table(
    "feed_files",
    "Each file that was read, and each feed that was looked for and not found.",
    (
        text("feed", "The feed's table."),
        text("file", "The file, or where the feed would be."),
        keyword("status", "What became of it.", "read", "unreadable", "absent"),
        text("sha256", "The hash of the bytes that were read.", optional=True),
        Column("bytes", "integer", "Their number.", optional=True),
    ),
    key=("feed", "file"),
)


class Reader:
    """Each file's bytes are read once, so that what is hashed is what is parsed."""

    def __init__(self, root: Path, books: Books) -> None:
        self._root, self._books, self._findings = root, books, books.findings
        self._files: list[tuple[str, str, str, str | None, int | None]] = []

    @property
    def files(self) -> pl.DataFrame:
        return FEED_FILES.conform(pl.DataFrame(self._files, FEED_FILES.schema, orient="row"))

    def absent(self, table: str, where: str) -> None:
        self._files.append((table, where, "absent", None, None))

    def opened(self, table: str, path: Path) -> bytes | None:
        """A file's bytes, or None with the reason reported."""
        name = label(self._root, path)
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
            self._findings.problem(str(error), name, error.row)

    def feed(self, feed: Feed, paths: list[Path], round_id: str | None = None) -> pl.DataFrame:
        """The rows of these files, as `feed.stored`. Cells that are wrong are reported, and null."""
        postings = {posting.layout: posting for posting in POSTINGS if posting.feed is feed}
        layouts: list[Table] = [feed, *postings]
        found: dict[Table, list[pl.DataFrame]] = defaultdict(list)
        for name, data in self._contents(feed.table, paths):
            try:
                sheet = read_sheet(name, data, lambda header: max(cells.fit(layout, header) for layout in layouts))
            except Unreadable as error:
                self.refuse(feed.table, name, error)
                continue
            layout = max(layouts, key=lambda layout: cells.fit(layout, sheet.header))
            if not cells.check_header(layout, sheet, name, self._findings):
                self.refuse(feed.table, name)
                continue
            if sheet.guessed_encoding:
                self._findings.notice("not UTF-8, so read as Windows-1252; check any accented names", name)
            found[layout].append(cells.typed(layout, cells.texts(layout, sheet, name), sheet.delimiter, self._findings))

        frames = [feed.stored.empty()]
        for layout, parts in found.items():
            rows = pl.concat(parts).with_columns(round_id=pl.lit(round_id)) if round_id else pl.concat(parts)
            rows = postings[layout].convert(rows, self._books) if layout in postings else rows
            omitted = (pl.lit(c.default, c.dtype).alias(c.name) for c in feed.columns if c.name not in rows.columns)
            frames.append(rows.with_columns(omitted).select(feed.stored.schema.names()).cast(feed.stored.schema))
        return pl.concat(frames)

    def _contents(self, table: str, paths: list[Path]) -> Iterator[tuple[str, bytes]]:
        for path in paths:
            name, data = label(self._root, path), self.opened(table, path)
            if data is not None and path.suffix.lower() == ".zip":
                try:
                    yield from ((f"{name}/{member}", content) for member, content in unzip(data))
                except Unreadable as error:
                    self.refuse(table, name, error)
            elif data is not None:
                yield name, data
