"""Large files, a piece at a time. A piece's columns are a sheet's, but its figures may be typed already."""

import gzip
import zipfile
from collections.abc import Callable, Collection, Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import IO, NamedTuple, cast

import polars as pl

from tccsettle.feeds.formats import DELIMITED, suffix_of
from tccsettle.feeds.formats.archives import members_of, room, within_limits
from tccsettle.feeds.formats.delimited import read_delimited
from tccsettle.feeds.formats.parquet import as_text
from tccsettle.feeds.formats.sheets import (
    MAX_EXPANSION,
    MAX_FILE_BYTES,
    MAX_ROWS,
    ROW,
    Sheet,
    Unreadable,
    numbered,
    too_sparse,
)

_LINE = 10_000  # bytes
_ROW = 64  # bytes that a row of Parquet counts for


class ReadWhole(Exception):
    """The file cannot be judged in pieces."""


class Pieces(NamedTuple):
    head: Sheet  # with no rows
    read: Callable[[Collection[int], int], Iterator[pl.DataFrame]]  # from the places of figures, and a size in bytes


def files_in(name: str, path: Path, skips: Callable[[str, Callable[[], bytes]], bool]) -> Iterator[tuple[str, Pieces]]:
    """The file, or the members of a zip. Each must be read before the next is asked for."""
    if not path.is_file() or (size := path.stat().st_size) > MAX_FILE_BYTES:
        raise ReadWhole
    if name.lower().endswith(".parquet"):
        yield name, _parquet(path, size)
    elif name.lower().endswith(".zip"):
        seen = set()
        with zipfile.ZipFile(path) as archive:
            for inner, member in members_of(within_limits(archive, size)):
                if not skips(inner := f"{name}/{inner}", partial(archive.read, member)):
                    if inner in seen:
                        raise ReadWhole
                    seen.add(inner)
                    with archive.open(member) as file:
                        yield inner, _text(inner, file, member.file_size)
        if not seen:
            raise ReadWhole
    else:
        with path.open("rb") as file:
            yield name, _text(name, file, size)


def _text(name: str, file: IO[bytes], size: int) -> Pieces:
    if suffix_of(name) not in DELIMITED:
        raise ReadWhole
    if name.lower().endswith(".gz"):
        file = cast(IO[bytes], gzip.GzipFile(fileobj=file))
    line = file.readline(_LINE)
    return Pieces(_head(line), partial(_lines, line, file, room(size)))


@lru_cache(maxsize=16)
def _head(line: bytes) -> Sheet:
    sheet = read_delimited(line, lambda header: 1)
    if sheet.remarks or sheet.cells.height or b"\0" in line or not line.endswith(b"\n"):
        raise ReadWhole
    return sheet


def _lines(header: bytes, file: IO[bytes], most: int, figures: Collection[int], size: int) -> Iterator[pl.DataFrame]:
    schema = {str(at): pl.Float64 if at in figures else pl.String for at in range(len(_head(header).header))}
    row = 2
    while piece := file.read(size):
        piece += (rest := file.readline(_LINE))
        if len(rest) == _LINE or file.tell() > most:
            raise ReadWhole
        try:
            cells = _typed(piece, schema)
            cells = _as_written(header + piece) if cells is None else cells
        except Unreadable as error:
            if error.row is None or (piece.count(b'"') % 2 and file.read(1)):  # a value may go on in the next piece
                raise ReadWhole from None
            raise Unreadable(str(error), error.row + row - 2) from None
        yield numbered(cells, row)
        row += cells.height


def _typed(piece: bytes, schema: dict[str, type[pl.Float64 | pl.String]]) -> pl.DataFrame | None:
    """None unless every figure is there, and bare."""
    try:
        cells = pl.read_csv(piece, has_header=False, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    return None if any(column.has_nulls() for column in cells if column.dtype == pl.Float64) else cells


def _as_written(text: bytes) -> pl.DataFrame:
    if (sheet := read_delimited(text, lambda header: 1)).remarks:
        raise ReadWhole
    return sheet.cells.drop(ROW)


def _parquet(path: Path, packed: int) -> Pieces:
    import pyarrow.parquet as pq  # slow to import

    file = pq.ParquetFile(path, pre_buffer=False, buffer_size=1 << 20)
    header, rows = tuple(file.schema_arrow.names), file.metadata.num_rows
    vast = rows > MAX_ROWS or too_sparse(rows, len(header), MAX_EXPANSION * packed // 20)
    if vast or any(column.physical_type == "INT96" for column in file.schema):
        raise ReadWhole

    def read(figures: Collection[int], size: int) -> Iterator[pl.DataFrame]:
        row = 1
        with file:
            for batch in file.iter_batches(max(size // _ROW, 1), use_threads=False):
                columns = enumerate(pl.DataFrame(batch))
                yield numbered(pl.DataFrame({str(at): _cell(own, figure=at in figures) for at, own in columns}), row)
                row += batch.num_rows

    empty = pl.DataFrame(schema={str(at): pl.String for at in range(len(header))})
    return Pieces(Sheet(header, 0, numbered(empty, 1)), read)


def _cell(column: pl.Series, *, figure: bool) -> pl.Series:
    if column.dtype.is_temporal():  # slow to write, and most come many times
        distinct = column.unique()
        return column.replace_strict(distinct, as_text(distinct), return_dtype=pl.String)
    return column if figure and column.dtype == pl.Float64 else as_text(column)
