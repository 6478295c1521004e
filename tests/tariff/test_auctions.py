import polars as pl
import pytest

from tests.toy import AWARDS, OUTAGES, RIGHTS, ROUNDS, Toy, figures, only

BINDING = "constraint_id,shadow_price"
LIMITS = "constraint_id,limit_mw"
RATINGS = "constraint_id,facility,change_mw"
FOREVER = "2000-01-01,2040-01-01"


def two_rounds_with_l2_out(toy):
    """The rounds offer 25% and 75%, so the first is scaled by 4. With L2 out only 60 MW fit, of a base case of 90."""
    toy.write("reference/rounds", ROUNDS)
    for name, day, pct, mw in (("r1", 1, 25, 15), ("r2", 8, 75, 45)):
        toy.round(name, f"spring,centralized,2024-03-0{day},2024-05,6,1,{pct}", 60, f"Trader,buy,A,B,{mw}")
        toy.write(f"auctions/{name}/outages", OUTAGES, "L2,owner,")
        toy.write(f"auctions/{name}/binding", BINDING, "C,120")
    toy.write("auctions/r1/basecase_awards", AWARDS, "Trader,buy,A,B,90")


def test_b17_in_6_month_rounds_is_scaled_and_shared_by_capacity(toy):
    # L1 carries 30 MW of either solution, and would carry 45 of the base case: 120 x -15 x %Sold.
    two_rounds_with_l2_out(toy)
    tables = toy.settle()
    assert figures(tables["auction_residuals"], "acr", "round_id", "flow_basecase") == {
        ("r1", 45): -450,
        ("r2", 45): -1350,
    }
    assert figures(tables["auction_allocations"], "settled", "round_id", "party") == {
        ("r1", "South"): -450,
        ("r2", "South"): -1350,
    }
    # B-16: South's charge makes up for the 30 MW that could not be sold.
    assert tables["net_auction_revenue"]["nar"].to_list() == pytest.approx([15 * 60 + 450, 45 * 60 + 1350])


def test_b19_and_b20_divide_an_owners_derating_from_an_unexplained_one(toy):
    # The limit falls by 10: 4 from South's outage, 6 unexplained. L1 carries 20 MW, against a base case of 45.
    # B-17: 10 x (-25 + 6). B-19: 10 x (-25 + 10). B-20: 10 x -(10 - 6).
    toy.monthly(5, "Trader,sell,A,B,50")
    toy.write("auctions/monthly/outages", OUTAGES, "L2,owner,")
    toy.write("auctions/monthly/limits", LIMITS, "C,20")
    toy.write("auctions/monthly/uprate_derate", RATINGS, "C,L2,-4")
    toy.write("auctions/monthly/binding", BINDING, "C,10")
    tables = toy.settle()
    assert only(tables["auction_residuals"], "iso_rating_change", "acr", "outage_acr", "rating_acr") == (
        6,
        -190,
        -150,
        -40,
    )
    assert figures(tables["auction_allocations"], "settled", "kind") == {"outage": -150, "rating": -40}


def test_in_a_6_month_round_an_uprating_does_not_qualify(toy):
    two_rounds_with_l2_out(toy)
    toy.write("auctions/r1/uprate_derate", RATINGS, "C,L2,4")
    assert toy.settle()["auction_rating_changes"].is_empty()


@pytest.mark.parametrize(("sold", "acr"), [(60, 100), (50, 250 / 3), (0, 0)])
def test_b18_takes_unsold_capacity_off_a_surplus(toy, sold, acr):
    # The 6-month round had L2 out, so it left 30 - sold / 2 MW unsold. With L2 back the base case loads
    # sold / 3, and the new solution 30. So the ACR is 10 x ((30 - sold / 3) - (30 - sold / 2)).
    toy.write("auctions/six/awards", AWARDS, f"Trader,buy,A,B,{sold}")
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,")
    toy.monthly(5, f"Trader,buy,A,B,{90 - sold}")
    toy.write("auctions/monthly/binding", BINDING, "C,10")
    assert only(toy.settle()["auction_residuals"], "formula", "acr") == ("B-18", pytest.approx(acr))


