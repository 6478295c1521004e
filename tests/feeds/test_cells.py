"""A cell that has one meaning is read, and one that has two is refused or warned of."""

from datetime import date, datetime, time

import polars as pl
import pytest
import xlsxwriter

from tccsettle.tables.feeds.auctions import AWARDS
from tccsettle.tables.feeds.day_ahead import DAM_BINDING, DAM_OUTAGES
from tccsettle.tables.feeds.loose import INVOICE, TCCS
from tccsettle.tables.feeds.reference import OWNERSHIP, RIGHTS, ROUNDS
from tests import toy as headers
from tests.feeds.loose import Read, workbook, written
from tests.feeds.test_postings import SCHEDULED

TRADE = headers.AWARDS.split(",")
OUT = "facility,cause,start_time,end_time"


@pytest.fixture
def read(tmp_path):
    return lambda feed, *lines: Read(feed, written(tmp_path / "file.csv", *lines))


@pytest.fixture
def binding(read):
    def of(titles, *hours):
        rows = (f"{hour},C,-{at + 1},9" for at, hour in enumerate(hours))
        return read(DAM_BINDING, f"{titles},constraint_id,shadow_price,limit_mw", *rows)

    return of


def test_a_workbooks_number_is_never_read_again_as_text(tmp_path):
    rows = [TRADE, *(["T", "buy", "A", "B", mw] for mw in (12.125, "7,5", 1 / 3))]
    assert Read(AWARDS, workbook(tmp_path / "a.xlsx", awards=rows))["mw"] == [12.125, 7.5, 0.3333333333333333]


@pytest.mark.parametrize(
    ("delimiter", "cells", "mw"),
    [
        (",", ["12.125", "40", '"7,5"'], None),
        (";", ["12.125", "40", "7,5"], None),
        (";", ["1,234", "7.5"], None),
        (",", ['"1,234"', '"7,5"'], None),
        (",", ['"1,234"', "7.5"], [1234, 7.5]),
        (";", ["1,234", "7,5"], [1.234, 7.5]),
        (";", ["12.125", "1.007,5"], [12125, 1007.5]),
    ],
)
def test_one_odd_decimal_mark_makes_no_thousands(read, delimiter, cells, mw):
    found = read(AWARDS, delimiter.join(TRADE), *(delimiter.join(("T", "buy", "A", "B", cell)) for cell in cells))
    assert found["mw"] == mw if mw else "column mw" in found.problems


def test_like_files_each_keep_their_own_decimal_mark(tmp_path):
    for name, cell in (("a", "1,5"), ("b", "2.25")):
        written(tmp_path / f"{name}.csv", ";".join(TRADE), f"T;buy;A;B;{cell}")
    assert Read(AWARDS, tmp_path)["mw"] == [1.5, 2.25]


def test_a_percent_cell_is_what_it_shows(tmp_path):
    terms = ["r", "a", "centralized", "2024-04-01", "2024-05", 6, 1]
    rows = [headers.ROUNDS.split(","), [*terms, (0.07, "0%")], [*terms, (25, '0"%"')], [*terms, (0.125, "0.000%")]]
    assert Read(ROUNDS, workbook(tmp_path / "a.xlsx", rounds=rows))["capacity_pct"] == [7, 25, 12.5]
    shares = [["facility", "owner", "share"], ["L", "N", (1 / 3, "0%")]]
    assert Read(OWNERSHIP, workbook(tmp_path / "b.xlsx", shares=shares))["share"] == [0.3333333333333333]
    awards = workbook(tmp_path / "c.xlsx", awards=[TRADE, ["T", "buy", "A", "B", (0.4, "0%")]])
    assert "value '40%': not a number" in Read(AWARDS, awards).problems


