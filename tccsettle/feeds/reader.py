"""Reads one feed from its files, whatever their type and layout."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from tccsettle.core.month_tables import MonthTables
from tccsettle.core.schema import SOURCE_NAMES, Table
from tccsettle.feeds import copies
from tccsettle.feeds.account import Account
from tccsettle.feeds.archives import gunzip, unzip
from tccsettle.feeds.batches import Batches, known_names, layouts_of
from tccsettle.feeds.folders import label, signature
from tccsettle.feeds.formats import suffix_of
from tccsettle.feeds.lookalikes import Known
from tccsettle.feeds.networks import NETWORK_FORMATS, read_network
from tccsettle.feeds.sheets import Unreadable, check_size
from tccsettle.feeds.strays import harmless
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
        account, frames = self.account.of(feed.table), [feed.stored.empty()]
        batches = Batches(feed, self._tables, account, lambda: {**known_names(self._tables), **(known or {})})
        names: list[str] = []
        with_rows: dict[bytes, str] = {}
        batches.foresee(contents := list(self._contents(feed.table, paths)))
        for name, data in contents:
            if first := with_rows.get(digest := hashlib.sha256(data).digest()):
                first, copy = copies.original_first(first, name)
                account.doubt("file", copy, f"it is a copy of {first}", "remove one")
                continue
            try:
                if feed.name == "facilities" and (parse := NETWORK_FORMATS.get(suffix_of(name))):
                    frames.append(
                        feed.filled(self._of_round(read_network(parse, name, data, self._findings), round_id, account))
                    )
                    account.read("file", name, rows=frames[-1].height, into=feed.name)
                elif (count := batches.add(name, data)) is None:
                    self.refuse(feed.table, name)
                elif count:
                    with_rows[digest] = name
                names.append(name)
            except Unreadable as error:
                self.refuse(feed.table, name, error)
        copies.check_names(feed, names, account)

        found: dict[Table, list[pl.DataFrame]] = defaultdict(list)
        for layout, rows in batches:
            found[layout].append(rows)
        for layout, parts in found.items():
            rows = self._of_round(pl.concat(parts), round_id, account)
            if posting := layouts_of(feed)[layout]:
                posted, rows = rows.select(SOURCE_NAMES), posting.convert(rows, self._tables)
                account.leave_rows(posted.join(rows, SOURCE_NAMES, "anti"), posting.leaves_out)
            frames.append(feed.filled(rows))
        copies.check_rows(feed, rows := pl.concat(frames), account)
        return rows

    def _of_round(self, rows: pl.DataFrame, round_id: str | None, account: Account) -> pl.DataFrame:
        """A file with a `round_id` column may hold several rounds, as an exported table does."""
        if round_id is None:
            return rows
        if "round_id" in rows.columns and rows["round_id"].count():
            own = pl.col("round_id").fill_null(round_id) == round_id
            strangers = rows.drop_nulls("round_id").join(self._tables["rounds"], "round_id", "anti")
            self._findings.block(strangers, "round_id", "not in reference/rounds; correct it, or drop this column")
            if (others := rows.filter(~own)).height:
                self._findings.notice(f"{others.height:,} rows of other rounds are left out", others["source_file"][0])
                account.leave_rows(others, "of another round")
            rows = rows.filter(own)
        return rows.with_columns(round_id=pl.lit(round_id))

    def _contents(self, table: str, paths: list[Path]) -> Iterator[tuple[str, bytes]]:
        """Each file and zip member, with any gzip undone."""
        for path in paths:
            name, data = label(self._root, path), self.opened(table, path)
            try:
                if data is not None:
                    zipped = path.suffix.lower() == ".zip"
                    for inner, content in self._members(table, name, data) if zipped else [(name, data)]:
                        yield inner, gunzip(content) if inner.lower().endswith(".gz") else content
            except Unreadable as error:
                self.refuse(table, name, error)

    def _members(self, table: str, name: str, data: bytes) -> Iterator[tuple[str, bytes]]:
        account, seen = self.account.of(table), set()
        for member, content in unzip(data):
            if reason := harmless(inner := f"{name}/{member}", account):
                account.leave("file", inner, reason)
            elif member in seen:
                raise Unreadable(f"the zip holds {member} twice; unpack it, and keep one")
            else:
                seen.add(member)
                yield inner, content
        if not seen:
            raise Unreadable("nothing in this zip is read; put the feed in it as .csv, or remove it")
        account.read("folder", name, into="a zip")
