"""The bundled market, saved as people save files, settles to the same statement."""

import re
import shutil
import zipfile
from datetime import datetime

import polars as pl
import pytest
import xlsxwriter

from tccsettle import read_table
from tccsettle.feeds.formats import sheets
from tests.conftest import lines, settled

NUMBERS = (
    "mw",
    "mwh",
    "price",
    "congestion",
    "shadow_price",
    "limit_mw",
    "change_mw",
    "reactance",
    "payment",
    "share",
    "weight",
    "capacity_pct",
)
TIMES, DATES = ("hour", "start_time", "end_time"), ("valid_from", "valid_to", "held_on")


def changed(rows, names, change):
    return rows.with_columns(
        pl.Series(name, [cell and change(cell) for cell in rows[name]], pl.String)
        for name in names
        if name in rows.columns
    )


def encoded(encoding, separator=",", ending="\r\n"):
    def save(rows, path):
        noted = rows.with_columns(note=pl.lit("d\u00e9j\u00e0 vu"))
        path.write_bytes(noted.write_csv(separator=separator, line_terminator=ending).encode(encoding))

    return save


def decimal_commas(rows, path):
    changed(rows, NUMBERS, lambda cell: cell.replace(".", ",")).write_csv(path, separator=";")


def dressed(rows, path):
    def money(cell):
        whole, point, rest = cell.lstrip("-").partition(".")
        amount = f"${int(whole):,}{point}{rest}"
        return f"({amount})" if cell.startswith("-") else amount

    rows = changed(rows, ("price", "congestion", "shadow_price", "payment"), money)
    rows = changed(rows, ("share", "weight"), lambda cell: f"{float(cell) * 100:g}%")
    changed(rows, ("capacity_pct",), lambda cell: f"{cell}%").write_csv(path)


def untidy(rows, path):
    rows = changed(
        rows, ("kind", "side", "cause", "reason", "maintenance"), lambda cell: f" {cell.replace('_', ' ').title()} "
    )
    text = rows.rename(lambda name: f" {name.replace('_', ' ').upper()}").with_columns(Comment=pl.lit("ok")).write_csv()
    header, _, body = text.partition("\n")
    path.write_text(f"Exported, by hand\n\n{header}\n" + body.replace("\n", "\n\n,,\n", 1) + "\n\n")


def local(cell):
    """New York clock time, unless that would be ambiguous."""
    return cell if cell.startswith("2024-11-03T01") else datetime.fromisoformat(cell).replace(tzinfo=None)


def us_dates(rows, path):
    rows = changed(rows, DATES, lambda cell: re.sub(r"(\d+)-0?(\d+)-0?(\d+)", r"\2/\3/\1", cell))
    rows = changed(rows, ("first_month",), lambda cell: f"{datetime.strptime(cell, '%Y-%m'):%b-%y}")
    changed(rows, TIMES, lambda cell: cell if local(cell) == cell else f"{local(cell):%m/%d/%Y %I:%M %p}").write_csv(
        path
    )


def workbook(rows, path):
    path.unlink()
    with xlsxwriter.Workbook(path.with_suffix(".xlsx"), {"default_date_format": "m/d/yy h:mm"}) as book:
        book.add_worksheet("About").write(0, 0, "Notes")
        sheet = book.add_worksheet()
        sheet.write(0, 0, "A title")
        sheet.write_row(2, 1, rows.columns)
        typed = (
            dict.fromkeys(NUMBERS, float) | dict.fromkeys(DATES, datetime.fromisoformat) | dict.fromkeys(TIMES, local)
        )
        for at, column in enumerate(rows):
            sheet.write_column(3, at + 1, [cell and typed.get(column.name, str)(cell) for cell in column])


def parquet(rows, path):
    pl.read_csv(path, try_parse_dates=True, infer_schema_length=None).write_parquet(path.with_suffix(".parquet"))
    path.unlink()


