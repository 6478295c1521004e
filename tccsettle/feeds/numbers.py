"""Numbers as people and spreadsheets write them."""

from collections.abc import Iterable
from typing import Literal

import polars as pl

from tccsettle.schema import Column

Mark = Literal[".", ","]
KINDS = ("number", "fraction", "percent", "dollars", "integer")
LARGEST = 1e12  # beyond this a float cannot carry cents through a sum

_EITHER = r"^[1-9][0-9]{0,2}[.,][0-9]{3}$"  # 1.234 and 1,234: a fraction in one country, thousands in another
_WITH = {
    mark: rf"^(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    r"(?:[eE][+-]?[0-9]+)?$"
    for mark, group in ((".", ","), (",", "."))
}
_SHAPE = (
    r"^(?P<open>\(?) ?(?P<sign>[+-]?) ?\$? ?(?P<inner>[(+-]?)"
    r"(?P<digits>[0-9.,](?:[0-9.,' eE+-]*[0-9.,])?) ?(?P<unit>[%$]?) ?(?P<close>[)-]?)$"
)


def _parts(cells: pl.Series) -> pl.DataFrame:
    tidy = cells.str.replace_all(r"\s+", " ").str.replace_all("[\u2212\u2013]", "-").str.replace_all("\u2019", "'")
    return tidy.str.extract_groups(_SHAPE).struct.unnest()


def decimal_mark(columns: Iterable[pl.Series], delimiter: str | None) -> Mark | None:
    """The decimal mark that a file's numbers point to, or None where nothing in it tells."""
    cells = pl.concat([pl.Series(dtype=pl.String), *columns])
    if delimiter != ";" and not cells.str.contains(",", literal=True).any():
        return "."
    digits = _parts(cells.unique())["digits"]
    point, comma = (digits.str.contains(_WITH[mark]) for mark in ".,")
    for_point, for_comma = (point & ~comma).sum(), (comma & ~point).sum()
    if for_point == for_comma == 0:
        return "." if delimiter == "," else None
    return "," if for_comma > for_point else "."


def parse_numbers(cells: pl.Series, column: Column, mark: Mark | None) -> pl.Series:
    """Null where a cell is not a finite number of this column's kind."""
    values = cells.cast(pl.Float64, strict=False)
    if mark != "." or values.null_count() > cells.null_count():
        values = _dressed(cells, column, mark)
    good = values.abs() < LARGEST
    if column.kind == "integer":
        good &= values == values.floor()
    return pl.select(pl.when(good).then(values)).to_series().cast(column.dtype)


def _dressed(cells: pl.Series, column: Column, mark: Mark | None) -> pl.Series:
    digits = pl.col("digits")
    readable = digits.str.contains(_WITH[mark or "."]) & (~digits.str.contains(_EITHER) | (mark is not None))
    bare = digits.str.replace_all(f"[{',' if mark != ',' else '.'} ']", "").str.replace(",", ".", literal=True)
    signs = pl.concat_str("open", "sign", "inner", "close")
    sign = signs.replace_strict({"": 1, "+": 1, "-": -1, "()": -1}, default=None, return_dtype=pl.Float64)
    per_cent = {"fraction": 100.0, "percent": 1.0}.get(column.kind)
    scale = pl.when(pl.col("unit") == "%").then(pl.lit(per_cent, pl.Float64)).otherwise(1.0)
    value = pl.when(readable).then(bare.cast(pl.Float64, strict=False) * sign / scale)
    return _parts(cells).select(value).to_series()


def complaint(column: Column, mark: Mark | None) -> pl.Expr:
    """Why a cell of this column did not parse."""
    what = "a whole number" if column.kind == "integer" else "a number, or is a trillion or more"
    hint = "; other numbers in this file use a decimal comma" if mark == "," else ""
    unclear = pl.col(column.name).str.contains(r"[0-9][.,][0-9]{3}\b") & (mark is None)
    return (
        pl.when(unclear)
        .then(pl.lit("ambiguous: the mark could be a decimal point or a thousands separator; add or drop a digit"))
        .otherwise(pl.lit(f"not {what}{hint}; correct it"))
    )
