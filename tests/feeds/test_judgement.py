"""What is not read is judged by what it holds: ordinary things pass, and what could tell rows apart is questioned."""

import re
import shutil
import tomllib
from datetime import date

import polars as pl
import pytest
import xlsxwriter

from benchmarks.mess.cases import run_case
from tccsettle.feeds.month import FolderSource, Listings
from tccsettle.tables.feeds.auctions import AWARDS as AWARDS_FEED
from tccsettle.tables.feeds.loose import TCCS
from tests.conftest import cli, lines, shared
from tests.feeds.loose import Read, day_of_prices, paid, workbook, written
from tests.toy import AWARDS, only

DAM, OUT = "dam/2024-06", "facility,cause,start_time,end_time"
SOUTH, WEST = (f"{line},owner,2024-06-01 00:00,2024-06-01 01:00" for line in ("L2", "L3"))


def charged(toy):
    """South's line alone is out in the binding hour, which costs it 15 MW at $6."""
    return only(toy.settle()["dam_allocations"], "party", "settled") == ("South", -90)


def answer(toy, refusal):
    """Paste the first lines that a refusal offers."""
    toy.add("settings.toml", re.search(r"put ((un)?used = .*?]) in settings.toml", refusal)[1])


def payment(tmp_path, tccs, *options, status=0):
    """10 MW from WEST to N.Y.C. earn $2,400."""
    prices = written(tmp_path / "prices.csv", *day_of_prices("06/01/2024"))
    done = cli("payments", "--prices", prices, "--tccs", tccs, *options, status=status)
    return done.stderr if status else pl.read_csv(done.stdout.encode())["payment"].sum()


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        *(("", "0 1 2"), ("Unnamed: 0", "4 7 9"), ("n", "1 2 3"), ("version", "3 3 3"), ("is_deleted", "N N N")),
        *(("load_date", "2024-07-01 2024-07-01 2024-07-02"), ("xyz", "2024-07-01T03:00 " * 2 + "2024-07-01T04:10")),
        *(("Status", "Active Active Active"), ("Comment", "a b c"), ("Unit", "MW MW MW")),
    ],
)
def test_a_constant_a_counter_a_stamp_or_a_remark_is_harmless(tmp_path, title, cells):
    rows = (f"{cell},A,{end},1" for cell, end in zip(cells.split(), "BCD", strict=True))
    found = Read(TCCS, written(tmp_path / "a.csv", f"{title},poi,pow,mw", *rows))
    assert found["mw"] == [1, 1, 1] and not found.warnings


def test_any_other_column_of_groups_is_warned_of_until_the_user_says_what_it_is(toy):
    toy.write(f"{DAM}/outages", f"{OUT},Blorp", f"{SOUTH},zig", "L3,owner,2024-06-09 00:00,2024-06-09 01:00,zag")
    assert charged(toy) and "'Blorp' is not read, so its rows count alike, whether it holds zag, zig" in toy.warnings
    answer(toy, toy.warnings)
    assert charged(toy) and "Blorp" not in toy.warnings


@pytest.mark.parametrize(
    ("title", "live", "dead"),
    [
        *(("x", "Approved", "Denied"), ("x", "", "Cancelled by TO"), ("is_deleted", "false", "true")),
        *(("active", "1", "0"), ("deleted_at", "NULL", "2024-05-20 09:14")),
    ],
)
def test_withdrawn_rows_are_refused_and_one_answer_leaves_them_out_in_every_month(toy, title, live, dead):
    toy.write(f"{DAM}/outages", f"{OUT},{title}", f"{SOUTH},{live}", f"{WEST},{dead}")
    answer(toy, refusal := toy.refusal())
    assert f'"dam/*/outages*:{title}=' in refusal and charged(toy)


@pytest.mark.parametrize(
    ("title", "cells", "kind"),
    [
        *(("Status", "Foo Bar", "states"), ("x", "Approved Pulled", "states"), ("x", "Y N", "flags")),
        *(("Rev", "1 2", "versions"), ("x", "Jun-24 Jul-24", "terms"), ("x", "SUM24 WIN24", "terms")),
        *(("Tenor", "1 6", "terms"), ("x", "2024 2025", "terms"), ("x", "kW kW", "units")),
    ],
)
def test_states_flags_versions_terms_and_units_stop_the_run(tmp_path, title, cells, kind):
    rows = (f"T,buy,A,{end},1,{cell}" for cell, end in zip(cells.split(), "BC", strict=True))
    assert kind in Read(AWARDS_FEED, written(tmp_path / "a.csv", f"{AWARDS},{title}", *rows)).problems


