"""Problems that block a run and warnings that do not, each tied to the input that caused it."""

import difflib
from collections.abc import Iterable, Sequence
from typing import NamedTuple, NoReturn

import polars as pl

from tccsettle.core.months import ISO_8601
from tccsettle.core.schema import Column, Table, flag, text

NOTICES = Table(
    "notices",
    "Every warning and note of the run: what the gates measured but did not block on, and the tariff's notices.",
    (
        text("file", "The input file, where one is at fault.", optional=True),
        Column("row", "integer", "Its row.", optional=True),
        text("column", "Its column.", optional=True),
        text("value", "What it holds.", optional=True),
        text("message", "What was found."),
        Column("routine", "boolean", "True for a note on how the tariff applied, which needs no action.", True),
    ),
)
FINDINGS = Table("findings", "Problems and warnings.", (*NOTICES.columns, flag("blocks", ""), text("rule", "")))
PASSED, FAILED, NOT_RUN = VERDICTS = ("passed", "failed", "not_run")
THE_STORE = "the store, as this was sealed"  # the `file` of a notice that later runs may put right
NOTE = "note: "  # starts the line of a finding that is routine
STUDY_HINT = "\n`tccsettle study` works out all that it can without a missing feed."
SHOWN, _FILES_SHOWN = 20, 5  # of one kind in one file, and the files with that kind


class CheckResult(NamedTuple):
    """One check of a gate, and how it came out."""

    kind: str
    check: str
    table: str | None
    column: str | None
    rows_judged: int
    observed: str
    verdict: str


class Answer(NamedTuple):
    """What a user can say, in settings.toml or by a flag, to settle a doubt about a file."""

    purpose: str
    setting: str
    entries: tuple[str, ...]
    column: str = ""  # what a title is read as


class Question(NamedTuple):
    about: str
    answers: tuple[Answer, ...]
    likely: bool  # whether the files bear the first answer out


def outcome(rows_judged: int, observed: str, *, failed: bool) -> tuple[int, str, str]:
    """The end of a `CheckResult`. A check that had nothing to look at has not passed."""
    if failed or rows_judged:
        return rows_judged, observed, FAILED if failed else PASSED
    return 0, "there are no rows for it to judge", NOT_RUN


class Refusal(Exception):
    """tccsettle will not go on, and has published nothing. The message says why, and what to do."""


class Stopped(Refusal):
    """A problem that cannot be calculated past. It carries its findings, so code that was handed none can raise it."""

    def __init__(self, findings: "Findings") -> None:
        super().__init__(findings.report())
        self.findings = findings


class Unpriced(Refusal):
    """A study's feeds are too few for a step, which it leaves out. The message is what the step wants."""


class LeftOut(Refusal):
    """A table was not worked out, as when a study lacked its feeds. That is not the same as an empty one."""


