"""Opens a file of any supported type as sheets."""

import io
from collections.abc import Callable
from pathlib import PurePosixPath

import polars as pl

from tccsettle.core.months import ISO_8601
from tccsettle.feeds.formats.delimited import read_delimited
from tccsettle.feeds.formats.sheets import (
    MAX_EXPANSION,
    Score,
    Sheet,
    Unreadable,
    check_shape,
    exact,
    numbered,
    too_sparse,
)
from tccsettle.feeds.formats.workbooks import read_workbook

DELIMITED = (".csv", ".tsv", ".txt")
SUFFIXES = (*DELIMITED, ".xlsx", ".parquet", ".zip", ".gz")


def suffix_of(name: str) -> str:
    """What says a file's type, under any gzip."""
    return PurePosixPath(name.lower().removesuffix(".gz")).suffix or (".csv" if name.lower().endswith(".gz") else "")


def read_sheets(name: str, data: bytes, score: Score, wanted: Callable[[str], bool] = bool) -> list[Sheet]:
    """`wanted` chooses a workbook's sheets by name."""
    suffix = suffix_of(name)
    if suffix == ".parquet":
        return [_parquet(data)]
    if suffix == ".xlsx":
        return read_workbook(data, score, wanted)
    if suffix in DELIMITED:
        return [read_delimited(data, score)]
    raise Unreadable("this type of file cannot be read here; save it as .csv, .xlsx or .parquet, or move it away")


def _parquet(data: bytes) -> Sheet:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        check_shape(rows := scan.select(pl.len()).collect().item(), columns := len(scan.collect_schema()))
        if too_sparse(rows, columns, MAX_EXPANSION * len(data) // 20):
            raise Unreadable(f"it unpacks to {rows:,} rows, over the limit for its size; split it")
        frame = scan.collect()
        cells = {str(at): _as_text(column) for at, column in enumerate(frame)}
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise Unreadable(f"it is not a readable Parquet file ({str(error)[:100]}); write it again") from error
    numbers = {
        exact(at): cells[str(at)].cast(pl.Float64, strict=False)  # through text, so that a 32-bit 0.1 is 0.1
        for at, column in enumerate(frame)
        if column.dtype.is_numeric()
    }
    return Sheet(tuple(frame.columns), 0, numbered(pl.DataFrame(cells | numbers), 1))


def _as_text(column: pl.Series) -> pl.Series:
    if isinstance(column.dtype, pl.Datetime):
        form = ISO_8601 if column.dtype.time_zone else "%Y-%m-%dT%H:%M:%S"
        return column.dt.to_string(form.replace("%S", "%S%.f"))
    if column.dtype.is_nested() or column.dtype in (pl.Duration, pl.Object):
        return pl.repeat(f"<{column.dtype}>", len(column), eager=True)
    return column.cast(pl.String)