def zipped_and_split(rows, path):
    path.unlink()
    path.with_suffix("").mkdir()
    rows.head(3).write_csv(path.with_suffix("") / "a.csv")
    with zipfile.ZipFile(path.with_suffix("") / "b.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner/b.csv", rows.slice(3).write_csv())
        archive.writestr("__MACOSX/._b.csv", b"\0")


FORMS = {
    "bom": encoded("utf-8-sig"),
    "utf16_tabs": encoded("utf-16", "\t"),
    "cp1252_semicolons": encoded("cp1252", ";", "\r"),
    **{
        save.__name__: save for save in (decimal_commas, dressed, untidy, us_dates, workbook, parquet, zipped_and_split)
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_a_resaved_copy_settles_to_the_same_statement(sample, sample_store, form):
    for month in ("2024-12", "2025-03"):
        shutil.rmtree(sample / "dam" / month)
    for path in list(sample.rglob("*.csv")):
        FORMS[form](pl.read_csv(path, infer_schema=False), path)
    assert lines(settled(sample)["statement"]) == lines(read_table("statement", sample_store, "2024-11"))


def test_local_times_need_both_of_the_repeated_hour(sample):
    for feed in ("prices", "binding"):
        path = sample / f"dam/2024-11/{feed}.csv"
        text = re.sub(r"-0[45]:00", "", path.read_text())
        path.write_text(text if feed == "prices" else re.sub(r"2024-11-03T01.*\n", "", text, count=1))
    with pytest.raises(AssertionError, match=r"binding.csv, row \d+, column hour.*clocks go back") as refused:
        settled(sample)
    assert "prices.csv" not in str(refused.value)


def test_ptids_and_bus_numbers_that_became_floats(toy):
    toy.write(
        "reference/facilities", "facility,from_bus,to_bus,reactance,kind", *(f"L{n},1.0,2,1,line" for n in (1, 2, 3))
    )
    toy.write("reference/locations", "location,bus,weight,zone,ptid", "A,1,1,A,61752.0", 'B,2.0,1,G,"61,757"')
    toy.write("auctions/six/prices", "bus,price", "1.0,0", "2.0,60")
    toy.replace("auctions/six/awards", "A,B", "61752,61757.0")
    assert toy.settle()["tcc_set"].select("poi", "pow").rows() == [("A", "B")]


@pytest.mark.parametrize(
    ("cell", "message"),
    [("1,234", "ambiguous"), ("1.234", "ambiguous"), ("40%", "not a number"), ("1,2,3", "not a number")],
)
def test_an_unclear_number_is_refused(toy, cell, message):
    toy.write("auctions/six/awards", "holder;side;poi;pow;mw", f"Trader;buy;A;B;{cell}")
    assert f"column mw, value '{cell}': {message}" in toy.refusal()


def test_an_error_cell_in_a_workbook_is_not_an_empty_one(toy):
    with xlsxwriter.Workbook(toy.path("auctions/six/outages.xlsx")) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["facility", "cause", "responsible"])
        sheet.write_row(1, 0, ["L2", "owner"])
        sheet.write_formula(1, 2, "=NA()", None, "#N/A")
    assert "row 2, column responsible, value '#N/A'" in toy.refusal()


def test_limits_on_size_expansion_and_rows(toy, monkeypatch):
    with zipfile.ZipFile(toy.path(f"{toy.dam}/outages.zip"), "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("outages.csv", b" " * 5_000_000)
    with toy.path(f"{toy.dam}/zeroings").open("wb") as sparse:
        sparse.truncate(sheets.MAX_FILE_BYTES + 1)
    monkeypatch.setattr(sheets, "MAX_ROWS", 1000)
    report = toy.refusal()
    assert "outages.zip: it unpacks to 5,000,000 bytes" in report
    assert "zeroings.csv: it holds 2,147,483,649 bytes" in report and "prices.csv: it has 1,441 rows" in report


def test_a_stray_byte_in_utf8_is_refused_by_row(toy):
    toy.path("reference/ownership").write_bytes("facility,owner,share\nL1,Nörth,1\n".encode() + b"L2,S\xf6uth,1\n")
    assert "ownership.csv, row 3: it mixes UTF-8 with another encoding" in toy.refusal()
