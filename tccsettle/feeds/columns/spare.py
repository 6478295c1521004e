"""A column that is not read, with the rows that it stands in."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import polars as pl

from tccsettle.core.findings import Answer, some
from tccsettle.core.schema import Column
from tccsettle.feeds.account import Account
from tccsettle.feeds.columns.headers import Match
from tccsettle.feeds.columns.rows import FILE
from tccsettle.feeds.columns.times import parse_times
from tccsettle.feeds.columns.titles import fold
from tccsettle.feeds.columns.values import Values
from tccsettle.tables.feeds.feed import REVIEW, subject_of

Known = Mapping[str, pl.Series]  # by column: the names that it may hold
SOLE_OWNERS = "facility and owner"

REMARK = "note|comment|remark|descr|memo"
STAMP = (
    "load(ed|date|time|ts|dt|id)|etl|insert|ingest|extract|export|import|snapshot|asof|batch|^run($|id|no|num|date|time|ts|at)|^d[st]$|sync"
    "|updated|modified|created|entered|checked|reviewed|verified|stamp|(trade|report)date|edby$"
)
LABEL = r"(id|no|num|number|ref|index|idx|row|key|seq|ckt|circuit)$|^unnamed|^column[a]$|^(index|level|c)[a-z]*0$"


class Spare:
    """In NYISO's layouts, `plain` has the feed's own columns."""

    def __init__(
        self,
        found: Match,
        cells: pl.DataFrame,
        at: int,
        known: Callable[[], Known],
        account: Account,
        plain: Sequence[Column],
    ) -> None:
        self.found, self.cells, self.at, self.known, self.plain = found, cells, at, known, plain
        self.account, self.title, self.values = account, found.titles[at], Values(cells[str(at)])
        self.file = cells[FILE][cells[str(at)].is_not_null().arg_max() or 0]  # the first with a value in it
        self.entry = account.choices.entry(self.file, self.title)
        # Elsewhere than in aliases, a title such as "Reviewed by" is the user's own bookkeeping.
        optional = [c for c in found.table.columns if c.optional and (c != REVIEW or found.table.name == "aliases")]
        self.lacking = [c for c in optional if c.name not in found.places or not self.read(c.name).count()]

    def read(self, column: str) -> pl.Series:
        return self.cells[str(self.found.places[column][0])]

    def says(self, words: str) -> bool:
        return bool(re.search(words, fold(self.title)))

    def read_as(self, column: str) -> Answer:
        return Answer(f"if it is {column}", "columns", (self.entry,), column)

    def without(self, *cells: str) -> Answer:
        return Answer(
            f"to leave out the rows with {some(cells, 4)}", "unused", tuple(f"{self.entry}={cell}" for cell in cells)
        )

    @property
    def is_idle(self) -> bool:
        """A remark, a stamp or a row counter."""
        values = self.values
        ids = self.says(LABEL) and (values.groups == len(values.column) or (self.at == 0 and values.are_numbers))
        return self.says(REMARK) or self.is_stamp or ids or values.count_up or values.are_prose

    @property
    def is_stamp(self) -> bool:
        """It says when, or by whom, each row was loaded. One that most rows lack marks the others."""
        values, empty = self.values, self.values.column.null_count()
        titled = self.says(STAMP) and not values.truths and (values.most("[0-9]") or self.says("edby$"))
        return (titled and 2 * empty <= len(values.column)) or (
            len(values.times) > 0 and not (values.are_days or empty)
        )

    @property
    def is_undated(self) -> bool:
        """Whether nothing that is read says when a row applies, though that matters."""
        table = self.found.table
        if "valid_to" in table.schema:
            return any(column.name == "valid_to" for column in self.lacking)
        timed = any(column.kind in ("time", "date", "month") or column.name == "year" for column in table.columns)
        return not timed and "month" not in self.found.places and ("round_id" in table.schema or not table.key)

    def follows(self, column: str) -> bool:
        """Whether another column says the same, as the hour tells a weekend."""
        if column not in self.found.places:
            return False
        pairs = pl.DataFrame({"read": self.read(column), "own": self.values.column})
        return 2 * pairs.n_unique() == 2 * pairs["read"].n_unique() <= pairs.height

    @property
    def _subject(self) -> list[str]:
        return [self.read(name).name for name in subject_of(self.found.table) if name in self.found.places]

    @cached_property
    def _groups(self) -> pl.Series:
        """Rows that were stamped one by one are grouped by their day."""
        column = self.values.column
        if self.is_stamp and len(self.values.times) and 2 * self.values.groups > len(column):
            return parse_times(column)["wall"].dt.date().alias("group")
        return column.alias("group")

    @property
    def comes_again(self) -> pl.Series:
        """Whether each row comes again in another of its groups."""
        if not self._subject or 2 * self._groups.n_unique() > self.cells.height:
            return pl.repeat(False, self.cells.height, eager=True)
        rows = self.cells.with_columns(self._groups)
        return rows.select(pl.col("group").n_unique().over(self._subject) > 1).to_series()

    @property
    def repeats(self) -> bool:
        """Whether most rows come again. A later load need repeat only a few, if it holds little else."""
        again = self.comes_again.to_frame("again")
        if self.is_stamp and not self.says("entered|created") and "cause" not in self.found.table.schema:
            again = again.with_columns(self._groups).filter(pl.len().over("group") > 1)
            return bool(again.select((pl.mean("again").over("group") >= 0.75).any()).item())
        return bool(again.select(pl.mean("again") >= 0.75).item())

    def repeated_ids(self, *, alike: bool) -> list[str]:
        """Where nearly every row has an identifier of its own, those that two share. `alike` rows have one subject."""
        own, values = pl.col(str(self.at)), self.values
        named = self.says(f"{LABEL}|ticket|deal|trade$") or values.most(r"^[A-Za-z]+[_-]?[0-9]+$")
        if not (named and self._subject and 0.75 * self.cells.height <= values.groups < self.cells.height):
            return []
        shared = self.cells.filter(own.is_not_null(), pl.len().over(own, FILE, *self._subject * alike) > 1)
        return shared[str(self.at)].unique().sort().to_list()

    def agrees(self, column: str) -> pl.Series:
        """Whether it has a column's figure or time, in each row where both have one and either is not zero."""
        pair = (self.values.column, self.read(column))
        if self.values.are_numbers:
            own, read = (cells.str.replace_all("[$,]", "").cast(pl.Float64, strict=False) for cells in pair)
            return (own == read).filter((own != 0) | (read != 0)).drop_nulls()
        own, read = (parse_times(cells)["earliest"] for cells in pair)
        return (own == read).drop_nulls()

    @property
    def rival(self) -> str | None:
        """The title of a figure or time that it says again in most rows, but not in all."""
        kinds = (
            ("number", "dollars", "fraction")
            if self.values.are_numbers
            else ("date", "time") * bool(len(self.values.times))
        )
        for column in (c for c in self.found.table.columns if c.kind in kinds and c.name in self.found.places):
            if len(same := self.agrees(column.name)) <= 2 * same.sum() < 2 * len(same):
                return self.found.title(column.name)
        return None
