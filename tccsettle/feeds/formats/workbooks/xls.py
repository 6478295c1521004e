"""Excel's workbooks from before 2007: .xls."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import xlrd
from xlrd.compdoc import SIGNATURE, CompDoc

from tccsettle.feeds.formats.workbooks.layout import ERRORS, FROM_1904, UNCALCULATED, Cell, Layout, tabled
from tccsettle.feeds.formats.workbooks.number_formats import shown_by_style

SIGNATURES = (SIGNATURE, b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00", b"\x09\x08")  # or a bare stream
_BY_XLWT = b"\x5c\x00\x70\x00None    "  # how that library records a workbook's author


class Xls:
    def __init__(self, data: bytes) -> None:
        with _as_damage():
            self._book = xlrd.open_workbook(
                file_contents=_stream(data) if data.startswith(SIGNATURE) else data,
                logfile=io.StringIO(),
                formatting_info=True,
                on_demand=True,
                ragged_rows=True,
            )
        self.names: list[str] = self._book.sheet_names()
        self._empty = UNCALCULATED if _BY_XLWT in data else None  # it stores empty text as every formula's result

    def layouts(self, wanted: Callable[[str], bool]) -> Iterator[Layout]:
        book = self._book
        for name in filter(wanted, self.names):
            with _as_damage():
                sheet = book.sheet_by_name(name)
                cells = tabled(self._cells(sheet))
            book.unload_sheet(name)
            merged = [(top, below - 1, left) for top, below, left, _ in sheet.merged_cells]
            yield Layout(name, cells, merged, bool(sheet.visibility), FROM_1904 * book.datemode)

    def _cells(self, sheet: Any) -> Iterator[Cell]:
        codes = {key: form.format_str for key, form in self._book.format_map.items()}
        shows = shown_by_style((style.format_key for style in self._book.xf_list), codes)
        for row in range(sheet.nrows):
            hidden = row in sheet.rowinfo_map and bool(sheet.rowinfo_map[row].hidden)
            for column, (kind, held) in enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True)):
                if kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                    yield row, column, None, held, shows[sheet.cell_xf_index(row, column)], hidden, False
                elif kind == xlrd.XL_CELL_TEXT and (held or self._empty):
                    yield row, column, held or self._empty, None, "", hidden, False
                elif kind == xlrd.XL_CELL_BOOLEAN:
                    yield row, column, "true" if held else "false", None, "", hidden, False
                elif kind == xlrd.XL_CELL_ERROR:
                    yield row, column, ERRORS.get(held, "#ERROR"), None, "", hidden, False


@contextmanager
def _as_damage() -> Iterator[None]:
    """xlrd meets a damaged file with errors of every class."""
    try:
        yield
    except Exception as error:
        raise ValueError("a damaged or encrypted workbook") from error


class _Once(dict[int, int]):
    """A chain of sectors that cannot be followed in a circle, which xlrd would do until memory ran out."""

    def __getitem__(self, sector: int) -> int:
        return self.pop(sector)


def _stream(data: bytes) -> bytes:
    container = CompDoc(data, logfile=io.StringIO())
    container.SSAT = _Once(enumerate(container.SSAT))
    for name in ("Workbook", "Book"):
        held, start, size = container.locate_named_stream(name)
        if held:
            return bytes(held[start : start + size])
    raise ValueError("another kind of document, or a newer workbook that is encrypted")
