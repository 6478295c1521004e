"""The 2003 draft on the toy market. Its residuals take the limit, 30 MW, for the schedules' flow."""

import pytest

from tests.conftest import bare_cli, cli, lines, settled
from tests.toy import AWARDS, OUTAGES, RIGHTS, figures, only

RULES = "2003-draft"


def six_month_round_with_l2_out(toy, limit):
    """L1 and L3 share what it sold, and L1 is full."""
    toy.write("auctions/six/awards", AWARDS, f"Trader,buy,A,B,{2 * limit}")
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,")
    toy.write("auctions/six/limits", "constraint_id,limit_mw", f"C,{limit}")


def reconfiguration(toy, award, *out):
    toy.monthly(5, award)
    toy.write("auctions/monthly/outages", OUTAGES, *(f"{line},owner," for line in out))
    toy.write("auctions/monthly/binding", "constraint_id,shadow_price", "C,10")


def test_n1_to_n3_rents_and_payments_carry_no_surcharge(toy):
    toy.write(f"{toy.dam}/bilaterals", "hour,poi,pow,mwh", f"{toy.hours[0]},A,B,5")
    toy.out("L2,owner,,")
    tables = toy.settle(RULES)
    # N-2: 90 x $2. N-3: 5 x $2. N-1: 190 + South's 90 - 180.
    assert only(tables["net_congestion_rents"].head(1), "congestion_rents", "tcc_payments", "ncr") == (190, 180, 100)
    assert tables["holder_payments"]["surcharge"].sum() == 0


def test_n4_and_n5_share_the_whole_shortfall_by_overload_with_no_threshold(toy):
    # L1 carries all 90 MW: 6 x (30 - 90). Each outage alone overloads it by 15 MW, so they share equally.
    toy.write("settings.toml", "dcr_threshold = 5000", "threshold_cap_share = 1")
    toy.out("L2,owner,,", "L3,owner,,")
    tables = toy.settle(RULES)
    assert only(tables["dam_residuals"], "formula", "dcr") == ("N-4", -360)
    assert figures(tables["dam_allocations"], "settled", "party", "formula") == {
        ("South", "N-5"): -180,
        ("West", "N-5"): -180,
    }


def test_a_derating_adds_to_its_outages_overload(toy):
    # L2's outage also takes 10 MW off the limit: 6 x (20 - 90), shared 25 to 15.
    toy.write("auctions/six/uprate_derate", "constraint_id,facility,change_mw", "C,L2,-10")
    toy.binding("C,-6,20")
    toy.out("L2,owner,,", "L3,owner,,")
    assert figures(toy.settle(RULES)["dam_allocations"], "settled", "party") == {"South": -262.5, "West": -157.5}


def test_n6_pays_a_surplus_only_above_the_auctions_limit(toy):
    # With L2 back the TCCs load 13.3 MW, but the auction's limit of 20 stands in: 6 x (30 - 20).
    six_month_round_with_l2_out(toy, 20)
    assert only(toy.settle(RULES)["dam_allocations"], "party", "formula", "settled") == ("South", "N-6", 60)


def test_n7_to_n12_average_two_measures_when_an_outage_and_a_return_meet(toy):
    # L3 out overloads L1 by 30 MW, and L2 back relieves 10. The residual is 6 x (28 - 30).
    # Charges are (6 x 40 + 12) / 2, and payments (6 x 40 - 12) / 2.
    six_month_round_with_l2_out(toy, 30)
    toy.binding("C,-6,28")
    toy.out("L3,owner,,")
    tables = toy.settle(RULES)
    assert figures(tables["dam_allocations"], "settled", "party", "formula") == {
        ("West", "N-8"): -126,
        ("South", "N-10"): 114,
    }
    billed = figures(tables["statement"], "amount", "party", "line")
    assert (billed["West", "dam_outage_charges"], billed["South", "dam_outage_payments"]) == (-126, 114)


