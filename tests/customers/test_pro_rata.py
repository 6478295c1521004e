import numpy as np
import polars as pl
import pytest

from checks.customers import each_cost_is_recovered_to_the_cent
from tccsettle.core.findings import Findings
from tccsettle.core.money import as_decimal
from tccsettle.core.month_tables import MonthTables
from tests.conftest import cli, lines, settled
from tests.customers.conftest import UNITS

HOUR, DAY, MONTH = "2024-06-01T00:00:00-04:00,", ",2024-06-01", ","
# Each cost below is $1 for each hourly MWh that carries it, so each customer pays its own MWh.
LOAD = {"City": -60, "Island": -20}
NO_STATION_POWER_OR_CTS = LOAD | {"Exporter": -15, "Wheeler": -25}
NO_STATION_POWER = NO_STATION_POWER_OR_CTS | {"Cts": -20}
NO_CTS = NO_STATION_POWER_OR_CTS | {"Plant": -10}
CASES = [
    ("non_iso_facilities", "6.1.6.1.1", MONTH, "", NO_STATION_POWER_OR_CTS, True),
    ("local_rule_i_r3", "6.1.7", DAY, "", {"City": -60}, False),
    ("local_rule_i_r5", "6.1.7", DAY, "", {"Island": -20}, False),
    ("local_scr_csp", "6.1.9.1", HOUR, "J1", {"City": -60}, False),
    ("nyca_scr_csp", "6.1.9.2", HOUR, "", NO_STATION_POWER, False),
    ("local_damap", "6.1.10.1.1", HOUR, "J1", {"City": -60}, True),
    ("remaining_damap", "6.1.10.2.1", HOUR, "", NO_STATION_POWER_OR_CTS, True),
    ("import_curtailment", "6.1.11.1", HOUR, "", NO_STATION_POWER_OR_CTS, True),
    ("local_bpcg", "6.1.12.3.1", DAY, "J1", {"City": -60}, True),
    ("local_scr_bpcg", "6.1.12.4", DAY, "K1", {"Island": -20}, False),
    ("nyca_scr_bpcg", "6.1.12.5", DAY, "", NO_STATION_POWER, False),
    ("remaining_bpcg", "6.1.12.6.1", DAY, "", NO_STATION_POWER_OR_CTS, True),
    ("operating_reserves", "6.5.1", HOUR, "", LOAD | {"Exporter": -15}, True),
]


def test_each_cost_falls_on_its_own_units_and_station_power_is_charged_and_credited(customers):
    customers.costs(*(f"{line},{-sum(owed.values())},{when},{subzone}" for line, _, when, subzone, owed, _ in CASES))
    bills = customers.bills()
    for line, section, _, _, owed, station_power in CASES:
        assert bills[line] == owed, line
        assert set(customers.charges.filter(line=line)["section"]) == {section}
        # The plant's 10 MWh an hour pay the day's average rate, and the others get that back in proportion.
        assert bills.get(f"{line}_station_power") == ({"Plant": -10} if station_power else None)
        credits = {name: 10 * mwh / sum(owed.values()) for name, mwh in owed.items()} if station_power else {}
        assert bills.get(f"{line}_station_power_credit", {}) == pytest.approx(credits, abs=0.01)


def test_an_hourly_cost_follows_that_hours_units_and_a_daily_one_the_days(customers):
    # Island takes 60 MWh in the first hour: half of that hour's load, and 520 of the day's 1,960.
    customers.units(*UNITS[:2], UNITS[6])
    customers.toy.replace(f"{customers.folder}/billing_units", "Island,load,20", "Island,load,60")
    customers.costs(f"nyca_scr_csp,100,{HOUR},", f"nyca_scr_bpcg,1960,{DAY},")
    bills = customers.bills()
    assert (bills["nyca_scr_csp"]["Island"], bills["nyca_scr_bpcg"]["Island"]) == (-50, -520)


def test_nerc_charges_follow_the_true_up_invoice_without_exports(customers):
    customers.write("true_up_units", "customer,kind,mwh", "City,load,3", "Plant,station_power,1", "Exporter,export,9")
    customers.costs("nerc_npcc,100,,,")
    assert customers.bills()["nerc_npcc"] == {"City": -75, "Plant": -25}


