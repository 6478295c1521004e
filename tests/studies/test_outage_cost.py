"""Each ranked window equals its own study."""

import random
from datetime import UTC

import polars as pl
import pytest

from assets.outage_cost import outage_costs
from tccsettle.core.months import Month
from tccsettle.studies.changes import Changes, Outage
from tests.conftest import cli
from tests.production.conftest import market
from tests.studies.conftest import in_memory, without_confidential_feeds


def check_windows(inputs, months, facility, hours, *, every=1, clock_hour=0, rules=None):
    costs = outage_costs(facility, hours, clock_hour, months, inputs, Changes(rules))

    def billed(*outages):
        lines = pl.concat(in_memory(inputs, month, Changes(rules, outages=outages))["statement"] for month in months)
        return lines.filter(pl.col("party").is_in(costs.owners), pl.col("line").str.starts_with("dam_"))["amount"].sum()

    before = billed()
    for start, end, amount in costs.windows["start", "end", "amount"][::every].rows():
        assert billed(Outage(facility, start.astimezone(UTC), end.astimezone(UTC))) - before == amount, start
    assert costs.windows.filter(pl.col("on_itself").is_null())["amount"].is_sorted(descending=True)
    assert costs.windows["amount"].n_unique() > 2
    return costs


def with_random_congestion(toy):
    """The cap of 5% binds, so each window moves the threshold. West has outages of its own, on both of its lines."""
    rng = random.Random(str(toy.month))
    toy.write("settings.toml", "dcr_threshold = 5000")
    toy.replace("reference/ownership", "L2,South,1,,", "L2,South,0.6,,\nL2,West,0.4,,")
    binding = (f"{hour},C,{rng.uniform(-40, 8):.2f},30" for hour in toy.hours if rng.random() < 0.3)
    toy.write(f"{toy.dam}/binding", "hour,constraint_id,shadow_price,limit_mw", *binding)
    spans = (("L3", 30, 40), ("L2", 35, 90), ("L3", 400, 404))
    rows = (f"{line},owner,{toy.hours[start]},{toy.hours[end]}" for line, start, end in spans)
    toy.write(f"{toy.dam}/outages", "facility,cause,start_time,end_time", *rows)
    return toy


def test_every_window_of_a_month(toy):
    costs = check_windows(with_random_congestion(toy).folder, [toy.month], "L3", 60, clock_hour=7)
    assert (costs.owners, costs.windows.height, *costs.left_out.values()) == (
        ["West"],
        28,
        ["2024-06-29", "2024-06-30"],
    )
    assert costs.windows.sort("start")["hours_already_out"][:3].to_list() == [10, 9, 0]


def test_a_joint_line_under_the_2003_draft(toy):
    costs = check_windows(with_random_congestion(toy).folder, [toy.month], "L2", 24, every=10, rules="2003-draft")
    assert costs.owners == ["South", "West"]


def test_windows_that_run_into_the_next_month(tmp_path):
    months = [with_random_congestion(market(tmp_path, name)).month for name in ("2024-06", "2024-07")]
    assert check_windows(tmp_path, months, "L3", 24 * 33, every=14).windows.height == 29


def test_the_sample_with_its_ratings_and_pars(sample):
    costs = check_windows(without_confidential_feeds(sample), [Month(2024, 11)], "E2-G1_1", 72, every=9)
    assert costs.left_out["overlap an outage of it for which another party answers"][-1] == "2024-11-03"


def test_the_table_and_the_chart(toy, tmp_path):
    # Only on the first day does anything bind: 15 MW x $6.
    command = ("outage-cost", "L2", "--hours", 24, "--inputs", toy.folder, "--month", toy.month)
    shown = cli(*command, "--out", tmp_path / "costs.html").stdout
    assert "This is not a settlement" in shown and "may cost more" in shown and "payments of South." in shown
    assert shown.splitlines()[-1].split() == [
        "Sat",
        "2024-06-01",
        "00:00",
        "Sun",
        "2024-06-02",
        "00:00",
        "--------------------",
        "-90.00",
        "C",
        "-$90.00",
    ]
    assert all(words in (tmp_path / "costs.html").read_text() for words in ("<svg", "may cost more", "C -$90.00"))
    cli(*command, "--out", tmp_path / "costs.csv")
    assert pl.read_csv(tmp_path / "costs.csv")["amount"].to_list() == [0] * 29 + [-90]


@pytest.mark.parametrize(
    ("facility", "more", "message"),
    [
        ("L9", (), "value 'L9': not in the network model"),
        ("L4", (), "has no owner"),
        ("L5", (), "does not exist in the model of 2024-06"),
        ("L2", ("--hours", 721), "no outage of 721 hours ends by 2024-06-30"),
        ("L2", ("--to", "2024-07"), "2024-07 has no outage charges without dam/2024-07/binding"),
    ],
)
def test_what_cannot_be_priced_is_refused(toy, facility, more, message):
    toy.add("reference/facilities", "L4,a,b,1,line,,,", "L5,a,b,1,line,,2030-01-01,")
    assert (
        message
        in cli(
            "outage-cost", facility, "--hours", 24, "--inputs", toy.folder, "--month", toy.month, *more, status=1
        ).stderr
    )