def test_a_second_reconfiguration_does_not_charge_an_outage_again(toy):
    toy.monthly(5, "Trader,sell,A,B,30")
    toy.monthly(5, name="later", day=20)
    for name in ("monthly", "later"):
        toy.write(f"auctions/{name}/outages", OUTAGES, "L2,owner,")
        toy.write(f"auctions/{name}/binding", BINDING, "C,10")
    assert figures(toy.settle()["auction_residuals"], "acr", "round_id") == {"monthly": -150, "later": 0}


def test_b27_zeroes_a_charge_for_a_return_and_a_feed_zeroes_a_failure(toy):
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,")
    toy.monthly(5, "Trader,sell,A,B,30")
    toy.write("auctions/monthly/binding", BINDING, "C,10")
    assert only(toy.settle()["auction_allocations"], "amount", "settled", "zeroed_by") == (-100, 0, "B-27")
    two_rounds_with_l2_out(toy)
    toy.write("auctions/r1/zeroings", "constraint_id,reason", "C,missing_data")
    assert toy.settle()["auction_allocations"]["settled"].to_list() == pytest.approx([0, -1350])


def with_releases(toy, etcnl, residual):
    rights = (
        f"E,etcnl,North,A,B,500,{FOREVER},,",
        f"O,original_residual,South,A,B,500,{FOREVER},,",
        f"N,etcnl,West,B,A,9,{FOREVER},,",
    )
    toy.write("reference/rights", RIGHTS, *rights)
    toy.write("auctions/six/releases", "right_id,mw", f"E,{etcnl}", f"O,{residual}", "N,9")


def test_b16_pays_sales_and_releases_and_a_negative_price_is_zero(toy):
    toy.add("auctions/six/awards", "Seller,sell,A,B,10")
    with_releases(toy, 20, 5)
    row = only(toy.settle()["net_auction_revenue"], "purchases", "sales", "etcnl", "original_residual", "nar")
    assert row == (5400, 600, 1200, 300, 3300)


def test_underfunded_releases_shrink_by_one_factor(toy):
    with_releases(toy, 120, 60)  # worth 10,800, out of 5,400
    assert only(toy.settle()["net_auction_revenue"], "etcnl", "original_residual", "nar") == (3600, 1800, 0)
    assert "only 50.00%" in toy.warnings


def test_b28_shares_by_the_value_of_flow_on_owned_facilities(toy):
    # The lines take 1/2, 1/4 and 1/4 of the flow. Half of L3 has no owner, so the shares are 4 : 2 : 1.
    toy.replace("reference/facilities", "L1,a,b,1", "L1,a,b,0.5")
    toy.replace("reference/ownership", "L3,West,1", "L3,West,0.5")
    shares = figures(toy.settle()["nar_allocations"], "amount", "owner")
    assert shares == pytest.approx({"North": 5400 * 4 / 7, "South": 5400 * 2 / 7, "West": 5400 / 7})


def test_b28_uses_ownership_on_the_rounds_first_day(toy):
    toy.replace("reference/ownership", "L3,West,1,,", "L3,West,1,,2024-05-01\nL3,North,1,2024-05-02,")
    assert figures(toy.settle()["nar_allocations"], "amount", "owner") == {"North": 1800, "South": 1800, "West": 1800}


def test_b29_shares_a_negative_reconfiguration_by_earlier_revenue(toy):
    # Each owner had 1,800 / 6 from the 6-month round. North also sold a grandfathered 10 MW, at 60 / 6.
    toy.write("reference/rights", RIGHTS, f"G,grandfathered_tcc,Muni,A,B,10,{FOREVER},North,")
    toy.monthly(5, "Trader,sell,A,B,20")
    shares = toy.settle()["nar_allocations"].filter(round_id="monthly")
    assert figures(shares, "amount", "owner", "formula") == {
        ("North", "B-29"): -40,
        ("South", "B-29"): -30,
        ("West", "B-29"): -30,
    }


def test_b28_with_a_zero_denominator_falls_back_on_b29(toy):
    toy.write("reference/ownership", "facility,owner,share", "L1,North,0")
    toy.write("reference/rights", RIGHTS, f"G,grandfathered_tcc,Muni,A,B,10,{FOREVER},North,")
    assert only(toy.settle()["nar_allocations"], "owner", "formula", "amount") == ("North", "B-29", 5400)
    assert "denominator is zero" in toy.warnings


