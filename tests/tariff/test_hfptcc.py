import pytest

from tests.toy import RIGHTS, Toy, figures


def with_fixed_price(toy, *rights):
    """Two one-year rounds offer 10% and 30%. A later one starts after the Capability Period does."""
    start = toy.month.capability_period
    held = start + -3
    toy.round("y1", f"annual,centralized,{held}-01,{start},12,1,10", 120)
    toy.round("y2", f"annual,centralized,{held}-08,{start},12,1,30", 120)
    toy.round("late", f"annual,centralized,{held}-09,{start + 6},12,1,5", 120)
    term = f"{start.first_day},{(start + 11).last_day}"
    toy.write("reference/rights", RIGHTS, *(rights or [f"H,historic_fixed_price,Retail,A,B,30,{term},,1200"]))


def by_owner(tables, round_id="y1"):
    return figures(tables["hfptcc_allocations"].filter(round_id=round_id), "amount", "owner")


def test_b30_to_b32_spread_the_price_over_rounds_and_owners(tmp_path):
    toy = Toy(tmp_path, "2024-05")
    with_fixed_price(toy)
    tables = toy.settle()
    assert by_owner(tables, "y1") == dict.fromkeys(["North", "South", "West"], 1200 / 4 / 3)
    assert by_owner(tables, "y2") == dict.fromkeys(["North", "South", "West"], 1200 * 3 / 4 / 3)
    assert tables["ncr_allocations"]["hfptcc"].to_list() == pytest.approx([400 / 12] * 3)
    assert figures(tables["statement"].filter(line="hfptcc_price"), "amount", "party") == {"Retail": -1200}


def test_an_extension_is_a_new_set_and_the_old_one_keeps_its_rounds(tmp_path):
    # The old row took effect in mid-period, so it outlives the rounds that allocate it.
    toy = Toy(tmp_path, "2024-05")
    with_fixed_price(
        toy,
        "old,historic_fixed_price,Retail,A,B,30,2023-07-01,2024-06-30,,720",
        "new,historic_fixed_price,Retail,A,B,30,2024-07-01,2025-06-30,,1200",
    )
    toy.round("last_year", "earlier,centralized,2023-02-01,2023-05,12,1,10", 120)
    tables = toy.settle()
    assert tables["ncr_allocations"]["hfptcc"].to_list() == pytest.approx([720 / 3 / 12] * 3)
    assert tables["statement"].filter(line="hfptcc_revenue")["amount"].to_list() == [400] * 3


def test_tccs_that_took_effect_by_november_2016_count_as_zero_in_b15(tmp_path):
    toy = Toy(tmp_path, "2016-11")
    with_fixed_price(toy)
    tables = toy.settle()
    assert tables["hfptcc_allocations"]["amount"].sum() == pytest.approx(1200)
    assert tables["ncr_allocations"]["hfptcc"].sum() == 0


@pytest.mark.parametrize(
    ("kind", "shares"),
    [("par", {"North": 150, "South": 150}), ("optimized_par", {"North": 100, "South": 100, "West": 100})],
)
def test_b31_holds_a_pars_mw_and_an_optimized_pars_angle(toy, kind, shares):
    with_fixed_price(toy)
    toy.replace("reference/facilities", "L3,a,b,1,line", f"L3,a,b,1,{kind}")
    toy.write("auctions/y1/par_schedules", "facility,mw", "L3,4")
    assert by_owner(toy.settle()) == shares


def test_b31_clips_the_modified_flow_to_the_limit(toy):
    # The Set runs against 90 MW of scaled awards: each line carries 20 MW with it and 30 without. L1 is clipped to 25.
    with_fixed_price(toy, "H,historic_fixed_price,Retail,B,A,30,2024-05-01,2025-04-30,,1000")
    toy.add("auctions/y1/awards", "Trader,buy,A,B,9")
    toy.replace("reference/facilities", "L1,a,b,1,line,", "L1,a,b,1,line,25")
    assert by_owner(toy.settle()) == {"North": 250 * 5 / 25, "South": 250 * 10 / 25, "West": 250 * 10 / 25}


def test_long_island_2013_takes_its_prices_from_other_auctions(tmp_path):
    # West's cable runs on from b to k. The one-year round prices nothing across it. Six monthly auctions
    # price 1 each, and the summer rounds 4 and 8, weighted 1 : 3. So 13 across the cable, and 39 across the rest.
    toy = Toy(tmp_path, "2013-11")
    with_fixed_price(toy)
    toy.add("reference/facilities", "Cable,b,k,1,line,,,")
    toy.write("reference/ownership", "facility,owner,share", *(f"L{n},North,1" for n in (1, 2, 3)), "Cable,West,1")
    toy.replace("reference/locations", "B,b,1,G", "B,k,1,K")
    for name, price in (("six", 60), ("y1", 120), ("y2", 120)):
        toy.add(f"auctions/{name}/prices", f"k,{price}")
    assert "Reconfiguration Auctions of 2013-11 to 2014-04" in toy.refusal()

    for step in range(6):
        toy.round(f"m{step}", f"m{step},reconfiguration,{toy.month + (step - 1)}-10,{toy.month + step},1,1,100", 3)
        toy.add(f"auctions/m{step}/prices", "k,4")
    for name, pct, cable in (("s1", 10, 4), ("s2", 30, 8)):
        toy.round(name, f"summer,centralized,2014-03-01,2014-05,6,1,{pct}", 21)
        toy.add(f"auctions/{name}/prices", f"k,{21 + cable}")
    assert by_owner(toy.settle()) == {"North": 300 * 39 / 52, "West": 300 * 13 / 52}


def test_a_set_with_no_one_year_round_is_refused(toy):
    toy.write("reference/rights", RIGHTS, "H,historic_fixed_price,Retail,A,B,30,2024-05-01,2025-04-30,,1200")
    assert "no one-year round starts on 2024-05-01" in toy.refusal()


@pytest.mark.parametrize(
    ("rating", "full", "in_round", "clipped"), [("", 25, None, 25), (28, 99, 22, 22), (22, 22, 28, 28)]
)
def test_b31_clips_to_the_limit_that_applied_in_the_round(toy, rating, full, in_round, clipped):
    with_fixed_price(toy, "H,historic_fixed_price,Retail,B,A,30,2024-05-01,2025-04-30,,1000")
    toy.add("auctions/y1/awards", "Trader,buy,A,B,9")
    toy.replace("reference/facilities", "L1,a,b,1,line,", f"L1,a,b,1,line,{rating}")
    toy.replace("reference/constraints", "C,L1,,30", f"C,L1,,{full}")
    toy.write("auctions/y1/limits", "constraint_id,limit_mw", *[f"C,{in_round}"] * bool(in_round))
    assert by_owner(toy.settle())["North"] == pytest.approx(250 * (clipped - 20) / (clipped - 20 + 10 + 10))