def test_a_window_in_which_the_line_itself_binds_is_marked_and_comes_last(toy):
    # L1's outage seems to relieve C of 30 MW at $6. The return of North's radial line keeps B-14 from zeroing that.
    toy.add("reference/facilities", "R,b,z,1,line,,,")
    toy.add("reference/ownership", "R,North,1,,")
    toy.write("auctions/six/outages", "facility,cause", "R,owner")
    shown = cli("outage-cost", "L1", "--hours", 24, "--inputs", toy.folder, "--month", toy.month).stdout
    assert shown.splitlines()[-1].split()[6:9] == ["?", "180.00", "180.00"] and "That amount is not real" in shown


def test_days_with_no_file_are_not_priced_and_the_page_has_the_warnings(toy, tmp_path):
    toy.path(f"{toy.dam}/binding").unlink()
    toy.write("reference/aliases", "kind,posted,name", "facility,ONE,L1")
    for day in (1, 2, 4):
        header = "Time Stamp,Limiting Facility,Facility PTID,Contingency,Constraint Cost($)"
        toy.write(
            f"{toy.dam}/binding/2024060{day}DAMLimitingConstraints",
            header,
            f"06/0{day}/2024 00:00,ONE,1,Base Case,{day}",
        )
    command = ("outage-cost", "L2", "--hours", 24, "--inputs", toy.folder, "--month", toy.month, "--out")
    said = cli(*command, tmp_path / "costs.csv", "--through", "2024-06-05")
    assert pl.read_csv(tmp_path / "costs.csv")["amount"].to_list() == [-15, -30, -60]
    assert "no file of constraints: those that start on 2024-06-03, 2024-06-05." in said.stdout
    cli(*command, tmp_path / "costs.html")
    for words in ("prices against shadow prices", "no rating table", "there is no file for"):
        assert words in said.output and words in (tmp_path / "costs.html").read_text()


PLAN = (
    "PTID,Outage ID,Equipment Name,Equipment Type,Date Out,Time Out,Date In,Time In,Called In,Status,Status Date,"
    "Message,ARR"
)


def test_a_forward_plan_is_priced_on_a_past_month(toy, tmp_path):
    """C binds only in June's first hour, where an outage of L2 or L3 costs 15 MW x $6."""
    rows = (
        ("A1", "L2", "03/03/2025,00:00,03/03/2025,05:30", "Approved"),  # 1 of 30 windows costs $90
        ("A2", "L2", "03/10/2025,07:00,03/10/2025,09:00", ""),  # none begins at midnight
        ("A3", "L2", "03/03/2025,00:00,06/03/2025,00:00", "Approved"),  # longer than June
        ("A4", "L2", "03/03/2025,00:00,03/04/2025,00:00", "CANCELLED"),
        ("A5", "L3", "03/03/2025,00:00,03/04/2025,00:00", "Approved"),
        ("A6", "ELSEWHERE", "03/03/2025,00:00,03/04/2025,00:00", "Approved"),
    )
    toy.write(
        "plans/p.csv",
        PLAN,
        *(f"9,{n},{name},LINE,{when},TO,{status},01-02-2025 10:00,," for n, name, when, status in rows),
    )
    command = ("outage-cost", "--plan", toy.path("plans/p.csv"), "--inputs", toy.folder, "--month", toy.month)
    said = cli(*command, "--owner", "south", "--out", tmp_path / "plan.csv")
    priced = pl.read_csv(tmp_path / "plan.csv")
    assert priced["outage_id", "hours", "mean", "cheapest", "dearest"].rows() == [
        ("A3", 92 * 24 - 1, -90, -90, -90),
        ("A1", 6, -3, 0, -90),
        ("A2", 2, 0, 0, 0),
    ]
    assert "only 720 hours" in priced["note"][0] and "no rating table" in priced["assumes"][0] in said.stdout
    assert "ELSEWHERE" in said.stderr and "withdrawn" in said.stderr
    assert "A5" in cli(*command).stdout and "nearest is 'South'" in cli(*command, "--owner", "Suth", status=1).stderr
    toy.replace("reference/ownership", "L2,South,1", "L2,South,0.4,,\nL2,West,0.6")
    cli(*command, "--owner", "South", "--out", tmp_path / "plan.csv")
    assert pl.read_csv(tmp_path / "plan.csv")["dearest"][0] == -90 * 0.4
    assert "FACILITY and --hours" in cli(*command, "L2", status=2).stderr
