"""Parquet files."""

import base64
import io
import json

import polars as pl

from tccsettle.core.months import ISO_8601
from tccsettle.feeds.formats.sheets import MAX_EXPANSION, Sheet, Unreadable, check_shape, exact, numbered, too_sparse

UNREADABLE = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError, LookupError, RuntimeError)


def read_parquet(data: bytes) -> Sheet:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        check_shape(rows := scan.select(pl.len()).collect().item(), columns := len(schema := scan.collect_schema()))
        if too_sparse(rows, columns, MAX_EXPANSION * len(data) // 20):
            raise Unreadable(f"it unpacks to {rows:,} rows, over the limit for its size; split it")
        frame = scan.collect()
        if zoneless := [name for name, kind in schema.items() if isinstance(kind, pl.Datetime) and not kind.time_zone]:
            frame = frame.with_columns(_int96(data, zoneless))
        cells = {str(at): as_text(column) for at, column in enumerate(frame)}
    except UNREADABLE as error:
        raise Unreadable(f"it is not a readable Parquet file ({str(error)[:100]}); write it again") from error
    numbers = {
        exact(at): cells[str(at)].cast(pl.Float64, strict=False)  # through text, so that a 32-bit 0.1 is 0.1
        for at, column in enumerate(frame)
        if column.dtype.is_numeric()
    }
    return Sheet(tuple(frame.columns), 0, numbered(pl.DataFrame(cells | numbers), 1))


def _int96(data: bytes, zoneless: list[str]) -> list[pl.Series]:
    """Spark's timestamps, which hold UTC with no mark of it. Arrow and pandas note where they stored a bare clock."""
    import pyarrow as pa  # slow to import
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(data), coerce_int96_timestamp_unit="us")  # nanoseconds end in the year 2262
    names = [column.path for column in file.schema if column.physical_type == "INT96" and column.path in zoneless]
    if not names:
        return []
    notes, bare = file.metadata.metadata or {}, []
    if b"ARROW:schema" in notes:
        fields = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(notes[b"ARROW:schema"])))
        bare = [field.name for field in fields if not getattr(field.type, "tz", None)]
    elif b"pandas" in notes:
        bare = [
            field["name"] for field in json.loads(notes[b"pandas"])["columns"] if field["pandas_type"] == "datetime"
        ]
    times = pl.DataFrame(file.read(names, use_threads=False))
    return [times[name].dt.replace_time_zone(None if name in bare else "UTC") for name in names]


def as_text(column: pl.Series) -> pl.Series:
    if isinstance(column.dtype, pl.Datetime):
        form = ISO_8601 if column.dtype.time_zone else "%Y-%m-%dT%H:%M:%S"
        return column.dt.to_string(form.replace("%S", "%S%.f"))
    if column.dtype.is_decimal():  # a database's PTID may come as 61752.0000000000
        return column.cast(pl.String).str.replace(r"\.0*$|(\.[0-9]*[1-9])0+$", "${1}")
    if column.dtype == pl.Binary:
        try:
            return column.cast(pl.String)
        except pl.exceptions.PolarsError:  # such as a row's hash, which need not stop the other columns
            return pl.select(pl.when(column.is_not_null()).then(pl.lit("#BINARY!"))).to_series()
    if column.dtype.is_nested() or column.dtype in (pl.Duration, pl.Object):
        return pl.repeat(f"<{column.dtype}>", len(column), eager=True)
    return column.cast(pl.String)
