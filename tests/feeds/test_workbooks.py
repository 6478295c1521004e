"""Every kind of workbook gives each cell as the sheet shows it."""

import contextlib
import io
import random
import zipfile
from datetime import datetime, time

import pytest

from tccsettle.feeds.formats import read_sheets
from tccsettle.feeds.formats.sheets import Unreadable
from tccsettle.feeds.formats.workbooks import WORKBOOKS, read_workbook, sheet_names
from tccsettle.feeds.formats.workbooks.number_formats import shown_by
from tests.feeds import books
from tests.feeds.books import Page

MAY, JUNE = datetime(2024, 5, 1), datetime(2024, 6, 1)


@pytest.fixture(params=["xlsx", "xls", "xlsb", "ods"])
def write(request):
    return getattr(books, request.param)


def read(data, wanted=bool):
    return read_workbook(data, lambda header: "title" in header, wanted)


def column(write, *cells, **options):
    (sheet,) = read(write(Page([["title"], *([cell] for cell in cells)]), **options))
    return sheet.cells["0"].to_list()


def test_values_keep_their_places_and_their_digits(write):
    rows = [[], [None, "title", "b"], [None, "Zoë", 1 / 3], [], [None, 61752, -12.25], [None, True, "7,5"]]
    (sheet,) = read(write(Page(rows)))
    assert (sheet.header, sheet.header_row) == ((None, "title", "b"), 2)
    assert sheet.cells.select("source_row", "1", "2", "2#").rows() == [
        (3, "Zoë", "0.333333333", 1 / 3),
        (4, None, None, None),
        (5, "61752", "-12.25", -12.25),
        (6, "true", "7,5", None),
    ]


def test_like_rows_and_cells_each_count(write):
    (sheet,) = read(write(Page([["title", "b", "c"], *[[5, 5, 5]] * 3, [1, 2, 2]])))
    assert sheet.cells.select("0#", "1#", "2#").rows() == [(5, 5, 5)] * 3 + [(1, 2, 2)]


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_the_bytes_tell_the_kind(write, suffix):
    assert read_sheets(f"a{suffix}", write(Page([["a"], [1]])), len)[0].cells["0#"].to_list() == [1]


def test_percents_and_errors(write):
    cells = (0.25, "0%"), (0.07, "0.000%"), (25, '0"%"'), "#N/A", "#DIV/0!"
    assert column(write, *cells) == ["25%", "7%", "25", "#N/A", "#DIV/0!"]


@pytest.mark.parametrize("write", [books.xlsx, books.xls])
def test_a_librarys_formula_is_not_empty(write):
    assert column(write, "=5*2") == ["#UNCALCULATED"]


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize(
    ("cells", "shown"),
    [
        ([(JUNE, "m/d/yy")], ["2024-06-01"]),
        ([(JUNE, "m/d/yy h:mm")], ["2024-06-01 00:00:00"]),
        ([(MAY, "m/d/yy"), (JUNE.replace(hour=8), "m/d/yy")], ["2024-05-01 00:00:00", "2024-06-01 08:00:00"]),
        ([(time(13), "h:mm")], ["1899-12-31 13:00:00"]),
        ([(datetime(9999, 12, 31), "yyyy-mm-dd")], ["9999-12-31"]),
        ([(MAY, "mmm-yy"), (JUNE, "m/yyyy"), (JUNE, "m/d/yy"), "open"], ["2024-05", "2024-06", "2024-06-01", "open"]),
        ([(MAY, "mmm-yy"), (JUNE.replace(day=30), "mmm-yy")], ["2024-05-01", "2024-06-30"]),
        ([(JUNE.replace(hour=6), "mmmm yyyy")], ["2024-06-01 06:00:00"]),
    ],
)
def test_dates(write, from_1904, cells, shown):
    assert column(write, *cells, from_1904=from_1904) == shown


def test_a_date_in_a_title_does_not_change_the_column_under_it(write):
    printed = datetime(2024, 7, 9, 12)
    rows = [[(printed, "mmmm yyyy"), (printed, "m/d/yy h:mm")], ["title", "b"], [(JUNE, "mmm-yy"), (JUNE, "m/d/yy")]]
    assert read(write(Page(rows)))[0].cells.select("0", "1").rows() == [("2024-06", "2024-06-01")]


@pytest.mark.parametrize(
    ("from_1904", "days"), [(False, 0), (True, (datetime(1904, 1, 1) - datetime(1899, 12, 30)).days)]
)
def test_a_bare_day_number_is_left_to_the_caller(write, from_1904, days):
    (sheet,) = read(write(Page([["title"], [43982]]), from_1904=from_1904))
    assert (sheet.cells["0#"][0], sheet.days_behind) == (43982, days)


