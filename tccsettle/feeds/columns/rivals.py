"""Judges the tables that stand beside a feed's own: its other sheets, blocks of cells and files."""

import re
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.schema import SOURCE_NAMES, Table
from tccsettle.core.zones import named_zone
from tccsettle.feeds.account import DECLARED, TITLES, Account, Part
from tccsettle.feeds.columns import cells, numbers, rows, shapes
from tccsettle.feeds.columns.captions import check_captions
from tccsettle.feeds.columns.headers import Match
from tccsettle.feeds.columns.spare import Known
from tccsettle.feeds.columns.times import parse_times
from tccsettle.feeds.columns.values import FIGURE
from tccsettle.feeds.formats.sheets import ROW, Header, Sheet, letters

_PIVOT = re.compile(r"(?i)^(sum|count|average|min|max) of |^(row|column) labels$")
_LOOKED_AT = 2000  # rows


def lines_of(sheet: Sheet) -> list[Header]:
    return [*sheet.above, sheet.header, *sheet.cells.select(pl.col(pl.String)).head(_LOOKED_AT).rows()]


def data_among(found: Match, sheet: Sheet, lines: Sequence[Header]) -> list[int]:
    """The numbers of the lines that would have a sound value in every required column, under this sheet's header."""
    required = [column for column in found.table.columns if not column.optional]
    width, places = len(sheet.header), [found.places[c.name][0] for c in required if c.name in found.places]
    full = [
        (*(*line, *[None] * width)[:width], row)
        for row, line in enumerate(lines, 1)
        if not found.missing and all(at < len(line) and (line[at] or "").strip() for at in places)
    ]
    if not full or all(column.kind == "text" and not column.choices for column in required):
        return []
    schema = {**{str(at): pl.String for at in range(width)}, ROW: pl.Int64}
    frame = rows.trimmed(pl.DataFrame(full, schema, orient="row").with_columns(source_file=pl.lit("")))
    no_hours = pl.Series(dtype=pl.Datetime("us", "UTC"))
    typed = cells.typed(found, cells.texts(found, frame), sheet.delimiter, Findings(), lambda: no_hours)
    sound = (pl.col(c.name).is_in(c.choices) if c.choices else pl.col(c.name).is_not_null() for c in required)
    return typed.filter(*sound)[ROW].to_list()


def _likeness(
    feed: Table, read: pl.DataFrame, lines: Sequence[Header], known: Known
) -> Literal["unlike", "a summary", "a pivot", "like"]:
    """A table is like a feed if a row has the names, figures and times that the feed's rows have, under any titles.

    It is a summary if it has only the names that were `read`, in fewer columns, and the same total.
    """
    filled = [(row, at, cell.strip()) for row, line in enumerate(lines) for at, cell in enumerate(line) if cell]
    cell, required = pl.col("cell"), [column for column in feed.columns if not column.optional]
    own = {name.lower() for column in read.select(pl.col(pl.String)) for name in column.drop_nulls().unique()}
    names = own.union(*(names.drop_nulls().unique().str.to_lowercase() for names in known.values()))
    names -= {word for column in feed.columns for word in column.choices}
    found = pl.DataFrame(filled, {"row": pl.Int64, "at": pl.Int64, "cell": pl.String}, orient="row")
    found = found.with_columns(
        name=(cell.str.to_lowercase().is_in(names) | named_zone(cell).is_not_null())
        & ~cell.str.contains("^[0-9.]{1,3}$"),
        figure=cell.str.contains(FIGURE),
        time=parse_times(found["cell"])["wall"].is_not_null(),
    )
    wanted = {
        "name": min(2, sum(c.kind == "text" and not c.choices for c in required)) or int("location" in feed.schema),
        "figure": int(any(c.kind in numbers.KINDS for c in required)),
        "time": int(any(c.kind == "time" for c in required)),
    }
    like = found.filter(pl.len().over("row") > 1, *(pl.sum(kind).over("row") >= n for kind, n in wanted.items()))
    if like.is_empty():
        return "unlike"
    sums = like.group_by("at").agg(cell.str.replace_all("[$,]", "").cast(pl.Float64, strict=False).sum())["cell"]
    totals = [column.sum() for column in read.select(pl.col(pl.Float64))]
    ties = any(((sums - total).abs() < 0.005).any() for total in totals if total)
    pivot = any(map(_PIVOT.search, found["cell"].head(200)))
    telling = [c for c in feed.columns if c.name in read.columns and (c in required or read[c.name].n_unique() > 1)]
    fewer = like["at"].n_unique() < len(telling)
    if ties and (pivot or (fewer and like.filter("name")["cell"].str.to_lowercase().is_in(own).all())):
        return "a summary"
    return "a pivot" if pivot else "like"


