"""A study works out what the feeds allow, and nothing missing becomes zero."""

import zipfile

import polars as pl
import pytest

import tccsettle
from tccsettle import read_table
from tccsettle.core.months import Month
from tccsettle.ledger.verify import differences
from tccsettle.store.store import Store
from tests.audit.test_explain import check_every_party
from tests.conftest import bare_cli, cli, lines
from tests.studies.conftest import Studies, without_confidential_feeds
from tests.toy import only

NOVEMBER = Month(2024, 11)


def test_with_no_changes_it_equals_the_settlement(sample, sample_store, tmp_path):
    Studies(sample, tmp_path / "store", NOVEMBER).run()
    study, settlement = Store(tmp_path / "store").of_study("s").version(NOVEMBER), Store(sample_store).version(NOVEMBER)
    assert study.keys() == settlement.keys() and lines(study["statement"]) == lines(settlement["statement"])
    results = [name for name in study.manifest["results"] if name != "notices"]
    assert not [fault for name in results for fault in differences(name, settlement[name], study[name])]
    notices, own = set(settlement["notices"]["message"]), set(study.manifest["study"]["cautions"])
    assert set(study["notices"]["message"]) == notices | own


def test_without_the_confidential_feeds_the_allocations_are_the_settlements(sample, sample_store, tmp_path):
    studies = Studies(without_confidential_feeds(sample), tmp_path / "store", NOVEMBER)
    shown = studies.run().stdout
    assert not list(
        differences(
            "dam_allocations", read_table("dam_allocations", sample_store, "2024-11"), studies["dam_allocations"]
        )
    )
    whole = lines(read_table("statement", sample_store, "2024-11"))
    left_out = Store(studies.store).of_study("s").version(NOVEMBER).study["lines_left_out"]
    assert lines(studies["statement"]) == [row for row in whole if row[1] not in left_out]
    assert "for want of dam/2024-11/schedules (or rents): congestion_rents." in shown
    assert "for want of auctions/2024-autumn-6m-r1/basecase_awards: etcnl_releases" in shown
    assert "Net Congestion Rents" not in shown and studies["model_fit"].height == 2
    check_every_party(Store(studies.store).of_study("s").version(NOVEMBER))


@pytest.mark.parametrize(
    ("feed", "kept"),
    [
        ("dam/2024-06/schedules", {"tcc_payments", "surcharge", "surcharge_collected", "dam_outage_charges"}),
        ("dam/2024-06/prices", {"dam_outage_charges"}),
        ("dam/2024-06/binding", {"congestion_rents", "tcc_payments", "surcharge", "surcharge_collected"}),
        ("reference/constraints", {"congestion_rents", "tcc_payments", "surcharge", "surcharge_collected"}),
        ("reference/ownership", {"congestion_rents", "tcc_payments", "surcharge", "surcharge_collected"}),
        ("reference/facilities", {"congestion_rents", "tcc_payments", "surcharge", "surcharge_collected"}),
        (
            "auctions/six/prices",
            {"congestion_rents", "tcc_payments", "surcharge", "surcharge_collected", "dam_outage_charges"},
        ),
    ],
)
def test_each_missing_feed_leaves_out_only_what_needs_it(toy, studies, feed, kept):
    whole = {(party, line): float(amount) for party, line, amount in lines(toy.settle()["statement"])}
    toy.path(feed).unlink()
    assert f"for want of {feed}" in studies.run().stdout
    assert studies.lines == {key: amount for key, amount in whole.items() if key[1] in kept}
    assert feed in studies.ask("export", "ncr_allocations", status=1).stderr
    assert "verifies" in studies.ask("verify").stdout
    for suffix in ("html", "xlsx"):
        studies.ask("report", "--out", studies.store / f"report.{suffix}")


@pytest.mark.parametrize("feed", ["auctions/six/awards", "reference/rounds", "reference/locations"])
def test_with_no_line_to_work_out_it_is_refused(toy, studies, feed):
    toy.path(feed).unlink()
    assert f"no line can be worked out; add {feed}" in studies.run(status=1).stderr


def test_bad_data_is_refused_as_in_a_settlement(toy, studies):
    toy.path(f"{toy.dam}/schedules").unlink()
    toy.binding("C,-6,-30")
    assert "row 2, column limit_mw" in studies.run(status=1).stderr and not (studies.store / "studies").exists()