def test_nothing_is_zeroed(toy):
    toy.out("L2,owner,,")
    toy.write(f"{toy.dam}/zeroings", "hour,constraint_id,reason", f"{toy.hours[0]},C,missing_data")
    assert only(toy.settle(RULES)["dam_allocations"], "settled", "zeroed_by") == (-90, None)


def test_n13_shares_excess_rents_by_imputed_value(toy):
    # Each line carries a third of the $5,400, or $300 a month. West's right is worth 10 x 60 / 6 more.
    toy.write("reference/rights", RIGHTS, "g,grandfathered_right,Muni,A,B,10,2000-01-01,2040-01-01,West,")
    assert figures(toy.settle(RULES)["ncr_allocations"], "factor", "owner") == {"North": 0.3, "South": 0.3, "West": 0.4}


def test_n14_and_n15_share_an_auction_shortfall_and_n23_and_n24_what_is_left(toy):
    # L1 alone carries the 30 MW left, and would carry the base case's 90: 10 x (30 - 90).
    reconfiguration(toy, "Trader,sell,A,B,60", "L2", "L3")
    tables = toy.settle(RULES)
    assert only(tables["auction_residuals"], "formula", "acr") == ("N-14", -600)
    assert figures(tables["auction_allocations"], "settled", "party", "formula") == {
        ("South", "N-15"): -300,
        ("West", "N-15"): -300,
    }
    # N-23: 600 of charges less 60 x $5 of sales. N-24: only L1's flow changed.
    shares = tables["nar_allocations"].filter(round_id="monthly")
    assert {key: amount for key, amount in figures(shares, "amount", "owner", "formula").items() if amount} == {
        ("North", "N-24"): 300
    }


def test_n16_pays_an_auction_surplus_above_the_earlier_limit(toy):
    six_month_round_with_l2_out(toy, 20)
    reconfiguration(toy, "Trader,buy,A,B,50")
    assert only(toy.settle(RULES)["auction_allocations"], "party", "formula", "settled") == ("South", "N-16", 100)


def test_n17_to_n22_average_two_measures_at_auction(toy):
    # V is 30 and X is 10. The residual is 10 x (28 - 30): charges (400 + 20) / 2, payments (400 - 20) / 2.
    six_month_round_with_l2_out(toy, 30)
    reconfiguration(toy, "Trader,sell,A,B,4", "L3")
    tables = toy.settle(RULES)
    assert figures(tables["auction_allocations"], "settled", "party", "formula") == {
        ("West", "N-18"): -210,
        ("South", "N-20"): 190,
    }
    billed = figures(tables["statement"], "amount", "party", "line")
    assert (billed["West", "auction_outage_charges"], billed["South", "auction_outage_payments"]) == (-210, 190)


@pytest.mark.parametrize(("starts", "formula"), [("2024-06", "N-4"), ("2024-07", "B-5")])
def test_settings_assign_rule_sets_to_dates(toy, starts, formula):
    toy.write("settings.toml", "[rules]", f'"{starts}" = "2003-draft"')
    assert toy.settle()["dam_residuals"]["formula"].item() == formula
    assert toy.settle("current")["dam_residuals"]["formula"].item() == "B-5"  # the flag wins


def test_the_sample_balances_under_the_draft(sample):
    statement = settled(sample, rules=RULES)["statement"]
    assert statement["amount"].sum() == 0 and lines(statement) != lines(settled(sample)["statement"])
    assert not statement["formula"].str.contains("B-([0-9]|[12][0-9])\\b").any()


def with_a_year_round(toy, *out):
    """It sold 20 MW before the 6-month round, which has L2 out and sells 40 where the but-for auction sells 70."""
    toy.round("year", "autumn,centralized,2023-09-01,2023-11,12,1,100", 120, "Trader,buy,A,B,20")
    toy.write("auctions/year/outages", OUTAGES, *out)
    six_month_round_with_l2_out(toy, 30)
    toy.write("auctions/six/awards", AWARDS, "Trader,buy,A,B,40")
    toy.write("auctions/six/basecase_awards", AWARDS, "Trader,buy,A,B,70")
    toy.write("auctions/six/binding", "constraint_id,shadow_price", "C,120")