class Rival(NamedTuple):
    part: Part
    file: str
    name: str | None
    lines: Sequence[Header]
    fits: bool = False  # by its titles, or under the feed's own
    apart: bool = True  # whether nothing else accounts for it


class Rivals(list[Rival]):
    """They are judged last, against the rows that were read."""

    def less_side_block(self, found: Match, sheet: Sheet, file: str, account: Account) -> Sheet:
        """A block that is plainly a table of its own is set apart. Any other is judged as columns too."""
        if found.missing or (start := shapes.side_block(found, sheet)) is None:
            return sheet
        name, lines = f"column {letters(start)} onwards", [line[start:] for line in lines_of(sheet)]
        twice = any(at >= start for places in found.places.values() for at in places)
        apart = twice or any(_PIVOT.search(cell or "") for line in lines[:50] for cell in line)
        if skipped := account.choices.skips(file, name):
            account.leave("column", file, DECLARED, name)
        else:
            self.append(Rival("column", file, name, lines, apart=apart))
        return shapes.cut(sheet, start) if apart or skipped else sheet

    def check_above(self, found: Match, sheet: Sheet, file: str, account: Account) -> None:
        check_captions(found, sheet.cells, [*sheet.above, (sheet.name,)], file, account)
        if numbers := data_among(found, sheet, sheet.above):
            why = f"this looks like data, but the header is below it, in row {sheet.header_row}; move the header up"
            account.refuse("rows", file, why, row=numbers[0])
        elif sheet.above:
            account.leave("rows", file, TITLES, f"1 to {len(sheet.above)}", len(sheet.above))
            self.append(Rival("rows", file, "the rows above the header", sheet.above, apart=False))

    def judge(
        self, feed: Table, read: Sequence[pl.DataFrame], known: Callable[[], Known], account: Account
    ) -> list[str]:
        """The files that must be the feed's, though they lack its columns, are returned."""
        faulty, taken = [], pl.concat(read, how="diagonal_relaxed").drop(SOURCE_NAMES) if read and self else None
        for part, file, name, lines, fits, apart in self:
            tabular = any(sum(map(bool, line)) > 1 for line in lines)
            likeness = _likeness(feed, taken, lines, known()) if taken is not None and tabular else "unlike"
            like = likeness == "like" or (fits and likeness == "unlike")
            what = {"sheet": f"the sheet {name!r}", "file": "it"}.get(part, f"what is in {name}")
            if part == "file" and (like or taken is None):
                faulty.append(file)
            elif like:
                answers = [account.out(file, name), account.too(file, name)][: {"sheet": 2, "column": 1}.get(part, 0)]
                why = f"{what} is not read, but holds rows like this feed's"
                remedy = "if they count, move them under the header" * (part != "sheet")
                account.ask(part, file, why, *answers, name=name, remedy=remedy, likely=False)
            elif apart:
                account.leave(part, file, "not this feed" if likeness == "unlike" else likeness, name)
                if likeness == "a pivot" or (part == "file" and likeness == "unlike"):
                    why = f"{what} is not read, since it lacks this feed's columns"
                    account.ask(part, file, why, account.out(file, name), blocks=False)
        return faulty
