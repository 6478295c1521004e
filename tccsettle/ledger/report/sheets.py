"""Frames as formatted worksheets."""

import re

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from tccsettle.core.findings import Refusal
from tccsettle.core.months import ISO_8601

MONEY = "#,##0.00;[Red]-#,##0.00"
_MAX_ROWS = 1_048_575


def add_sheet(book: Workbook, name: str, frame: pl.DataFrame, remedy: str) -> Worksheet:
    """`remedy` says what to do if the rows are too many."""
    if frame.height > _MAX_ROWS:
        raise Refusal(f"{frame.height:,} rows will not fit in a worksheet; {remedy}")
    frame = frame.with_columns(
        pl.col(pl.Datetime).dt.to_string(ISO_8601), pl.col(pl.Date).cast(pl.String), pl.col(pl.Decimal).cast(pl.Float64)
    )
    money, ratio = book.add_format({"num_format": MONEY}), book.add_format({"num_format": "0.000000"})
    heading = book.add_format({"bold": True, "bg_color": "#1F6F8B", "font_color": "white"})
    sheet = book.add_worksheet(name)
    sheet.add_write_handler(str, Worksheet.write_string)  # text is never a formula or a link
    sheet.write_row(0, 0, frame.columns, heading)
    for at, column in enumerate(frame):
        figure = ratio if re.search("factor|coefficient", column.name) else money
        widest = column.cast(pl.String).str.len_chars().max() if column.dtype != pl.Float64 else 16
        sheet.set_column(
            at,
            at,
            min(60, max(len(column.name), int(str(widest or 0))) + 3),
            figure if column.dtype == pl.Float64 else None,
        )
        sheet.write_column(1, at, column.to_list())
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, frame.height, frame.width - 1)
    return sheet
