"""June 2024 has 720 hours, 20 weekdays, and so 320 on-peak hours."""

from decimal import Decimal

import polars as pl
import pytest

from tccsettle.core.months import Month
from tests.toy import AWARDS, RIGHTS, figures, only


def test_rents_from_energy_and_bilaterals(toy):
    # B-2: 90 x $2 - 90 x $0. B-3: 10 x ($2 - $0) + 4 x ($0 - $2).
    toy.write(f"{toy.dam}/bilaterals", "hour,poi,pow,mwh", f"{toy.hours[0]},A,B,10", f"{toy.hours[0]},B,A,4")
    rents = toy.settle()["congestion_rents"]
    assert only(rents[0], "energy_rents", "bilateral_rents", "congestion_rents") == (180, 12, 192)
    assert rents["congestion_rents"].sum() == 720 * 180 + 12


def test_net_congestion_rents_gain_what_owners_are_charged(toy):
    # With L2 out only 60 MWh flow, so rents are 120 against TCC payments of 180. South is charged 15 MW x $4.
    toy.binding("C,-4,30")
    toy.out("L2,owner,,")
    for side in ("A,injection", "B,withdrawal"):
        toy.replace(f"{toy.dam}/schedules", f"{side},90", f"{side},60")
    hour = toy.settle()["net_congestion_rents"][0]
    assert only(hour, "congestion_rents", "tcc_payments", "owner_allocations", "ncr") == (120, 180, -60, 0)


def test_tcc_payments_by_kind_and_by_day(toy):
    toy.write(
        "reference/rights",
        RIGHTS,
        "1,grandfathered_tcc,Paid,A,B,10,2000-01-01,2030-01-01,,",
        "2,grandfathered_right,Unpaid,A,B,10,2000-01-01,2030-01-01,,",
        "3,etcnl,North,A,B,10,2000-01-01,2030-01-01,,",
        "4,incremental,Brief,B,A,10,2024-06-11,2024-06-12,,",
        "5,incremental,Expired,A,B,10,2020-01-01,2024-05-31,,",
    )
    paid = figures(toy.settle()["holder_payments"], "payment", "holder")
    assert paid == {"Trader": 90 * 2 * 720, "Paid": 10 * 2 * 720, "Brief": -10 * 2 * 48}


@pytest.mark.parametrize(("zone", "rate"), [("G", 0.005), ("J", 0.025), ("N.Y.C.", 0.025)])
def test_surcharge_is_on_net_liable_mw_of_positive_paths(toy, zone, rate):
    toy.replace("reference/locations", "B,b,1,G", f"B,b,1,{zone}")
    toy.add("auctions/six/awards", "Trader,sell,A,B,40", "Trader,buy,B,A,7", "Seller,sell,A,B,5")
    toy.write(
        "reference/rights",
        RIGHTS,
        "1,grandfathered_tcc,Seller,A,B,20,2010-01-01,2030-01-01,,",
        "2,rcrr_tcc,Exempt,A,B,10,2010-01-01,2030-01-01,,",
        "3,etcnl_tcc,Exempt,A,B,10,2010-01-01,2030-01-01,,",
        "4,incremental,Exempt,A,B,10,2004-10-31,2030-01-01,,",
        "5,incremental,Liable,A,B,10,2004-11-01,2030-01-01,,",
    )
    tables = toy.settle()
    # A to B is worth $1,440 a MW. Trader's losing path does not offset it, and Seller's -5 MW is floored at zero.
    owed = figures(tables["holder_payments"], "surcharge", "holder")
    assert owed == pytest.approx({"Trader": 50 * 1440 * rate, "Seller": 0, "Exempt": 0, "Liable": 10 * 1440 * rate})
    assert tables["net_congestion_rents"]["ncr"].sum() == (90 - (90 - 40 - 7 - 5 + 60)) * 1440


@pytest.mark.parametrize(("ends", "owed"), [("2024-06", 0), ("2024-07", 648)])
def test_a_setting_ends_the_surcharge(toy, ends, owed):
    toy.add("settings.toml", f'surcharge_ends = "{ends}"')
    assert only(toy.settle()["holder_payments"], "surcharge") == (owed,)


