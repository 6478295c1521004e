"""Excel's XML workbooks: .xlsx and .xlsm.

A library reads their text. The extent is checked first, since it fills the whole rectangle between the furthest cells.
"""

import re
from collections.abc import Callable, Iterator
from functools import cached_property

import fastexcel
import polars as pl

from tccsettle.feeds.formats.workbooks.layout import FROM_1904, UNCALCULATED, Layout, extent
from tccsettle.feeds.formats.workbooks.number_formats import shown_by_style
from tccsettle.feeds.formats.workbooks.package import Package

_TAG = r"(?:[A-Za-z0-9_]+:)?"
_ROW_OR_CELL = rf"(?s)<{_TAG}row\b[^>]*>|<{_TAG}c\b[^>]*/>|<{_TAG}c\b[^>]*>.*?</{_TAG}c>"


class Xlsx:
    def __init__(self, package: Package) -> None:
        self._package = package
        book, parts = package.parsed("xl/workbook.xml"), package.links("xl/_rels/workbook.xml.rels")
        self._sheets = {
            sheet.get("name", ""): (parts[link], sheet.get("state", "visible") != "visible")
            for sheet in book.iterfind(".//{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id") and link
        }
        self.names = list(self._sheets)
        self._behind = FROM_1904 * any(own.get("date1904") in ("1", "true") for own in book.iterfind("{*}workbookPr"))
        # A library that writes a formula stores 0 for its value, and asks the spreadsheet to work it out on opening.
        self._stale = bool(re.search(rb"fullCalcOnLoad=.(1|true)", package.read("xl/workbook.xml")))

    def layouts(self, wanted: Callable[[str], bool]) -> Iterator[Layout]:
        for name in filter(wanted, self.names):
            part, hidden = self._sheets[name]
            cells, merged = self._cells(part)
            if cells.height:
                yield Layout(name, self._with_words(name, cells), merged, hidden, self._behind)

    @cached_property
    def _reader(self) -> fastexcel.ExcelReader:
        return fastexcel.read_excel(self._package.data)

    @cached_property
    def _shows(self) -> dict[int, str]:
        if "xl/styles.xml" not in self._package:
            return {}
        styles = self._package.parsed("xl/styles.xml")
        forms = styles.iterfind("{*}numFmts/{*}numFmt")
        codes = {int(form.attrib["numFmtId"]): form.get("formatCode", "") for form in forms}
        return shown_by_style((int(xf.get("numFmtId", 0)) for xf in styles.iterfind("{*}cellXfs/{*}xf")), codes)

    def _with_words(self, name: str, cells: pl.DataFrame) -> pl.DataFrame:
        rows, _ = extent(name, cells)
        sheet = self._reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        words = {at.absolute_index: own for at, own in zip(sheet.selected_columns, sheet.to_polars(), strict=True)}
        filled = []
        for (at,), own in cells.partition_by("column", as_dict=True).items():
            found = words.get(at, pl.Series(dtype=pl.String)).extend_constant(None, rows).gather(own["row"])
            filled.append(own.with_columns(word=pl.coalesce("word", pl.when(pl.col("value").is_null()).then(found))))
        return pl.concat(filled)

    def _cells(self, part: str) -> tuple[pl.DataFrame, list[tuple[int, int, int]]]:
        xml = pl.Series("xml", [self._package.read(part).decode()])
        tag, at = pl.col("xml"), pl.int_range(pl.len(), dtype=pl.Int64)

        def attribute(name: str) -> pl.Expr:
            return tag.str.extract(rf"""^[^>]*\s{name}=["']([^"']*)""")

        is_row, kind, stored = pl.col("is_row"), pl.col("kind"), pl.col("stored")
        formula, unworked = tag.str.contains(rf"<{_TAG}f\b"), tag.str.contains(rf"<{_TAG}v>0<") & self._stale
        rows_so_far = is_row.cum_sum().cast(pl.Int64)
        cells = (
            xml.str.extract_all(_ROW_OR_CELL)
            .explode()
            .drop_nulls()
            .to_frame()
            .lazy()
            .select(
                is_row=tag.str.contains(f"^<{_TAG}row"),
                place=attribute("r"),
                kind=attribute("t").fill_null("n"),
                style=attribute("s").cast(pl.Int64, strict=False).fill_null(0),
                valued=tag.str.contains(rf"<{_TAG}(?:v\b[^>/]*>[^<]|is\b)") & ~(formula & unworked),
                formula=formula,
                stored=tag.str.extract(rf"<{_TAG}v\b[^>]*>([^<]*)").str.strip_chars(),
                hidden=tag.str.contains(rf"^<{_TAG}row\b[^>]*\shidden=.(1|true)"),
            )
            .with_columns(
                row=_row(pl.col("place")), column=pl.when(is_row).then(-1).otherwise(_column(pl.col("place")))
            )
            .with_columns(  # a row or cell that states no place follows the one before it
                row=(pl.col("row") - rows_so_far).forward_fill().fill_null(-1) + rows_so_far,
                column=(pl.col("column") - at).forward_fill().fill_null(0) + at,
                hidden=pl.when(is_row).then("hidden").forward_fill(),
                value=pl.when((kind == "n") & pl.col("valued")).then(stored.cast(pl.Float64, strict=False)),
            )
            .filter(pl.col("valued") | (pl.col("formula") & (kind == "n")))
            .select(
                "row",
                "column",
                "value",
                "hidden",
                word=pl.when(kind == "e")
                .then(stored.str.extract("^(#.*)").fill_null("#ERROR"))
                .when(~pl.col("valued"))
                .then(pl.lit(UNCALCULATED))
                .when(kind == "d")
                .then(stored),
                shows=pl.col("style").replace_strict(self._shows, default="number", return_dtype=pl.String),
                iso=kind == "d",
            )
            .collect()
        )
        ranges = xml.str.extract_all(rf"<{_TAG}mergeCell\s[^>]*>").explode().drop_nulls().to_frame()
        first, last = (tag.str.extract("([A-Z]+[0-9]+):([A-Z]+[0-9]+)", group) for group in (1, 2))
        return cells, ranges.select(top=_row(first), bottom=_row(last), left=_column(first)).drop_nulls().rows()


def _row(place: pl.Expr) -> pl.Expr:
    return place.str.extract("([0-9]+)$").cast(pl.Int64) - 1


def _column(place: pl.Expr) -> pl.Expr:
    """From 0. Letters count in base 26, with A as 1; as base-36 digits, A is 10."""
    digits = place.str.extract("^([A-Za-z]+)").str.to_integer(base=36)
    return sum(((digits // 36**power % 36 - 9).clip(0) * 26**power for power in range(6)), pl.lit(-1))
