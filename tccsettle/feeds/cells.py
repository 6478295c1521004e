"""Turns a sheet's text into a table's typed columns, and reports each cell that will not turn."""

import difflib
import re
from functools import lru_cache

import polars as pl

from tccsettle.feeds import numbers
from tccsettle.feeds.sheets import ROW, Header, Sheet
from tccsettle.feeds.times import parse_dates, parse_times
from tccsettle.findings import Findings
from tccsettle.schema import SOURCE_NAMES, Column, Table

_TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0"), False
)
_NO_VALUE = ("n/a", "#n/a", "na", "null", "nan", "none", "-")  # as good as empty, in an optional number or date
WHOLE = r"^([0-9]+)\.0+$"
_GROUPED = r"^([0-9]{1,3})[ ,]([0-9]{3})$"
_WANTED = {
    "boolean": "not true or false; correct it",
    "date": "not a date; write it as 2024-11-30 or 11/30/2024 (month first)",
    "month": "not a month; write it as 2024-11",
    "time": "not a time that exists in New York; write it as 2024-11-30T13:00:00-05:00 or 11/30/2024 13:00",
}


@lru_cache(maxsize=4096)
def fold(title: str) -> str:
    """A header or file name with case, spacing and punctuation taken out."""
    return re.sub(r"[\W_]", "", title.casefold())


def positions(table: Table, header: Header) -> dict[str, list[int]]:
    """Where each of the table's columns stands in a header."""
    titles = [fold(title or "") for title in header]
    found = {}
    for column in table.columns:
        if wanted := next((title for title in map(fold, (*column.headers, column.name)) if title in titles), None):
            found[column.name] = [at for at, title in enumerate(titles) if title == wanted]
    return found


def fit(table: Table, header: Header) -> float:
    """The share of the table's required columns that a header has."""
    present = positions(table, header)
    required = [column.name in present for column in table.columns if not column.optional]
    return sum(required) / len(required)


def check_header(table: Table, sheet: Sheet, file: str, findings: Findings) -> bool:
    """Report columns that are missing, doubled or misspelt. False if the rows cannot be read."""
    present = positions(table, sheet.header)
    used = {at for places in present.values() for at in places}
    spare = {fold(title): title for at, title in enumerate(sheet.header) if title and title.strip() and at not in used}
    problems = [f"the column {name} appears twice; keep one" for name, places in present.items() if len(places) > 1]
    for column in table.columns:
        if column.name in present:
            continue
        near = difflib.get_close_matches(fold(column.name), spare, 1, 0.85 if column.optional else 0.6)
        if near:
            problems.append(f"there is no column {column.name}; if {spare[near[0]]!r} is meant, rename it")
        elif not column.optional:
            wanted = ", ".join(other.name for other in table.columns if not other.optional)
            problems.append(f"there is no column {column.name}; the header needs {wanted}")
    for problem in problems:
        findings.problem(problem, file, sheet.header_row or None)
    return not problems


def texts(table: Table, sheet: Sheet, file: str) -> pl.DataFrame:
    """The table's columns as trimmed text, less blank rows and repeats of the header."""
    present = {name: places[0] for name, places in positions(table, sheet.header).items()}
    trimmed = sheet.cells.select(
        ROW, *(pl.col(str(at)).str.strip_chars().replace("", None).alias(name) for name, at in present.items())
    )
    blank = pl.all_horizontal(pl.col(name).is_null() for name in present)
    again = pl.all_horizontal(pl.col(name).eq_missing((sheet.header[at] or "").strip()) for name, at in present.items())
    absent = (pl.lit(None, pl.String).alias(column.name) for column in table.columns if column.name not in present)
    return trimmed.filter(~blank & ~again).with_columns(*absent, source_file=pl.lit(file))


def typed(table: Table, cells: pl.DataFrame, delimiter: str | None, findings: Findings) -> pl.DataFrame:
    """Parse each column. A cell that does not parse is reported and left null."""
    mark = numbers.decimal_mark((cells[c.name] for c in table.columns if c.kind in numbers.KINDS), delimiter)
    result = cells.select(SOURCE_NAMES)
    for column in sorted(table.columns, key=lambda column: column.kind == "time"):
        written = cells[column.name]
        if written.null_count() == len(written):
            values = pl.repeat(column.default, len(written), dtype=column.dtype, eager=True)
        elif column.kind == "time":
            values = _instants(table, column, cells, result, findings)
        else:
            values = _values(written, column, mark)
        if values.null_count() > written.null_count():
            failed = values.is_null() & written.is_not_null()
            if column.optional:
                failed &= ~written.str.to_lowercase().is_in(_NO_VALUE)
            why = numbers.complaint(column, mark) if column.kind in numbers.KINDS else _WANTED[column.kind]
            findings.block(cells.filter(failed), column.name, why)
        result = result.with_columns(values.alias(column.name))
    return result


def _values(written: pl.Series, column: Column, mark: numbers.Mark | None) -> pl.Series:
    if column.kind in numbers.KINDS:
        return numbers.parse_numbers(written, column, mark)
    if column.kind in ("date", "month"):
        return parse_dates(written, months=column.kind == "month")
    if column.kind == "boolean":
        return written.str.to_lowercase().replace_strict(_TRUTH, default=None, return_dtype=pl.Boolean)
    distinct = written.drop_nulls().unique()
    if column.choices:
        keywords = {fold(choice): choice for choice in column.choices}
        tidy = distinct.str.to_lowercase().str.replace_all(r"[\W_]", "").replace_strict(keywords, default=distinct)
    else:  # one name, however its spaces and accents were typed
        tidy = distinct.str.replace_all(r"\s+", " ").str.normalize("NFC")
        if column.name.endswith("ptid"):  # 61,757
            tidy = tidy.str.replace(_GROUPED, "${1}${2}")
        if column.name.endswith("ptid") or tidy.str.contains(WHOLE).all():  # a spreadsheet made 61757 into 61757.0
            tidy = tidy.str.replace(WHOLE, "$1")
    values = written if tidy.equals(distinct) else written.replace(distinct, tidy)
    return values.fill_null(column.default) if column.default else values


def _instants(table: Table, column: Column, cells: pl.DataFrame, parsed: pl.DataFrame, findings: Findings) -> pl.Series:
    """Where the clock shows an hour twice, a key's first row is daylight time and its second standard time."""
    times = parse_times(cells[column.name])
    twice = (times["earliest"] != times["latest"]).fill_null(False)
    if not twice.any():
        return times["earliest"]
    twins = ["earliest", *(name for name in table.key if table.schema[name] == pl.String)]
    paired = pl.lit(column.name == "hour") & (pl.len().over(twins) == 2)
    placed = (
        parsed.hstack(times)
        .with_row_index("at")
        .filter(twice)
        .select(
            "at",
            value=pl.when(paired & (pl.int_range(pl.len()).over(twins) == 1)).then("latest").otherwise("earliest"),
            lone=~paired,
        )
    )
    findings.block(
        cells[placed.filter("lone")["at"]],
        column.name,
        "ambiguous: the clocks go back, so this time comes twice; add -04:00 (the first) or -05:00 (the second)",
    )
    return times["earliest"].scatter(placed["at"], placed["value"])
