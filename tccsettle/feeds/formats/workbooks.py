"""Excel workbooks, with each cell as the sheet shows it."""

from collections.abc import Callable
from xml.etree.ElementTree import ParseError

import fastexcel
import polars as pl

from tccsettle.feeds.formats.archives import DAMAGED, open_zip
from tccsettle.feeds.formats.sheets import (
    MAX_COLUMNS,
    TITLE_ROWS,
    Score,
    Sheet,
    Unreadable,
    exact,
    letters,
    numbered,
    too_sparse,
)
from tccsettle.feeds.formats.worksheet_xml import Layout, Workbook

_UNREADABLE = (*DAMAGED, fastexcel.FastExcelError, pl.exceptions.PolarsError, ParseError, LookupError)
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_MIDNIGHT = " 00:00:00"


def sheet_names(data: bytes) -> list[str]:
    """A workbook that cannot be read has none."""
    try:
        return fastexcel.read_excel(data).sheet_names
    except _UNREADABLE:
        return []


def read_workbook(data: bytes, score: Score, wanted: Callable[[str], bool]) -> list[Sheet]:
    """Each wanted sheet that holds anything, under its best header."""
    try:
        with open_zip(data) as archive:
            xml = Workbook(archive)
            layouts = {name: xml.layout(name) for name in xml.sheets if wanted(name)}
        layouts = {name: layout for name, layout in layouts.items() if layout.cells.height}
        shapes = {name: _shape(name, layout) for name, layout in layouts.items()}
        book = fastexcel.read_excel(data)
        return [
            _sheet(name, _grid(book, name, layout, *shapes[name]), score, layout.hidden)
            for name, layout in layouts.items()
        ]
    except _UNREADABLE as error:
        raise Unreadable("it is not a readable .xlsx workbook; save it again, with no password") from error


def _shape(name: str, layout: Layout) -> tuple[int, int]:
    rows, columns = layout.cells.select(pl.max("row", "column") + 1).row(0)
    if columns > MAX_COLUMNS or too_sparse(rows, columns, layout.cells.height):
        reach = pl.col("column") if columns > MAX_COLUMNS else (pl.col("row") + 1) * (pl.col("column") + 1)
        row, column = layout.cells.sort(reach).select("row", "column").row(-1)
        raise Unreadable(
            f"the sheet {name!r} reaches to cell {letters(column)}{row + 1}, far from its data or past "
            f"{MAX_COLUMNS:,} columns; delete that cell, and any like it"
        )
    return rows, columns


def _grid(book: fastexcel.ExcelReader, name: str, layout: Layout, rows: int, columns: int) -> pl.DataFrame:
    """The sheet from cell A1."""
    as_text = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    as_numbers = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    loaded = {
        column.absolute_index: pair
        for column, *pair in zip(as_text.selected_columns, as_text.to_polars(), as_numbers, strict=True)
    }
    facts = layout.cells.partition_by("column", as_dict=True)
    empty = pl.select(row=pl.int_range(rows, dtype=pl.Int64))
    grid: dict[str, pl.Series] = {}
    for at in range(columns):
        words, numbers = loaded.get(at, (pl.Series(dtype=pl.String), pl.Series(dtype=pl.Float64)))
        values = pl.DataFrame({"word": words, "value": numbers}).with_row_index("row").cast({"row": pl.Int64})
        own = facts.get((at,), layout.cells.clear()).unique("row", keep="last").join(values, "row", "left")
        shown = empty.join(_shown(own), "row", "left", maintain_order="left")
        grid[str(at)], grid[exact(at)] = shown["word"], shown["value"]
    _spread(grid, layout, rows, columns)
    return pl.DataFrame(grid)


def _shown(cells: pl.DataFrame) -> pl.DataFrame:
    """One column's text and numbers. A percent cell's text has its sign, and a column of plain dates has no times."""
    word, value = pl.col("word"), pl.col("value")
    is_number = pl.col("number") & word.cast(pl.Float64, strict=False).is_not_null()
    is_date = pl.col("number") & ~is_number
    days_only = (pl.col("day") & word.str.ends_with(_MIDNIGHT)).filter(is_date).all()
    return cells.select(
        "row",
        word=pl.when(pl.col("error").is_not_null())
        .then("error")
        .when(is_number & pl.col("percent"))
        .then((value * 100).round(12).cast(pl.String).str.strip_suffix(".0") + "%")
        .when(is_date & days_only)
        .then(word.str.strip_suffix(_MIDNIGHT))
        .otherwise(word),
        value=pl.when(is_number).then(value),
    )


def _spread(grid: dict[str, pl.Series], layout: Layout, rows: int, columns: int) -> None:
    """A cell merged down over rows speaks for each of them. One merged across is a title, and stays in its column."""
    sources: dict[int, dict[int, int]] = {}
    for top, left, bottom, _ in layout.merged:
        if left < columns and top < bottom:
            sources.setdefault(left, {}).update(dict.fromkeys(range(top + 1, min(bottom + 1, rows)), top))
    for at, tops in sources.items():
        order = pl.int_range(rows, eager=True).replace(tops)
        for name in (str(at), exact(at)):
            grid[name] = grid[name].gather(order)


def _sheet(name: str, grid: pl.DataFrame, score: Score, hidden: int) -> Sheet:
    head = grid.select(pl.col(pl.String)).head(TITLE_ROWS).rows()
    at = max(range(len(head)), key=lambda at: (score(head[at]), any(head[at]), -at))
    return Sheet(
        head[at],
        at + 1,
        numbered(grid.slice(at + 1), at + 2),
        head[:at],
        name,
        None,
        [f"{hidden:,} rows are hidden or filtered out, and count like the rest"] * (hidden > 0),
    )
