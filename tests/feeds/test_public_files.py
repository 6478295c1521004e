"""NYISO's custom price report, its lists of contracts and generators, and its thousands of names."""

import polars as pl
import pytest

from tccsettle.core.findings import Findings
from tccsettle.feeds.month import read_month
from tests.conftest import cli
from tests.feeds.loose import POSTED, day_of_prices, paid, written
from tests.feeds.test_postings import ALIASES, LIMITING, SCHEDULED
from tests.toy import figures, only

CUSTOM = "Eastern Date Hour,Zone Name,Zone PTID,DAM Zonal LBMP,DAM Zonal Losses,DAM Zonal Congestion"
GENERATORS = '"Generator Name","Generator PTID","Aggregation PTID","Subzone","Zone","Latitude","Longitude","Active"'
CONTRACTS = (
    "Contract ID,Primary Holder,POI ID,POW ID,Start Date,End Date,MW Summer,MW Winter,Market Clr Price,"
    "Att L Ref,Ref Cont ID"
)
TO_THE_CITY = ("poi,pow,mw", "WEST,N.Y.C.,10")
SPACED, PADDED = "SCRIBA   345 VOLNEY   345 1", "SCRIBA__-VOLNEY___345_21"


@pytest.mark.parametrize(
    "header",
    [
        CUSTOM,
        "hour,location,Zone PTID,DAM Zonal LBMP,DAM Zonal Losses,congestion",
        "hour,location,ptid,lbmp,losses,congestion",
    ],
)
def test_the_custom_report_pays_the_same_however_much_is_renamed(tmp_path, header):
    prices = written(tmp_path / "report.csv", *day_of_prices("2023/06/01", header))
    assert paid(tmp_path, *TO_THE_CITY, prices=prices)[0] == {"holder": [2400, 60]}


def test_no_advice_or_mapping_turns_the_sign(tmp_path):
    prices = written(tmp_path / "report.csv", "hour,location,DAM Zonal Congestion", "2023-06-01 00:00,WEST,-10")
    for options in ((), ("--column", "DAM Zonal Congestion=congestion")):
        refusal = paid(tmp_path, *TO_THE_CITY, prices=prices, options=options, status=1)[1]
        assert "reverse sign" in refusal and "rename" not in refusal


def test_a_month_or_a_day_with_no_prices_is_named(tmp_path):
    for day in ("06/29/2023", "08/01/2023"):
        written(tmp_path / "prices" / f"{day[:2]}.csv", *day_of_prices(day))
    refusal = paid(tmp_path, *TO_THE_CITY, prices=tmp_path / "prices", status=1)[1]
    assert "no prices for 2023-07;" in refusal and "no prices for 2023-06-30;" in refusal


def test_payments_says_when_no_tcc_is_valid(tmp_path):
    amounts, said = paid(tmp_path, "poi,pow,mw,valid_from", "WEST,N.Y.C.,10,2024-05-01")
    assert not amounts and "no TCC that is paid is valid from 2023-06-01 to 2023-06-01" in said


@pytest.mark.parametrize("place", ["reference/generator.csv", "dam/2023-06/prices/generator.csv", "list.csv"])
def test_the_generator_list_gives_a_pows_zone(tmp_path, place):
    prices = written(tmp_path / "dam/2023-06/prices/day.csv", *day_of_prices("06/01/2023")).parent
    row = '"OTHER NAME",23500,,"CON ED NYC","N.Y.C.",40.7,-73.9,"Y"'
    listed = written(tmp_path / place, GENERATORS, row, row)
    options = ("--zones", listed) if place == "list.csv" else ()
    assert paid(tmp_path, "poi,pow,mw", "WEST,GEN,10", prices=prices, options=options)[0] == {"holder": [2400, 60]}


def test_the_generator_list_fills_the_zones_of_locations(toy):
    toy.write("reference/locations", "location,bus,weight,zone", "A,a,1,A", "B,b,1,")
    assert "row 3, column zone: empty" in toy.refusal()
    toy.write("reference/generator", GENERATORS, '"B",7,,"CON ED NYC","N.Y.C.",,,"Y"')
    assert toy.settle()["locations"]["zone"].to_list() == ["A", "J"]


def test_a_holders_contracts_take_the_seasons_mw(tmp_path):
    contracts = (
        "1,Old,61752,61761,01/11/1999,31/10/2030,10,99,N/A,12,",
        "2,Bought,61752,61761,01/05/2023,31/10/2023,5,0,120.50,,",
        "3,Later,61752,61761,02/06/2023,06/07/2023,5,5,3,,",  # from 2 June, not 6 February
    )
    amounts, _ = paid(tmp_path, "Summary of Transmission Contracts", CONTRACTS, *contracts, "Report Created: 1 June")
    assert amounts == {"Old": [2400, 0], "Bought": [1200, 30]}