@pytest.mark.parametrize(
    ("shows", "codes"),
    [
        ("number", ["General", "@", "0.00E+00", '0 "days"', r"0\%", "#,##0_);[Red](#,##0)", "[$USD] 0", "0 MW"]),
        ("percent", ["0%", "0.0%;[Red]-0.0%"]),
        ("month", ["mmm-yy", "MMMM YYYY", "yyyy-mm", r"[$-409]mmm\-yy;@", '"as of "m/yyyy']),
        ("day", ["d-mmm", r"[$-F800]dddd\,\ mmmm\ dd\,\ yyyy", "yyyy"]),
        ("time", ["[h]:mm", "mm:ss.0", "m/d/yy h:mm AM/PM", "yyyy-mm-dd hh:mm:ss.000"]),
    ],
)
def test_what_a_format_shows(shows, codes):
    assert {shown_by(code) for code in codes} == {shows}


def test_merged_and_hidden_rows(write):
    page = Page([["title", "b"], [1, "A"], [2], [3], [4]], merged=[(1, 3, 1)], hidden_rows=[2, 4])
    (sheet,) = read(write(page))
    assert sheet.cells["1"].to_list() == ["A", "A", "A", None] and sheet.remarks[0].startswith("2 rows are hidden")


def test_hidden_empty_and_unwanted_sheets(write):
    data = write(*(Page([["title"]], name, state=at) for at, name in enumerate("abc")), Page([], "d"), Page([[1]], "e"))
    assert sheet_names(data) == list("abcde")
    found = [(sheet.name, sheet.hidden) for sheet in read(data, lambda name: name != "e")]
    assert found == [("a", False), ("b", True), ("c", True)]


def test_a_far_cell_stops_only_its_own_sheet(write):
    data = write(Page([["title"]], "near"), Page([*[[]] * 20_000, [*[None] * 255, 1]], "far"))
    assert len(read(data, "near".__eq__)) == 1
    with pytest.raises(Unreadable, match="cell IV20001"):
        read(data)


def test_an_opendocument_cell_repeated_without_end():
    data = books.opendocument(
        '<table:table table:name="a &amp; b"><table:table-row table:number-rows-repeated="1048576">'
        '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
        "</table:table-row></table:table>"
    )
    assert sheet_names(data) == ["a & b"]
    with pytest.raises(Unreadable, match="cell ALL1048576"):
        read(data)


def test_opendocument_comments_spaces_and_column_styles():
    styles = (
        '<number:date-style style:name="n"><number:month/><number:year/></number:date-style>'
        '<number:text-style style:name="sections"><style:map style:apply-style-name="n"/></number:text-style>'
        '<style:style style:name="parent" style:family="table-cell" style:data-style-name="sections"/>'
        '<style:style style:name="c" style:family="table-cell" style:parent-style-name="parent"/>'
    )
    body = (
        '<table:table table:name="a"><table:table-column/><table:table-column table:default-cell-style-name="c"/>'
        '<table:table-row><table:table-cell table:number-columns-repeated="2" office:value-type="date" '
        'office:date-value="2024-06-01"/><table:table-cell><office:annotation><text:p>note</text:p></office:annotation>'
        '<text:p>A<text:s text:c="2"/><text:span>B</text:span>C</text:p></table:table-cell>'
        '<table:table-cell table:formula="of:=5*2"/></table:table-row></table:table>'
    )
    assert read(books.opendocument(body, styles))[0].header == ("2024-06-01", "2024-06", "A  BC", "#UNCALCULATED")


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        (b"\xef\xbb\xbf\n<html><table>", "web page or XML"),
        ('<?xml version="1.0"?><Workbook>'.encode("utf-16"), "web page or XML"),
        (b"poi\tpow\r\nA\tB\r\n", "end in .csv"),
        (b"", "not a readable workbook"),
        (books.zipped({"content.xml": bytes(range(256))}), "no password"),
        (books.xls(Page([[1]])).replace(*(name.encode("utf-16-le") for name in ("Workbook", "Encrypte"))), "password"),
    ],
    ids=range(6),
)
def test_what_is_no_workbook_is_refused_with_advice(data, advice):
    assert sheet_names(data) == []
    with pytest.raises(Unreadable, match=advice):
        read(data)


def test_damage_gives_a_table_or_a_refusal_and_prints_nothing(write, capfd):
    whole, rng = (
        write(Page([["title", "b"], [(JUNE, "mmm-yy"), (0.5, "0%")], ["#N/A"]], merged=[(1, 2, 1)])),
        random.Random(1),
    )

    def damaged(data):
        at = rng.randrange(len(data))
        return data[:at] + rng.choice([b"", rng.randbytes(1) + data[at + 1 :], b"9" + data[at + 1 :]])

    for _ in range(60):
        data = damaged(whole)
        if whole.startswith(b"PK") and rng.random() < 0.9:
            archive = zipfile.ZipFile(io.BytesIO(whole))
            parts = {name: archive.read(name) for name in archive.namelist()}
            name = rng.choice(list(parts))
            data = books.zipped(parts | {name: damaged(parts[name])})
        sheet_names(data)
        with contextlib.suppress(Unreadable):
            read(data)
    assert capfd.readouterr() == ("", "")
