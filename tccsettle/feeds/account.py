"""The account of the inputs: each file, sheet, column and row is read, or left out for a reason."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import polars as pl

from tccsettle.core.findings import Answer, Findings, Question
from tccsettle.feeds.choices import Choices
from tccsettle.feeds.settings_file import UNUSED, USED
from tccsettle.tables.feeds.account import INPUT_ACCOUNT, LEFT_OUT, READ, REFUSED

Part = Literal["folder", "file", "sheet", "column", "rows"]
DECLARED = "declared unused"
BLANK, TITLES, EMPTY, POSTED, NOT_NEEDED = ROUTINE = (
    "blank",
    "above the header",
    "empty",
    "a part of NYISO's report that is not needed",
    "not needed for this month",
)


@dataclass(frozen=True)
class Account:
    findings: Findings
    choices: Choices = field(default_factory=Choices)
    feed: str | None = None
    entries: list[tuple[str, Part, str | None, str, int | None, str | None, str | None]] = field(default_factory=list)

    def of(self, feed: str) -> "Account":
        """The same account, for entries about one feed."""
        return replace(self, feed=feed)

    @property
    def frame(self) -> pl.DataFrame:
        return INPUT_ACCOUNT.conform(pl.DataFrame(list(set(self.entries)), INPUT_ACCOUNT.schema, orient="row"))

    def include(self, entries: Iterable[Sequence[Any]]) -> None:
        """Those that were made when the same files were read before."""
        self.entries.extend(map(tuple, entries))

    def read(
        self, part: Part, file: str, name: str | None = None, rows: int | None = None, into: str | None = None
    ) -> None:
        self.entries.append((file, part, name, READ, rows, into and f"as {into}", self.feed))

    def leave(self, part: Part, file: str, reason: str, name: str | None = None, rows: int | None = None) -> None:
        self.entries.append((file, part, name, LEFT_OUT, rows, reason, self.feed))

    def leave_rows(self, rows: pl.DataFrame, reason: str) -> None:
        """Rows with their `source_file` and `source_row`."""
        if rows.height:
            first = pl.col("source_row").bottom_k(5).sort().cast(pl.String).str.join(", ")
            for file, numbers, count in rows.group_by("source_file").agg(first, pl.len()).iter_rows():
                self.leave("rows", file, reason, numbers + ", ..." * (count > 5), count)

    def refuse(self, part: Part, file: str, why: str, name: str | None = None, row: int | None = None) -> None:
        self.entries.append((file, part, name, REFUSED, None, why, self.feed))
        self.findings.problem(why, file, row)

    def ask(
        self,
        part: Part,
        file: str,
        why: str,
        *answers: Answer,
        name: str | None = None,
        remedy: str = "",
        likely: bool = True,
        blocks: bool = True,
    ) -> None:
        """Refuse, or only warn of, what could move money, and say each way to go on."""
        ways = [remedy] * bool(remedy) + [f"{answer.purpose}, {self.choices.how_to(answer)}" for answer in answers]
        message = f"{why}; {'; or '.join(ways)}".removesuffix("; ")
        self.findings.questions.append(Question(f"{file}: {why}{f'; {remedy}' * bool(remedy)}", answers, likely))
        if blocks:
            self.refuse(part, file, message, name)
        else:
            self.findings.notice(message, file)

    def out(self, file: str, name: str | None = None) -> Answer:
        return Answer("to leave it out", UNUSED, (self.choices.entry(file, name),))

    def too(self, file: str, name: str | None = None) -> Answer:
        return Answer("if its rows count", USED, (self.choices.entry(file, name),))


def passed_over(account: pl.DataFrame, sources: Iterable[str]) -> list[str]:
    """The files and folders that a month leaves out, but for those of other months and those inside a zip."""
    rows = account.filter(pl.col("part").is_in(["file", "folder"]), pl.col("reason") != NOT_NEEDED, status=LEFT_OUT)
    within = tuple(f"{name}/" for name in sources)
    return sorted({name for name in rows["file"] if not f"{name}/".startswith(within)})