def test_groups_that_repeat_each_other_are_versions_under_any_title(tmp_path):
    rows = (f"A,{end},{mw},{cut}" for mw, cut in ((1, "p"), (2, "q")) for end in "BC")
    assert "the versions p, q" in Read(TCCS, written(tmp_path / "a.csv", "poi,pow,mw,Cut", *rows)).problems


def test_a_column_of_months_can_be_read_as_the_term(tmp_path):
    tccs = written(tmp_path / "t.csv", "poi,pow,mw,Delivery Month", "WEST,N.Y.C.,10,2024-06", "WEST,N.Y.C.,20,2024-07")
    assert "--column 'Delivery Month=term'" in payment(tmp_path, tccs, status=1)
    assert payment(tmp_path, tccs, "--column", "Delivery Month=term") == 2400


def test_an_unread_zone_is_refused_and_can_be_read(toy):
    toy.write(f"{DAM}/outages", f"{OUT},Basis", "L2,owner,2024-06-01 04:00,2024-06-01 05:00,UTC")
    assert '"dam/*/outages*:Basis" = "time_zone"' in toy.refusal()
    toy.add("settings.toml", "[columns]", '"dam/*/outages*:Basis" = "time_zone"')
    assert charged(toy)


def test_a_facilitys_own_owner_is_no_other_responsible_party(toy):
    toy.write(f"{DAM}/outages", f"{OUT},Owner", f"{SOUTH},South")
    assert charged(toy)


def test_check_drafts_the_answers_and_keeps_what_is_there(toy, tmp_path):
    toy.add("settings.toml", 'unused = ["x"]  # mine', "[rules]", '"2006-01" = "current"')
    toy.write(f"{DAM}/export", f"{OUT},Status", f"{SOUTH},Approved")
    toy.write("auctions/six/awards", f"{AWARDS},Firm,Deal", "Trader,buy,A,B,45,Y,on peak", "Other,buy,A,B,45,N,on peak")
    cli(
        "check",
        "--inputs",
        toy.folder,
        "--month",
        toy.month,
        "--draft-settings",
        draft := tmp_path / "d.toml",
        status=1,
    )
    text = draft.read_text()
    assert tomllib.loads(text) == {
        **{"dcr_threshold": 0, "unused": ["x"], "used": ["dam/*/export.csv"], "rules": {"2006-01": "current"}},
        "columns": {"auctions/*/awards*:Deal": "period"},
    }
    chosen = text.replace('# "auctions/*/awards*:Firm",', '"auctions/*/awards*:Firm",')
    toy.path("settings.toml").write_text(chosen.replace('"auctions/*/awards*:Deal" = "period"', ""))
    toy.write("auctions/six/awards", f"{AWARDS},Firm", "Trader,buy,A,B,45,Y", "Other,buy,A,B,45,N")
    assert "# mine" in text and charged(toy)


@pytest.mark.parametrize("name", ["outages_2024-06.csv", "JuneOutages.csv", "dam_outages 20240702.csv", "outages.xls"])
def test_a_dated_name_is_read(toy, name):
    toy.write(f"{DAM}/{name}", OUT, SOUTH)
    assert charged(toy) and f"{DAM}/{name}" in Listings(FolderSource(toy.folder))[toy.month].files


@pytest.mark.parametrize(("name", "refused"), [("outages_v2", True), ("outages_old", False), ("export", False)])
def test_a_second_file_of_a_feed_is_never_passed_over_in_silence(toy, name, refused):
    toy.write(f"{DAM}/outages", OUT, SOUTH)
    toy.write(f"{DAM}/{name}", OUT, SOUTH)
    assert charged(toy) and name not in toy.warnings
    toy.write(f"{DAM}/{name}", OUT, WEST)
    assert name in (toy.refusal() if refused else charged(toy) and toy.warnings)


