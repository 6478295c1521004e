import pytest

from tccsettle.core.months import Month
from tests.customers.conftest import RATES, UNITS, YEARS, Customers
from tests.toy import RIGHTS, Toy

HOURS = 720


def test_the_budget_is_split_28_to_72_and_spares_cts(customers):
    bills = customers.bills()
    assert bills["budget_injections"] == {"Plant": pytest.approx(-0.28 * 100 * HOURS)}
    withdrawn = {"City": 60, "Island": 20, "Plant": 10, "Exporter": 15, "Wheeler": 25}
    assert bills["budget_withdrawals"] == pytest.approx({name: -0.72 * mwh * HOURS for name, mwh in withdrawn.items()})


def test_non_physical_activity_is_charged_and_credited_back(customers):
    customers.units(*UNITS, "Trader,virtual,10,,", "City,demand_response,1,,")
    bills = customers.bills()
    assert bills["virtual_transactions"] == {"Trader": -720}  # 10 MWh x $0.10
    assert bills["tcc_activity"] == {"Trader": -3240}  # the main chain's 90 MW x $0.05
    assert bills["demand_response"] == {"City": -144}  # 0.28 x $1,000 / (1,000 + 400 of CTS)
    revenue = 720 + 3240 + 144
    assert bills["budget_credit"]["Plant"] == pytest.approx(revenue * (0.28 + 0.72 * 10 / 130), abs=0.01)
    assert bills["budget_credit"]["City"] == pytest.approx(revenue * 0.72 * 60 / 130, abs=0.01)


def test_tccs_created_before_2010_are_not_charged(customers):
    rights = (
        "old,grandfathered_tcc,Old,A,B,1,2009-12-31,2040-01-01,North,",
        "new,incremental,New,A,B,1,2010-01-01,2040-01-01,,",
    )
    customers.toy.write("reference/rights", RIGHTS, *rights)
    assert customers.bills()["tcc_activity"] == {"Trader": -3240, "New": -36}


def test_voltage_support(customers):
    # ($600 - $100) / 2,000 MWh is $0.25.
    bills = customers.bills()["voltage_support"]
    assert (bills["City"], bills["Plant"], bills.get("Cts")) == (-0.25 * 60 * HOURS, -0.25 * 10 * HOURS, None)


def history(customers, revenue, mwh):
    rows = (f"{Month(2023, 6) + -back},tcc,{revenue},{mwh}" for back in range(36))
    customers.toy.write("customers/reference/activity_history", "billed_in,activity,revenue,mwh", *rows)


@pytest.mark.parametrize(("mwh", "rate"), [(1000, 0.1), (500, 0.125), (2000, 0.075)])
def test_the_annual_reset_moves_the_rate_by_at_most_a_quarter(customers, mwh, rate):
    # The budget rose 10%, so 2023's requirement of 1,200 becomes 1,320. July to June collected 1,200
    # against (960 + 1,200) / 2, or 120 too much. That leaves 1,200, over 12 months of `mwh`.
    customers.toy.add("customers/reference/years", "2023,1100,,,,,", "2022,1000,,,,,")
    customers.toy.write("customers/reference/activity_rates", RATES, "2023,tcc,0.1,1200", "2022,tcc,,960")
    history(customers, 100, mwh)
    assert customers.bills()["tcc_activity"] == {"Trader": pytest.approx(-rate * 90 * HOURS)}


def test_2012_has_the_tariffs_own_rates(tmp_path):
    customers = Customers(Toy(tmp_path, "2012-06"))
    customers.toy.write("customers/reference/years", YEARS, "2012,1000,1000,0,0,0,1")
    customers.units(*UNITS, "Trader,virtual,10,,")
    bills = customers.bills()
    assert (bills["virtual_transactions"]["Trader"], bills["tcc_activity"]["Trader"]) == (-627.12, -2410.56)


def test_a_missing_figure_is_named_and_never_zero(customers):
    customers.toy.write("customers/reference/activity_rates", RATES)
    assert "activity_history needs the tcc mwh of 2020-07" in customers.toy.refusal()
    customers.toy.write("customers/reference/years", YEARS, "2024,1000,,,,,")
    assert "years needs estimated_mwh for 2024" in customers.toy.refusal()
