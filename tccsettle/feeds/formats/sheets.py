"""What a table in a file of any type comes to, and the limits that are checked before memory is spent."""

import codecs
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import polars as pl

MAX_FILE_BYTES = 2 * 1024**3
MAX_EXPANSION = 1000  # what is packed may unpack to this many times its size, and to MAX_FILE_BYTES
MAX_ROWS = 50_000_000
MAX_COLUMNS = 1000
TITLE_ROWS = 50  # how far down a header is looked for
ROW = "source_row"
_SMALL_GRID = 5_000_000  # cells; a larger grid must have a value in one cell of every twenty

Header = tuple[str | None, ...]
Score = Callable[[Header], float]  # 1 for a header that has every column needed


class Unreadable(Exception):
    """A file that cannot be read at all. The message says what to do."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


@dataclass
class Sheet:
    """The rows under a header, as text. Columns are named by position, beside `source_row`.

    Where the file types a cell as a number, the column `exact(position)` holds that number.
    """

    header: Header
    header_row: int
    cells: pl.DataFrame
    above: Sequence[Header] = ()  # the rows before the header
    name: str | None = None  # a worksheet's
    delimiter: str | None = None
    remarks: list[str] = field(default_factory=list)  # what had to be guessed
    hidden: bool = False
    days_behind: int = 0  # how far its workbook's day numbers lag those that count from 1900
    sifted: int = 0  # how many more rows it has, which were read without it


def exact(column: int | str) -> str:
    return f"{column}#"


def letters(position: int) -> str:
    """A column's name in a spreadsheet."""
    return (letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise Unreadable(
            f"it holds {size:,} bytes, over the limit of {MAX_FILE_BYTES:,}; split it into a folder of files"
        )


def check_shape(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS:
        raise Unreadable(
            f"it has {rows:,} rows and {columns:,} columns; the limits are {MAX_ROWS:,} and {MAX_COLUMNS:,}"
        )


def too_sparse(rows: int, columns: int, filled: int) -> bool:
    """A small file can describe a vast grid, and every empty cell of it costs memory."""
    return rows * columns > max(_SMALL_GRID, 20 * filled)


def numbered(cells: pl.DataFrame, first: int) -> pl.DataFrame:
    return cells.with_columns(pl.int_range(first, first + cells.height, dtype=pl.Int64).alias(ROW))


def decode(data: bytes) -> tuple[str, bool]:
    """A file's text, and whether its encoding had to be guessed."""
    marks = {
        codecs.BOM_UTF32_LE: "utf-32",
        codecs.BOM_UTF32_BE: "utf-32",
        codecs.BOM_UTF16_LE: "utf-16",
        codecs.BOM_UTF16_BE: "utf-16",
        codecs.BOM_UTF8: "utf-8-sig",
    }
    encoding = next((name for mark, name in marks.items() if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    for attempt in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = data.decode(attempt)
        except UnicodeDecodeError as error:
            if attempt == "utf-8" and not data.decode(errors="ignore").isascii():  # a guess would garble the rest
                row = data.count(b"\n", 0, error.start) + 1
                raise Unreadable("it mixes UTF-8 with another encoding; save it as CSV UTF-8", row) from None
            continue
        if "\0" not in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
            return text.rstrip("\x1a"), attempt == "cp1252"
    raise Unreadable("it is not text in UTF-8, UTF-16 or Windows-1252; save it as CSV UTF-8")
