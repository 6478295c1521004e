"""Numbers as people and spreadsheets write them."""

from collections.abc import Iterable
from typing import Literal

import polars as pl

from tccsettle.core.schema import Column

Mark = Literal[".", ","]
KINDS = ("number", "fraction", "percent", "dollars", "integer")
LARGEST = 1e12  # beyond this a float cannot carry cents through a sum

_EITHER = r"^[1-9][0-9]{0,2}[.,][0-9]{3}$"  # 1.234 and 1,234: a fraction in one country, thousands in another
_ENOUGH = 3  # cells that show the mark
_ACCOUNTING_ZERO = r"^(?:\$\s*[-\u2013\u2014]+|[-\u2013\u2014]+\s*\$)$"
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
    """The decimal mark that a file's numbers point to, or None where nothing in it tells.

    A slip in one or two cells does not make thousands of every 12.125.
    """
    cells = pl.concat([pl.Series(dtype=pl.String), *columns])
    if delimiter != ";" and not cells.str.contains(",", literal=True).any():
        return "."
    digits = _parts(cells.unique())["digits"]
    point, comma = (digits.str.contains(_WITH[mark]) for mark in ".,")
    for_point, for_comma = digits.filter(point & ~comma), digits.filter(comma & ~point)
    usual: Mark | None = "." if delimiter == "," else None
    if for_point.is_empty() and for_comma.is_empty():
        return usual
    mark: Mark = "," if len(for_comma) > len(for_point) else "."
    group, shown_by = (".", for_comma) if mark == "," else (",", for_point)
    unclear = digits.filter(digits.str.contains(_EITHER))
    at_stake = (
        unclear if mark == "," and delimiter != ";" else unclear.filter(unclear.str.contains(group, literal=True))
    )
    proven = shown_by.str.contains(group, literal=True).any() or len(shown_by) >= max(_ENOUGH, len(at_stake))
    return mark if proven or at_stake.is_empty() or (mark == "." and delimiter != ";") else usual


def parse_numbers(cells: pl.Series, column: Column, mark: Mark | None, exact: pl.Series | None = None) -> pl.Series:
    """Null where a cell is not a finite number of this column's kind. `exact` has those that the file typed."""
    written = cells if exact is None else cells.set(exact.is_not_null(), None)
    values = written.cast(pl.Float64, strict=False)
    if mark != "." or values.null_count() > written.null_count():
        values = _dressed(written.str.replace(_ACCOUNTING_ZERO, "0"), column, mark)
    if exact is not None:
        in_percent = {"fraction": exact, "percent": (exact * 100).round(12)}.get(column.kind, exact.clear(len(exact)))
        values = values.fill_null(in_percent.zip_with(cells.str.ends_with("%").fill_null(False), exact))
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
    other_mark = pl.col(column.name).str.contains(r"[0-9],[0-9]") & (mark != ",")
    unclear = pl.col(column.name).str.contains(r"[0-9][.,][0-9]{3}\b") & (mark is None)
    return (
        pl.when(unclear)
        .then(pl.lit("ambiguous: the mark could be a decimal point or a thousands separator; add or drop a digit"))
        .when(other_mark)
        .then(pl.lit(f"not {what}; write it with a decimal point, as the file does not show that it uses commas"))
        .otherwise(pl.lit(f"not {what}{hint}; correct it"))
    )
