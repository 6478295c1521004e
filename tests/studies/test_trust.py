"""A study says what it assumed, guessed and left out, and which constraints the prices do not bear out."""

import zipfile

import polars as pl
import pytest

from assets.in_memory import run_in_memory
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.feeds.month import FolderSource
from tccsettle.studies.assumptions import assumptions
from tests.conftest import cli, settled
from tests.feeds.test_postings import ALIASES, LIMITING, SCHEDULED
from tests.studies.conftest import Studies
from tests.toy import figures, only

NOVEMBER = Month(2024, 11)
OF_ROUNDS = ("outages", "par_schedules", "limits", "uprate_derate", "binding", "releases")


@pytest.fixture(scope="module")
def whole_statement(sample_store):
    return figures(settled(sample_store.parent / "inputs")["statement"], "amount", "party", "line")


@pytest.mark.parametrize(
    "pattern",
    [
        *(f"auctions/*/{feed}.csv" for feed in OF_ROUNDS),
        *(f"dam/*/{f}.csv" for f in ("outages", "bilaterals", "zeroings")),
    ],
)
def test_every_line_that_an_absent_feed_moves_is_marked_with_it(sample, whole_statement, pattern):
    for path in sample.glob(pattern):
        path.unlink()
    tables, findings = run_in_memory(NOVEMBER, FolderSource(sample), lenient=True)
    assert not findings.blocked, findings.report()
    lines = figures(tables["statement"], "amount", "party", "line")
    assumed = assumptions(MonthTables(NOVEMBER, tables), ())
    moved = {
        line
        for party, line in lines | whole_statement
        if lines.get((party, line)) != whole_statement.get((party, line))
    }
    feed = pattern.rpartition("/")[2].removesuffix(".csv")
    word = {"par_schedules": "PAR", "limits": "full ratings", "uprate_derate": "rating table", "zeroings": "failures"}
    for line in moved - {"rounding"}:
        assert word.get(feed, feed[1:7]) in "; ".join(assumed[line]), line
    assert moved


def test_every_output_marks_what_a_line_assumes(toy, studies, tmp_path):
    said = "no rating table"
    shown = studies.run().stdout
    assert "dam outage charges *" in shown and said in shown and "no PAR schedules" not in shown  # it has no PAR
    assert said in assumed_in(studies["statement"], "dam_outage_charges")
    assert said in studies.ask("export", "statement").stdout and said in studies.ask("export", "dam_allocations").stderr
    assert said in studies.ask("explain", "--owner", "South").stdout
    assert said in cli("sql", "--store", studies.store, "--study", "s", "SELECT assumes FROM statement").stdout
    for suffix in ("html", "xlsx"):
        studies.ask("report", "--out", tmp_path / f"report.{suffix}")
    with zipfile.ZipFile(tmp_path / "report.xlsx") as book:
        assert said in book.read("xl/sharedStrings.xml").decode() and said in (tmp_path / "report.html").read_text()
    month = ("--inputs", toy.folder, "--month", toy.month)
    assert said in cli("readings", *month).stdout

    toy.write("auctions/six/uprate_derate", "constraint_id,facility,change_mw")  # the user says that it has no rows
    assert said not in studies.run().stdout


def assumed_in(statement, line):
    return statement.filter(line=line)["assumes"].item()


def test_the_dollars_on_guesses_come_costliest_first(toy, studies):
    # L2's outage costs 15 MW x $6 in the first hour, and L3's 15 MW x $2 in the second.
    toy.add(f"{toy.dam}/binding", f"{toy.hours[1]},C,-2,30")
    toy.add(f"{toy.dam}/outages", f"{toy.hours[1]},{toy.hours[2]},L3,owner,,")
    toy.write("reference/ownership", "facility,owner,share,review", "L1,North,1,why", "L3,West,1,why", "L2,South,1,why")
    shown = studies.run().stdout
    assert studies["guesses"]["name", "dollars", "source_row"].rows() == [("L2", 90, 4), ("L3", 30, 3), ("L1", 0, 2)]
    assert "$120.00 rests on unreviewed guesses, of which there are 3" in shown
    assert "verifies" in studies.ask("verify").stdout and "this row is a draft" in toy.refusal()
    toy.replace("reference/ownership", "South,1,why", "South,1,")
    assert "$30.00 rests on" in studies.run().stdout
    toy.write("reference/constraints", "constraint_id,monitored,limit_mw,review", "C,L1,30,why")
    assert "$120.00 rests on" in studies.run().stdout  # no dollar counts twice


