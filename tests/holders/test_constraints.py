"""A path's payment by constraint, from prices and constraint costs alone."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from benchmarks.known_splits import KINDS, Recipe, arguments, compared, covered, misplaced, write_month
from tccsettle.core.months import ISO_8601, Month
from tests.conftest import cli, shared

RNG = np.random.default_rng(0)
EAST, CITY = RNG.uniform(5, 50, (2, 48)).round()
CITY[::3] = 0


class Days:
    """Two days. 10 MW from WEST to N.Y.C. load EAST by 0.5 a MW and CITY by 1, unless a test says otherwise."""

    def __init__(self, folder, month=None):
        self.folder, self.hours = folder, (month or Month(2024, 6)).hours()["hour"].dt.to_string(ISO_8601)[:48]
        self.tccs("poi,pow,mw", "WEST,N.Y.C.,10")
        self.post(EAST=EAST, CITY=CITY)
        self.price()

    def tccs(self, *rows):
        (self.folder / "tccs.csv").write_text("\n".join(rows))

    def post(self, **costs):
        rows = pl.DataFrame({"hour": self.hours, **costs}).unpivot(
            index="hour", variable_name="limiting_facility", value_name="cost"
        )
        rows.filter(pl.col("cost") != 0).write_csv(self.folder / "constraints.csv")

    def price(self, east=0.5, other=0 * EAST):
        zones = {"WEST": 0 * EAST, "CAPITL": 0.7 * EAST, "NORTH": other, "N.Y.C.": east * EAST + CITY + 0.4 * other}
        rows = pl.DataFrame({"hour": self.hours, **zones})
        rows.unpivot(index="hour", variable_name="location", value_name="congestion").write_csv(
            self.folder / "prices.csv"
        )

    def split(self, *more, outages=False, status=0):
        done = cli(*arguments(self.folder, outages=outages), *more, status=status)
        self.said = done.stderr
        if status:
            return None
        self.rows = pl.read_csv(self.folder / "by-constraint.csv")
        paid = pl.read_csv(done.stdout.encode())
        assert (100 * self.rows["payment"]).round().sum() == (100 * paid["payment"]).round().sum()
        return dict(self.rows["limiting_facility", "payment"].rows())


@pytest.fixture
def days(tmp_path):
    return Days(tmp_path)


def near(dollars):
    return pytest.approx(dollars, abs=0.05)


def test_each_constraint_gets_its_cost_times_its_factor_times_the_mw(days):
    assert days.split() == near({"EAST": 10 * 0.5 * EAST.sum(), "CITY": 10 * CITY.sum(), "unexplained": 0})
    assert days.rows.sort("limiting_facility")["hours_bound", "shift_factor"].rows() == [
        (32, 1),
        (48, 0.5),
        (None, None),
    ]


def test_only_the_hours_and_mw_that_are_held_count(days):
    days.tccs(
        "poi,pow,mw,side,valid_from", "WEST,N.Y.C.,10,,", "WEST,N.Y.C.,14,sell,2024-06-02", "WEST,CAPITL,1,,2025-01-01"
    )
    mw = np.repeat([10, -4], 24)
    assert days.split() == near({"EAST": 0.5 * mw @ EAST, "CITY": mw @ CITY, "unexplained": 0})


def test_constraints_in_proportion_are_one_group(days):
    days.post(EAST=(0.37 * EAST).round(2), TWIN=(0.63 * EAST).round(2), CITY=CITY)
    assert days.split() == near({"EAST + TWIN": 5 * EAST.sum(), "CITY": 10 * CITY.sum(), "unexplained": 0})


def test_a_constraint_that_is_not_posted_is_a_row_of_its_own(days):
    other = RNG.uniform(10, 30, 48).round() * (np.arange(48) % 24 > 11)
    days.price(other=other)
    expected = {"EAST": 5 * EAST.sum(), "CITY": 10 * CITY.sum(), "unexplained": 4 * other.sum()}
    assert days.split() == pytest.approx(expected, abs=2) and "not posted" in days.said


def test_with_no_constraint_in_the_month_all_is_unexplained(days):
    days.post(EAST=0 * EAST)
    assert days.split() == near({"unexplained": 5 * EAST.sum() + 10 * CITY.sum()}) and "100%" in days.said


def test_a_jump_is_dated_valued_and_set_beside_the_outages(days):
    days.price(east=np.where((np.arange(48) >= 10) & (np.arange(48) < 30), 0.8, 0.5))
    (days.folder / "outages.csv").write_text("equipment,start,end\nL2,2024-06-01 10:30,2024-06-02 06:00")
    worth = 10 * 0.3 * EAST[10:30].sum()
    assert days.split("--jumps", days.folder / "j.csv", outages=True)["EAST"] == near(5 * EAST.sum() + worth)
    began, ended = pl.read_csv(days.folder / "j.csv").rows(named=True)
    assert (began["hour"], began["factor_after"], began["outages"]) == (days.hours[10], 0.8, "L2 went out")
    assert (began["worth"], ended["hour"], ended["outages"]) == (near(worth), days.hours[30], "L2 came back")
    assert "evidence, not a settlement" in days.said


def test_constraints_that_are_an_hour_off_are_refused(days):
    days.post(EAST=np.roll(EAST, 1), CITY=np.roll(CITY, 1))
    days.split(status=1)
    assert "1 hour earlier" in days.said and not (days.folder / "by-constraint.csv").exists()


def test_a_node_that_is_priced_only_from_the_second_day(days):
    rows = (f"{hour},NEW,{0.2 * cost}" for hour, cost in zip(days.hours[24:], EAST[24:], strict=True))
    with (days.folder / "prices.csv").open("a") as file:
        file.write("\n".join(rows))
    days.tccs("poi,pow,mw,valid_from", "NEW,CAPITL,10,2024-06-02")
    assert days.split() == near({"EAST": 5 * EAST[24:].sum(), "CITY": 0, "unexplained": 0})


def test_the_order_of_rows_and_the_other_paths_change_nothing(tmp_path):
    write_month(tmp_path, 1, Recipe(days=8, nodes=50, constraints=8, outages=8, paths=6))
    cli(*arguments(tmp_path))
    before = pl.read_csv(tmp_path / "by-constraint.csv")
    for name in ("prices", "constraints", "tccs"):
        rows = pl.read_csv(tmp_path / f"{name}.csv").sample(fraction=1, shuffle=True, seed=0)
        (rows.head(3) if name == "tccs" else rows).write_csv(tmp_path / f"{name}.csv")
    cli(*arguments(tmp_path))
    after = pl.read_csv(tmp_path / "by-constraint.csv")
    assert after.equals(before.join(after, ["poi", "pow"], "semi", maintain_order="left"))


@pytest.mark.parametrize(
    ("kind", "most"),
    [
        ("3 constraints at once", 0.005),
        ("15 at once, of 40", 0.01),
        ("11 zones only", 0.005),
        ("one constraint not posted", 0.05),
    ],
)
def test_simulated_months_are_split_closely_and_the_uncertainty_is_honest(tmp_path, kind, most):
    truth = write_month(tmp_path, 50, replace(KINDS[kind], paths=20))
    cli(*arguments(tmp_path))
    rows = compared(tmp_path, truth)
    assert misplaced(rows) < most and covered(rows) > 0.9
    assert rows["uncertainty"].sum() < 10 * most * rows["true"].abs().sum()


@pytest.mark.parametrize("outages", [False, True])
def test_the_posted_month(tmp_path, outages):
    case, key = shared("cases/posted"), ["poi", "pow", "limiting_facility", "contingency"]
    flags = {"--prices": "*damlbmp*", "--constraints": "*Limiting*", "--outages": "*outSched*" if outages else "none"}
    given = [word for flag, name in flags.items() for path in (case / "downloads").glob(name) for word in (flag, path)]
    cli("payments", *given, "--tccs", case / "tccs.csv", "--by-constraint", tmp_path / "found.csv")
    true = pl.read_csv(case / "expected/by_constraint.csv").rename({"payment": "true"})
    rows = pl.read_csv(tmp_path / "found.csv").join(true, key, "full").with_columns(pl.col("true").fill_null(0))
    rows = rows.with_columns(error=(pl.col("payment") - pl.col("true")).abs())
    assert not rows["error"].has_nulls() and misplaced(rows) < 0.0005 and covered(rows) > 0.95


def test_an_unposted_constraint_that_always_binds_is_warned_of_and_widens_the_uncertainty(days):
    """Its cost rises with EAST's, so no hour shows how much of N.Y.C.'s price is whose."""
    days.price(other=(0.5 * EAST + np.random.default_rng(1).uniform(1, 9, 48)).round())
    error = abs(days.split()["EAST"] - 5 * EAST.sum())
    assert "do not rely on the split" in days.said
    assert error < days.rows.filter(limiting_facility="EAST")["uncertainty"].item()


def test_a_day_with_no_posting_widens_every_row(days):
    rows = pl.read_csv(days.folder / "constraints.csv").filter(pl.col("hour") < "2024-06-02")
    rows = rows.select("limiting_facility", "hour", contingency=pl.lit("BASE CASE"), cost="cost")
    rows.rename({"hour": "Time Stamp", "cost": "Constraint Cost($)"}).write_csv(
        posted := days.folder / "20240601DAMLimitingConstraints.csv"
    )
    given = [posted if word == days.folder / "constraints.csv" else word for word in arguments(days.folder)]
    assert "no file for 2024-06-02" in cli(*given).stderr
    east = pl.read_csv(days.folder / "by-constraint.csv").filter(limiting_facility="EAST").row(0, named=True)
    assert east["payment"] == near(5 * EAST[:24].sum()) and east["uncertainty"] > 5 * EAST[24:].sum()
