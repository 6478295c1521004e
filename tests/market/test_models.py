"""What exists in each model, and which way it runs. C binds at -$6 in the first hour."""

import pytest

from tests.toy import AWARDS, OUTAGES, RIGHTS, figures, only

MODEL = "facility,from_bus,to_bus,reactance,kind"
BINDING = "constraint_id,shadow_price"


def drawn(toy, folder, *names, turned=()):
    rows = (f"{name},{'b,a' if name in turned else 'a,b'},1,{'par' if name == 'P' else 'line'}" for name in names)
    toy.write(f"{folder}/facilities", MODEL, *rows)


def charges(toy):
    return figures(toy.settle()["dam_allocations"], "settled", "party")


def with_par(toy):
    """P holds 30 of 120 MW, so L2's outage takes L1 from 30 MW to 45."""
    toy.add("reference/facilities", "P,a,b,1,par,,,")
    toy.write("auctions/six/awards", AWARDS, "Trader,buy,A,B,120")
    toy.write("auctions/six/par_schedules", "facility,mw", "P,30")
    toy.out("L2,owner,,")


@pytest.mark.parametrize("in_round", [False, True])
@pytest.mark.parametrize("in_month", [False, True])
def test_a_par_schedule_follows_its_own_folders_model(toy, in_round, in_month):
    with_par(toy)
    drawn(toy, "auctions/six", "L1", "L2", "L3", "P", turned=["P"] * in_round)
    toy.write("auctions/six/par_schedules", "facility,mw", f"P,{-30 if in_round else 30}")
    drawn(toy, toy.dam, "L1", "L2", "L3", "P", turned=["P"] * in_month)
    assert charges(toy) == {"South": -90}


@pytest.mark.parametrize("maintenance", [False, True])
def test_shadow_prices_follow_the_months_model_and_the_auctions_flows_are_turned(toy, maintenance):
    # L1 carries 90 MW against its own direction, and had 30. Each outage alone adds 15, at $6.
    toy.write("reference/contingencies", "contingency,facility,maintenance", f"work,L2,{maintenance}")
    toy.replace("reference/constraints", "C,L1,,", f"C,L1,{'work' * maintenance},")
    drawn(toy, toy.dam, "L1", "L2", "L3", turned=["L1"])
    toy.binding("C,6,30")
    toy.out("L2,owner,,", "L3,owner,,")
    assert only(toy.settle()["dam_residuals"], "flow_dam", "flow_auction", "opf_adjust") == (-90, -30, -1)
    assert charges(toy) == ({"West": -360} if maintenance else {"South": -90, "West": -90})


def test_an_interface_follows_the_reference_model(toy):
    # L1 and L3 carry 60 MW, and all 90 with L2 out.
    toy.write("reference/interfaces", "interface,facility,direction", "I,L1,1", "I,L3,1")
    toy.replace("reference/constraints", "C,L1,,30", "C,I,,60")
    drawn(toy, toy.dam, "L1", "L2", "L3", turned=["L1"])
    drawn(toy, "auctions/six", "L1", "L2", "L3", turned=["L3"])
    toy.out("L2,owner,,")
    assert charges(toy) == {"South": -180}
    toy.path("reference/facilities").unlink()
    assert "value 'L1': auctions/six/facilities.csv draws it otherwise" in toy.refusal()


def test_a_reconfiguration_turns_the_earlier_rounds_schedules_and_flows(toy):
    # Its model draws L1 and P the other way. L1 carries -30 against a base case of -45, at -$10.
    with_par(toy)
    toy.replace("reference/ownership", "L2,South,1,,", "L2,South,0.5,,\nL2,West,0.5,,")
    toy.monthly(5, "Trader,sell,A,B,30")
    drawn(toy, "auctions/monthly", "L1", "L2", "L3", "P", turned=["L1", "P"])
    toy.write("auctions/monthly/par_schedules", "facility,mw", "P,-30")
    toy.write("auctions/monthly/outages", OUTAGES, "L2,owner,")
    toy.write("auctions/monthly/binding", BINDING, "C,-10")
    tables = toy.settle()
    assert only(tables["auction_residuals"], "flow_basecase", "flow_base_model", "acr") == (-45, -30, -150)
    assert figures(tables["auction_allocations"], "settled", "party") == {"South": -75, "West": -75}


