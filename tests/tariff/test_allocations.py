import polars as pl
import pytest

from tccsettle.tariff.allocation import AUCTION_RULES, DAM_RULES, allocate, by_party
from tests.toy import OUTAGES, figures, only

ZEROINGS = "hour,constraint_id,party,reason"


def shared_out(rule, residual, shadow_price, **impacts):
    rows = [{"facility": party, "party": party, "impact_mw": float(mw)} for party, mw in impacts.items()]
    changes = pl.DataFrame(rows).with_columns(
        when=0, constraint_id=0, change=0, share=1.0, residual=float(residual), shadow_price=float(shadow_price)
    )
    return figures(by_party(allocate(changes, "when", rule), "when"), "amount", "party", "formula")


def test_b9_shares_pro_rata_when_the_net_impact_is_larger():
    # B-8: (30 + 20 - 10) x -2 = -80, beyond the residual of -60. Each takes its part of 40 MW.
    assert shared_out(DAM_RULES[0], -60, -2, A=30, B=20, C=-10) == {
        ("A", "B-9"): -45,
        ("B", "B-9"): -30,
        ("C", "B-9"): 15,
    }


def test_b10_prices_each_impact_when_it_is_not():
    assert shared_out(DAM_RULES[0], -100, -2, A=30, B=-10) == {("A", "B-10"): -60, ("B", "B-10"): 20}


def test_a_net_impact_of_the_other_sign_drops_the_opposing_impacts():
    # B-8 is (10 - 30) x -2 = +40 against a shortfall, so B's is set to zero. What is left, -20, is beyond -15.
    assert shared_out(DAM_RULES[0], -15, -2, A=10, B=-30) == {("A", "B-9"): -15}


def test_a_net_impact_of_zero_has_no_sign_so_nothing_is_dropped():
    assert shared_out(DAM_RULES[0], -15, -2, A=10, B=-10) == {("A", "B-10"): -20, ("B", "B-10"): 20}


def test_b12_shares_a_rating_residual_pro_rata():
    # B-11: (-30 - 10) x -2 x -1 = -80, beyond the residual of -20.
    assert shared_out(DAM_RULES[1], -20, -2, A=-30, B=-10) == {("A", "B-12"): -15, ("B", "B-12"): -5}


def test_b13_prices_a_rating_change_even_for_one_owner():
    assert shared_out(DAM_RULES[1], -100, -2, A=-30) == {("A", "B-13"): -60}


def test_b22_and_b23():
    # B-21: (-30 - 10) x 2 = -80.
    assert shared_out(AUCTION_RULES[0], -40, 2, A=-30, B=-10) == {("A", "B-22"): -30, ("B", "B-22"): -10}
    assert shared_out(AUCTION_RULES[0], -90, 2, A=-30, B=-10) == {("A", "B-23"): -60, ("B", "B-23"): -20}


@pytest.mark.parametrize("shadow_price", [2, -2])
def test_b25_and_b26_charge_a_derating_in_either_direction(shadow_price):
    # B-24: (-30 - 10) x |2| = -80.
    assert shared_out(AUCTION_RULES[1], -40, shadow_price, A=-30, B=-10) == {("A", "B-25"): -30, ("B", "B-25"): -10}
    assert shared_out(AUCTION_RULES[1], -90, shadow_price, A=-30, B=-10) == {("A", "B-26"): -60, ("B", "B-26"): -20}


def test_one_owner_takes_the_whole_residual_but_two_take_their_impacts(toy):
    # With L2 and L3 out L1 gains 60 MW, so the residual is -360. Each outage alone adds 15 MW, worth -90.
    toy.out("L2,owner,,", "L3,owner,South,")
    assert figures(toy.settle()["dam_allocations"], "amount", "party", "formula") == {("South", "sole"): -360}
    toy.out("L2,owner,,", "L3,iso,,")
    tables = toy.settle()
    assert figures(tables["dam_allocations"], "amount", "party", "formula") == {
        ("South", "B-10"): -90,
        ("ISO", "B-10"): -90,
    }
    assert tables["net_congestion_rents"]["owner_allocations"].sum() == pytest.approx(-90)


@pytest.mark.parametrize(("reactance", "parties"), [(9.6666666667, ["South"]), (10, [])])
def test_an_impact_contributes_from_1_mw(toy, reactance, parties):
    # Beside three lines, L4 relieves L1 by 30 / (3x + 1) MW: exactly 1 where x is 29/3.
    toy.add("reference/facilities", f"L4,a,b,{reactance},line,,,")
    toy.write("auctions/six/limits", "constraint_id,limit_mw", "C,0")
    toy.out("L4,owner,South,")
    assert toy.settle()["dam_allocations"]["party"].to_list() == parties


