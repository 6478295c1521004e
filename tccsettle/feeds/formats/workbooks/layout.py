"""What the reader of each kind of workbook finds in a sheet."""

from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from tccsettle.feeds.formats.sheets import MAX_COLUMNS, Unreadable, letters, too_sparse

FROM_1904 = 1462  # days
UNCALCULATED = "#UNCALCULATED"
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_SCHEMA = {
    "row": pl.Int64,  # from 0
    "column": pl.Int64,
    "word": pl.String,  # text, or an error
    "value": pl.Float64,  # where it has no word
    "shows": pl.String,  # what its number format makes of a value
    "hidden": pl.Boolean,  # its row is
    "iso": pl.Boolean,  # its word is a date, stored as ISO 8601
}

Cell = tuple[int, int, str | None, float | None, str, bool, bool]


class Layout(NamedTuple):
    name: str
    cells: pl.DataFrame  # those that hold anything
    merged: list[tuple[int, int, int]]  # first row, last row, first column
    hidden: bool
    days_behind: int


def tabled(cells: Iterable[Cell]) -> pl.DataFrame:
    return pl.DataFrame(list(cells), _SCHEMA, orient="row")


def extent(name: str, cells: pl.DataFrame) -> tuple[int, int]:
    """The rows and columns from cell A1, if there is room for them."""
    rows, columns = cells.select(pl.max("row", "column") + 1).row(0)
    if columns > MAX_COLUMNS or too_sparse(rows, columns, cells.height):
        reach = pl.col("column") if columns > MAX_COLUMNS else (pl.col("row") + 1) * (pl.col("column") + 1)
        row, column = cells.sort(reach).select("row", "column").row(-1)
        raise Unreadable(
            f"the sheet {name!r} reaches to cell {letters(column)}{row + 1}, far from its data or past "
            f"{MAX_COLUMNS:,} columns; delete that cell, and any like it"
        )
    return rows, columns