@pytest.mark.parametrize(("monthly", "price"), [(False, 10), (True, 4)])
def test_b15_adds_each_owners_month_of_revenue(toy, monthly, price):
    # Releases earn 20 x 60 and 5 x 60 over six months. NAR is the other 3,900, in thirds. Imputed values
    # take the month's own auction if there is one, and keep their sign.
    with_releases(toy, 20, 5)
    toy.add(
        "reference/rights",
        f"G,grandfathered_right,Muni,B,A,3,{FOREVER},West,",
        f"D,direct_sale_etcnl,Muni,A,B,2,{FOREVER},West,",
        f"R,direct_sale_original_residual,Muni,A,B,7,{FOREVER},West,",
    )
    if monthly:
        toy.monthly(4)
    shares = toy.settle()["ncr_allocations"]
    assert figures(shares, "etcnl", "owner") == {"North": 200, "South": 0, "West": 2 * price}
    assert figures(shares, "original_residual", "owner") == {"North": 0, "South": 50, "West": 7 * price}
    assert shares["grandfathered"].to_list() == [0, 0, -3 * price]
    values = [200 + 1300 / 6, 50 + 1300 / 6, 6 * price + 1300 / 6]
    assert shares["amount"].to_list() == pytest.approx([-9 * 1440 * value / sum(values) for value in values])


def test_b15_subtracts_net_auction_allocations(toy):
    # L1 and L3 share the NAR of 5,400. South has none, but was charged 1,800.
    two_rounds_with_l2_out(toy)
    assert figures(toy.settle()["ncr_allocations"], "nars", "owner") == {"North": 450, "West": 450, "South": 300}


def test_b15_with_no_positive_total_is_refused(toy):
    toy.write("reference/rights", RIGHTS, f"G,grandfathered_tcc,Muni,B,A,500,{FOREVER},North,")
    assert "B-15" in toy.refusal()


def test_a_round_is_booked_once_in_its_first_month(tmp_path):
    booked = {month: Toy(tmp_path / month, month).settle() for month in ("2024-05", "2024-06")}
    assert booked["2024-05"]["nar_allocations"].equals(booked["2024-06"]["nar_allocations"])
    assert figures(booked["2024-05"]["statement"].filter(line="auction_purchases"), "amount", "party") == {
        "Trader": -5400
    }
    assert "auction_purchases" not in booked["2024-06"]["statement"]["line"]


def test_bus_prices_are_derived_from_shadow_prices(toy):
    # A MW from a to b loads L1 by a third, so a shadow price of 180 makes it worth 60.
    toy.write("auctions/six/prices", "bus,price")
    toy.write("auctions/six/binding", BINDING, "C,180")
    toy.write("auctions/six/basecase_awards", AWARDS, "Trader,buy,A,B,90")
    assert only(toy.settle()["net_auction_revenue"], "purchases") == (5400,)
    toy.write("auctions/six/prices", "location,price", "A,1000", "B,1061")
    tables = toy.settle()
    assert only(tables["net_auction_revenue"], "purchases") == (90 * 61,)
    assert tables["facility_values"]["value"].to_list() == pytest.approx([30 * 60] * 3)


@pytest.mark.parametrize(("sold", "paid"), [(90, {"North": 3600, "West": 1800}), (45, {"North": 2250, "West": 450})])
def test_a_direct_sale_bears_its_part_of_a_shortfall(toy, sold, paid):
    # Releases are worth 90 x $60 and West's Direct Sale 30 x $60. With $2,700 to pay, all shrink to
    # (2,700 + 1,800) / 7,200 = 62.5%, so West has 1,125 for its release, and gives back 675 of the sale.
    years = "2000-01-01,2040-01-01"
    toy.write(
        "reference/rights",
        RIGHTS,
        f"E,etcnl,North,A,B,60,{years},,",
        f"O,original_residual,West,A,B,30,{years},,",
        f"D,direct_sale_original_residual,Buyer,A,B,30,{years},West,",
        f"X,direct_sale_etcnl,Buyer,A,B,5,{years},North,",
    )
    toy.write("auctions/six/releases", "right_id,mw", "E,60", "O,30")
    toy.write("auctions/six/awards", AWARDS, f"Trader,buy,A,B,{sold}")
    toy.write("auctions/six/prices", "bus,price", "a,0", "b,60")
    tables = toy.settle()
    assert figures(tables["release_payments"].group_by("owner").agg(pl.sum("amount")), "amount", "owner") == paid
    assert only(tables["net_auction_revenue"], "nar") == (0,)