def test_one_shared_end_tells_a_direction_and_none_is_refused_by_name(toy):
    with_par(toy)
    lines = [MODEL, *(f"L{n},a,b,1,line" for n in (1, 2, 3)), "K1,a,a2,0,breaker", "K2,b,b2,0,breaker"]
    toy.write(f"{toy.dam}/facilities", *lines, "P,b2,a,1,par")
    assert charges(toy) == {"South": -90}
    toy.write(f"{toy.dam}/facilities", *lines, "P,b2,a2,1,par")
    assert "facilities.csv, row 7, column facility, value 'P': it joins b2 to a2 here, and a to b" in toy.refusal()


def test_a_branch_that_a_network_file_names_from_its_other_end_is_the_same_facility(toy):
    for feed in ("facilities", "ownership"):
        toy.replace(f"reference/{feed}", "L2,", "a-b_2,")
    toy.write(f"{toy.dam}/facilities", MODEL, "L1,a,b,1,line", "b-a_2,b,a,1,line", "L3,a,b,1,line")
    toy.out("a-b_2,owner,,")
    assert charges(toy) == {"South": -90}


@pytest.mark.parametrize("dates", ["2030-01-01,", ",2010-01-01"])
def test_what_does_not_exist_carries_no_moved_injection(toy, dates):
    # g is cut off, and moves to a. Over either line that does not exist it would move to b, and nothing would flow.
    gone = ("X1,g,b,0.5", "X2,g,n,0.1", "X3,n,b,0.1")
    toy.add("reference/facilities", "G1,g,a,1,line,,,", *(f"{line},line,,{dates}" for line in gone))
    toy.add("reference/ownership", "G1,South,1,,")
    toy.replace("reference/locations", "A,a", "A,g")
    toy.add("auctions/six/prices", "g,0")
    toy.out("L2,owner,,", "G1,owner,,")
    assert charges(toy) == {"South": -90}


def test_what_does_not_exist_frees_no_par_and_trips_no_gate(toy):
    with_par(toy)
    toy.add("reference/facilities", "X,b,b,1e-15,line,,2030-01-01,")
    toy.add("reference/ownership", "X,West,1,,")
    toy.out("L2,owner,,", "X,owner,,P", "X,iso,,")
    assert charges(toy) == {"South": -90}
    assert "value 'X': it does not exist in this folder's model" in toy.warnings
    toy.add("reference/constraints", "D,X,,1")
    toy.binding("D,-1,1")
    assert "it binds, but X does not exist" in toy.refusal()


@pytest.mark.parametrize("own_model", [False, True])
def test_a_new_node_flows_all_month_from_where_its_line_will_join(toy, own_model):
    # 30 MW from n enter at a, so 120 flow: 60 on L1 with L2 out, against 40.
    line = "G1,n,a,1,line,,2024-06-20,"
    toy.write(f"{toy.dam}/facilities", *toy.path("reference/facilities").read_text().splitlines(), line)
    if not own_model:
        toy.path(f"{toy.dam}/facilities").replace(toy.path("reference/facilities"))
    toy.add("reference/locations", "N,n,1,A")
    toy.write("reference/rights", RIGHTS, "I,incremental,Gen,N,B,30,2024-06-20,2030-12-31,,")
    toy.add(f"{toy.dam}/prices", *(f"{hour},N,0" for hour in toy.hours[19 * 24 :]))
    toy.out("L2,owner,,")
    assert charges(toy) == {"South": -120}


def test_a_listed_outage_counts_though_the_months_model_omits_the_line(toy):
    drawn(toy, toy.dam, "L1", "L3")
    toy.out("L2,owner,,")
    assert charges(toy) == {"South": -90}


def test_a_listed_outage_counts_though_the_rounds_model_omits_the_line(toy):
    # It is back Day-Ahead, and L1 falls from 45 MW to 30.
    drawn(toy, "auctions/six", "L1", "L3")
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,")
    assert charges(toy) == {"South": 90}
    toy.path("reference/facilities").replace(toy.path(f"{toy.dam}/facilities"))
    assert "value 'L2': the round's model omits it" in toy.refusal()


