"""Reads one feed from its files, whatever their type and layout."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath

import polars as pl

from tccsettle.books import Books
from tccsettle.feeds import cells
from tccsettle.feeds.definitions import Feed
from tccsettle.feeds.folders import label, signature
from tccsettle.feeds.networks import NETWORK_FORMATS, read_network
from tccsettle.feeds.nyiso import POSTINGS, Posting
from tccsettle.feeds.sheets import Unreadable, check_size, read_sheet, unzip
from tccsettle.schema import ROUND, Column, Table, keyword, text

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
_ROUND = replace(ROUND, optional=True)


class Reader:
    """Each file's bytes are read once, so that what is hashed is what is parsed."""

    def __init__(self, root: Path, books: Books) -> None:
        self._root, self._books, self._findings = root, books, books.findings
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
            self._findings.problem(str(error), name, error.row)

    def feed(self, feed: Feed, paths: list[Path], round_id: str | None = None) -> pl.DataFrame:
        """The rows of these files, as `feed.stored`. Cells that are wrong are reported, and null."""
        postings = {posting.layout: posting for posting in POSTINGS if posting.table == feed.table}
        own = replace(feed, columns=(*feed.columns, _ROUND)) if feed.folder == "auctions" else feed
        layouts: list[Table] = [*postings, own]
        found: dict[Table, list[pl.DataFrame]] = defaultdict(list)
        for name, data in self._contents(feed.table, paths):
            try:
                if feed.name == "facilities" and (parse := NETWORK_FORMATS.get(PurePosixPath(name).suffix.lower())):
                    branches = read_network(parse, name, data, self._findings)
                    found[feed.stored].append(branches)
                elif read := self._sheet(layouts, postings, name, data):
                    found[read[0]].append(read[1])
                else:
                    self.refuse(feed.table, name)
            except Unreadable as error:
                self.refuse(feed.table, name, error)

        frames = [feed.stored.empty()]
        for layout, parts in found.items():
            rows = self._of_round(pl.concat(parts), round_id) if round_id else pl.concat(parts)
            frames.append(feed.filled(postings[layout].convert(rows, self._books) if layout in postings else rows))
        return pl.concat(frames)

    def _sheet(
        self, layouts: list[Table], postings: dict[Table, Posting], name: str, data: bytes
    ) -> tuple[Table, pl.DataFrame] | None:
        sheet = read_sheet(name, data, lambda header: max(cells.fit(layout, header) for layout in layouts))
        fits = {layout: cells.fit(layout, sheet.header) for layout in layouts}
        layout = max(layouts, key=lambda layout: (fits[layout], (layout in postings) == (fits[layout] == 1)))
        if not cells.check_header(layout, sheet, name, self._findings):
            return None
        if sheet.guessed_encoding:
            self._findings.notice("not UTF-8, so read as Windows-1252; check any accented names", name)
        texts = cells.texts(layout, sheet, name)
        texts = postings[layout].prepare(texts) if layout in postings else texts
        return layout, cells.typed(layout, texts, sheet.delimiter, self._findings)

    def _of_round(self, rows: pl.DataFrame, round_id: str) -> pl.DataFrame:
        """A file with a `round_id` column may hold several rounds, as an exported table does."""
        if "round_id" in rows.columns:
            own = rows.filter(pl.col("round_id").fill_null(round_id) == round_id)
            strangers = rows.drop_nulls("round_id").join(self._books["rounds"], "round_id", "anti")
            self._findings.block(strangers, "round_id", "not in reference/rounds; correct it, or drop this column")
            if own.height < rows.height:
                self._findings.notice(
                    f"{rows.height - own.height:,} rows of other rounds are left out", rows["source_file"][0]
                )
            rows = own
        return rows.with_columns(round_id=pl.lit(round_id))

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
