"""What databases, spreadsheets and people write for one plain value."""

from datetime import date

import pytest

from tccsettle.tables.feeds.auctions import AWARDS
from tccsettle.tables.feeds.day_ahead import DAM_OUTAGES
from tccsettle.tables.feeds.loose import TCCS
from tccsettle.tables.feeds.network import CONSTRAINTS
from tests import toy as headers
from tests.feeds.loose import Read, paid, written

OUT = "facility,cause,start_time,end_time"


@pytest.fixture
def read(tmp_path):
    return lambda feed, *lines: Read(feed, written(tmp_path / "file.csv", *lines))


@pytest.mark.parametrize("none", ["NULL", "NA", r"\N", "None", "nan"])
def test_a_word_for_no_value_is_empty(read, none):
    found = read(CONSTRAINTS, "constraint_id,monitored,contingency,limit_mw", f"C,L1,{none},30")
    assert found["contingency"] == [None]


def test_a_required_name_may_be_na_but_not_null(read):
    assert read(AWARDS, headers.AWARDS, "NA,buy,A,B,1", "NULL,buy,A,B,1")["holder"] == ["NA", None]


def test_the_times_that_databases_write(read):
    forms = [
        *("6/1/2024 13:00 ET", "2024-06-01 13:00:00 America/New_York", "2024-06-01T13:00-04:00[America/New_York]"),
        *("01-JUN-24 01.00.00.000000 PM", "2024-06-01-13.00.00.000000", "01JUN2024:13:00:00", "Jun  1 2024  1:00PM"),
        *("Jun  1 2024  1:00:00:000PM", "20240601T170000Z", "2024-06-01 13:00:00-04", "2024-06-01 12:00 UTC-5"),
        *("2024.06.01 13:00", '"Saturday, June 1, 2024 1:00 PM"', "2024-06-01 13:00:00.0000000 -04:00"),
    ]
    found = read(DAM_OUTAGES, OUT, *(f"L,owner,{form},{form}" for form in forms))
    assert found.clock("start_time") == ["06-01 13:00-0400"] * len(forms) and not found.warnings


@pytest.mark.parametrize(("title", "zone"), [("UTC Offset", "0"), ("tz", "+00:00"), ("Time Zone", "Etc/UTC")])
def test_a_column_of_offsets_is_read(read, title, zone):
    found = read(DAM_OUTAGES, f"{OUT},{title}", f"L,owner,2024-06-01 17:00,2024-06-01 18:00,{zone}")
    assert found.clock("start_time") == ["06-01 13:00-0400"]


def test_est_in_summer_is_taken_at_its_word_with_a_warning(read):
    found = read(DAM_OUTAGES, OUT, "L,owner,6/1/2024 11:00 EST,12/1/2024 14:00 EST")
    assert found.clock("start_time") == ["06-01 12:00-0400"]
    assert "start_time, value '6/1/2024 11:00 EST': New York is not on EST" in found.warnings
    assert "end_time" not in found.warnings


@pytest.mark.parametrize(
    "term",
    [
        *("2024-05,2024-06", "May-24,Jun-24", "May 2024,June 2024", "2024-05-01 00:00,2024-06-30 23:59:59.999"),
        *("2024-05-01T04:00:00Z,2024-06-30T04:00:00Z", "2024-05-01T00:00:00Z,2024-06-30T00:00:00Z"),
    ],
)
def test_a_term_runs_from_its_first_day_to_its_last(read, term):
    found = read(TCCS, "poi,pow,mw,valid_from,valid_to", f"A,B,1,{term}")
    assert found["valid_from", "valid_to"] == [(date(2024, 5, 1), date(2024, 6, 30))]


@pytest.mark.parametrize(
    "footer",
    ["(2 rows)", "(2 rows affected)\n\nCompletion time: 2024-07-02", "2 rows selected.", "2 rows in set (0.00 sec)"],
)
def test_a_databases_rule_and_footer(read, footer):
    lines = ("holder | side | poi | pow | mw", "-------+------+-----+-----+---", "T | buy | A | B | 1", "U|buy|A|B|2")
    found = read(AWARDS, *lines, "", footer)
    assert found["mw"] == [1, 2] and not found.warnings
    assert "counts 2 rows, and there are 1" in read(AWARDS, *lines[:3], footer).warnings


@pytest.mark.parametrize("path", ["Zone A,Zone J", "West,NYC", "A,New York City"])
def test_a_zone_in_any_spelling_is_a_location(tmp_path, toy, path):
    assert paid(tmp_path, "poi,pow,mw", f"{path},10")[0] == {"holder": [2400, 60]}
    toy.write("reference/locations", "location,bus,weight,zone,ptid", "SRC,a,1,A,61752", "N.Y.C.,b,1,J,")
    for feed in ("prices", "schedules"):
        text = toy.path(f"{toy.dam}/{feed}").read_text()
        toy.write(f"{toy.dam}/{feed}", text.replace(",A,", ",SRC,").replace(",B,", ",61761,"))
    toy.replace("auctions/six/awards", "A,B", path)
    assert toy.settle()["tcc_set"].select("poi", "pow").rows() == [("SRC", "N.Y.C.")]


def test_a_trimmed_award_report(tmp_path):
    rows = ("POI Name,POW Name,Award Type,TCCs Awarded", "WEST,N.Y.C.,Bid,10", "WEST,N.Y.C.,Offer,4")
    assert paid(tmp_path, *rows)[0]["holder"][0] == (10 - 4) * 10 * 24
