"""Opens a file of any supported type as grids of text cells, and finds the header in each."""

import codecs
import csv
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import PurePosixPath

import fastexcel
import polars as pl

from tccsettle.months import ISO_8601

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet", ".zip")
MAX_FILE_BYTES = 2 * 1024**3
MAX_EXPANSION = 1000  # a zip or workbook may unpack to this many times its size, and to MAX_FILE_BYTES
MAX_MEMBERS = 10_000
MAX_ROWS = 50_000_000
MAX_COLUMNS = 1000
TITLE_ROWS = 50  # how far down a header is looked for
ROW = "source_row"

Header = Sequence[str | None]
Score = Callable[[Header], float]  # 1 or more for a header that has every column needed


class Unreadable(Exception):
    """A file that cannot be read at all. The message says what to do."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


@dataclass
class Sheet:
    """The rows under a header. Columns are named by position, beside `source_row`."""

    header: Header
    header_row: int
    cells: pl.DataFrame
    delimiter: str | None = None  # None where the file types its own numbers
    guessed_encoding: bool = False


def is_clutter(name: str) -> bool:
    """Hidden files, and the lock and resource files that Office and macOS leave behind."""
    return any(
        part.startswith((".", "~$", "__MACOSX")) or part.lower() in ("thumbs.db", "desktop.ini")
        for part in name.split("/")
    )


def check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise Unreadable(
            f"it holds {size:,} bytes, over the limit of {MAX_FILE_BYTES:,}; split it into a folder of files"
        )


def unzip(data: bytes) -> Iterator[tuple[str, bytes]]:
    """The files in a zip, in memory. Nothing is written to disk."""
    try:
        with _archive(data) as archive:
            for member in sorted(archive.infolist(), key=lambda member: member.filename):
                if not member.is_dir() and not is_clutter(member.filename):
                    yield member.filename, archive.read(member)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        raise Unreadable(f"the zip is damaged or encrypted ({error}); download it again") from error


def _archive(data: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    size = sum(member.file_size for member in members)
    if len(members) > MAX_MEMBERS or size > min(MAX_FILE_BYTES, MAX_EXPANSION * len(data)):
        raise Unreadable(f"it unpacks to {size:,} bytes in {len(members):,} files, over the limit; unpack and split it")
    return archive


def read_sheet(name: str, data: bytes, score: Score) -> Sheet:
    suffix = PurePosixPath(name).suffix.lower()
    if suffix == ".parquet":
        return _parquet(data)
    if suffix == ".xlsx":
        return _workbook(data, score)
    if suffix == ".zip" or suffix not in SUFFIXES:
        raise Unreadable("this type of file cannot be read here; save it as .csv, .xlsx or .parquet, or move it away")
    return _delimited(data, score)


def _check_shape(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS:
        raise Unreadable(
            f"it has {rows:,} rows and {columns:,} columns; the limits are {MAX_ROWS:,} and {MAX_COLUMNS:,}"
        )


def _numbered(cells: pl.DataFrame, first: int) -> pl.DataFrame:
    by_position = cells.rename({name: str(index) for index, name in enumerate(cells.columns)})
    return by_position.with_columns(pl.int_range(first, first + cells.height, dtype=pl.Int64).alias(ROW))


def _best(rows: Sequence[Header], score: Score) -> int:
    if not rows:
        raise Unreadable("the file is empty; a feed with no rows still needs its header")
    return max(range(len(rows)), key=lambda index: (min(score(rows[index]), 1), -index))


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


def _records(text: str, delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _delimited(data: bytes, score: Score) -> Sheet:
    _check_shape(data.count(b"\n"), 0)
    text, guessed = decode(data)
    lines = text[:1_000_000].split("\n", TITLE_ROWS)[:TITLE_ROWS] if text.strip() else []
    options = [(at, delimiter) for at in range(len(lines)) for delimiter in ",;\t|"]
    headers = [next(_records(lines[at][:100_000], delimiter), []) for at, delimiter in options]
    best = _best(headers, score)
    (at, delimiter), header = options[best], headers[best]
    _check_shape(0, len(header))
    schema = {str(index): pl.String for index in range(max(len(header), 1))}
    body = text[sum(len(line) + 1 for line in lines[:at]) :]
    cells = _quickly(body, delimiter)
    if cells is None or cells.width != len(schema):  # the slow reader is more forgiving, and can name the row
        cells = pl.DataFrame(list(_padded(body, delimiter, len(schema), at + 2)), schema, orient="row")
    return Sheet(header, at + 1, _numbered(cells, at + 2), delimiter, guessed)


def _quickly(body: str, delimiter: str) -> pl.DataFrame | None:
    if ' "' in body or '" ' in body:  # Polars would keep padded quotes as part of the value
        return None
    try:
        return pl.read_csv(body.encode(), has_header=False, separator=delimiter, infer_schema=False).slice(1)
    except pl.exceptions.PolarsError:
        return None


def _padded(body: str, delimiter: str, width: int, first: int) -> Iterator[list[str]]:
    row = first - 1
    records = _records(re.sub(f'" +(?=[{delimiter}\n])', '"', body), delimiter, strict=True)
    try:
        for row, record in enumerate(islice(records, 1, None), first):
            if any(cell.strip() for cell in record[width:]):
                raise Unreadable(
                    f"{len(record)} values under {width} headings; quote any value that holds {delimiter!r}", row
                )
            yield record[:width] + [""] * (width - len(record))
    except csv.Error as error:
        raise Unreadable(
            f"broken quoting ({error}); close the quote, or double it inside a quoted value", row + 1
        ) from error


def _parquet(data: bytes) -> Sheet:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        _check_shape(scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
        frame = scan.collect()
        cells = frame.select(_as_text(frame[name]) for name in frame.columns)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise Unreadable(f"it is not a readable Parquet file ({str(error)[:100]}); write it again") from error
    return Sheet(frame.columns, 0, _numbered(cells, 1))


def _as_text(column: pl.Series) -> pl.Series:
    if isinstance(column.dtype, pl.Datetime):
        return column.dt.to_string(ISO_8601 if column.dtype.time_zone else "%Y-%m-%dT%H:%M:%S")
    if column.dtype.is_nested() or column.dtype in (pl.Duration, pl.Object):
        return pl.repeat(f"<{column.dtype}>", len(column), eager=True).alias(column.name)
    return column.cast(pl.String)


def _workbook(data: bytes, score: Score) -> Sheet:
    try:
        _archive(data).close()
        book = fastexcel.read_excel(data)
        grids = {name: _grid(book, name) for name in book.sheet_names}
    except (fastexcel.FastExcelError, zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
        raise Unreadable("it is not a readable .xlsx workbook; save it again, with no password") from error
    sheets = {}
    for name, grid in grids.items():
        if grid.height:
            at = _best(grid.head(TITLE_ROWS).rows(), score)
            sheets[name] = Sheet(grid.row(at), at + 1, _numbered(grid.slice(at + 1), at + 2))
    fitting = [name for name, sheet in sheets.items() if score(sheet.header) >= 1]
    if len(fitting) > 1:
        raise Unreadable(f"the sheets {', '.join(map(repr, fitting))} all look like this feed; keep one per workbook")
    return list(sheets.values())[_best([sheet.header for sheet in sheets.values()], score)]


def _grid(book: fastexcel.ExcelReader, name: str) -> pl.DataFrame:
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    _check_shape(sheet.height, sheet.width)
    words = sheet.to_polars()
    numbers = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    columns = []
    for word, exact in zip(words, numbers, strict=True):
        cut = (word.cast(pl.Float64, strict=False) != exact).fill_null(False)  # as text, it has only nine decimals
        columns.append(exact.cast(pl.String).zip_with(cut, word).alias(word.name))
    errors = sheet.to_arrow_with_errors()[1]
    for error in errors.errors if errors else []:  # an error cell must not pass for an empty one
        row, column = error.offset_position
        columns[column] = columns[column].scatter(row, "#ERROR")
    return pl.DataFrame(columns)
