"""OpenDocument spreadsheets: .ods. A row or a cell may stand for many like it, to the edge of the sheet."""

import html
import io
import re
from collections.abc import Callable, Iterator
from datetime import date
from functools import cached_property
from xml.etree.ElementTree import Element, iterparse

import polars as pl

from tccsettle.feeds.formats.sheets import MAX_COLUMNS
from tccsettle.feeds.formats.workbooks.layout import UNCALCULATED, Cell, Layout, extent, tabled
from tccsettle.feeds.formats.workbooks.ods_styles import OFFICE, TABLE, TEXT, Styles
from tccsettle.feeds.formats.workbooks.package import Package

_NAME = re.compile(rb""":table\s(?:[^>"']|"[^"]*"|'[^']*')*?:name=(["'])(.*?)\1""")
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:[0-9]+")
_DURATION = re.compile(r"(-?)P(?:([0-9]+)D)?T?(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9.]+)S)?")
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_CELLS = (f"{TABLE}table-cell", f"{TABLE}covered-table-cell")
_DEFAULT = f"{TABLE}default-cell-style-name"


class Ods:
    def __init__(self, package: Package) -> None:
        self._package = package

    @cached_property
    def names(self) -> list[str]:
        return [html.unescape(found[2].decode()) for found in _NAME.finditer(self._package.xml("content.xml"))]

    def layouts(self, wanted: Callable[[str], bool]) -> Iterator[Layout]:
        styles, behind = Styles(), 0
        if "styles.xml" in self._package:
            styles.learn(self._package.parsed("styles.xml").iterfind(f"{OFFICE}styles/*"))
        tables: list[_Table | None] = []  # those now open: a drawing may hold one of its own
        for event, element in iterparse(io.BytesIO(self._package.xml("content.xml")), ("start", "end")):
            tag = element.tag
            if event == "start":
                if tag == f"{TABLE}table":
                    name = None if tables else element.get(f"{TABLE}name")
                    tables.append(_Table(name, styles) if name is not None and wanted(name) else None)
            elif tag == f"{TABLE}table-row":
                if tables[-1]:
                    tables[-1].add_row(element)
                element.clear()
            elif tag == f"{TABLE}table-column" and tables[-1]:
                tables[-1].add_column(element)
            elif tag == f"{TABLE}table" and (table := tables.pop()) and table.cells:
                hidden = element.get(f"{TABLE}style-name") in styles.hidden
                yield Layout(table.name, table.spelt_out(), table.merged, hidden, behind)
            elif tag == f"{OFFICE}automatic-styles":
                styles.learn(element)
            elif tag == f"{TABLE}null-date":
                first = element.get(f"{TABLE}date-value", "1899-12-30")
                behind = (date.fromisoformat(first[:10]) - date(1899, 12, 30)).days


class _Table:
    def __init__(self, name: str, styles: Styles) -> None:
        self.name, self._styles, self._rows = name, styles, 0
        self.cells: list[Cell] = []  # each at the last place that it stands for
        self.merged: list[tuple[int, int, int]] = []
        self._firsts: list[tuple[int, int]] = []
        self._defaults: list[str | None] = []  # each column's style

    def add_column(self, column: Element) -> None:
        count = min(_count(column, "columns-repeated"), MAX_COLUMNS - len(self._defaults))
        self._defaults += [column.get(_DEFAULT)] * count

    def add_row(self, row: Element) -> None:
        top, right = self._rows, 0
        self._rows += _count(row, "rows-repeated")
        hidden = row.get(f"{TABLE}visibility", "visible") != "visible"
        for cell in (child for child in row if child.tag in _CELLS):
            left, right = right, right + _count(cell, "columns-repeated")
            if (down := _count(cell, "rows-spanned")) > 1:
                self.merged.append((top, top + down - 1, left))
            word, value, implied = _held(cell)
            if not word and value is None:
                continue
            own = cell.get(f"{TABLE}style-name") or row.get(_DEFAULT)
            # Like cells may take unlike styles from their columns.
            ends = () if own or not implied else range(left + 1, min(right, len(self._defaults) + 1))
            for end in (*ends, right):
                shows = self._styles.shows(own or (self._defaults[left] if left < len(self._defaults) else None))
                shows = implied if shows == "number" or implied == "percent" else shows
                self.cells.append((self._rows - 1, end - 1, word, value, shows, hidden, bool(word and implied)))
                self._firsts.append((top, left))
                left = end

    def spelt_out(self) -> pl.DataFrame:
        extent(self.name, cells := tabled(self.cells))
        return (
            cells.hstack(pl.DataFrame(self._firsts, ["top", "left"], orient="row"))
            .with_columns(row=pl.int_ranges("top", pl.col("row") + 1))
            .explode("row")
            .with_columns(column=pl.int_ranges("left", pl.col("column") + 1))
            .explode("column")
            .drop("top", "left")
        )


def _count(element: Element, what: str) -> int:
    if not 0 < (count := int(element.get(f"{TABLE}number-{what}", 1))) < 2**31:
        raise ValueError("not a count")
    return count


def _held(cell: Element) -> tuple[str | None, float | None, str]:
    """A cell's word or its value, and what its type shows if its style does not say."""
    kind, formula = cell.get(f"{OFFICE}value-type"), f"{TABLE}formula" in cell.attrib
    lines = [_text(line) for line in cell if line.tag in (f"{TEXT}p", f"{TEXT}h")]
    text = "\n".join(lines)
    if "error" in (kind, cell.get(_CALC_TYPE)) or (formula and _ERROR.fullmatch(text)):  # some store 0 beside it
        return text if text.startswith(("#", "Err:")) else "#ERROR", None, ""
    if formula and not lines and not any(key.endswith("value") for key in cell.attrib):
        return UNCALCULATED, None, ""
    if kind == "boolean" or (kind == "float" and text in ("TRUE", "FALSE")):
        return cell.get(f"{OFFICE}boolean-value", text).lower(), None, ""
    if kind in ("float", "currency", "percentage"):
        return None, float(cell.attrib[f"{OFFICE}value"]), "percent" if kind == "percentage" else "number"
    if kind == "date":
        day = cell.attrib[f"{OFFICE}date-value"]
        return day, None, "time" if "T" in day else "day"
    if kind == "time":
        if not (parts := _DURATION.fullmatch(cell.attrib[f"{OFFICE}time-value"])):
            raise ValueError("not a duration")
        days = sum(float(part or 0) / per for part, per in zip(parts.groups()[1:], (1, 24, 1440, 86400), strict=True))
        return None, -days if parts[1] else days, "time"
    return cell.get(f"{OFFICE}string-value") or text, None, ""


def _text(element: Element) -> str:
    if element.tag == f"{TEXT}s":
        return " " * min(int(element.get(f"{TEXT}c", 1)), 100)
    if element.tag in (f"{TEXT}tab", f"{TEXT}line-break"):
        return "\t" if element.tag.endswith("tab") else "\n"
    if not element.tag.startswith(TEXT):  # a comment or a drawing
        return ""
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)