class Findings:
    """Collects what a stage finds, so that a refusal can list everything at once."""

    def __init__(self, frames: Iterable[pl.DataFrame] = (), *, lenient: bool = False) -> None:
        self._frames = [FINDINGS.empty(), *frames]
        self.lenient = lenient  # a missing feed then blocks nothing, as in a study
        self.lacking: dict[str, set[str]] = {}  # each table that cannot be used, with the feeds that it is missing
        self.checks: list[CheckResult] = []
        self.questions: list[Question] = []

    def block(self, rows: pl.DataFrame, column: str | None, message: str | pl.Expr) -> None:
        """One problem per row. Rows from a feed name their file and row; `column` gives the value at fault."""
        self._add(rows, column, message, blocks=True)

    def warn(self, rows: pl.DataFrame, column: str | None, message: str | pl.Expr) -> None:
        self._add(rows, column, message, blocks=False)

    def problem(self, message: str, file: str | None = None, row: int | None = None) -> None:
        """A single problem that no one cell is to blame for."""
        self.block(pl.DataFrame({"source_file": [file], "source_row": [row]}), None, message)

    def lack(self, file: str, message: str, *tables: str) -> None:
        """A feed is missing, so these tables cannot be used. A study goes on without whatever needs them."""
        for table in tables:
            self.lacking.setdefault(table, set()).add(file)
        if not self.lenient:
            self.problem(message, file)

    def lack_rows(self, rows: pl.DataFrame, column: str, message: str | pl.Expr, want: str, *tables: str) -> None:
        """These rows need a price that no feed gives. A study warns, and goes on without these tables."""
        self._add(rows, column, message, blocks=not self.lenient)
        for table in tables if rows.height and self.lenient else ():
            self.lacking.setdefault(table, set()).add(want)

    def notice(self, message: str, file: str | None = None) -> None:
        self.warn(pl.DataFrame({"source_file": [file]}), None, message)

    def note(self, message: str) -> None:
        """How the tariff applied, where nothing is wrong."""
        self._add(pl.DataFrame({"source_file": [None]}), None, message, blocks=False, routine=True)

    def include(self, found: pl.DataFrame) -> None:
        """Rows of another's `frame`."""
        self._frames.append(found)

    def stop(self, message: str, want: str | None = None) -> NoReturn:
        """Record a problem that the stage cannot calculate past.

        `want` names what would give it a figure, where the feeds are sound and only too few. A study then goes on.
        """
        if want and self.lenient:
            found = self.frame
            problems = found.filter("blocks")
            more = f" (and {problems.height - 1:,} more like it)" * (problems.height > 1)
            first = problems.head(1).with_columns(pl.col("message") + more, blocks=False)
            self._frames = [found.filter(~pl.col("blocks")), first]
            raise Unpriced(want)
        self.problem(message)
        raise Stopped(self)

    def _add(
        self, rows: pl.DataFrame, column: str | None, message: str | pl.Expr, blocks: bool, routine: bool = False
    ) -> None:
        if rows.is_empty():
            return

        def cell(name: str | None) -> pl.Expr:
            if name is None or name not in rows.columns:
                return pl.lit(None)
            return pl.col(name).dt.to_string(ISO_8601) if rows.schema[name] == pl.Datetime else pl.col(name)

        found = rows.with_columns(
            file=cell("source_file"),
            row=cell("source_row"),
            column=pl.lit(column),
            value=cell(column),
            message=pl.lit(message) if isinstance(message, str) else message,
            routine=pl.lit(routine),
            blocks=pl.lit(blocks),
            rule=pl.lit(message if isinstance(message, str) else f"rule {len(self._frames)}"),
        )
        self._frames.append(found.select(pl.col(name).cast(dtype) for name, dtype in FINDINGS.schema.items()))

    @property
    def frame(self) -> pl.DataFrame:
        """Everything found. A cell that is wrong in several ways is blamed for the first."""
        found = pl.concat(self._frames) if self._frames[1:] else self._frames[0]
        if found.height < 2:
            return found
        found = found.unique(NOTICES.schema.names(), keep="first", maintain_order=True)
        first = pl.struct("file", "row", "column", "blocks").is_first_distinct()
        return found.filter(first | pl.col("row").is_null()).sort("file", "row", nulls_last=True, maintain_order=True)

    def counts(self) -> tuple[int, int]:
        """How many problems and warnings have been recorded so far, repeats included."""
        problems = sum(int(frame["blocks"].sum()) for frame in self._frames)
        return problems, sum(frame.height for frame in self._frames) - problems

    @property
    def blocked(self) -> bool:
        return any(frame["blocks"].any() for frame in self._frames if frame.height)

    def lines(self, *, blocks: bool, shown: int | None = SHOWN) -> list[str]:
        """One line per finding. Past `shown` of one kind in one file, or a few such files, the rest are counted."""
        if (found := self.frame).is_empty():
            return []
        kind = ("column", "rule")
        found = found.filter(blocks=blocks).with_columns(
            rank=pl.int_range(pl.len()).over("file", *kind),
            total=pl.len().over("file", *kind),
            place=pl.col("file").rank("dense").over(kind).fill_null(0),
        )
        if shown is None:
            return [describe(row) for row in found.iter_rows(named=True)]
        lines, elsewhere = [], (pl.col("place") > _FILES_SHOWN) & pl.col("row").is_not_null()
        for row in found.filter(pl.col("rank") < shown, ~elsewhere).iter_rows(named=True):
            lines.append(describe(row))
            if row["rank"] + 1 == shown and row["total"] > shown:
                lines.append(f"... and {row['total'] - shown:,} more like it")
        if (rest := found.filter(elsewhere)).height:
            lines.append(
                plain(f"... and {rest.height:,} more like these, in {some(rest['file'].unique().sort().to_list())}")
            )
        return lines

    def report(self, shown: int | None = SHOWN) -> str:
        heading = counted(self.frame.filter("blocks").height, "problem") + ":"
        return "\n  ".join([heading, *self.lines(blocks=True, shown=shown)])


def describe(finding: dict[str, object]) -> str:
    value = finding["value"]
    place = [
        finding["file"],
        finding["row"] and f"row {finding['row']}",
        finding["column"] and f"column {finding['column']}",
        value is not None and f"value {str(value)[:80]!r}",
    ]
    where = ", ".join(str(part) for part in place if part)
    said = f"{where}: {finding['message']}" if where else str(finding["message"])
    return plain(NOTE + said if finding.get("routine") else said)


def plain(words: str) -> str:
    """Text from a feed, with control characters spelt out so that it cannot drive a terminal."""
    return words if words.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in words)


def nearest(name: str, known: Iterable[str], least: float = 0.0) -> str | None:
    """The known name most like `name`: however unlike, unless it must have `least` likeness, from 0 to 0.8."""
    folded = {other.casefold(): other for other in sorted(known)}
    for cutoff in (0.8, least):  # the strict pass is much the quicker
        if match := difflib.get_close_matches(name.casefold()[:100], folded, 1, cutoff):
            return folded[match[0]]
    return None


def usd(amount: float) -> str:
    return f"{'-' if amount <= -0.005 else ''}${abs(amount):,.2f}"


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def some(items: Sequence[object], most: int = 8) -> str:
    listed = ", ".join(map(str, items[:most]))
    return listed + (f" and {len(items) - most:,} more" if len(items) > most else "")
