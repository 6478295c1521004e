"""Writes the same sheets as each kind of workbook.

A cell may be a (value, number format) pair, and text that begins with # is an error. Merges are (top, bottom, column).
"""

import io
import re
import zipfile
from datetime import datetime, time, timedelta
from itertools import groupby
from struct import pack
from typing import NamedTuple

import xlsxwriter
import xlwt

ERRORS = {"#DIV/0!": 7, "#N/A": 42}


class Page(NamedTuple):
    rows: list
    name: str = "rows"
    merged: tuple = ()
    hidden_rows: tuple = ()
    state: int = 0  # 1 is hidden, and 2 very hidden


def pair(cell):
    return cell if isinstance(cell, tuple) else (cell, "General")


def serials(cells, from_1904):
    for column, (value, form) in enumerate(map(pair, cells)):
        if isinstance(value, datetime):
            value = (value - (datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30))) / timedelta(1)
        if value is not None:
            yield column, value.hour / 24 if isinstance(value, time) else value, form


def formats(pages):
    return sorted({pair(cell)[1] for page in pages for row in page.rows for cell in row})


def zipped(parts):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return out.getvalue()


def xlsx(*pages, from_1904=False):
    with xlsxwriter.Workbook(out := io.BytesIO(), {"date_1904": from_1904, "in_memory": True}) as book:
        for page in pages:
            sheet = book.add_worksheet(page.name)
            sheet.hidden = page.state
            for top, bottom, column in page.merged:
                sheet.merge_range(top, column, bottom, column, "")
            for row in page.hidden_rows:
                sheet.set_row(row, options={"hidden": True})
            for row, cells in enumerate(page.rows):
                for column, value, form in serials(cells, from_1904):
                    if value in ERRORS:
                        sheet.write_formula(row, column, "=1/0", None, value)
                    else:
                        sheet.write(row, column, value, book.add_format({"num_format": form}))
    return out.getvalue()