@pytest.mark.parametrize("name", ["attic/outages", "outages_draft", "outages (Jo's conflicted copy)", "2023/outages"])
@pytest.mark.parametrize("rows", [[SOUTH, WEST], [SOUTH.replace("01:00", "02:00")]])
def test_a_revision_in_a_feeds_folder_is_refused(toy, name, rows):
    toy.write(f"{DAM}/outages/outages", OUT, SOUTH)
    toy.write(f"{DAM}/outages/{name}", OUT, *rows)
    answer(toy, toy.refusal())
    assert charged(toy)


def test_daily_files_may_overlap_where_they_agree(toy):
    toy.write(f"{DAM}/outages/2024-06-01", OUT, SOUTH)
    toy.write(f"{DAM}/outages/2024-06-02", OUT, SOUTH, "L3,owner,2024-06-02 00:00,2024-06-02 01:00")
    header, first = toy.path(f"{DAM}/binding").read_text().split()
    toy.path(f"{DAM}/binding").unlink()
    toy.write(f"{DAM}/binding/01", header, first)
    toy.write(f"{DAM}/binding/02", header, first, f"{toy.hours[99]},C,-6,30")
    assert charged(toy) and toy.settle()["dam_binding"].height == 2
    toy.write(f"{DAM}/binding/01", header, first, f"{toy.hours[50]},C,-6,30", f"{toy.hours[99]},C,-6,30")
    assert "repeat or revise" in toy.refusal()


def test_a_table_that_comes_again_under_its_header_is_refused(tmp_path):
    rows = (AWARDS, "T,buy,A,B,1", "T,buy,A,C,2")
    assert "after row 4, 2 of its rows" in Read(AWARDS_FEED, written(tmp_path / "a.csv", *rows, *rows)).problems


def test_folders_in_any_case_and_a_workbook_for_a_folder(toy):
    toy.write(f"{DAM}/outages", OUT, SOUTH)
    toy.write("auctions/six/binding", "constraint_id,shadow_price", "C,180")
    before = lines(toy.settle()["statement"])
    for place in ("reference", "auctions/six"):
        sheets = {
            p.stem.title(): [row.split(",") for row in p.read_text().split()] for p in (toy.folder / place).iterdir()
        }
        shutil.rmtree(toy.folder / place)
        workbook(toy.folder / f"{place.replace('six', 'SIX')}.xlsx", Notes=[["From Jo"]], **sheets)
    for name in ("dam", "auctions", "settings.toml"):
        (toy.folder / name).rename(toy.folder / name.upper())
    assert lines((tables := toy.settle())["statement"]) == before
    assert "auctions/*" not in toy.warnings and tables["round_binding"].height == 1


@pytest.mark.parametrize("place", [f"{DAM}/binding", "dam/binding_2024"])
def test_a_year_in_one_file(toy, place):
    toy.write(f"{DAM}/outages", OUT, SOUTH)
    toy.path(f"{DAM}/binding").unlink()
    toy.write(place, "hour,constraint_id,shadow_price,limit_mw", *(f"2024-0{m}-01 00:00,C,-{m},30" for m in (5, 6, 7)))
    assert charged(toy) and "2 rows of other months than 2024-06 are left out" in toy.warnings


def test_a_months_own_file_comes_before_the_years_with_a_warning(toy):
    toy.write(f"{DAM}/outages", OUT, SOUTH)
    toy.write("dam/binding_2024", "hour,constraint_id,shadow_price,limit_mw", "2024-06-01 00:00,C,-99,30")
    assert charged(toy) and f"not read for 2024-06, which has its own {DAM}/binding.csv" in toy.warnings


def test_prices_with_a_column_for_each_location(toy, tmp_path):
    before = lines(toy.settle()["statement"])
    toy.write(f"{DAM}/prices", ",hour,A,B", *(f"{at},{hour},0,2" for at, hour in enumerate(toy.hours)))
    assert lines(toy.settle()["statement"]) == before and "the reverse sign" in toy.warnings
    whole = written(tmp_path / "p.csv", "Time Stamp,WEST,N.Y.C.", *(f"6/1/2024 {h}:00,20,31" for h in range(24)))
    assert "as whole LBMPs are" in paid(tmp_path, "poi,pow,mw", "WEST,N.Y.C.,10", prices=whole, status=1)[1]


