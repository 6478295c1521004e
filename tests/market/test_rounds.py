"""A round's rules, capacity and prices."""

import itertools

import polars as pl
import pytest

from tccsettle.core.settings import RULE_SETS
from tests.toy import AWARDS, OUTAGES, RIGHTS, ROUNDS, Toy, figures, only


def changing_rules(folder, month, first, then):
    """With L2 out the round sells 60 MW, of a base case of 90. North has four fifths of the MW-miles."""
    toy = Toy(folder / month, month)
    toy.write("settings.toml", "[rules]", f'"1999-11" = "{first}"', f'"2024-06" = "{then}"')
    toy.write("mw_mile/interfaces", "interface,from_location,to_location", "I,A,B")
    toy.write("mw_mile/circuits", "zone,owner,mw_miles", "A,North,800", "G,South,100", "G,West,100")
    toy.write("auctions/six/awards", AWARDS, "Trader,buy,A,B,60")
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,")
    toy.write("auctions/six/binding", "constraint_id,shadow_price", "C,120")
    toy.write("auctions/six/basecase_awards", AWARDS, "Trader,buy,A,B,90")
    return toy


@pytest.mark.parametrize(("first", "then"), list(itertools.permutations(RULE_SETS, 2)))
def test_a_round_keeps_the_rules_of_its_first_month(tmp_path, first, then):
    may, june = (changing_rules(tmp_path, month, first, then).settle() for month in ("2024-05", "2024-06"))
    for table in ("auction_residuals", "auction_allocations", "net_auction_revenue", "nar_allocations"):
        assert may[table].equals(june[table])
    assert set(june["nar_allocations"]["formula"]) == {{"current": "B-28", "2003-draft": "N-24", "2000": "IMWM"}[first]}


def test_b15_takes_what_an_earlier_method_really_paid(tmp_path):
    # June's rents exceed payments by 30 MW x $1,440, and follow the MW-miles that shared May's revenue.
    toy = changing_rules(tmp_path, "2024-06", "2000", "current")
    toy.binding()
    assert figures(toy.settle()["ncr_allocations"], "amount", "owner") == {"North": 34_560, "South": 4320, "West": 4320}
    toy.path("mw_mile/circuits").unlink()
    assert "mw_mile/circuits: this feed is missing" in toy.refusal()
    assert set(toy.settle("current")["nar_allocations"]["formula"]) == {"B-28"}  # the flag sets every month's rules


def late_round(toy):
    toy.write("reference/rounds", ROUNDS)
    toy.round("y1", "spring,centralized,2024-02-01,2024-05,12,1,25", 120, "Trader,buy,A,B,22.5")
    toy.round("late", "spring,centralized,2024-02-08,2024-11,12,1,5", 120, "Trader,buy,A,B,4.5")
    toy.round("six", "spring,centralized,2024-03-01,2024-05,6,1,75", 60, "Trader,buy,A,B,67.5")


def test_capacity_counts_only_against_rounds_whose_terms_overlap(toy):
    # The 6-month round offers all 75% that is left, so it is not scaled, and its solution fills L1.
    late_round(toy)
    assert only(toy.settle()["facility_values"].filter(round_id="six", facility="L1"), "flow") == (30,)
    toy.replace("reference/rounds", "6,1,75", "6,1,76")
    assert "passes 100" in toy.refusal()


def test_a_late_round_allocates_no_fixed_price(tmp_path):
    late_round(toy := Toy(tmp_path, "2024-11"))
    toy.write("reference/rights", RIGHTS, "H,historic_fixed_price,LSE,A,B,3,2024-11-01,2025-10-31,,1200")
    assert "no one-year round starts on 2024-11-01" in toy.refusal()


@pytest.mark.parametrize("binding", [False, True])
def test_a_bus_takes_the_price_of_a_one_bus_location_and_is_never_zero(toy, binding):
    # B-28: 20 MW x $60 on each line.
    toy.write("reference/rights", RIGHTS, "G,grandfathered_tcc,Muni,A,B,30,2020-01-01,2030-12-31,North,")
    toy.write("auctions/six/awards", AWARDS, "Trader,buy,A,B,60")
    toy.write("auctions/six/prices", "location,price", "A,0", "B,60")
    if binding:
        toy.write("auctions/six/binding", "constraint_id,shadow_price")
    assert figures(toy.settle()["nar_allocations"], "amount", "owner") == {"North": 1200, "South": 1200, "West": 1200}
    toy.replace("reference/facilities", "L3,a,b,1,line,,,", "L3,a,m,1,line,,,\nL4,m,b,1,line,,,")
    assert "value 'm': round six needs a price at this bus" in toy.refusal()


def test_a_round_with_no_prices_values_no_right_at_zero(toy):
    toy.write("reference/rights", RIGHTS, "G,grandfathered_tcc,Muni,A,B,30,2020-01-01,2030-12-31,North,")
    toy.monthly(0)
    toy.write("auctions/monthly/prices", "bus,price")
    assert "round monthly gives no price here" in toy.refusal()
    toy.write("auctions/monthly/binding", "constraint_id,shadow_price")  # nothing bound, so nothing had a price
    assert toy.settle()["ncr_terms"].filter(pl.col("origin") == "G")["value"].item() == 0


def test_rounds_that_only_their_names_put_in_order_are_warned_of(toy):
    toy.monthly(5, name="r2")
    toy.monthly(5, name="r10")
    toy.settle()
    assert "row 4, column held_on, value '2024-05-10': a like round was held on this day too" in toy.warnings