def test_costs_that_are_made_of_several_entries(customers):
    customers.costs(
        "non_iso_facilities_shared_with_pjm,240,,,",  # New York's half is 120
        f"iso_payments,1000,{HOUR},",
        f"customer_payments,1120,{HOUR},",  # a residual of 120 goes back
        "dispute_costs,330,,,",
        "dispute_receipts,200,,,",
        "penalty_receipts,130,,,",
        f"operating_reserves,100,{HOUR},",
        f"reserve_shortfall_receipts,5,{HOUR},",
    )
    bills = customers.bills()
    assert bills["non_iso_facilities"] == NO_STATION_POWER_OR_CTS
    assert bills["residual_costs"] == {name: -owed for name, owed in NO_STATION_POWER_OR_CTS.items()}
    assert bills["residual_costs_station_power"] == {"Plant": 10}
    assert bills["disputes"] == NO_CTS
    assert bills["penalties"] == {name: -owed for name, owed in NO_CTS.items()}
    assert bills["operating_reserves"]["City"] == -60


def test_what_other_attachments_decide_is_passed_through(customers):
    customers.write("pass_through", "customer,line,charge", "City,bad_debt,12.34")
    assert customers.bills()["bad_debt"] == {"City": -12.34}


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (f"local_damap,5,{HOUR},G9", "local_damap (6.1.10.1.1) has no billing units to carry it in G9"),
        ("nerc_npcc,5,,,", "nerc_npcc (6.1.3.1) has no billing units"),
        (f"local_damap,5,{HOUR},", "a local cost needs its subzone"),
        (f"nyca_scr_csp,5,{DAY},", "nyca_scr_csp is entered by the hour"),
        ("nyca_scr_bpcg,5,,2024-07-01,", "not in 2024-06"),
    ],
)
def test_a_cost_that_cannot_be_placed_is_refused_by_name(customers, cost, message):
    customers.costs(cost)
    refusal = customers.toy.refusal()
    assert message in refusal and "costs.csv, row 2" in refusal


@pytest.mark.parametrize("seed", range(3))
def test_every_cent_is_recovered_whatever_the_order_of_rows(customers, seed):
    rng = np.random.default_rng(seed)
    units = [row.replace(",load,", f",load,{rng.integers(1, 99)}") for row in UNITS]
    amounts = rng.integers(-(10**6), 10**7, 50)
    costs = [
        f"remaining_damap,{amount / 100},{hour},,"
        for amount, hour in zip(amounts, customers.toy.hours[::7], strict=False)
    ]
    found = []
    for step in (1, -1):
        customers.units(*units[::step])
        customers.costs(*costs[::step])
        found.append(customers.bills())
    assert found[0] == found[1]
    assert round(100 * sum(found[0]["remaining_damap"].values())) == -amounts.sum()


@pytest.mark.parametrize("line", ["remaining_damap", "remaining_damap_station_power_credit", "budget_credit"])
def test_the_gate_catches_a_lost_cent(customers, line):
    customers.costs(f"remaining_damap,120,{HOUR},")
    frames, findings = customers.toy.settle(), Findings()
    cent = as_decimal(((pl.col("line") == line) & (pl.col("customer") == "City")).cast(pl.Int64))
    faulty = frames | {"customer_charges": frames["customer_charges"].with_columns(pl.col("amount") + cent)}
    MonthTables(customers.toy.month, faulty, findings).call(each_cost_is_recovered_to_the_cent)
    assert f"{line} is out by $0.01" in findings.report()


def test_the_demo_bills_every_section_and_leaves_the_statement_alone(tmp_path, sample):
    cli("init", tmp_path / "demo")
    tables, without = settled(tmp_path / "demo"), settled(sample)
    stems = ["6.1.2.2", "6.1.2.4.1", "6.1.2.4.2", "6.1.2.4.3", "6.2", "6.5", "16.3.3", "16.3.4", "16.3.4.3", "6.1.2.5"]
    for stem in [*stems, *(f"6.1.{number}" for number in range(3, 15))]:
        assert any(f"{section}.".startswith(f"{stem}.") for section in tables["customer_charges"]["section"]), stem
    assert lines(tables["statement"]) == lines(without["statement"]) and "customer_charges" not in without
    assert settled(tmp_path / "demo", rules="2000")["statement"]["amount"].sum() == 0