def test_a_dated_setting_applies_from_its_month(toy):
    toy.add("settings.toml", 'surcharge_rate = { "2024-01" = 0.01, "2024-07" = 0.5 }')
    assert only(toy.settle()["holder_payments"], "surcharge") == (90 * 1440 * 0.01,)


def test_on_peak_and_off_peak_tccs_are_paid_and_flow_in_their_own_hours(toy):
    toy.write("auctions/six/awards", f"{AWARDS},period", "Day,buy,A,B,90,on_peak", "Night,buy,A,B,30,off_peak")
    toy.write("auctions/six/prices", "bus,price,period", "a,0,on_peak", "a,0,off_peak", "b,50,on_peak", "b,10,off_peak")
    toy.add(f"{toy.dam}/binding", "2024-06-03T07:00:00-04:00,C,-6,30")  # a Monday; the first hour is a Saturday's
    tables = toy.settle()
    assert figures(tables["holder_payments"], "payment", "holder") == {"Day": 90 * 2 * 320, "Night": 30 * 2 * 400}
    assert tables["dam_residuals"]["flow_dam"].to_list() == pytest.approx([10, 30])
    assert only(tables["net_auction_revenue"], "purchases") == (90 * 50 + 30 * 10,)


def test_splitting_a_tcc_by_period_changes_nothing(toy):
    toy.out("L2,owner,,")
    whole = toy.settle()["statement"]
    toy.write("auctions/six/awards", f"{AWARDS},period", "Trader,buy,A,B,90,on_peak", "Trader,buy,A,B,90,off_peak")
    assert toy.settle()["statement"]["amount"].equals(whole["amount"])
    assert "no on-peak or off-peak prices" in toy.warnings


def test_a_month_with_no_congestion(toy):
    toy.prices(0)
    toy.binding()
    tables = toy.settle()
    assert tables["dam_residuals"].is_empty() and tables["dam_allocations"].is_empty()
    assert only(tables["dcr_threshold"], "zeroed_sum", "cap") == (0, 0)
    assert set(tables["statement"]["amount"]) == {Decimal("0.00")}


@pytest.mark.parametrize(("month", "hours"), [("2024-11", 721), ("2025-03", 743), ("2024-02", 696)])
def test_a_month_is_its_hours_in_new_york(month, hours):
    assert Month.parse(month).hours().select(pl.col("hour").n_unique()).item() == hours


@pytest.mark.parametrize(
    ("sales", "liable"),
    [(["Muni,sell,A,B,50"], 30), (["Muni,sell,A,B,20"], 30), (["Muni,sell,A,B,50", "Muni,sell,A,B,10"], 20)],
)
def test_selling_an_exempt_tcc_cancels_no_surcharge(toy, sales, liable):
    # Muni has 50 exempt MW and buys 30. Only what it sells beyond the 50 comes off the 30, at 0.5% of $1,440.
    toy.write("reference/rights", RIGHTS, "G,grandfathered_tcc,Muni,A,B,50,2000-01-01,2030-12-31,North,")
    toy.add("auctions/six/awards", *sales)
    toy.monthly(10, "Trader,sell,A,B,30", "Muni,buy,A,B,30")
    assert figures(toy.settle()["holder_payments"], "surcharge", "holder")["Muni"] == pytest.approx(liable * 7.2)


@pytest.mark.parametrize(("resumes", "holder", "days"), [(16, "Old", 0), (17, "Old", 14), (16, "Buyer", 15)])
def test_a_renewal_keeps_an_old_rights_exemption_and_a_gap_or_a_sale_ends_it(toy, resumes, holder, days):
    toy.write(
        "reference/rights",
        RIGHTS,
        "1,incremental,Old,A,B,10,2003-01-01,2012-12-31,,",
        "2,incremental,Old,A,B,10,2013-01-01,2024-06-15,,",
        f"3,incremental,{holder},A,B,10,2024-06-{resumes},2030-01-01,,",
    )
    owed = figures(toy.settle()["holder_payments"], "surcharge", "holder")
    assert owed[holder] == pytest.approx(10 * 2 * 24 * days * 0.005)
