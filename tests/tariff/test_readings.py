"""Each reading's alternative, on the toy market. The first figure of each pair is the default's."""

import pytest

from tests.conftest import settled
from tests.customers.conftest import Customers
from tests.tariff.test_auctions import BINDING, FOREVER, two_rounds_with_l2_out
from tests.tariff.test_draft_2003 import RULES, reconfiguration, with_a_year_round
from tests.toy import AWARDS, OUTAGES, RIGHTS, figures


def both(toy, setting, table, value, *keys, rules=None):
    ours = figures(toy.settle(rules)[table], value, *keys)
    toy.add("settings.toml", setting)
    return ours, figures(toy.settle(rules)[table], value, *keys)


def test_a_free_par_in_every_one_off_flow(toy):
    # The PAR holds 45 MW, so L1 carries 15. L3's one-off gives it 45 / 2 with the PAR held, and 90 / 3 with it free.
    toy.add("reference/facilities", "P,a,b,1,par,,,")
    toy.write("auctions/six/par_schedules", "facility,mw", "P,45")
    toy.out("L2,owner,,P", "L3,owner,,")
    assert both(toy, 'free_par_reading = "every_one_off"', "dam_impacts", "impact_mw", "facility") == (
        {"L2": 15, "L3": 7.5},
        {"L2": 15, "L3": 15},
    )


def test_what_that_is_worth_to_metro_in_the_sample(sample):
    (sample / "settings.toml").write_text('free_par_reading = "every_one_off"')
    assert (
        figures(settled(sample)["statement"], "amount", "party", "line")["Metro", "net_congestion_rents"] == 53_724.79
    )


def test_a_return_whose_outage_the_iso_directed_in_the_earlier_auction(toy):
    # L2 is back, so L1 carries 30 MW and not 45.
    toy.write("auctions/six/outages", OUTAGES, "L2,iso,")
    toy.monthly(5)
    toy.write("auctions/monthly/outages", OUTAGES, "L2,owner,")
    found = both(toy, 'iso_return_reading = "either_auction"', "dam_allocations", "settled", "party")
    assert found == ({"South": 6 * 15}, {"ISO": 6 * 15})


def test_sales_out_of_liable_mw_first(toy):
    # Trader holds 90 liable MW and 10 exempt, and sells 10. Each liable MW pays 0.5% of $1,440.
    toy.write("reference/rights", RIGHTS, f"G,grandfathered_tcc,Trader,A,B,10,{FOREVER},North,")
    toy.add("auctions/six/awards", "Trader,sell,A,B,10")
    found = both(toy, 'sales_reading = "liable_first"', "holder_payments", "surcharge", "holder")
    assert found == ({"Trader": 90 * 7.2}, {"Trader": 80 * 7.2})


def test_zeroing_by_contributing_changes_alone(toy):
    # C binds in reverse, so South's outage earns 6 x 15. Only its radial line's return, with no impact, excuses it.
    toy.add("reference/facilities", "R,b,z,1,line,,,")
    toy.add("reference/ownership", "R,South,1,,")
    toy.write("auctions/six/outages", OUTAGES, "R,owner,")
    toy.binding("C,6,30")
    toy.out("L2,owner,,")
    assert both(toy, 'zeroing_reading = "contributing"', "dam_allocations", "settled", "party") == (
        {"South": 90},
        {"South": 0},
    )


def test_the_same_at_auction(toy):
    # The return of L2 is charged 10 x (20 - 30). Only South's outage of a radial line excuses that.
    toy.add("reference/facilities", "R,b,z,1,line,,,")
    toy.add("reference/ownership", "R,South,1,,")
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,")
    reconfiguration(toy, "Trader,sell,A,B,30", "R")
    assert both(toy, 'zeroing_reading = "contributing"', "auction_allocations", "settled", "party") == (
        {"South": -100},
        {"South": 0},
    )


def test_the_last_six_month_round_as_every_base_case_charges_an_outage_twice(toy):
    # Each round carries 30 MW on L1, where the 6-month round's set would put 45: 10 x -15.
    reconfiguration(toy, "Trader,sell,A,B,30", "L2")
    toy.monthly(5, name="later", day=20)
    toy.write("auctions/later/outages", OUTAGES, "L2,owner,")
    toy.write("auctions/later/binding", BINDING, "C,10")
    assert both(toy, 'base_case_reading = "last_six_month"', "auction_residuals", "acr", "round_id") == (
        {"monthly": -150, "later": 0},
        {"monthly": -150, "later": -150},
    )