def test_a_hidden_sheet_a_block_at_the_side_and_1904(tmp_path):
    def book(name, *, hidden=False, beside=(), **options):
        with xlsxwriter.Workbook(tmp_path / name, options) as made:
            made.add_worksheet("Cover").write(0, 0, "Our book")
            sheet = made.add_worksheet("Data")
            end = (date(2024, 6, 1) - date(1904, 1, 1)).days if options else "2024-06-01"
            for at, row in enumerate([["poi", "pow", "mw", "valid_to"], ["WEST", "N.Y.C.", 10, end]]):
                sheet.write_row(at, 0, [*row, None, *(beside[at] if beside else ())])
            sheet.hidden = hidden
        return tmp_path / name

    assert "is hidden" in payment(tmp_path, hidden := book("a.xlsx", hidden=True), status=1)
    assert payment(tmp_path, hidden, "--used", "Data") == payment(tmp_path, book("b.xlsx", date_1904=True)) == 2400
    assert payment(tmp_path, book("c.xlsx", beside=[["poi", "pow", "Sum of mw"], ["WEST", "N.Y.C.", 10]])) == 2400
    more = book("d.xlsx", beside=[["Src", "Snk", "Lots"], ["GEN", "N.Y.C.", 4]])
    assert "column F onwards" in payment(tmp_path, more, status=1)


def test_a_second_sheet_counts_once_the_user_says_so(tmp_path):
    sheets = {name: [["poi", "pow", "mw"], ["WEST", "N.Y.C.", mw]] for name, mw in (("One", 6), ("Two", 4))}
    assert payment(tmp_path, workbook(tmp_path / "t.xlsx", **sheets), "--used", "Two") == 2400


def test_a_delta_table_is_not_taken_for_a_folder_of_parts(tmp_path):
    written(tmp_path / "tccs/part-0.csv", "poi,pow,mw", "WEST,N.Y.C.,10")
    written(tmp_path / "tccs/_delta_log/0.json", "{}")
    assert "a Delta table" in payment(tmp_path, tmp_path / "tccs", status=1)


@pytest.mark.parametrize(
    ("case", "dollars"),
    [
        *(("hive-partition-lost", (10 - 4) * 240), ("month-as-end-date", 11 * 240), ("spark-folder", 10 * 240)),
        *(("archive-in-feed-folder", None), ("second-sheet-other-titles", None), ("term-column-unread", None)),
    ],
)
def test_the_known_faults_of_a_holders_list(case, dollars):
    folder = shared(f"faults/reading/{case}")
    done = cli("payments", "--prices", folder / "prices.csv", "--tccs", *folder.glob("tccs*"), status=int(not dollars))
    assert pl.read_csv(done.stdout.encode())["payment"].sum() == dollars if dollars else "--unused" in done.stderr


@pytest.mark.parametrize(
    ("case", "status", "said"),
    [
        *(("index-and-audit-columns", 0, "'load_date'"), ("lookalike-names", 0, "contacts.csv")),
        *(("pivot-sheet", 0, "'Pivot'"), ("est-in-summer", 0, "not on EST"), ("withdrawn-rows-count", 1, "=Denied")),
    ],
)
def test_the_known_faults_of_a_folder(case, status, said):
    folder = shared(f"faults/reading/{case}/inputs")
    assert said in cli("check", "--inputs", folder, "--month", "2024-06", status=status).stderr


@pytest.mark.parametrize("seed", range(40))
def test_ordinary_mess_settles_and_misleading_mess_gives_no_other_dollars(seed):
    assert (result := run_case(seed)).good, result