@pytest.mark.parametrize(("out", "charged"), [([], {"South": 120 * (30 - 45)}), (["L2,owner,"], {})])
def test_an_outage_already_in_a_longer_auction_is_not_charged_again(toy, out, charged):
    with_a_year_round(toy, *out)
    assert figures(toy.settle(RULES)["auction_allocations"], "settled", "party") == charged
    assert figures(toy.settle()["auction_allocations"], "settled", "party") == {"South": -1800}


def test_a_one_year_round_has_residuals_against_its_but_for_auction(toy):
    # With L2 out it sold 20 of the 90 MW that it could have, which would load L1 with 45: 240 x (10 - 45).
    with_a_year_round(toy, "L2,owner,")
    toy.write("auctions/year/binding", "constraint_id,shadow_price", "C,240")
    assert "3.5.2.1(c) of the 2003 draft needs this" in toy.refusal(RULES)
    toy.write("auctions/year/bids", "holder,side,poi,pow,mw,price", "Trader,buy,A,B,500,120")
    assert only(toy.settle(RULES)["auction_allocations"], "round_id", "party", "settled") == ("year", "South", -8400)
    assert toy.settle()["auction_residuals"]["round_id"].to_list() == ["six"]


def test_a_stage_2_round_is_compared_with_the_round_before_it(toy):
    # L2 goes out, so 30 MW are bought back: 10 x (30 - 45).
    toy.round("second", "spring,centralized,2024-03-20,2024-05,6,2,0", 5, "Trader,sell,A,B,30")
    toy.write("auctions/second/outages", OUTAGES, "L2,owner,")
    toy.write("auctions/second/binding", "constraint_id,shadow_price", "C,10")
    assert only(toy.settle(RULES)["auction_allocations"], "party", "formula", "settled") == ("South", "N-15", -150)


@pytest.mark.parametrize(
    ("limit", "out", "settled"),
    [
        (20, [], {"North": 6 * (20 - 30)}),
        (35, [], {"North": 6 * (35 - 30)}),
        (20, ["L2,owner,,"], {"North": 6 * (20 - 45) * 10 / 25, "South": 6 * (20 - 45) * 15 / 25}),
    ],
)
def test_a_derating_or_uprating_with_no_outage_falls_to_the_facilitys_owner(toy, limit, out, settled):
    toy.binding(f"C,-6,{limit}")
    toy.out(*out)
    if out:  # only the table can show that the outage did not lower the limit
        assert only(toy.settle(RULES)["dam_allocations"], "party") == ("South",)
        toy.write("auctions/six/uprate_derate", "constraint_id,facility,change_mw", "C,L2,0")
    assert figures(toy.settle(RULES)["dam_allocations"], "settled", "party") == settled


def test_a_derating_at_auction_is_charged_and_explained(toy, tmp_path):
    reconfiguration(toy, "Trader,sell,A,B,30")
    toy.write("auctions/monthly/limits", "constraint_id,limit_mw", "C,20")
    toy.binding("C,-6,20")
    where = ("--store", tmp_path / "store", "--month", toy.month)
    assert "-100.00" in bare_cli("run", "--inputs", toy.folder, "--rules", RULES, *where).stdout  # 10 x (20 - 30)
    assert "derating of L1" in cli("explain", "--owner", "North", "--round", "monthly", *where).stdout