@pytest.mark.parametrize("since", ["2024-08-01", ""])
def test_a_later_months_facility_changes_nothing_and_a_misspelt_one_is_still_refused(toy, since):
    toy.out("L2,owner,,")
    toy.write("dam/2024-08/facilities", MODEL, "L1,a,b,1,line", "L4,a,n,1,line")
    toy.add("reference/ownership", f"L4,West,1,{since},")
    toy.add("reference/constraints", "D,L4,,30")
    toy.add("reference/locations", "N,n,1,A")
    toy.add(f"{toy.dam}/prices", f"{toy.hours[0]},N,0")
    toy.write("reference/contingencies", "contingency,facility,maintenance", "four,L4,false")
    assert charges(toy) == {"South": -90}
    toy.replace("reference/ownership", "L3,", "L33,")
    assert "value 'L33': not in the network model" in toy.refusal()


def test_a_rounds_outage_frees_a_par_in_its_one_off_flow(toy):
    # Freed, P leaves L1 40 MW of the base case's 120: ACR is 30 x (30 - 40), and B-23 prices an impact of -10.
    with_par(toy)
    toy.replace("reference/ownership", "L2,South,1,,", "L2,South,0.5,,\nL2,West,0.5,,")
    toy.monthly(10, "Trader,sell,A,B,30")
    toy.write("auctions/monthly/outages", f"{OUTAGES},free_flowing", "L2,owner,,P")
    toy.write("auctions/monthly/par_schedules", "facility,mw", "P,10")
    toy.write("auctions/monthly/binding", BINDING, "C,30")
    tables = toy.settle()
    assert only(tables["auction_residuals"], "flow_actual", "acr") == (30, -300)
    assert figures(tables["auction_allocations"], "settled", "party") == {"South": -150, "West": -150}


@pytest.mark.parametrize("retired", [False, True])
def test_a_bus_that_one_model_lacks_injects_where_another_model_joins_it(toy, retired):
    # 30 MW from n enter at a in every model, the Reconfiguration Auction's too. So L2's outage costs 6 x (60 - 40).
    toy.write(f"{toy.dam}/facilities", *toy.path("reference/facilities").read_text().splitlines())
    toy.add("reference/facilities" if retired else f"{toy.dam}/facilities", "G1,n,a,1,line,,,")
    toy.add("reference/locations", "N,n,1,A")
    toy.write("reference/rights", RIGHTS, "I,grandfathered_right,Gen,N,B,30,2024-06-20,2030-12-31,,")
    toy.monthly(5, "Trader,buy,A,B,0")
    toy.out("L2,owner,,")
    assert charges(toy) == {"South": -120}


def test_the_months_model_takes_a_date_in_the_month_from_the_reference(toy):
    toy.add("reference/facilities", "L4,a,b,1,line,,2024-06-15,")
    drawn(toy, toy.dam, "L1", "L2", "L3", "L4")
    toy.out("L2,owner,,")
    assert charges(toy) == {"South": -90}


def test_a_posted_constraint_follows_the_reference_model(toy):
    toy.add("settings.toml", 'constraint_cost_sign = "positive"')
    header = "Time Stamp,Time Zone,Limiting Facility,Facility PTID,Contingency,Constraint Cost($)"
    toy.write(f"{toy.dam}/binding", header, "06/01/2024 00:00,EDT,L1,25,BASE CASE,6")
    drawn(toy, toy.dam, "L1", "L2", "L3", turned=["L1"])
    toy.out("L2,owner,,")
    assert charges(toy) == {"South": -90}


@pytest.mark.parametrize(
    ("reactances", "out", "refused"), [((1, 2, 4), 2, True), ((1, 1, 1), 2, True), ((1, 1, 1), 3, False)]
)
def test_a_matpower_file_that_omits_a_circuit_must_not_pass_its_name_on(toy, reactances, out, refused):
    def case(circuits):
        return "mpc.bus = [1 3; 2 1];", "mpc.branch = [", *(f"1 2 0 {x} 0 0 0 0 0 0 1;" for x in circuits), "];"

    toy.path("reference/facilities").unlink()
    toy.write("reference/network.m", *case(reactances))
    toy.write(f"{toy.dam}/network.m", *case(x for n, x in enumerate(reactances, 1) if n != out))
    toy.write("reference/aliases", "kind,posted,name", *(f"facility,L{n},1-2_{n}" for n in (1, 2, 3)))
    toy.write("reference/locations", "location,bus,weight,zone", "A,1,1,A", "B,2,1,G")
    toy.write("auctions/six/prices", "bus,price", "1,0", "2,60")
    toy.out(f"L{out},owner,,")
    assert "value '1-2_2': this file omits a circuit" in toy.refusal() if refused else charges(toy) == {"West": -90}