def xls(*pages, from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    for page in pages:
        sheet = book.add_sheet(page.name)
        sheet.visibility = page.state
        for top, bottom, column in page.merged:
            sheet.merged_ranges.append((top, bottom, column, column))
        for row in page.hidden_rows:
            sheet.row(row).hidden = True
        for row, cells in enumerate(page.rows):
            for column, value, form in serials(cells, from_1904):
                if value in ERRORS:
                    sheet.row(row).set_cell_error(column, ERRORS[value])
                else:
                    value = xlwt.Formula(value[1:]) if str(value).startswith("=") else value
                    sheet.write(row, column, value, xlwt.easyxf(num_format_str=form))
    book.save(out := io.BytesIO())
    return out.getvalue()


def record(kind, *parts):
    def seven_bits(number):
        return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + seven_bits(number // 128)

    body = b"".join(pack("<I", len(p)) + p.encode("utf-16-le") if isinstance(p, str) else p for p in parts)
    return seven_bits(kind) + seven_bits(len(body)) + body


def xlsb(*pages, from_1904=False):
    codes, shared, parts, links = formats(pages), [], {}, ""
    book = record(153, pack("<II", from_1904, 0), "")

    def held(value):
        if value in ERRORS:
            return 11, bytes([ERRORS[value]])
        if isinstance(value, bool):
            return 4, bytes([value])
        if isinstance(value, str):
            shared.append(record(19, b"\0", value))
            return 7, pack("<I", len(shared) - 1)
        if abs(value) < 10**6 and round(value * 100) / 100 == value:
            return 2, pack("<i", round(value * 100) << 2 | 3)
        return 5, pack("<d", value)

    for at, page in enumerate(pages):
        book += record(156, pack("<II", page.state, at + 1), f"r{at}", page.name)
        links += f'<Relationship Id="r{at}" Target="worksheets/{at}.bin"/>'
        records = []
        for row, cells in enumerate(page.rows):
            records.append(record(0, pack("<IIHBBBI", row, 0, 300, 0, 16 * (row in page.hidden_rows), 0, 0)))
            for column, value, form in serials(cells, from_1904):
                kind, body = held(value)
                records.append(record(kind, pack("<II", column, codes.index(form)), body))
        records += [record(176, pack("<4I", top, bottom, column, column)) for top, bottom, column in page.merged]
        parts[f"xl/worksheets/{at}.bin"] = b"".join(records)
    styles = [record(44, pack("<H", 164 + at), code) for at, code in enumerate(codes)]
    styles += [record(47, bytes(16)), record(617, pack("<I", len(codes)))]
    styles += [record(47, pack("<HH12x", 0, 164 + at)) for at in range(len(codes))]
    parts["xl/_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    parts["xl/styles.bin"], parts["xl/sharedStrings.bin"] = b"".join(styles), b"".join(shared)
    return zipped(parts | {"xl/workbook.bin": book})


def opendocument(body, styles=""):
    names = {"office": "office", "table": "table", "text": "text", "style": "style", "number": "datastyle"}
    spaces = " ".join(f'xmlns:{key}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for key, name in names.items())
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>{styles}</office:automatic-styles>"
        f"<office:body><office:spreadsheet>{body}</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def ods(*pages, from_1904=False):
    codes = formats(pages)
    styles = '<style:style style:name="t"><style:table-properties table:display="false"/></style:style>'
    for at, code in enumerate(codes):
        units = {"y": "year", "m": "month", "d": "day", "h": "hours"}
        shown = "".join(f"<number:{unit}/>" for key, unit in units.items() if key in re.sub('".*"', "", code))
        styles += f'<number:date-style style:name="n{at}">{shown}</number:date-style>' * bool(shown)
        styles += f'<style:style style:name="c{at}" style:family="table-cell" style:data-style-name="n{at}"/>'

    def held(value, form):
        if value is None:
            return ">"
        if value in ERRORS:
            return f'table:formula="of:=1/0" office:value-type="float" office:value="0"><text:p>{value}</text:p>'
        if isinstance(value, str):
            return f'office:value-type="string"><text:p>{value}</text:p>'
        if isinstance(value, bool):
            return f'office:value-type="boolean" office:boolean-value="{str(value).lower()}">'
        if isinstance(value, datetime):
            return f'office:value-type="date" office:date-value="{value.isoformat().removesuffix("T00:00:00")}">'
        if isinstance(value, time):
            return f'office:value-type="time" office:time-value="PT{value.hour}H00M00S">'
        return f'office:value-type="{"percentage" if form.endswith("%") else "float"}" office:value="{value}">'

    def repeated(tag, unit, alike):
        return "".join(
            f'<table:{tag} table:number-{unit}-repeated="{len(list(run))}" {rest}</table:{tag}>'
            for rest, run in groupby(alike)
        )

    def line(page, row):
        spans = {column: bottom - top + 1 for top, bottom, column in page.merged if top == row}
        cells = (
            f'table:style-name="c{codes.index(form)}" table:number-rows-spanned="{spans.get(at, 1)}" '
            + held(value, form)
            for at, (value, form) in enumerate(map(pair, page.rows[row]))
        )
        seen = "filter" if row in page.hidden_rows else "visible"
        return f'table:visibility="{seen}">{repeated("table-cell", "columns", cells)}'

    body = '<table:calculation-settings><table:null-date table:date-value="1904-01-01"/></table:calculation-settings>'
    body *= from_1904
    for page in pages:
        body += f'<table:table table:name="{page.name}" table:style-name="{"t" * bool(page.state)}">'
        body += repeated("table-row", "rows", (line(page, row) for row in range(len(page.rows))))
        body += '<table:table-row table:number-rows-repeated="1000000">'
        body += '<table:table-cell table:number-columns-repeated="16384"/></table:table-row></table:table>'
    return opendocument(body, styles)