@pytest.mark.parametrize(("scheduled", "dcr"), [([], 0), ([10], 4 * (30 - 35)), ([30], 4 * (30 - 45))])
def test_n4_flows_a_grandfathered_right_only_as_it_is_scheduled(toy, scheduled, dcr):
    # With L2 out, L1 carries half of the 60 MW of TCCs and of what is scheduled under the right.
    toy.write("auctions/six/awards", AWARDS, "Trader,buy,A,B,60")
    toy.write("reference/rights", RIGHTS, "G,grandfathered_right,Muni,A,B,30,2000-01-01,2040-01-01,,")
    rows = (f"{toy.hours[5]},G,30", *(f"{toy.hours[0]},G,{mw}" for mw in scheduled))
    toy.write(f"{toy.dam}/scheduled_rights", "hour,right_id,mw", *rows)
    toy.binding("C,-4,30")
    toy.out("L2,owner,,")
    tables = toy.settle(RULES)
    assert only(tables["dam_residuals"], "dcr") == (dcr,) and tables["dam_allocations"]["settled"].sum() == dcr
    assert only(tables["dam_impacts"], "impact_mw") == (pytest.approx((60 + sum(scheduled)) / 6),)
    assert only(toy.settle()["dam_flows"], "flow_dam") == (45,) and "under the 2003 draft use it" in toy.warnings
    toy.add(f"{toy.dam}/scheduled_rights", f"{toy.hours[6]},G,31")
    assert "more than the right's 30.0 MW" in toy.refusal(RULES)


def test_facilities_in_series_are_one_entry(toy):
    # A breaker takes L2 out with it. That set and L3 each overload L1 by 15 MW, so they share 6 x (30 - 90) equally.
    toy.replace("reference/facilities", "L2,a,b,1,line,,,", "L2,a,m,1,line,,,\nK,m,b,0,breaker,,,")
    toy.add("reference/ownership", "K,North,1,,")
    toy.add("auctions/six/prices", "m,60")
    rows = (
        f"{line},owner,{toy.hours[0]},{toy.hours[1]},{cause}" for line, cause in (("K", ""), ("L2", "K"), ("L3", ""))
    )
    toy.write(f"{toy.dam}/outages", "facility,cause,start_time,end_time,causing_facility", *rows)
    assert figures(toy.settle(RULES)["dam_allocations"], "settled", "party") == {"North": -180, "West": -180}


def test_a_cause_that_moves_no_flow_itself_still_answers(toy):
    toy.add("reference/facilities", "K,b,z,0,breaker,,,")
    toy.add("reference/ownership", "K,West,1,,")
    toy.add("auctions/six/prices", "z,60")
    rows = (f"{line},owner,{toy.hours[0]},{toy.hours[1]},{cause}" for line, cause in (("K", ""), ("L2", "K")))
    toy.write(f"{toy.dam}/outages", "facility,cause,start_time,end_time,causing_facility", *rows)
    assert figures(toy.settle(RULES)["dam_allocations"], "settled", "party") == {"West": -90}


def test_each_round_is_charged_only_for_what_it_lost(toy):
    # With L2 out the year's half is 30 MW for 45, at $60. The summer then loses 1 MW of C, or 2 MW of TCCs.
    toy.replace("reference/rounds", "6,1,100", "6,1,50")
    toy.round("year", "spring,centralized,2024-02-01,2024-05,12,1,50", 0)
    for name in ("year", "six"):
        toy.write(f"auctions/{name}/bids", f"{AWARDS},price", "Trader,buy,A,B,500,60")
        toy.write(f"auctions/{name}/outages", OUTAGES, "L2,owner,")
    toy.write("auctions/six/limits", "constraint_id,limit_mw", "C,29")
    cli("auction", "spring", "--inputs", toy.folder, "--overwrite")
    charged = figures(toy.settle(RULES)["auction_allocations"], "settled", "round_id", "party")
    assert charged == {("year", "South"): -15 * 60, ("six", "North"): -2 * 60}


def test_v_is_an_outages_impact_even_where_it_alone_overloads_nothing(toy):
    # Reading 29. L1 carries 24 of 72 MW. Without L2 it would carry 48, and without L3 28.8, which is no overload.
    toy.replace("reference/facilities", "L2,a,b,1", "L2,a,b,0.6666666666666666")
    toy.replace("reference/facilities", "L3,a,b,1", "L3,a,b,2")
    toy.write("auctions/six/awards", AWARDS, "Trader,buy,A,B,72")
    toy.out("L2,owner,,", "L3,owner,,")
    dcr = 6 * (30 - 72)
    assert figures(toy.settle(RULES)["dam_allocations"], "settled", "party") == {
        "South": dcr * 24 / 28.8,
        "West": pytest.approx(dcr * 4.8 / 28.8),
    }
