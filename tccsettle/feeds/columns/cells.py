"""Turns a sheet's text into a table's typed columns, and reports each cell that will not turn."""

import re

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.schema import SOURCE_NAMES, Column
from tccsettle.feeds.columns import numbers
from tccsettle.feeds.columns.headers import Match
from tccsettle.feeds.columns.instants import Binding, instants
from tccsettle.feeds.columns.rows import FILE
from tccsettle.feeds.columns.times import check_dates, parse_dates, time_complaint
from tccsettle.feeds.columns.titles import TIME_ZONE, TRUTH, keywords
from tccsettle.feeds.formats.sheets import ROW, exact

WHOLE = r"^([0-9]+)\.0+$"
_GROUPED = r"^([0-9]{1,3})[ ,]([0-9]{3})$"
_SPREADSHEET_ERROR = (
    r"(?i)^(#(N/A( N/A)?|NV|ERROR!?|UNCALCULATED|GETTING_DATA|[A-Z\u00a1\u00bf/0_]{3,}[!?])|#{3,}|Err:[0-9]{3})$"
)
PLAIN = re.compile(r"[0-9]+|[0-9-]*[A-Za-z_][\w.&/-]*( [\w.&/-]+)*", re.ASCII)
_DITTO = ('"', "''", "\u3003", "\u201d", "\u201c")


def texts(found: Match, cells: pl.DataFrame) -> pl.DataFrame:
    """The table's columns by name, with the typed numbers, days and time zones that go with them."""
    present = {name: str(places[0]) for name, places in found.places.items()}
    return cells.select(
        FILE,
        ROW,
        *(pl.col(at).alias(name) for name, at in present.items()),
        *(pl.lit(None, pl.String).alias(name) for name in found.table.schema if name not in present),
        *(pl.col(exact(at)).alias(exact(name)) for name, at in present.items() if exact(at) in cells.columns),
        *(pl.col(str(at)).alias(f"{name} day") for name, at in found.days.items()),
        *([] if found.time_zone is None else [pl.col(str(found.time_zone)).alias(TIME_ZONE)]),
    )


def typed(
    found: Match, cells: pl.DataFrame, delimiter: str | None, findings: Findings, binding: Binding
) -> pl.DataFrame:
    """Parse each column. A cell that does not parse is reported and left null."""
    figures = [_as_written(cells, column.name) for column in found.table.columns if column.kind in numbers.KINDS]
    if cells[FILE].n_unique() > 1 and any(column.str.contains(",", literal=True).any() for column in figures):
        return pl.concat(typed(found, one, delimiter, findings, binding) for one in cells.partition_by(FILE))
    mark, result = numbers.decimal_mark(figures, delimiter), cells[SOURCE_NAMES]
    for column in sorted(found.table.columns, key=lambda column: column.kind == "time"):
        if cells[column.name].null_count() == cells.height:
            values = pl.Series([column.default], dtype=column.dtype).new_from_index(0, cells.height)
        elif column.kind == "time":
            values = instants(found, column, cells, result, findings, binding)
        else:
            values = _values(cells, column, mark, findings)
        if values.null_count() > cells[column.name].null_count():
            _report(cells.filter(values.is_null()).drop_nulls(column.name), column, mark, findings)
        result = result.hstack([values.alias(column.name)])
    return result


def _as_written(cells: pl.DataFrame, name: str) -> pl.Series:
    """A column less the cells that the file itself types as numbers."""
    return cells[name].filter(cells[exact(name)].is_null()) if exact(name) in cells.columns else cells[name]


def _report(failed: pl.DataFrame, column: Column, mark: numbers.Mark | None, findings: Findings) -> None:
    cell = pl.col(column.name)
    findings.block(
        failed.filter(cell.str.contains(_SPREADSHEET_ERROR)),
        column.name,
        "a spreadsheet's error, or a formula never calculated; mend it, and save the file from the spreadsheet",
    )
    findings.block(failed.filter(cell.is_in(_DITTO)), column.name, "a ditto mark; write the value out")
    if column.kind in numbers.KINDS:
        why = numbers.complaint(column, mark)
    else:
        why = pl.lit("not true or false; correct it") if column.kind == "boolean" else time_complaint(column)
    findings.block(failed, column.name, why)


def _values(cells: pl.DataFrame, column: Column, mark: numbers.Mark | None, findings: Findings) -> pl.Series:
    written = cells[column.name]
    if column.kind in numbers.KINDS:
        return numbers.parse_numbers(written, column, mark, cells.get_column(exact(column.name), default=None))
    if column.kind in ("date", "month"):
        check_dates(cells, column.name, findings)
        return parse_dates(written, months=column.kind == "month")
    if column.kind == "boolean":
        return written.str.to_lowercase().replace_strict(TRUTH, default=None, return_dtype=pl.Boolean)
    distinct = written.drop_nulls().unique()
    values = written if _is_tidy(distinct.to_list(), column) else _tidied(cells, column, distinct)
    if not (column.default and written.has_nulls()):
        return values
    if column.name in ("holder", "side"):  # as merged cells leave in CSV
        gaps = cells.filter(pl.col(column.name).is_null() & pl.col(column.name).is_not_null().any().over(FILE))
        findings.warn(gaps, column.name, f"empty, so it is taken as {column.default!r}, and not as the row above")
    return values.set(written.is_null(), column.default)


def _is_tidy(distinct: list[str], column: Column) -> bool:
    """Whether `_tidied` is sure to leave every value as it is, as it does in most files."""
    return set(distinct) <= set(column.choices) if column.choices else all(map(PLAIN.fullmatch, distinct))


def _tidied(cells: pl.DataFrame, column: Column, distinct: pl.Series) -> pl.Series:
    written = cells[column.name]
    if column.choices:
        folded = distinct.str.to_lowercase().str.replace_all(r"[\W_]", "")
        tidy = folded.replace_strict(keywords(column.choices), default=distinct)
    else:  # one name, however its spaces and accents were typed
        tidy = distinct.str.replace_all(r"\s" if column.padded else r"\s+", " ").str.normalize("NFC")
        if column.name.endswith("ptid"):  # 61,757
            tidy = tidy.str.replace(_GROUPED, "${1}${2}").str.replace(WHOLE, "$1")
    tidy = tidy.set(distinct.str.contains(_SPREADSHEET_ERROR) | distinct.is_in(_DITTO), None)
    values = written if tidy.equals(distinct) else written.replace(distinct, tidy)
    if tidy.str.contains(WHOLE).any():  # a spreadsheet made 61757 into 61757.0, all down a file's column
        name = pl.col(column.name)
        whole = pl.when(name.str.contains(WHOLE).all().over(FILE)).then(name.str.replace(WHOLE, "$1")).otherwise(name)
        values = cells.with_columns(values).select(whole).to_series()
    return values