def test_contracts_as_rights_leave_the_auctions_tccs_to_the_awards(toy):
    toy.write("reference/locations", "location,bus,weight,zone,ptid", "A,a,1,A,1", "B,b,1,G,2")
    contracts = ("7,Muni,1,2,01/02/2024,31/12/2024,3,4,N/A,12,", "8,Trader,1,2,01/05/2024,31/10/2024,90,0,60,,")
    toy.write("reference/rights", CONTRACTS, *contracts)
    tables = toy.settle()
    assert figures(tables["rights"], "mw", "right_id") == {
        "7 from 2024-02-01": 4,
        "7 from 2024-05-01": 3,
        "7 from 2024-11-01": 4,
    }
    assert only(tables["statement"].filter(party="Muni"), "amount") == (3 * 2 * 720,)
    assert tables["input_account"].filter(part="rows")["name"].to_list() == ["3"]


def name_a_line(toy, name):
    for feed in ("facilities", "ownership", "constraints"):
        toy.path(f"reference/{feed}").write_text(toy.path(f"reference/{feed}").read_text().replace("L1", name))


@pytest.mark.parametrize(("posted", "shadow_price"), [(SPACED, -6), ("VOLNEY 345 SCRIBA 345 21", 6)])
def test_a_line_is_matched_in_its_other_spelling(toy, posted, shadow_price):
    name_a_line(toy, PADDED)
    toy.write(f"{toy.dam}/binding", LIMITING, f"06/01/2024 00:00,EDT,{posted},25,BASE CASE,6")
    assert only(toy.settle()["dam_binding"], "constraint_id", "shadow_price") == ("C", shadow_price)
    assert ("though its circuit differs" in toy.warnings) == (posted == SPACED)


def post_outages(toy, *names):
    rows = (
        f"05/31/2024 05:00:00,{900 + at},{name},06/01/2024 00:00:00,06/01/2024 {hours}:00:00"
        for at, (name, hours) in enumerate(names)
    )
    toy.write(f"{toy.dam}/outages", SCHEDULED, *rows)


def test_one_of_two_parallel_lines_is_not_guessed(toy):
    name_a_line(toy, SPACED)
    post_outages(toy, (PADDED, 1), (PADDED.replace("21", "20"), 1))
    assert toy.refusal().count("matches nothing") == 2


def test_one_pattern_covers_a_family_and_a_name_of_its_own_comes_first(toy):
    post_outages(toy, ("SCH-NE_LIMIT_800", 1), ("SCH-PJ_LIMIT_90", 1), ("SCH-TWO", 1))
    toy.write("reference/aliases", ALIASES, "facility,SCH-*,,", "facility,SCH-TWO,L2,")
    tables = toy.settle()
    assert tables["dam_outages"]["facility"].to_list() == ["L2"]
    assert only(tables["input_account"].filter(part="rows"), "name") == ("2, 3",)


def test_check_drafts_aliases_costliest_first_and_a_draft_must_be_reviewed(toy, tmp_path):
    toy.replace("reference/facilities", "L2", "RAMAPO 77")
    toy.replace("reference/ownership", "L2", "RAMAPO 77")
    toy.add(f"{toy.dam}/binding", f"{toy.hours[1]},C,-6,30")
    post_outages(toy, ("CAP BANK", 1), ("RAMAPO___77_LINE", 2))
    check = ("check", "--inputs", toy.folder, "--month", toy.month, "--draft-aliases", tmp_path / "draft.csv")
    cli(*check, status=1)
    draft = pl.read_csv(tmp_path / "draft.csv")
    assert draft.select("posted", "name").rows() == [("RAMAPO___77_LINE", "RAMAPO 77"), ("CAP BANK", None)]
    assert "$360.00" in draft["review"][0] and "is left as it is" in cli(*check, status=1).stderr
    draft.write_csv(toy.path("reference/aliases"))
    assert toy.refusal().count("this row is a draft") == 2
    draft.with_columns(review=None).write_csv(toy.path("reference/aliases"))
    assert set(toy.settle()["dam_allocations"]["party"]) == {"South"}


def test_a_day_with_no_file_of_constraints_is_warned_of(toy):
    toy.path(f"{toy.dam}/binding").unlink()
    for day in range(1, 30):
        toy.write(f"{toy.dam}/202406{day:02}DAMLimitingConstraints", LIMITING)
    toy.settle()
    assert "there is no file for 2024-06-30" in toy.warnings


