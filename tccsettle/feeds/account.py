"""The account of the inputs: each file, sheet, column and row is read, or left out for a reason."""

from dataclasses import dataclass, field, replace
from typing import Literal

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.schema import Column, Table, keyword, text
from tccsettle.feeds.choices import Choices

Part = Literal["folder", "file", "sheet", "column", "rows"]
READ, LEFT_OUT, REFUSED = "read", "left_out", "refused"
DECLARED = "declared unused"
BLANK, TITLES, EMPTY, POSTED, NOT_NEEDED = ROUTINE = (
    "blank",
    "above the header",
    "empty",
    "a part of NYISO's report that is not needed",
    "not needed for this month",
)

INPUT_ACCOUNT = Table(
    "input_account",
    "Every folder, file, zip member, sheet, column and row under the inputs: read, or left out for a reason.",
    (
        text("file", "The folder, file or zip member."),
        keyword("part", "What this row is about.", "folder", "file", "sheet", "column", "rows"),
        text("name", "The sheet's name, the column's title, or the first few row numbers.", optional=True),
        keyword("status", "What became of it. Nothing sealed was refused.", READ, LEFT_OUT, REFUSED),
        Column("rows", "integer", "How many rows.", optional=True),
        text("reason", "Why it was left out, or what it was read as.", optional=True),
        text("feed", "The feed's table.", optional=True),
    ),
)
CUSTOMER_ACCOUNT = replace(INPUT_ACCOUNT, name="customer_account", meaning="The same, within the customer feeds.")
ACCOUNTS = (INPUT_ACCOUNT, CUSTOMER_ACCOUNT)


@dataclass(frozen=True)
class Account:
    findings: Findings
    choices: Choices = field(default_factory=Choices)
    feed: str | None = None
    _entries: list[tuple[str, Part, str | None, str, int | None, str | None, str | None]] = field(default_factory=list)

    def of(self, feed: str) -> "Account":
        """The same account, for entries about one feed."""
        return replace(self, feed=feed)

    @property
    def frame(self) -> pl.DataFrame:
        return INPUT_ACCOUNT.conform(pl.DataFrame(self._entries, INPUT_ACCOUNT.schema, orient="row").unique())

    def read(
        self, part: Part, file: str, name: str | None = None, rows: int | None = None, into: str | None = None
    ) -> None:
        self._entries.append((file, part, name, READ, rows, into and f"as {into}", self.feed))

    def leave(self, part: Part, file: str, reason: str, name: str | None = None, rows: int | None = None) -> None:
        self._entries.append((file, part, name, LEFT_OUT, rows, reason, self.feed))

    def leave_rows(self, rows: pl.DataFrame, reason: str) -> None:
        """Rows with their `source_file` and `source_row`."""
        if rows.height:
            first = pl.col("source_row").bottom_k(5).sort().cast(pl.String).str.join(", ")
            for file, numbers, count in rows.group_by("source_file").agg(first, pl.len()).iter_rows():
                self.leave("rows", file, reason, numbers + ", ..." * (count > 5), count)

    def refuse(self, part: Part, file: str, why: str, name: str | None = None, row: int | None = None) -> None:
        self._entries.append((file, part, name, REFUSED, None, why, self.feed))
        self.findings.problem(why, file, row)

    def doubt(self, part: Part, file: str, why: str, remedy: str, name: str | None = None) -> None:
        """Refuse what is not read and could move money, and say both ways to go on."""
        self.refuse(part, file, f"{why}; {remedy}, or to leave it out {self.choices.how_to_skip(name or file)}", name)