def test_a_merged_cell_speaks_for_each_of_its_rows(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range("B1:F1", "Our TCCs")
        sheet.write_row("B2", TRADE)
        sheet.merge_range("B3:B4", "Alpha")
        sheet.merge_range("C3:C4", "sell")
        sheet.write_row("D3", ["A", "B", 1])
        sheet.write_row("D4", ["A", "C", 2])
    found = Read(TCCS, tmp_path / "a.xlsx")
    assert found["holder", "side", "mw", "source_row"] == [("Alpha", "sell", 1, 3), ("Alpha", "sell", 2, 4)]


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#DIV/0!", "#NAME?", "#####", "Err:502"])
def test_a_spreadsheets_error_is_no_name_and_no_empty_date(read, error):
    found = read(OWNERSHIP, "facility,owner,share,valid_to", f"L1,{error},1,", f"L2,N,1,{error}")
    assert f"row 2, column owner, value '{error}': a spreadsheet's error" in found.problems
    assert f"row 3, column valid_to, value '{error}': a spreadsheet's error" in found.problems


def test_a_formula_that_was_never_calculated_is_not_empty(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["poi", "pow", "mw", "valid_to"])
        sheet.write_row(1, 0, ["A", "B", 1])
        sheet.write_formula(1, 3, "=DATE(2024,1,31)", None, "")
    assert "row 2, column valid_to, value '#UNCALCULATED'" in Read(TCCS, tmp_path / "a.xlsx").problems


@pytest.mark.parametrize("total", ["Total,,,,3", ",,,Grand total:,3", "T Total,,,,3", ",,,,3"])
def test_a_totals_row_is_left_out_and_accounted_for(read, total):
    found = read(AWARDS, headers.AWARDS, "T,buy,A,B,1", "Total,buy,A,C,2", total)
    assert found["holder"] == ["T", "Total"]
    assert found.account.filter(reason="a total").select("name", "rows").rows() == [("4", 1)]


def test_a_last_figure_that_is_no_total_is_kept_for_the_gate(read):
    assert read(AWARDS, headers.AWARDS, "T,buy,A,B,1", "T,buy,A,C,2", ",,,,4")["mw"] == [1, 2, 4]


def test_the_accounting_zero(read):
    assert read(INVOICE, "party,line,amount", "W,x, $-   ", "W,y,12.5")["amount"] == [0, 12.5]


def test_a_wrapped_header(read):
    found = read(TCCS, 'poi,pow,mw,"valid', 'from","valid', 'to"', "A,B,10,3/13/2017,3/31/2017")
    assert found["valid_from", "valid_to", "source_row"] == [(date(2017, 3, 13), date(2017, 3, 31), 2)]


def test_stray_quotes_swallow_no_row(read):
    header = f"{headers.AWARDS},note"
    found = read(AWARDS, header, "V,buy,A,D,3,call", 'T,buy,A,B,1,"', 'U,buy,A,C,2,"')
    assert found["mw"] == [3, 1, 2] and "ditto mark" in found.warnings
    assert "row 2: a quote opens here" in read(AWARDS, header, 'T,buy,A,B,1,"call', 'U,buy,A,C,2,Bo"').problems
    assert "a ditto mark; write" in read(AWARDS, header, "V,buy,A,D,3,", '",buy,A,B,1,', '",buy,A,C,2,').problems
    assert read(AWARDS, header, 'T,buy,A,B,1,"two', 'lines, of words"')["mw"] == [1]


def test_data_above_the_header_is_refused(read):
    assert "row 1: this looks like data" in read(AWARDS, "A,buy,A,B,1", headers.AWARDS, "T,buy,A,B,1").problems


def test_characters_that_do_not_show_make_no_second_name(read):
    names = ("Western", "Western\u200b", "\ufeffWest\u00adern", "Western\u00a0")
    assert set(read(OWNERSHIP, "facility,owner,share", *(f"L,{name},1" for name in names))["owner"]) == {"Western"}


@pytest.mark.parametrize(
    ("titles", "hours", "warning"),
    [
        ("hour", ["11/5/2024 13:00", "11/5/2024 23:00"], ""),
        ("Hour End", ["11/5/2024 14:00", "11/5/2024 24:00"], ""),
        ("Hour Ending", ["2024-11-05T19:00Z", "2024-11-06T00:00-05:00"], ""),
        ("Date,HE", ["11/5/2024,14", "11/5/2024,24"], ""),
        ("Date,Hour Beginning", ["11/5/2024,13", "11/5/2024,23"], ""),
        ("Date,hour", ["11/5/2024,1:00 PM", "2024-11-05,23:00:00"], ""),
        ("Date,hour", ["11/5/2024,13", "11/5/2024,23"], "read as its beginning"),
        ("Date,hour", ["11/5/2024,14", "11/5/2024,24"], "read as the hour's end"),
        ("hour,Time Zone", ["11/5/2024 18:00,UTC", "11/5/2024 23:00,EPT"], ""),
        ("Hour (UTC)", ["11/5/2024 18:00", "11/6/2024 04:00"], ""),
        ("hour", ["2024-11-05 12:59:59.995", "2024-11-05 23:00:00.004"], ""),
        ("hour", ["11/5/2024 13:00", "11/5/2024 11:00 PM"], ""),
    ],
)
def test_the_forms_of_an_hour(binding, titles, hours, warning):
    found = binding(titles, *hours)
    assert found.clock("hour") == ["11-05 13:00-0500", "11-05 23:00-0500"]
    assert warning in found.warnings and bool(warning) == bool(found.warnings)


def test_midnight_as_24_00_is_read_with_a_warning(binding):
    found = binding("hour", "11/5/2024 24:00")
    assert found.clock("hour") == ["11-06 00:00-0500"] and "Hour Ending" in found.warnings


def test_hours_by_their_end_across_the_clock_changes(binding):
    autumn = binding("Date,HE", *(f"11/3/2024,{hour}" for hour in (1, 2, 2, 3)))
    assert autumn.clock("hour") == ["11-03 00:00-0400", "11-03 01:00-0400", "11-03 01:00-0500", "11-03 02:00-0500"]
    spring = binding("Hour Ending", "3/10/2024 1:00", "3/10/2024 3:00", "3/10/2024 4:00")
    assert spring.clock("hour") == ["03-10 00:00-0500", "03-10 01:00-0500", "03-10 03:00-0400"]


def test_date_and_time_cells_side_by_side(tmp_path):
    row = [(date(2024, 11, 5), "m/d/yy"), (time(13), "h:mm"), "C", -1, 9]
    path = workbook(tmp_path / "a.xlsx", rows=[["Date", "hour", "constraint_id", "shadow_price", "limit_mw"], row])
    assert Read(DAM_BINDING, path).clock("hour") == ["11-05 13:00-0500"]


@pytest.mark.parametrize(
    ("titles", "hours", "message"),
    [
        ("hour", ["17/11/2024 16:00"], "day first"),
        ("hour", ["13"], "a column titled Date"),
        ("Date,HE", ["11/5/2024,0"], "run from 1 to 24"),
        ("Date,HB", ["11/5/2024,24"], "have no 24"),
        ("Date,HE", ["11/3/2024,25"], "no hour of a known day"),
        ("Date,HE", ["17/11/2024,5"], "its day is not a date"),
        ("Ending hour", ["11/5/2024 14:00"], "column hour (the hour's beginning"),
        ("hour,Time Zone", ["11/5/2024 14:00,Mars"], "not a time"),
        ("hour", [f"11/3/2024 {hour}:00" for hour in (2, 1, 1, 0)], "newest first"),
    ],
)
def test_an_hour_that_cannot_be_told_is_refused_with_its_cause(binding, titles, hours, message):
    assert message in binding(titles, *hours).problems


def test_an_outage_of_whole_days_includes_its_last(read, tmp_path):
    days = [(date(2024, 11, day), "m/d/yy") for day in (5, 7)]
    pl.DataFrame([["L", "owner", days[0][0], days[1][0]]], OUT.split(","), orient="row").write_parquet(
        tmp_path / "a.parquet"
    )
    for found in (
        read(DAM_OUTAGES, OUT, "L,owner,11/5/2024,11/7/2024"),
        Read(DAM_OUTAGES, workbook(tmp_path / "a.xlsx", rows=[OUT.split(","), ["L", "owner", *days]])),
        Read(DAM_OUTAGES, tmp_path / "a.parquet"),
    ):
        assert found.clock("start_time") + found.clock("end_time") == ["11-05 00:00-0500", "11-08 00:00-0500"]
        assert "the end of that day" in found.warnings


def test_an_outage_with_its_dates_and_times_apart(read):
    row = "L,owner,11/5/2024,8:00,11/7/2024,16:00"
    found = read(DAM_OUTAGES, "facility,cause,Start Date,Start Time,End Date,End Time", row)
    assert found.clock("start_time") + found.clock("end_time") == ["11-05 08:00-0500", "11-07 16:00-0500"]
    hours = read(DAM_OUTAGES, "facility,cause,Start Date,Start Hour,End Date,End Hour", row)
    assert "'Start Hour' is not read" in hours.problems


def test_a_time_cell_a_few_milliseconds_off(tmp_path):
    times = [(datetime(2024, 11, 5, hour, 59, 59, 995_000), "m/d/yy h:mm") for hour in (7, 12)]
    found = Read(DAM_OUTAGES, workbook(tmp_path / "a.xlsx", rows=[OUT.split(","), ["L", "owner", *times]]))
    assert found.clock("start_time") + found.clock("end_time") == ["11-05 08:00-0500", "11-05 13:00-0500"]


def test_dates_that_may_mean_another_day(read):
    dotted = read(ROUNDS, headers.ROUNDS, "r,a,centralized,08.09.2024,2024-11,12,1,15")
    assert dotted["held_on"] == [date(2024, 9, 8)] and "read day first" in dotted.warnings
    short = read(RIGHTS, headers.RIGHTS, "R,grandfathered_tcc,M,A,B,60,11/18/99,12/31/99,,")
    assert (
        "column valid_to, value '12/31/99': a two-digit year" in short.problems and "valid_from" not in short.problems
    )


@pytest.mark.parametrize("back", ["11/02/2025 01:00:00", "03/09/2025 02:30:00"])
def test_a_clock_change_time_that_cannot_affect_the_month(toy, back):
    toy.write(f"{toy.dam}/outages", SCHEDULED, f"05/31/2024 05:00:00,2,L2,05/31/2024 08:00:00,{back}")
    assert toy.settle()["dam_status_changes"].height == len(toy.hours)


def test_a_clock_change_time_is_refused_only_where_a_constraint_binds(tmp_path):
    toy = headers.Toy(tmp_path, "2024-11")
    toy.write(f"{toy.dam}/outages", OUT, "L2,owner,11/01/2024 00:00,11/03/2024 01:00")
    toy.settle()
    toy.add(f"{toy.dam}/binding", "2024-11-03T01:00-04:00,C,-6,30")
    assert "column end_time, value '11/03/2024 01:00': ambiguous" in toy.refusal()


def test_a_total_that_sums_the_ptids_too(read):
    found = read(TCCS, "holder,side,poi,pow,mw", "Total,,1,2,5", "T,sell,1,2,5")
    assert found["mw"] == [5, 5] and "row 2, column side: empty, so it is taken as 'buy'" in found.warnings
    assert read(AWARDS, headers.AWARDS, "T,buy,1,2,5", "T,buy,1,2,5", "Total,,2,4,10")["mw"] == [5, 5]


def test_a_librarys_formula_is_not_taken_for_zero(tmp_path):
    path = workbook(tmp_path / "a.xlsx", awards=[TRADE, ["T", "buy", "A", "B", "=5*2"], ["T", "buy", "A", "B", 0]])
    assert Read(AWARDS, path).problems.count("value '#UNCALCULATED'") == 1


def test_hidden_rows_count_with_a_warning(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([TRADE, ["T", "buy", "A", "B", 1], ["T", "buy", "A", "B", 2]]):
            sheet.write_row(at, 0, row)
        sheet.set_row(2, options={"hidden": True})
    found = Read(AWARDS, tmp_path / "a.xlsx")
    assert found["mw"] == [1, 2] and "1 rows are hidden" in found.warnings


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("Total,,,,50", "not the sum of the rows"),
        ("Total,buy,A,B,20", "counts as a party"),
        ("T,buy,A,B,1,500", "rest of mw"),
    ],
)
def test_a_row_that_may_be_misread_is_warned_of(read, row, warning):
    assert warning in read(AWARDS, f"{headers.AWARDS},Notes", "T,buy,A,B,20", row).warnings


def test_an_invoices_line_that_only_ends_in_total_is_kept(read):
    assert read(INVOICE, "party,line,amount", "W,x,1", ",Prior period total,500")["amount"] == [1, 500]
