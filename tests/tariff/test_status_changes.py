import pytest

from tests.toy import OUTAGES, figures


def changes(toy, hour=0):
    rows = toy.settle()["dam_status_changes"]
    return figures(rows.filter(hour=toy.month.hours()["hour"][hour]), "share", "change", "party", "deemed")


@pytest.mark.parametrize(
    ("row", "party"),
    [
        ("owner,", "South"),
        ("owner,West", "West"),
        ("iso,", "ISO"),
        ("external,West", "ISO"),
        ("normally_out,", "South"),
    ],
)
def test_who_answers_for_an_outage(toy, row, party):
    toy.out(f"L2,{row},")
    assert changes(toy) == {("outage", party, False): 1}


def test_joint_owners_answer_by_share_and_the_rest_falls_to_the_iso(toy):
    toy.replace("reference/ownership", "L2,South,1,,", "L2,South,0.5,,\nL2,West,0.3,,")
    toy.out("L2,owner,,")
    assert changes(toy) == {
        ("outage", "South", False): 0.5,
        ("outage", "West", False): 0.3,
        ("outage", "ISO", False): 0.2,
    }


def test_ownership_is_that_of_the_hour(toy):
    toy.replace("reference/ownership", "L2,South,1,,", "L2,South,1,,2024-06-01\nL2,West,1,2024-06-02,")
    toy.write(f"{toy.dam}/outages", "facility,cause,start_time,end_time", "L2,owner,2024-06-01 23:30,2024-06-02 00:01")
    rows = toy.settle()["dam_status_changes"]
    assert [(hour.day, hour.hour, party) for hour, party in rows.select("hour", "party").rows()] == [
        (1, 23, "South"),
        (2, 0, "West"),
    ]


def test_the_earlier_outage_answers_for_an_hour_of_handover(toy):
    rows = ("L2,iso,2024-05-20 00:00,2024-06-01 00:30", "L2,owner,2024-06-01 00:30,2024-06-01 02:00")
    toy.write(f"{toy.dam}/outages", "facility,cause,start_time,end_time", *rows)
    assert toy.settle()["dam_status_changes"]["party"].to_list() == ["ISO", "South"]


def test_a_return_falls_to_whoever_answered_in_the_auction(toy):
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,West")
    assert changes(toy) == {("return", "West", False): 1}


def test_out_in_both_models_is_a_deemed_pair_only_under_different_parties(toy):
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,West", "L3,iso,")
    toy.out("L2,owner,,", "L3,external,,")
    assert changes(toy) == {("return", "West", True): 1, ("outage", "South", True): 1}


def test_normally_out_equipment_never_qualifies(toy):
    toy.write("auctions/six/outages", OUTAGES, "L2,normally_out,")
    toy.out("L2,owner,,")
    assert toy.settle()["dam_status_changes"].is_empty()


def test_a_facility_not_yet_built_at_the_auction_changes_flows_but_never_qualifies(toy):
    toy.add("reference/facilities", "L4,a,b,1,line,,2024-06-01,")
    toy.add("reference/ownership", "L4,West,1,,")
    tables = toy.settle()
    assert tables["dam_residuals"]["dcr"].item() == pytest.approx(-6 * (90 / 4 - 90 / 3))
    assert tables["dam_status_changes"].is_empty() and tables["dam_allocations"].is_empty()


def test_a_retired_facility_is_no_outage(toy):
    toy.replace("reference/facilities", "L2,a,b,1,line,,,", "L2,a,b,1,line,,,2024-05-31")
    toy.out("L2,owner,,")
    tables = toy.settle()
    assert tables["dam_residuals"]["flow_dam"].item() == pytest.approx(45)
    assert tables["dam_status_changes"].is_empty()


@pytest.mark.parametrize(
    ("effective", "returner", "derater"), [("2024-03-02", "ISO", "ISO"), ("2024-03-01", "West", "South")]
)
def test_in_the_transitional_period_returns_and_ratings_fall_to_the_iso(toy, effective, returner, derater):
    toy.add("settings.toml", f"tariff_effective = {effective}")  # the auction was held on 1 March
    toy.write("auctions/six/outages", OUTAGES, "L3,owner,")
    toy.write("auctions/six/uprate_derate", "constraint_id,facility,change_mw", "C,L2,-5")
    toy.binding("C,-6,25")
    toy.out("L2,owner,,")
    assert changes(toy) == {("return", returner, False): 1, ("outage", "South", False): 1}
    assert figures(toy.settle()["dam_rating_changes"], "change_mw", "party") == {derater: -5}


CAUSED = "facility,cause,responsible,causing_facility"


@pytest.fixture
def breakers(toy):
    """East's X and North's Y are spurs, so their outages move no flow."""
    toy.add("reference/facilities", "X,b,x,1,line,,,", "Y,b,y,1,line,,,")
    toy.add("reference/ownership", "X,East,1,,2024-05-31", "X,Buyer,1,2024-06-01,", "Y,North,1,,")
    return toy


def out_with_causes(toy, *rows):
    hour = f"{toy.hours[0]},{toy.hours[1]}"
    toy.write(f"{toy.dam}/outages", f"start_time,end_time,{CAUSED}", *(f"{hour},{row}" for row in rows))


