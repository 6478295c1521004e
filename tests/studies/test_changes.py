"""A study's changes equal edited feeds, and never reach a settlement."""

import shutil
from datetime import date

import pytest

import tccsettle
from pipelines.location import defs
from resources import Inputs, ParquetStore
from tccsettle.store.store import Store
from tests.conftest import bare_cli, cli, lines
from tests.pipeline.conftest import reason
from tests.production.conftest import market
from tests.production.test_automation import due
from tests.toy import Toy


def test_an_added_outage_equals_settling_edited_feeds(toy, studies):
    # L1 then carries all 90 MW, and South and West share 6 x (90 - 30).
    toy.write("reference/aliases", "kind,posted,name", "facility,THIRD,L3")
    shown = studies.run("--outage", "THIRD", "2024-06-01", "06/01/2024 01:00").stdout
    toy.out("L2,owner,,", "L3,owner,,")
    assert lines(studies["statement"]) == lines(toy.settle()["statement"])
    assert "dam_outage_charges: 0.00 -> -90.00" in shown and "may cost more" in shown
    assert "--outage row 1" in studies.ask("explain", "--owner", "West").stdout
    studies.ask("verify")


def test_other_feeds_replace_those_of_the_same_name_in_any_form_and_other_settings_add(toy, studies, tmp_path):
    other = Toy(tmp_path / "scratch")
    other.binding("C,-8,30")
    (folder := tmp_path / "other/dam/2024-06/binding").mkdir(parents=True)
    shutil.copy(other.path(f"{toy.dam}/binding"), folder / "first.csv")
    (tmp_path / "other/settings.toml").write_text("surcharge_rate = 0.01\nthreshold_cap_share = 1")
    before = {path: path.read_bytes() for path in toy.folder.rglob("*.*")}
    assert "in place of the whole of each feed: dam/2024-06/binding" in studies.run("--with", tmp_path / "other").stderr
    assert (studies.lines["South", "dam_outage_charges"], studies.lines["Trader", "surcharge"]) == (-15 * 8, -1296)
    assert before == {path: path.read_bytes() for path in toy.folder.rglob("*.*")}

    (tmp_path / "other/settings.toml").unlink()
    (tmp_path / "other/dam/2024-06").rename(tmp_path / "other/dam/2024-07")
    assert "--with changes nothing" in studies.run("--with", tmp_path / "other").stderr
    shutil.copy(other.path(f"{toy.dam}/binding"), tmp_path / "other/binding.csv")
    assert "binding.csv: not read, but it has" in studies.run("--with", tmp_path / "other", status=1).stderr


def test_other_feeds_reach_folders_in_any_case(toy, studies, tmp_path):
    other = Toy(tmp_path / "scratch")
    other.binding("C,-8,30")
    (folder := tmp_path / "other/dam/2024-06").mkdir(parents=True)
    shutil.copy(other.path(f"{toy.dam}/binding"), folder)
    (toy.folder / "dam").rename(toy.folder / "DAM")
    studies.run("--with", tmp_path / "other", "--set", "threshold_cap_share=1")
    assert studies.lines["South", "dam_outage_charges"] == -15 * 8


def test_no_study_alters_what_export_or_the_sensor_sees(toy, studies):
    where = ("--store", studies.store, "--month", toy.month)
    studies.run("--set", "apply_threshold=false")
    assert tccsettle.settled_months(studies.store) == [] and due(toy.folder, studies.store, {}) == ["2024-06"]
    bare_cli("run", "--inputs", toy.folder, *where)
    before = cli("export", "statement", *where).stdout
    studies.run("--outage", "L3", "2024-06-01", "2024-06-02", "--rules", "2003-draft")
    assert cli("export", "statement", *where).stdout == before and due(toy.folder, studies.store, {}) == []
    assert Store(studies.store).numbers(toy.month) == [1]
    inside = ("--store", studies.store / "studies/s", "--month", toy.month)
    for command in (("export", "statement"), ("run", "--inputs", toy.folder)):
        assert "holds the study 's'" in cli(*command, *inside, status=1).stderr