def test_a_deemed_pair_moves_the_cost_from_the_old_party_to_the_new(toy):
    # L2 is out in both models, and L3 only Day-Ahead: L1 goes from 45 to 90 MW, a residual of -270.
    # Returning L2 would relieve 15 MW, so West is paid 90 and South charged 90.
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,West")
    toy.out("L2,owner,,", "L3,owner,North,")
    assert figures(toy.settle()["dam_allocations"], "settled", "party") == {"West": 90, "South": -90, "North": -270}


@pytest.mark.parametrize(("cause", "settled"), [("owner", 0), ("iso", 90)])
def test_b14_zeroes_a_payment_for_an_outage_but_not_the_isos(toy, cause, settled):
    toy.binding("C,6,30")  # so that more flow on L1 is a surplus
    toy.out(f"L2,{cause},,")
    assert only(toy.settle()["dam_allocations"], "amount", "settled") == (90, settled)
    assert ("B-14 zeroed 1" in toy.warnings) == (settled == 0)


def test_b14_zeroes_a_charge_for_a_return(toy):
    # Returning L2 takes the interface of L1 and L2 from 45 to 60 MW.
    toy.write("reference/interfaces", "interface,facility,direction", "I,L1,1", "I,L2,1")
    toy.add("reference/constraints", "F,I,,45")
    toy.binding("F,-6,45")
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,")
    assert only(toy.settle()["dam_allocations"], "amount", "settled", "zeroed_by") == (-6 * 15, 0, "B-14")


def test_b14_counts_a_return_that_contributes_nothing(toy):
    toy.add("reference/facilities", "Far,a,b,1000000,line,,,")
    toy.write("auctions/six/outages", OUTAGES, "Far,owner,South")
    toy.binding("C,6,30")
    toy.out("L2,owner,,")
    assert toy.settle()["dam_allocations"]["settled"].item() == pytest.approx(90, abs=0.01)


def test_a_formula_failure_zeroes_no_other_charge(toy):
    # South is charged 90 on C and paid 30 on D. Zeroing the charge leaves a net payment, which stands.
    toy.add("reference/constraints", "D,L3,,30")
    toy.binding("C,-6,30", "D,2,30")
    toy.out("L2,owner,,")
    toy.write(
        f"{toy.dam}/zeroings", ZEROINGS, f"{toy.hours[0]},C,South,missing_data", f"{toy.hours[0]},D,West,missing_data"
    )
    assert figures(toy.settle()["dam_allocations"], "settled", "constraint_id") == {"C": 0, "D": 30}
    assert "no allocation to zero at rows 3" in toy.warnings


@pytest.mark.parametrize(("shadow_price", "told"), [(-1666.66, False), (-1666.67, True)])
def test_formula_failures_over_25000_raise_a_notice(toy, shadow_price, told):
    toy.binding(f"C,{shadow_price},30")
    toy.out("L2,owner,,")
    toy.write(f"{toy.dam}/zeroings", ZEROINGS, f"{toy.hours[0]},C,,cost_causation")
    assert only(toy.settle()["dam_allocations"], "settled") == (0,)
    assert ("the owners must be told" in toy.warnings) == told


def test_an_outage_caused_by_a_jointly_owned_facility_falls_to_its_owners(toy):
    # L2 alone is out, which costs 15 MW at $6. L3's owners caused it.
    toy.replace("reference/ownership", "L3,West,1,,", "L3,West,0.75,,\nL3,North,0.25,,")
    row = f"L2,owner,{toy.hours[0]},{toy.hours[1]},L3"
    toy.write(f"{toy.dam}/outages", "facility,cause,start_time,end_time,causing_facility", row)
    assert figures(toy.settle()["dam_allocations"], "settled", "party") == {"West": -67.5, "North": -22.5}


def test_a_formula_failure_zeroes_only_the_kind_that_failed(toy):
    # L2's outage moves 15 MW and takes 10 off the limit, each at $6.
    toy.write("auctions/six/uprate_derate", "constraint_id,facility,change_mw", "C,L2,-10")
    toy.binding("C,-6,20")
    toy.out("L2,owner,,")
    toy.write(f"{toy.dam}/zeroings", "hour,constraint_id,reason,kind", f"{toy.hours[0]},C,cost_causation,rating")
    assert figures(toy.settle()["dam_allocations"], "settled", "kind") == {"outage": -90, "rating": 0}
