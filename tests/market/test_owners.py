"""Responsibility where a line is sold, or is listed as out twice."""

import pytest

from tests.tariff.test_status_changes import changes
from tests.toy import AWARDS, OUTAGES, figures, only

TIMED = f"{OUTAGES},start_time,end_time"


def sell_l2(toy, day="2024-06-01", eve="2024-05-31"):
    toy.replace("reference/ownership", "L2,South,1,,", f"L2,South,1,,{eve}\nL2,East,1,{day},")


def test_only_the_share_that_changes_hands_is_deemed_to_change(toy):
    rows = ("L2,North,0.5,,", "L2,South,0.5,,2024-05-31", "L2,South,0.2,2024-06-01,", "L2,East,0.3,2024-06-01,")
    toy.replace("reference/ownership", "L2,South,1,,", "\n".join(rows))
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,")
    toy.out("L2,owner,,")
    assert changes(toy) == {("return", "South", True): 0.3, ("outage", "East", True): 0.3}


def test_a_co_owners_sale_does_not_spare_another_from_b14(toy):
    # North's outage of S1 relieves L1, and its half of X is no return. So its payment is zeroed.
    lines = ("L1,a,m,1", "S1,m,b,1", "S2,m,b,1", "L2,a,b,1.5", "X,b,c,1", "X2,b,c,1")
    toy.write("reference/facilities", "facility,from_bus,to_bus,reactance,kind", *(f"{line},line" for line in lines))
    owned = ("L1,West,1,,", "S1,North,1,,", "X,North,0.5,,", "X,South,0.5,,2024-05-31", "X,East,0.5,2024-06-01,")
    toy.write("reference/ownership", "facility,owner,share,valid_from,valid_to", *owned)
    toy.write("auctions/six/awards", AWARDS, "Trader,buy,A,B,60")
    toy.add("auctions/six/prices", "m,40", "c,60")
    toy.write("auctions/six/outages", OUTAGES, "X,owner,")
    toy.out("X,owner,,", "S1,owner,,")
    found = only(toy.settle()["dam_allocations"], "party", "amount", "settled", "zeroed_by")
    assert found == ("North", pytest.approx(6 * (30 - 60 * 1.5 / 3.5)), 0, "B-14")


@pytest.mark.parametrize(
    ("row", "parties"),
    [
        ("owner,", ["South", "East"]),
        ("owner,South", ["South", "East"]),
        ("owner,West", ["West", "West"]),
        ("iso,", ["ISO", "ISO"]),
    ],
)
def test_an_owners_own_return_falls_to_whoever_owns_the_line_in_that_hour(toy, row, parties):
    sell_l2(toy, "2024-06-02", "2024-06-01")
    toy.write("auctions/six/outages", OUTAGES, f"L2,{row}")
    assert toy.settle()["dam_status_changes"]["party"][23:25].to_list() == parties


def test_a_return_at_auction_falls_to_the_owner_on_the_rounds_first_day(toy):
    sell_l2(toy)
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,")
    toy.monthly(5)
    toy.write("auctions/monthly/binding", "constraint_id,shadow_price", "C,10")
    assert figures(toy.settle()["auction_status_changes"], "share", "change", "party") == {("return", "East"): 1}


@pytest.mark.parametrize("start", ["2024-06-01", "2024-06-10"])
@pytest.mark.parametrize(
    ("one", "other", "party"),
    [("iso,", "external,", "ISO"), ("owner,", "owner,South", "South"), ("owner,", "normally_out,", "South")],
)
def test_overlapping_outages_that_fall_to_one_party_do_not_conflict(toy, one, other, party, start):
    rows = (f"L2,{one},2024-06-01 00:00,2024-07-01 00:00", f"L2,{other},{start} 00:00,2024-06-12 00:00")
    toy.write(f"{toy.dam}/outages", TIMED, *rows)
    assert figures(toy.settle()["dam_allocations"], "settled", "party") == {party: -90}


def test_they_conflict_once_a_sale_parts_them(toy):
    sell_l2(toy, "2024-06-11", "2024-06-10")
    rows = ("L2,owner,,2024-06-01 00:00,2024-07-01 00:00", "L2,owner,South,2024-06-10 00:00,2024-06-11 01:00")
    toy.write(f"{toy.dam}/outages", TIMED, *rows)
    assert "row 2, column facility, value 'L2': overlaps row 3, which falls to another party" in toy.refusal()


@pytest.mark.parametrize("other", ["owner,West", "normally_out,"])
def test_a_round_may_list_an_outage_twice_only_for_one_party(toy, other):
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,", "L2,owner,South")
    assert changes(toy) == {("return", "South", False): 1}
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,", f"L2,{other}")
    assert "overlaps row 3" in toy.refusal()


def test_an_owners_own_outage_passes_with_a_line_sold_before_the_term(toy):
    sell_l2(toy, "2024-04-01", "2024-03-31")
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,South")
    assert changes(toy) == {("return", "East", False): 1}