def test_the_same_study_again_adds_no_version_and_another_is_kept_beside_it(toy, studies):
    for changes in ((), (), ("--set", "surcharge_rate=0")):
        studies.run(*changes)
    assert Store(studies.store).of_study("s").numbers(toy.month) == [1, 2]
    assert "Trader: +648.00" in studies.ask("diff", "--versions", 1, 2).stdout


def test_a_range_goes_on_past_a_month_that_is_refused(toy, studies, tmp_path):
    market(toy.folder, "2024-07", "2024-08").path("dam/2024-08/schedules").unlink()
    toy.replace("dam/2024-07/prices", "B,2", "B,x")
    assert "2024-07 cannot be studied" in studies.run("--to", "2024-08", status=1).stderr
    for suffix in ("html", "xlsx"):
        assert "left out: 2024-07" in studies.ask("report", "--to", "2024-08", "--out", tmp_path / f"r.{suffix}").stderr
    assert "STUDY s of 2024-08" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("--set", "dcr_treshold=1"), "--set: there is no setting 'dcr_treshold'; the nearest is 'dcr_threshold'"),
        (("--set", "dcr_threshold=$5"), "write a number"),
        (("--set", "dcr_threshold"), "as KEY=VALUE"),
        (("--outage", "L9", "2024-06-01", "2024-06-02"), "--outage, row 1, column facility, value 'L9'"),
        (("--outage", "L3", "2024-06-02", "2024-06-02"), "is not after its start"),
        (("--outage", "L3", "2023-06-01", "2023-06-02"), "outside the days that the study covers"),
        (("--outage", "L3", "2024-11-03 01:00", "2024-11-04"), "is not one time in New York"),
        (("--outage", "L3", "soon", "2024-11-04"), "is not one time in New York"),
        (("--with", "nowhere"), "there is no folder at nowhere"),
        (("--through", "2024-07-01"), "is not in 2024-06"),
        (("--through", "15 June"), "write a date"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused(studies, changes, message):
    assert message in studies.run(*changes, status=1).stderr


@pytest.mark.parametrize("name", ["../months", "a/b", ".", ""])
def test_a_name_stays_in_its_folder(studies, name):
    assert "cannot name a study" in studies.run(name=name, status=1).stderr


def test_an_outage_cannot_move_supplied_flows(toy, studies):
    toy.write(f"{toy.dam}/flows", "hour,constraint_id,flow_dam,flow_auction", f"{toy.hours[0]},C,30,30")
    assert "cannot move them" in studies.run("--outage", "L3", "2024-06-01", "2024-06-02", status=1).stderr


def test_the_api(toy, studies):
    found = tccsettle.study(
        "s",
        toy.folder,
        studies.store,
        "2024-06",
        settings={"apply_threshold": False, "surcharge_liable_from": date(2030, 1, 1), "threshold_reading": "signed"},
        outages=[("L3", date(2024, 6, 1), "2024-06-02")],
        through=date(2024, 6, 10),
    )
    assert set(found["study"]) == {"s"} and studies.lines["Trader", "tcc_payments"] == 90 * 2 * 240
    assert studies.lines["West", "dam_outage_charges"] == -90 and ("Trader", "surcharge") not in studies.lines


def test_the_job_runs_a_study_and_materialises_nothing(toy, studies):
    def launch(**config):
        return defs.resolve_job_def("run_a_study").execute_in_process(
            {"ops": {"study": {"config": {"name": "s", "month": "2024-06", **config}}}},
            resources={"inputs": Inputs(folder=str(toy.folder)), "store": ParquetStore(folder=str(studies.store))},
            raise_on_error=False,
        )

    result = launch(
        outages=[{"facility": "L3", "start": "2024-06-01", "end": "2024-06-02"}], settings=["surcharge_rate=0"]
    )
    assert result.success and not result.get_asset_materialization_events()
    assert studies.lines["West", "dam_outage_charges"] == -90
    assert "is not a month" in reason(launch(to="June"))


def test_an_outage_whose_charges_are_left_out_is_refused(toy, studies):
    toy.path(f"{toy.dam}/binding").unlink()
    refusal = studies.run("--outage", "L3", "2024-06-01", "2024-06-02", status=1).stderr
    assert "no charges to change without dam/2024-06/binding" in refusal
    assert "in the lines that it has both with and without them" in studies.run("--set", "dcr_threshold=5").stdout
