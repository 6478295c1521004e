"""What a workbook's XML says of each cell, and the library that reads its values does not.

It is read first, since that library fills the whole rectangle between a sheet's furthest cells.
"""

import posixpath
import re
import zipfile
from typing import NamedTuple
from xml.etree import ElementTree

import polars as pl

_TAG = r"(?:[A-Za-z0-9_]+:)?"
_ROW_OR_CELL = rf"(?s)<{_TAG}row\b[^>]*>|<{_TAG}c\b[^>]*/>|<{_TAG}c\b[^>]*>.*?</{_TAG}c>"
_BUILT_IN = {"9": "0%", "10": "0.00%", "14": "m/d/yy", "15": "d-mmm-yy", "16": "d-mmm", "17": "mmm-yy"}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


class Layout(NamedTuple):
    cells: pl.DataFrame  # each cell with a value or formula: row and column from 0, number, percent, day, error
    merged: list[tuple[int, int, int, int]]  # first row, first column, last row, last column
    hidden: int  # rows


class Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        targets = {link.get("Id"): link.get("Target", "") for link in self._parsed("xl/_rels/workbook.xml.rels")}
        self.sheets = {
            sheet.get("name", ""): posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
            for sheet in self._parsed("xl/workbook.xml").iterfind(".//{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }
        # A library that writes a formula stores 0 for its value, and asks the spreadsheet to work it out on opening.
        self._stale = bool(re.search(rb"fullCalcOnLoad=.(1|true)", self._bytes("xl/workbook.xml")))
        formats = self._formats() if "xl/styles.xml" in self._members else []
        self._percent = [at for at, code in enumerate(formats) if "%" in code]
        self._day = [at for at, code in enumerate(formats) if re.search("[dy]", code) and not re.search("[hs]", code)]

    def _bytes(self, name: str) -> bytes:
        return self._archive.read(self._members[name.lower()])

    def _parsed(self, name: str) -> ElementTree.Element:
        if b"<!DOCTYPE" in (data := self._bytes(name)):
            raise ValueError("no workbook declares entities")
        return ElementTree.fromstring(data)

    def _formats(self) -> list[str]:
        """Each cell style's number format, less its literal text."""
        styles = self._parsed("xl/styles.xml")
        codes = _BUILT_IN | {
            form.get("numFmtId", ""): form.get("formatCode", "") for form in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        used = (codes.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        return [_LITERALS.sub("", code).lower() for code in used]

    def layout(self, sheet: str) -> Layout:
        xml = pl.Series("xml", [self._bytes(self.sheets[sheet]).decode()])
        tag, at = pl.col("xml"), pl.int_range(pl.len(), dtype=pl.Int64)

        def attribute(name: str) -> pl.Expr:
            return tag.str.extract(rf"""^[^>]*\s{name}=["']([^"']*)""")

        is_row, kind, style = pl.col("is_row"), pl.col("kind"), pl.col("style")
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
                fault=tag.str.extract(rf"<{_TAG}v>(#[^<]*)"),
            )
            .with_columns(
                row=_row(pl.col("place")), column=pl.when(is_row).then(-1).otherwise(_column(pl.col("place")))
            )
            .with_columns(  # a row or cell that states no place follows the one before it
                row=(pl.col("row") - rows_so_far).forward_fill().fill_null(-1) + rows_so_far,
                column=(pl.col("column") - at).forward_fill().fill_null(0) + at,
            )
            .filter(pl.col("valued") | (pl.col("formula") & (kind == "n")))
            .select(
                "row",
                "column",
                number=(kind == "n") & pl.col("valued"),
                percent=style.is_in(self._percent),
                day=style.is_in(self._day),
                error=pl.when(kind == "e")
                .then(pl.col("fault").fill_null("#ERROR"))
                .when(~pl.col("valued"))
                .then(pl.lit("#UNCALCULATED")),
            )
            .collect()
        )
        ranges = xml.str.extract_all(rf"<{_TAG}mergeCell\s[^>]*>").explode().drop_nulls().to_frame()
        first, last = (tag.str.extract("([A-Z]+[0-9]+):([A-Z]+[0-9]+)", group) for group in (1, 2))
        merged = ranges.select(top=_row(first), left=_column(first), bottom=_row(last), right=_column(last))
        return Layout(
            cells, merged.drop_nulls().rows(), xml.str.count_matches(rf"<{_TAG}row\b[^>]*\shidden=.(1|true)")[0]
        )


def _row(place: pl.Expr) -> pl.Expr:
    return place.str.extract("([0-9]+)$").cast(pl.Int64) - 1


def _column(place: pl.Expr) -> pl.Expr:
    """From 0. Letters count in base 26, with A as 1; as base-36 digits, A is 10."""
    digits = place.str.extract("^([A-Za-z]+)").str.to_integer(base=36)
    return sum(((digits // 36**power % 36 - 9).clip(0) * 26**power for power in range(6)), pl.lit(-1))