def test_a_posting_that_lacks_a_column_is_named_by_nyisos_title(tmp_path):
    prices = written(tmp_path / "report.csv", POSTED.replace("LBMP ($/MWHr),", ""))
    assert "no column 'LBMP ($/MWHr)'" in paid(tmp_path, *TO_THE_CITY, prices=prices, status=1)[1]


@pytest.mark.parametrize(
    ("added", "dates", "cell", "outcome"),
    [
        ("", "01/07/2023 12:00:00 AM,31/07/2023", "", None),  # July, not from 7 January
        (",period", "01/05/2023,31/10/2023", ",on_peak", 1600),
        (",Buy/Sell", "01/05/2023,31/10/2023", ",sell", "no place for side"),
        ("", "2023-01-07,31/07/2023", "", "may have swapped its day and month"),
        ("", "01/07/23,31/07/23", "", "write it day first"),
        ("", "07/01/2023,07/31/2023", "", "value '07/31/2023': not a date as this report writes them"),
    ],
)
def test_a_contract_that_was_edited_or_saved_again(tmp_path, added, dates, cell, outcome):
    refused = isinstance(outcome, str)
    amounts, said = paid(tmp_path, CONTRACTS + added, f"1,A,61752,61761,{dates},10,10,100,,{cell}", status=int(refused))
    assert outcome in said if refused else amounts.get("A", [None])[0] == outcome


@pytest.mark.parametrize(
    ("feed", "header"),
    [("reference/rights", CONTRACTS), ("reference/generator", GENERATORS), ("dam/2024-06/outages", SCHEDULED)],
)
def test_a_posting_with_no_rows(toy, feed, header):
    toy.write(feed, header)
    assert only(toy.settle()["statement"].filter(party="Trader", line="tcc_payments"), "amount") == (90 * 2 * 720,)


def test_a_holder_with_no_contracts(tmp_path):
    amounts, said = paid(tmp_path, CONTRACTS)
    assert not amounts and "no TCC that is paid" in said


@pytest.mark.parametrize(
    ("name", "buses", "alias", "shadow_price"),
    [
        ("VOLNEY__-SCRIBA___345_21", "a,b", "", 6),
        ("SCRIBA__-VOLNEY___345_21", "a,b", "", -6),
        ("L1", "a,b", "facility,VOLNEY__-SCRIBA___345_21,L1,-1", -6),
        ("L1", "Volney 345,Scriba 345", "", 6),
        ("VOLNEY__-SCRIBA___345_21", "a,b", "facility,25,VOLNEY__-SCRIBA___345_21,1", -6),  # the user's word stands
        ("L1", "a,b", "", None),
    ],
)
def test_a_match_by_ptid_takes_its_direction_from_the_stations(toy, name, buses, alias, shadow_price):
    name_a_line(toy, name)
    toy.write("reference/facilities", "facility,from_bus,to_bus,reactance,kind,ptid", f"{name},{buses},1,line,25")
    toy.write("reference/aliases", ALIASES, alias)
    toy.write(f"{toy.dam}/binding", LIMITING, f"06/01/2024 00:00,EDT,{SPACED},25,BASE CASE,6")
    tables = read_month(toy.folder, toy.month, findings := Findings())
    assert only(tables["dam_binding"], "shadow_price") == (shadow_price or -6,)
    assert ("only its PTID matches" in str(findings.lines(blocks=False))) == (shadow_price is None)


def post_awards(toy, *rows):
    header = "Start Date,End Date,POI,POI Name,POI Zone,POW,POW Name,Award Type,TCCs Awarded"
    toy.write(
        "auctions/six/awards",
        f"{header},MCP ($/TCC-Period Duration)",
        *(f"05/01/2024,10/31/2024,{row}" for row in rows),
    )


def test_a_reports_own_column_is_never_doubted(toy):
    post_awards(toy, "1,A,WEST,2,B,Bid,90,60")  # West is an owner too
    assert only(toy.settle()["holder_payments"], "payment") == (90 * 2 * 720,)


def test_an_award_whose_end_maps_to_nothing_is_left_out_with_a_warning(toy):
    post_awards(toy, "1,A,WEST,2,B,Bid,75,60", "3,FAR,WEST,2,B,Bid,5,60")
    assert "'FAR': matches nothing" in toy.refusal()
    toy.write("reference/aliases", ALIASES, "location,FAR,,")
    tables = toy.settle()
    assert only(tables["holder_payments"], "payment") == (75 * 2 * 720,)
    assert only(tables["unmodelled"], "posted", "stake") == ("FAR", 5 * 60)
    assert "its TCCs are left out of all figures ($300.0 of awards)" in toy.warnings