def test_normally_out_equipment_restored_in_the_simulated_auction(toy):
    # L1 takes 30 MW, so three lines sell 90 MW and four sell 120.
    two_rounds_with_l2_out(toy)
    toy.path("auctions/r1/basecase_awards").unlink()
    toy.add("reference/facilities", "L4,a,b,1,line,,,")
    for name in ("r1", "r2"):
        toy.add(f"auctions/{name}/outages", "L4,normally_out,")
        toy.write(f"auctions/{name}/bids", f"{AWARDS},price", *["Trader,buy,A,B,500,60"] * (name == "r1"))
    assert both(toy, 'normally_out_reading = "restored"', "simulated_awards", "mw", "round_id") == (
        {"r1": 90},
        {"r1": 120},
    )


def test_releases_into_a_reconfiguration_auction_unpaid(toy):
    toy.write("reference/rights", RIGHTS, f"E,etcnl,North,A,B,500,{FOREVER},,")
    toy.monthly(5, "Trader,buy,A,B,10")
    toy.write("auctions/monthly/releases", "right_id,mw", "E,4")
    assert both(toy, 'reconfiguration_releases = "unpaid"', "net_auction_revenue", "nar", "round_id") == (
        {"six": 5400, "monthly": 5 * (10 - 4)},
        {"six": 5400, "monthly": 5 * 10},
    )


def test_all_unsold_etcnl_in_the_initial_condition(toy):
    # North holds 45 MW, and releases 30 into the 6-month round and none into the next. L1 carries a third.
    toy.write("reference/rights", RIGHTS, f"E,etcnl,North,A,B,45,{FOREVER},,")
    toy.write("auctions/six/releases", "right_id,mw", "E,30")
    toy.monthly(5, "Trader,buy,A,B,3")
    found = both(
        toy, 'initial_condition_reading = "all_unsold"', "facility_values", "other_flow", "round_id", "facility"
    )
    assert [(each["six", "L1"], each["monthly", "L1"]) for each in found] == [(30 / 3, 90 / 3), (45 / 3, (90 + 15) / 3)]


def test_a_but_for_auction_that_restores_a_longer_rounds_outages(toy):
    # The year sold 20 MW with L2 out. The but-for auction fills two lines' 60 MW, or three lines' 90.
    with_a_year_round(toy, "L2,owner,")
    toy.path("auctions/six/basecase_awards").unlink()
    toy.write("auctions/six/bids", f"{AWARDS},price", "Trader,buy,A,B,500,60")
    found = both(toy, 'but_for_reading = "all_restored"', "simulated_awards", "mw", "round_id", rules=RULES)
    assert found == ({"six": 40}, {"six": 70})


@pytest.mark.parametrize("market", ["dam", "auction"])
def test_v_as_the_overload(toy, market):
    # L1 carries 24 of 72 MW. Without L2 it would carry 48, and without L3 28.8, which is no overload.
    toy.replace("reference/facilities", "L2,a,b,1", "L2,a,b,0.6666666666666666")
    toy.replace("reference/facilities", "L3,a,b,1", "L3,a,b,2")
    toy.write("auctions/six/awards", AWARDS, "Trader,buy,A,B,72")
    toy.out("L2,owner,,", "L3,owner,,")
    if market == "auction":
        reconfiguration(toy, "Trader,sell,A,B,42", "L2", "L3")
    residual = {"dam": 6, "auction": 10}[market] * (30 - 72)
    assert both(toy, 'overload_reading = "overload"', f"{market}_allocations", "settled", "party", rules=RULES) == (
        pytest.approx({"South": residual * 24 / 28.8, "West": residual * 4.8 / 28.8}),
        {"South": residual},
    )


def test_joint_owners_who_share_as_they_did_auction_revenue(toy):
    shares = (
        "L2,South,0.5,,2024-05-31",
        "L2,West,0.5,,2024-05-31",
        "L2,South,0.9,2024-06-01,",
        "L2,West,0.1,2024-06-01,",
    )
    toy.replace("reference/ownership", "L2,South,1,,", "\n".join(shares))
    toy.out("L2,owner,,")
    assert both(toy, 'joint_owner_reading = "day_of_outage"', "dam_allocations", "settled", "party", rules=RULES) == (
        {"South": -45, "West": -45},
        {"South": -81, "West": -9},
    )


def test_the_reserve_credit_to_all_exports(toy):
    # The plant pays for 240 MWh at $1, and CTS exports are 20 of the 115 MWh of load and exports.
    Customers(toy).costs(f"operating_reserves,{95 * 24},{toy.hours[0]},,")
    found = both(toy, 'reserve_credit_reading = "all_exports"', "customer_charges", "unrounded", "customer", "line")
    credited = [each.get(("Cts", "operating_reserves_station_power_credit")) for each in found]
    assert credited == [None, pytest.approx(240 * 20 / 115)]
