"""Workbooks of every kind, with each cell as the sheet shows it. The bytes tell the kind, whatever the file's name."""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import ParseError

import fastexcel
import polars as pl

from tccsettle.feeds.formats.archives import DAMAGED
from tccsettle.feeds.formats.sheets import Score, Sheet, Unreadable
from tccsettle.feeds.formats.workbooks.grid import as_sheet
from tccsettle.feeds.formats.workbooks.ods import Ods
from tccsettle.feeds.formats.workbooks.package import Package
from tccsettle.feeds.formats.workbooks.xls import SIGNATURES, Xls
from tccsettle.feeds.formats.workbooks.xlsb import Xlsb
from tccsettle.feeds.formats.workbooks.xlsx import Xlsx

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_UNREADABLE = (
    *DAMAGED,
    fastexcel.FastExcelError,
    pl.exceptions.PolarsError,
    ParseError,
    LookupError,
    OverflowError,
    struct.error,
)


def sheet_names(data: bytes) -> list[str]:
    """No cell is loaded. A workbook that cannot be read has none."""
    try:
        with _refusing():
            return _open(data).names
    except Unreadable:
        return []


def read_workbook(data: bytes, score: Score, wanted: Callable[[str], bool]) -> list[Sheet]:
    """Each wanted sheet that holds anything, under its best header."""
    with _refusing():
        return [as_sheet(layout, score) for layout in _open(data).layouts(wanted) if layout.cells.height]


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # Each Rust library has its own class for a panic, and not all can be imported.
        if isinstance(error, _UNREADABLE) or type(error).__name__ == "PanicException":
            raise Unreadable("it is not a readable workbook; save it again as .xlsx, with no password") from error
        raise


def _open(data: bytes) -> Xlsx | Xlsb | Xls | Ods:
    if data.startswith(SIGNATURES):
        return Xls(data)
    if data.startswith(b"PK"):
        package = Package(data)
        return (Xlsb if "xl/workbook.bin" in package else Ods if "content.xml" in package else Xlsx)(package)
    start = data[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if start.startswith((b"<", b"MIME-Version")):
        raise Unreadable("it is a web page or XML under a workbook's name; open it in a spreadsheet, and save as .xlsx")
    if start and min(start) >= ord("\t"):
        raise Unreadable("it is text under a workbook's name; rename it to end in .csv")
    raise ValueError("no workbook begins so")