def test_run_and_check_stay_strict_and_point_to_study(toy, tmp_path):
    toy.write(f"{toy.dam}/rents", "hour,congestion_rents", *(f"{hour},180" for hour in toy.hours))
    toy.path(f"{toy.dam}/schedules").unlink()
    for command in (("run", "--store", tmp_path / "store"), ("check",)):
        refusal = cli(*command, "--inputs", toy.folder, "--month", toy.month, status=1).stderr
        assert "schedules: this feed is missing" in refusal and "`tccsettle study`" in refusal


def test_hourly_totals_stand_in_for_schedules(toy, studies):
    whole = lines(toy.settle()["statement"])
    toy.write(f"{toy.dam}/rents", "hour,congestion_rents", *(f"{hour},180" for hour in toy.hours))  # 90 MWh x $2
    assert "not used, since the schedules give the rents" in studies.run().stderr
    toy.path(f"{toy.dam}/schedules").unlink()
    assert "Left out" not in studies.run().output and lines(studies["statement"]) == whole
    assert only(studies["congestion_rents"].head(1), "energy_rents", "congestion_rents") == (None, 180)
    assert "rents.csv row 2" in studies.ask("explain", "--owner", "North", "--hour", toy.hours[0]).stdout
    studies.ask("verify")
    toy.replace(f"{toy.dam}/rents", f"{toy.hours[5]},180\n", "")
    assert "this hour is missing" in studies.run(status=1).stderr


def test_every_output_says_that_it_is_a_study(toy, studies, tmp_path):
    bare_cli("run", "--inputs", toy.folder, "--store", studies.store, "--month", toy.month)
    toy.path(f"{toy.dam}/schedules").unlink()
    said = "STUDY s of 2024-06. This is not a settlement."
    assert said in studies.run("--set", "dcr_threshold=100", "--set", "threshold_cap_share=1").stdout
    for command in (
        ("explain", "--owner", "South"),
        ("explain", "--owner", "South", "--json"),
        ("diff",),
        ("diff", "--json"),
    ):
        assert said in studies.ask(*command).stdout, command
    assert said in studies.ask("verify").stderr
    exported = studies.ask("export", "statement").stdout.splitlines()
    assert exported[0].endswith(",study") and all(row.endswith(",s") for row in exported[1:])
    sql = ("sql", "--store", studies.store, "--study", "s")
    assert cli(*sql, "SELECT DISTINCT study FROM statement").stdout == "study\ns\n"
    assert "left out" in cli(*sql, "SELECT * FROM ncr_allocations", status=1).stderr
    for suffix in ("html", "xlsx"):
        studies.ask("report", "--out", tmp_path / f"report.{suffix}")
    assert (
        said in (tmp_path / "report.html").read_text()
        and "Net Congestion Rents" not in (tmp_path / "report.html").read_text()
    )
    with zipfile.ZipFile(tmp_path / "report.xlsx") as book:
        assert said in (words := book.read("xl/sharedStrings.xml").decode()) and "sums to zero" not in words
    with pytest.raises(tccsettle.Refusal, match="needs dam/2024-06/schedules"):
        read_table("dam_schedules", studies.store, "2024-06", study="s")

    # The threshold spares South its $90. The shares of NCR_m are unknown, and so are not shown as lost.
    compared = studies.ask("diff").stdout
    assert "South: +90.00" in compared and "North" not in compared and "From 2024-06 version 1 to" in compared
    assert "without its changes to" in studies.ask("diff", "--against", "unchanged").stdout
    assert studies["notices"].filter(pl.col("message").str.starts_with("Left out")).height


def test_a_line_that_cannot_be_priced_stops_no_other(toy, studies):
    toy.replace("reference/facilities", "L3,a,b,1,line,,,", "L3,a,tap,0.5,line,,,\nL4,tap,b,0.5,line,,,")
    assert "needs a price at this bus" in toy.refusal()
    shown = studies.run()
    assert "for want of auctions/six/prices at every bus: net_congestion_rents" in shown.stdout
    assert "value 'tap'" in shown.stderr and studies.lines["South", "dam_outage_charges"] == -15 * 6
    assert "verifies" in studies.ask("verify").stdout


def test_a_location_with_no_prices_is_one_problem_and_spares_the_outage_charges(toy, studies):
    toy.write(f"{toy.dam}/prices", "hour,location,congestion", *(f"{hour},A,0" for hour in toy.hours))
    assert toy.refusal().startswith("1 problem:") and "and 719 more" in toy.refusal()
    assert "prices at every location in use: congestion_rents, tcc_payments" in studies.run().stdout
    assert studies.lines == {("South", "dam_outage_charges"): -15 * 6}
