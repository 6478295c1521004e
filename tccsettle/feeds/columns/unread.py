"""Judges each column that is not read. One that may be an optional column under another title could move money."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property

import polars as pl

from tccsettle.core.schema import Column
from tccsettle.feeds.account import DECLARED, EMPTY, POSTED, Account
from tccsettle.feeds.columns import lookalikes, numbers
from tccsettle.feeds.columns.headers import Match
from tccsettle.feeds.columns.lookalikes import BOOKKEEPING, LABEL, REMARK, Known, Values
from tccsettle.feeds.columns.rows import FILE
from tccsettle.feeds.columns.titles import EVERYDAY, fold
from tccsettle.feeds.formats.sheets import ROW
from tccsettle.tables.feeds.feed import REVIEW

_EXPORTED = re.compile("source(file|row)|flowrule|shadowprice|auctionlimitmw|unrounded|formula|origin")
_ANY_NAME = ("holder", "line", "subzone")  # nothing lists what these may hold
_WITHDRAWN = r"(?i)^(cancell?ed|void(ed)?|deleted|withdrawn|rejected|superseded)$"


class Unread:
    """The spare columns of files that are laid out alike. In NYISO's layouts, `plain` has the feed's own columns."""

    def __init__(
        self, found: Match, cells: pl.DataFrame, known: Callable[[], Known], account: Account, plain: Sequence[Column]
    ) -> None:
        self._found, self._cells, self._account, self._plain = found, cells, account, plain
        # Elsewhere than in aliases, a title such as "Reviewed by" is the user's own bookkeeping.
        optional = [c for c in found.table.columns if c.optional and (c != REVIEW or found.table.name == "aliases")]
        self._absent = [column for column in optional if column.name not in found.places]
        self._empty = [c for c in optional if c.name in found.places and not self._read(c.name).count()]
        self._names = known

    @cached_property
    def _known(self) -> Known:
        own = {"converted_from": self._read("right_id")} if "right_id" in self._found.places else {}
        return {**self._names(), **own}

    def _read(self, column: str) -> pl.Series:
        return self._cells[str(self._found.places[column][0])]

    def enter(self, posted: Sequence[str]) -> None:
        """Put every column in the account, and refuse those that could move money. `posted` titles are NYISO's own."""
        found, account = self._found, self._account
        if self._cells.is_empty():
            return
        own = set(map(fold, posted))
        reasons = dict.fromkeys(found.unused, DECLARED) | {
            at: POSTED if fold(found.titles[at]) in own else self._judge(at) for at in found.spare
        }
        read = found.read
        for file in self._cells[FILE].unique(maintain_order=True):
            for at, name in read.items():
                account.read("column", file, found.titles[at], into=name)
            for at, reason in reasons.items():
                if reason and (reason != EMPTY or not found.titles[at].startswith("column ")):
                    account.leave("column", file, reason, found.titles[at])

    def _judge(self, at: int) -> str | None:
        """Why the column is left out, or None if it is refused."""
        title, values = self._found.titles[at], Values(self._cells[str(at)])
        if values.cells.is_empty() and not any(lookalikes.misspells(fold(title), column) for column in self._absent):
            return EMPTY
        if _EXPORTED.fullmatch(fold(title)):
            return "it is there because the file was exported"
        file = self._cells[FILE][self._cells[str(at)].is_not_null().arg_max() or 0]  # the first with a value in it
        if doubt := self._optional(title, values) or self._other_doubt(fold(title), at):
            self._account.doubt("column", file, f"the column {title!r} is not read, but {doubt[0]}", doubt[1], title)
            return None
        self._warn(title, at, values, file)
        return POSTED if self._plain else "no column of this feed"

    def _optional(self, title: str, values: Values) -> tuple[str, str] | None:
        """Which optional column it may be, and how to say so."""
        folded, posted = fold(title), bool(self._plain)
        titled = [c for c in (*self._absent, *self._empty) if lookalikes.by_title(folded, c, values, posted=posted)]
        held = {c: kind for c in self._absent if (kind := lookalikes.by_values(folded, c, values, self._known))}
        if not (columns := titled[:1] or list(held)):
            return None
        why = "by its title" if titled else f"it holds {held[columns[0]]}, so"
        remedy = f"if it is, {self._account.choices.how_to_map(title, 'COLUMN' if columns[1:] else columns[0].name)}"
        if columns[0].kind == "boolean":  # a mapping could turn its sense
            remedy = f"if it is, write that column in its place ({columns[0].meaning.rstrip('.')})"
        return f"{why} it may be {' or '.join(column.name for column in columns)}", remedy

    def _other_doubt(self, title: str, at: int) -> tuple[str, str] | None:
        found = self._found
        for column in self._plain:
            if (
                column.optional
                and column.name not in found.table.schema
                and title in (fold(column.name), *EVERYDAY.get(column.name, ()))
            ):
                return f"NYISO's layout has no place for {column.name}", "give these rows in the feed's own layout"
        if title in EVERYDAY["side"] and "side" in found.places:
            ours, theirs = (
                cells.str.to_lowercase().str.head(1) for cells in (self._read("side"), self._cells[str(at)])
            )
            if (ours != theirs).any():
                return f"it differs from {found.title('side')!r}", "keep the one that is right"
        for column in found.table.columns if re.search("hour|time|period|interval|h[ebr]$", title) else ():
            if column.kind == "time" and column.name in found.places:
                day_only = Values(self._read(column.name)).times["day_only"]
                if day_only.any() and day_only.all():
                    return f"it may be the time of {column.name}", "put the day and the time in one cell"
        return None

    def _warn(self, title: str, at: int, values: Values, file: str) -> None:
        """Of what is only possibly harmless."""
        folded, findings, table = fold(title), self._account.findings, self._found.table
        doubts = {_WITHDRAWN: "this column is not read, so the row still counts; delete the row if it should not"}
        before = self._found.read.get(at - 1)
        if REMARK.search(folded) and any(c.name == before and c.kind in numbers.KINDS for c in table.columns):
            doubts[r"^[0-9]{3}(\.[0-9]+)?$"] = (
                f"this may be the rest of {before}, cut at its comma; if so, drop the comma"
            )
        for pattern, message in doubts.items():
            if values.cells.str.contains(pattern).any():
                marked = self._cells.filter(pl.col(str(at)).str.contains(pattern))
                findings.warn(marked.select(FILE, ROW, pl.col(str(at)).alias(title)), title, message)
        if self._plain:
            return
        if "congestion" in table.schema and re.search("lb?mp|price|loss", folded):
            findings.notice(
                f"{title!r} is not read, so nothing checks the sign of congestion, which NYISO reverses", file
            )
        if not (
            any(kind.search(folded) for kind in (REMARK, BOOKKEEPING, LABEL)) or values.are_numbers or values.are_dates
        ):
            for name in (column.name for column in self._absent if column.name in _ANY_NAME):
                findings.notice(
                    f"{title!r} is not read; if it is the {name}, {self._account.choices.how_to_map(title, name)}", file
                )