def answering_for_l2(tables, market="dam"):
    return set(tables[f"{market}_status_changes"].filter(facility="L2")["change", "party"].rows())


@pytest.mark.parametrize("market", ["dam", "auction"])
@pytest.mark.parametrize(
    ("others", "party"),
    [
        ([], "Buyer"),
        (["X,owner,,"], "Buyer"),
        (["X,iso,,"], "ISO"),
        (["X,external,,"], "ISO"),
        (["X,owner,West,"], "West"),
        (["X,owner,,Y"], "North"),
        (["X,owner,,Y", "Y,iso,,"], "ISO"),
        (["X,iso,,Y", "Y,owner,,"], "ISO"),
        (["X,owner,,L2"], "Buyer"),  # they cause each other
    ],
)
def test_an_outage_falls_to_whoever_answers_at_the_end_of_its_causes(breakers, market, others, party):
    if market == "dam":
        out_with_causes(breakers, "L2,owner,,X", *others)
    else:
        breakers.monthly(10)
        breakers.write("auctions/monthly/outages", CAUSED, "L2,owner,,X", *others)
        breakers.write("auctions/monthly/binding", "constraint_id,shadow_price", "C,20")
    assert answering_for_l2(breakers.settle(), market) == {("outage", party)}


def test_an_outage_that_the_isos_return_causes_is_the_isos(breakers):
    breakers.write("auctions/six/outages", CAUSED, "X,iso,,")
    out_with_causes(breakers, "L2,owner,,X")
    assert answering_for_l2(breakers.settle()) == {("outage", "ISO")}


def test_a_later_sale_of_the_causing_line_does_not_move_the_return(breakers):
    breakers.write("auctions/six/outages", CAUSED, "L2,owner,,X")
    assert answering_for_l2(breakers.settle()) == {("return", "East")}


def test_overlapping_outages_are_compared_by_the_ends_of_their_causes(breakers):
    out_with_causes(breakers, "L2,owner,,X", "L2,iso,,", "X,iso,,")
    assert answering_for_l2(breakers.settle()) == {("outage", "ISO")}
    out_with_causes(breakers, "L2,owner,,X", "L2,owner,Buyer,", "X,iso,,")
    assert "falls to another party" in breakers.refusal()


def test_an_outage_that_outlasts_its_cause_keeps_it(breakers):
    hours = breakers.hours
    rows = (
        f"{hours[0]},{hours[1]},X,iso,,",
        f"{hours[0]},{hours[3]},L2,owner,,X",
        f"{hours[5]},{hours[6]},L2,owner,,X",
    )
    breakers.write(f"{breakers.dam}/outages", f"start_time,end_time,{CAUSED}", *rows)
    assert breakers.settle()["dam_status_changes"].filter(facility="L2")["party"].to_list() == ["ISO"] * 3 + ["Buyer"]


def test_a_sale_of_the_causing_line_during_an_outage_moves_nothing(breakers):
    breakers.write(
        f"{breakers.dam}/outages", f"start_time,end_time,{CAUSED}", "2024-05-30 00:00,2024-06-03 00:00,L2,owner,,X"
    )
    assert answering_for_l2(breakers.settle()) == {("outage", "East")}
    breakers.write("auctions/six/outages", CAUSED, "L2,owner,,X")
    breakers.write(
        f"{breakers.dam}/outages", f"start_time,end_time,{CAUSED}", "2024-06-01 00:00,2024-07-01 00:00,L2,owner,,X"
    )
    assert answering_for_l2(breakers.settle()) == set()


@pytest.mark.parametrize(
    ("others", "party"),
    [
        (["05-31 20:00,05-31 22:00,X,iso,,"], "ISO"),  # it ended last month
        (["05-31 19:00,05-31 21:00,X,iso,,"], "ISO"),  # it had just ended
        (["05-31 20:00,05-31 22:00,X,iso,,", "06-02 00:00,06-02 01:00,X,owner,,"], "ISO"),
        (["06-02 00:00,06-02 01:00,X,iso,,"], "East"),  # a later outage is no cause
        (["05-30 00:00,05-30 01:00,Y,iso,,", "05-30 00:00,06-09 00:00,X,owner,,Y"], "ISO"),
    ],
)
def test_who_answers_is_settled_as_an_outage_begins(breakers, others, party):
    rows = ("2024-" + row.replace(",", ",2024-", 1) for row in ("05-31 21:00,06-03 00:00,L2,owner,,X", *others))
    breakers.write(f"{breakers.dam}/outages", f"start_time,end_time,{CAUSED}", *rows)
    assert answering_for_l2(breakers.settle()) == {("outage", party)}


def test_a_sale_moves_nothing_through_a_chain(breakers):
    rows = ("2024-05-30 00:00,2024-06-09 00:00,Y,owner,,X", "2024-06-02 00:00,2024-06-03 00:00,L2,owner,,Y")
    breakers.write(f"{breakers.dam}/outages", f"start_time,end_time,{CAUSED}", *rows)
    assert answering_for_l2(breakers.settle()) == {("outage", "East")}