def test_what_the_model_lacks_is_left_out_and_listed_with_its_dollars(toy, studies):
    rows = ("L1,1,BASE CASE,6", "NOWHERE,2,BASE CASE,4", "L1,1,UNKNOWN,-3", "L3,3,BASE CASE,2")
    toy.write(f"{toy.dam}/binding", LIMITING, *(f"06/01/2024 00:00,EDT,{row}" for row in rows))
    outage = "06/01/2024 00:00:00,{},06/01/2024 00:00:00,06/01/2024 01:00:00"
    toy.write(f"{toy.dam}/outages", SCHEDULED, outage.format("7,L2"), outage.format("8,CAP BANK"))
    assert toy.refusal().startswith("4 problems")
    shown = studies.run().stdout
    assert studies.lines["South", "dam_outage_charges"] == -15 * 6
    assert figures(studies["unmodelled"], "stake", "posted") == {
        "NOWHERE": 4,
        "L1 after UNKNOWN": -3,
        "L3": 2,
        "CAP BANK": 30 * 6,
    }
    assert "NOWHERE ($4.00), L1 after UNKNOWN ($3.00), L3 ($2.00)" in shown and "CAP BANK ($180.00)" in shown
    assert "constraints that are not matched" in assumed_in(studies["statement"], "dam_outage_charges")


@pytest.mark.parametrize(("direction", "misfit", "fit", "share"), [(1, 0, "good", "0%"), (-1, 2, "reversed", "100%")])
def test_a_wrong_direction_stands_out(toy, studies, direction, misfit, fit, share):
    """C costs $6 in every hour and a third of a MW from A to B loads it, so B is $2 dearer."""
    toy.write(f"{toy.dam}/outages", "facility,cause,start_time,end_time", f"L2,owner,{toy.hours[0]},{toy.hours[1]}")
    toy.replace(f"{toy.dam}/prices", "B,2", "B,3")  # with L2 out, it is a half
    toy.write("reference/aliases", ALIASES, f"facility,ONE,L1,{direction}")
    hours = toy.month.hours()["hour"]
    toy.write(f"{toy.dam}/binding", LIMITING, *(f"{hour:%m/%d/%Y %H:%M},EDT,ONE,25,BASE CASE,6" for hour in hours))
    shown = studies.run()
    assert only(studies["constraint_fit"], "misfit", "fit") == (pytest.approx(misfit, abs=1e-4), fit)
    assert ("only in the other direction" in shown.stderr) == (direction < 0)
    if direction > 0:  # reversed, the outage seems to earn, and B-14 zeroes that
        assert f"South    90.00 {share:>30}" in shown.stdout


def test_a_wrong_facility_is_blamed_on_its_own_constraint_alone(sample, tmp_path):
    constraints = pl.read_csv(sample / "reference/constraints.csv")
    wrong = pl.when(pl.col("constraint_id") == "E3-G3_1").then(pl.lit("A2-C3_1")).otherwise("monitored")
    constraints.with_columns(monitored=wrong).write_csv(sample / "reference/constraints.csv")
    fits = settled(sample)["constraint_fit"]
    assert fits.filter(pl.col("fit").is_in(["bad", "reversed"]))["constraint_id"].to_list() == ["E3-G3_1"]


def test_a_location_on_the_wrong_bus_is_named(sample, tmp_path):
    locations = pl.read_csv(sample / "reference/locations.csv", infer_schema=False)
    assert set(settled(sample)["location_fit"]["fit"]) == {"good"}
    node = locations.filter(pl.col("location").is_unique(), zone="J")["location"][0]
    moved = pl.when(location=node).then(pl.lit(locations.filter(zone="A")["bus"][0])).otherwise("bus")
    locations.with_columns(bus=moved).write_csv(sample / "reference/locations.csv")
    studies = Studies(sample, tmp_path / "store", NOVEMBER)
    assert f"1 location badly at which TCCs begin or end: {node} (" in studies.run().stdout


def test_a_missing_round_is_marked(toy, studies):
    said = "no Balance-of-Period or Reconfiguration Auction"
    studies.run()
    assert all(said in assumed_in(studies["statement"], line) for line in ("dam_outage_charges", "tcc_payments"))
    toy.round("balance", "balance,reconfiguration,2024-04-10,2024-06,1,1,100", 0)  # May's auction sells June too
    assert said in studies.run().stdout
    toy.monthly(0)
    assert said not in studies.run().stdout


def test_the_outage_of_a_line_that_the_model_has_switched_off_is_marked(toy, studies):
    rows = pl.read_csv(toy.path("reference/facilities"))
    rows.with_columns(in_service=pl.col("facility") != "L2").write_csv(toy.path("reference/facilities"))
    assert "no charge for outages of L2, which the model has switched off" in studies.run().stdout
    refused = cli("outage-cost", "L2", "--hours", 2, "--inputs", toy.folder, "--month", toy.month, status=1)
    assert "switched off" in refused.stderr


def test_a_contingency_that_an_alias_passes_over_is_warned_of(toy, studies):
    toy.write("reference/contingencies", "contingency,facility,maintenance", "POSTED,L2,false", "OURS,L3,false")
    toy.write("reference/aliases", ALIASES, "contingency,POSTED,OURS,")
    toy.add("reference/constraints", "D,L1,OURS,90")
    toy.write(f"{toy.dam}/binding", LIMITING, "06/01/2024 00:00,EDT,L1,1,POSTED,6")
    assert "row 2, column contingency, value 'POSTED': an alias gives" in studies.run().stderr
