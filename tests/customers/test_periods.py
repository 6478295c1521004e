"""When a customer charge is due, and at which year's shares."""

import pytest

from tccsettle.core.findings import Findings
from tccsettle.core.months import Month
from tccsettle.core.settings import settings_in
from tccsettle.feeds.settings_file import read_settings
from tests.toy import RIGHTS, figures


def test_the_tcc_charge_needs_no_billing_units(customers, toy):
    toy.path(f"{customers.folder}/billing_units").unlink()
    customers.write("pass_through", "customer,line,charge", "City,bad_debt,10")
    assert customers.bills() == {"bad_debt": {"City": -10}, "tcc_activity": {"Trader": -90 * 720 * 0.05}}
    assert "not credited back" in toy.warnings
    toy.path("customers/reference/activity_rates").unlink()
    assert "tcc_activity" not in customers.bills() and "NOT BILLED for want of its rate" in toy.warnings


def test_a_renewed_right_keeps_its_creation_date(customers, toy):
    toy.write(
        "reference/rights",
        RIGHTS,
        "First,fixed_price,Old,A,B,5,2008-05-01,2018-04-30,,",
        "Again,fixed_price,Old,A,B,5,2018-05-01,2028-04-30,,",
        "Fresh,fixed_price,New,A,B,5,2018-05-01,2028-04-30,,",
    )
    assert set(customers.bills()["tcc_activity"]) == {"Trader", "New"}


def test_a_weekly_billing_period_shares_each_week_by_its_own_units(customers, toy):
    # June 2024 opens on a Saturday. Early has all the load of its first week, and Late all the rest.
    loads = (
        f"{hour},{'Early' if at < 7 * 24 else 'Late'},load,{100 if at < 7 * 24 else 1}"
        for at, hour in enumerate(toy.hours)
    )
    customers.write("billing_units", "hour,customer,kind,mwh", *loads, *(f"{h},Plant,injection,1" for h in toy.hours))
    toy.add("settings.toml", 'billing_period = "week"')
    customers.costs("dispute_costs,100,,,")
    assert "dispute_costs is entered by the day" in toy.refusal()
    customers.costs("dispute_costs,100,,2024-06-07,", "dispute_costs,30,,2024-06-08,")
    bills, daily = customers.bills(), 90 * 24 * 0.05
    assert bills["disputes"] == {"Early": -100, "Late": -30}
    assert bills["budget_credit"] == pytest.approx(
        {"Early": 0.72 * 7 * daily, "Late": 0.72 * 23 * daily, "Plant": 0.28 * 30 * daily}
    )
    terms = toy.settle()["customer_terms"].filter(line="tcc_activity")
    assert figures(terms.with_columns(day=terms["start"].dt.day()), "value", "day") == {
        **dict.fromkeys((1, 8, 15, 22), -7 * daily),
        29: -2 * daily,
    }


@pytest.mark.parametrize(
    ("given", "shares"),
    [(None, [0.2, 0.28, 0.28]), (0.5, [0.5] * 3), ({"2010-01": 0.5}, [0.5] * 3), ({"2020-01": 0.5}, [0.2, 0.28, 0.5])],
)
def test_the_budget_was_split_20_to_80_before_2012(given, shares):
    table = read_settings({"budget_injection_share": given} if given else {}, Findings())
    months = (Month(2011, 12), Month(2012, 1), Month(2024, 1))
    assert [settings_in(table, month).budget_injection_share for month in months] == shares


def test_selling_an_old_tcc_cancels_no_charge_on_a_new_one(customers, toy):
    toy.write("reference/rights", RIGHTS, "G,grandfathered_tcc,Trader,A,B,40,2000-01-01,2040-01-01,,")
    toy.monthly(5, "Trader,sell,A,B,40")
    assert customers.bills()["tcc_activity"] == {"Trader": -90 * 720 * 0.05}


def test_a_cts_export_pays_6_1_9_2_and_gets_no_reserve_credit(customers, toy):
    # Reading 35. Station power pays 10 MWh at City's rate of $1,000 over 50 MWh.
    customers.units("City,load,50,,", "Cts,cts_export,50,,", "Plant,station_power,10,,", "Plant,injection,1,,")
    customers.costs(f"nyca_scr_csp,1000,{toy.hours[0]},,", f"operating_reserves,1000,{toy.hours[0]},,")
    bills = customers.bills()
    assert bills["nyca_scr_csp"] == {"City": -500, "Cts": -500}
    assert bills["operating_reserves_station_power_credit"] == {"City": 200}