DEALS = [f"D{at},A,{end},{at + 1}" for at, end in enumerate("BCDEFGHI")]
LOADED = [f"2024-07-01 03:00,{deal[3:]}" for deal in DEALS]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (["deal,poi,pow,mw", *DEALS, "D0,A,B,9"], "share D0, so one may amend the other"),
        (["loaded_at,poi,pow,mw", *LOADED, "2024-07-02 03:00,A,B,1", "2024-07-02 03:00,A,C,2"], "the versions"),
        (["Positions (in kW)", "deal,poi,pow,mw", *DEALS], "says 'in kW'"),
        (["deal,poi,pow,mw", *DEALS, "All in ($000s)"], "says '$000s'"),
        (
            ["loaded,poi,pow,mw", *(f"2024-07-0{1 + n // 8} 03:00:0{n},{DEALS[n % 8][3:]}" for n in range(10))],
            "versions",
        ),
        (["deal,poi,pow,mw,Cleared", *(f"{deal},1" for deal in DEALS)], "may be the mw that counts"),
        (["deal,poi,pow,mw,Our Share", *(f"{deal},50%" for deal in DEALS)], "'Our Share' is not read"),
    ],
)
def test_an_amendment_a_reload_or_another_quantity_is_refused(tmp_path, rows, said):
    assert said in payment(tmp_path, written(tmp_path / "a.csv", *rows), status=1)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (["loaded_at,poi,pow,mw", *LOADED, "2024-07-02 03:00,A,B,7"], "'loaded_at' is not read"),
        (["deal,poi,pow,mw", *(f"D{n % 29},A,P{n},1" for n in range(30))], "two rows share D0"),
        (["Leg,poi,pow,mw", "1,A,B,23", "2,A,B,2", "1,A,C,3", "2,A,C,4"], "'Leg' is not read"),
        (["For July 2024", "deal,poi,pow,mw", *DEALS], "may give a term"),
        (["deal,poi,pow,mw,replaced_by", *(f"{deal}," for deal in DEALS), "D9,A,Z,1,90417"], "90417, nothing"),
        (["poi,pow,mw,x", *(f"A,P{n},{n},{max(n, 2)}.0" for n in range(1, 30))], "differs from 'mw'"),
    ],
)
def test_what_may_revise_a_few_rows_is_warned_of(tmp_path, rows, said):
    assert said in Read(TCCS, written(tmp_path / "a.csv", *rows)).warnings


@pytest.mark.parametrize(("name", "status"), [("cancelled", 1), ("wishes/list", 0)])
def test_the_names_of_a_feeds_files_sort_its_rows_as_a_column_does(tmp_path, name, status):
    (tmp_path / "book/wishes").mkdir(parents=True)
    written(tmp_path / "book/2024-06.csv", "poi,pow,mw", "WEST,N.Y.C.,10")
    written(tmp_path / f"book/{name}.csv", "poi,pow,mw", "N.Y.C.,WEST,3")
    prices = written(tmp_path / "prices.csv", *day_of_prices("06/01/2024"))
    said = cli("payments", "--prices", prices, "--tccs", tmp_path / "book", status=status).stderr
    assert f"its name says {name.replace('/', ' ')!r}" in said


def test_everyday_titles_and_the_month_that_is_paid_need_no_setting(tmp_path):
    rows = ("Source,Sink,Quantity (MW),Month", "WEST,N.Y.C.,4,2024-06", "WEST,N.Y.C.,6,2024-06")
    assert payment(tmp_path, written(tmp_path / "a.csv", *rows)) == 2400


def test_weekly_sheets_with_our_own_units_and_a_months_file_in_dam(toy):
    toy.write("dam/outages_2024-06", OUT, SOUTH)
    header, *rows = (line.split(",") for line in toy.path(f"{DAM}/prices").read_text().splitlines())
    toy.path(f"{DAM}/prices").unlink()
    header = ["Hour Beginning (ET)", "Node", "Congestion ($/MWh)"]
    first = [row for row in rows if row[0] < "2024-06-15"]
    weeks = {"Week 1": [header, *first], "Week 2": [header, *(row for row in rows if row not in first)]}
    workbook(toy.folder / DAM / "prices.xlsx", **weeks)
    assert charged(toy)


@pytest.mark.parametrize("names", [(f"{DAM}/prices_part1", f"{DAM}/prices_part2"), ("dam/prices_2024Q2",)])
def test_a_feed_in_parts_or_for_a_quarter(toy, names):
    toy.write(f"{DAM}/outages", "Prepared by KW", OUT, SOUTH)
    header, *rows = toy.path(f"{DAM}/prices").read_text().splitlines()
    toy.path(f"{DAM}/prices").unlink()
    for at, name in enumerate(names):
        toy.write(name, header, *rows[at :: len(names)])
    assert charged(toy)
