import pytest

from tests.toy import OUTAGES, figures, only

RATINGS = "constraint_id,facility,change_mw"
CONTINGENCIES = "contingency,facility,maintenance"


def residual(toy, *columns):
    return only(toy.settle()["dam_residuals"], *columns)


def test_an_outage_and_its_derating_divide_the_residual(toy):
    # L1 goes from 30 to 45 MW, and its limit falls by 5. B-5: -6 x (15 + (-5 x -1)) = -120.
    # B-6 gives the outage 15/20 of it, and B-7 the derating 5/20.
    toy.binding("C,-6,25")
    toy.write("auctions/six/uprate_derate", RATINGS, "C,L2,-5")
    toy.out("L2,owner,,")
    assert residual(toy, "flow_dam", "flow_auction", "uprate_derate", "dcr", "outage_dcr", "rating_dcr") == (
        45,
        30,
        -5,
        -120,
        -90,
        -30,
    )


def test_binding_in_reverse_gives_the_same_dollars(toy):
    toy.replace("reference/facilities", "L1,a,b", "L1,b,a")
    toy.binding("C,6,25")
    toy.write("auctions/six/uprate_derate", RATINGS, "C,L2,-5")
    toy.out("L2,owner,,")
    assert residual(toy, "flow_dam", "dcr", "outage_dcr", "rating_dcr") == (-45, -120, -90, -30)


@pytest.mark.parametrize(("limit", "unsold", "dcr"), [(34, 4, -66), (99, 15, 0), (20, 0, -90)])
def test_unsold_capacity_absorbs_a_shortfall(toy, limit, unsold, dcr):
    # The shortfall is 15 MW. The auction left its limit less 30 MW unsold.
    toy.write("auctions/six/limits", "constraint_id,limit_mw", f"C,{limit}")
    toy.out("L2,owner,,")
    assert residual(toy, "unsold_mw", "dcr") == (unsold, dcr)


def test_unsold_capacity_leaves_a_surplus_alone(toy):
    toy.write("auctions/six/limits", "constraint_id,limit_mw", "C,99")
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,")
    assert residual(toy, "unsold_mw", "dcr") == (0, -6 * (30 - 45))


def test_rule_1_takes_the_highest_auction_flow_for_a_maintenance_contingency(toy):
    # Losing L2 and L3 puts all 90 MW on L1. The auction's worst case, losing L2, put 45 there, of a limit of 50.
    toy.write("reference/contingencies", CONTINGENCIES, "usual,L2,false", "work,L2,true", "work,L3,true")
    toy.add("reference/constraints", "M,L1,work,50")
    toy.binding("M,-6,50")
    assert residual(toy, "flow_rule", "flow_dam", "flow_auction", "unsold_mw", "dcr") == (1, 90, 45, 5, -6 * 40)


def test_highest_means_in_the_binding_direction(toy):
    toy.write("reference/contingencies", CONTINGENCIES, "usual,L2,false", "work,L2,true", "work,L3,true")
    toy.add("reference/constraints", "M,L1,work,50")
    toy.binding("M,6,50")
    assert residual(toy, "flow_auction") == (30,)


def test_rule_2_takes_the_limit_when_the_monitored_facility_returns(toy):
    # It comes before rule 1, and allows no rating change and no unsold capacity.
    toy.write("reference/contingencies", CONTINGENCIES, "work,L2,true")
    toy.add("reference/constraints", "M,L1,work,99")
    toy.write("auctions/six/outages", OUTAGES, "L1,owner,")
    toy.write("auctions/six/uprate_derate", RATINGS, "M,L1,-5")
    toy.binding("M,-6,40")
    assert residual(toy, "flow_rule", "flow_dam", "flow_auction", "uprate_derate", "unsold_mw", "dcr") == (
        2,
        45,
        40,
        0,
        0,
        -30,
    )


def test_rule_2_needs_the_whole_interface_out(toy):
    toy.write("reference/interfaces", "interface,facility,direction", "I,L1,1", "I,L2,1")
    toy.add("reference/constraints", "F,I,,45")
    toy.write("auctions/six/outages", OUTAGES, "L1,owner,")
    toy.binding("F,-6,45")
    assert residual(toy, "flow_rule", "flow_dam", "flow_auction") == (0, 60, 45)


def test_rule_3_takes_the_highest_auction_flow_when_the_contingency_element_returns(toy):
    # With L2 out of the auction, its worst case was losing L3 as well.
    toy.write("reference/contingencies", CONTINGENCIES, "two,L2,false", "three,L3,false")
    toy.add("reference/constraints", "T,L1,two,90")
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,")
    toy.binding("T,-6,90")
    assert residual(toy, "flow_rule", "flow_dam", "flow_auction", "dcr") == (3, 45, 90, 270)


def test_a_free_flowing_par_is_freed_only_for_its_own_outage(toy):
    # The PAR holds 45 MW, so the three lines carry 15 each. With L2 and L3 out and the PAR free, L1 carries 45.
    # L2's one-off frees it, so L1 carries 90 / 3. L3's holds it, so L1 carries 45 / 2.
    toy.add("reference/facilities", "P,a,b,1,par,,,")
    toy.write("auctions/six/par_schedules", "facility,mw", "P,45")
    toy.out("L2,owner,,P", "L3,owner,,")
    tables = toy.settle()
    assert only(tables["dam_flows"], "flow_dam", "flow_auction") == (45, 15)
    assert figures(tables["dam_impacts"], "impact_mw", "facility") == {"L2": 30 - 15, "L3": 22.5 - 15}


def test_the_result_says_where_a_cut_off_injection_went(toy):
    toy.add("reference/facilities", "Spur,c,a,1,line,,,")
    toy.replace("reference/locations", "A,a,", "A,c,")
    toy.add("auctions/six/prices", "c,0")
    toy.out("Spur,owner,,")
    tables = toy.settle()
    assert only(tables["dam_flows"], "flow_dam") == (30,)
    assert only(tables["moved_injections"], "bus", "to_bus") == ("c", "a")
    assert "c to a" in toy.warnings
