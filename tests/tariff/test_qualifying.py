"""Each numbered requirement of each "Qualifying" definition: a case that meets them all, and one that fails each.

A case gives L2's state in the `earlier` model and the `later` one, and C's limit in each. C's full rating is 30 MW, and
the table says that L2's outage takes 10. The later model is the first hour's, a Reconfiguration Auction's, or the
6-month round's, which has no earlier one.
"""

import pytest

from tests.feeds.test_postings import LIMITING
from tests.toy import AWARDS, OUTAGES, figures

IN, SOUTHS, WESTS, NORMALLY_OUT, UNBUILT, RETIRED = None, "owner,", "owner,West", "normally_out,", "unbuilt", "retired"
OUTAGE, RETURN = {("outage", False): 1}, {("return", False): 1}
DEEMED = {("outage", True): 1, ("return", True): 1}


def compared(toy, market, earlier, later, limits=(30, 30), change=-10, binds=True, table_in=None):
    own = {"dam": "six", "monthly": "monthly", "six": "six"}[market]
    if market == "monthly":
        toy.monthly(10)
    dates = {UNBUILT: "2024-06-01,", RETIRED: ",2024-04-30" if market == "six" else ",2024-05-31"}
    for state in {earlier, later} & dates.keys():
        toy.replace("reference/facilities", "L2,a,b,1,line,,,", f"L2,a,b,1,line,,{dates[state]}")
    before, after = ([f"L2,{SOUTHS if state in dates else state}"] * (state is not IN) for state in (earlier, later))
    toy.write("auctions/six/outages", OUTAGES, *before)
    toy.write("auctions/six/limits", "constraint_id,limit_mw", f"C,{limits[0]}")
    toy.write(f"auctions/{table_in or own}/uprate_derate", "constraint_id,facility,change_mw", f"C,L2,{change}")
    if market == "dam":
        toy.out(*(f"{row}," for row in after))
        toy.binding(*[f"C,-6,{limits[1]}"] * binds)
    else:
        toy.add("reference/constraints", "D,L3,,30")
        toy.write(f"auctions/{own}/outages", OUTAGES, *after)
        toy.write(f"auctions/{own}/limits", "constraint_id,limit_mw", f"C,{limits[1]}")
        toy.write(f"auctions/{own}/binding", "constraint_id,shadow_price", "C,20" if binds else "D,20")
        toy.write("auctions/six/basecase_awards", AWARDS, "Trader,buy,A,B,90")
    tables, prefix = toy.settle(), "dam" if market == "dam" else "auction"
    changes = tables[f"{prefix}_status_changes"]
    if market == "dam":
        changes = changes.filter(hour=toy.month.hours()["hour"][0])
    return figures(changes, "share", "change", "deemed"), sorted(tables[f"{prefix}_rating_changes"]["change_mw"])


@pytest.mark.parametrize("market", ["dam", "monthly"])  # 17.5.2.4.2.1 and 17.5.3.6.2.1
@pytest.mark.parametrize(
    ("earlier", "later", "expected"),
    [
        pytest.param(IN, SOUTHS, OUTAGE, id="an actual outage"),
        pytest.param(IN, RETIRED, {}, id="outage: it must exist now"),
        pytest.param(IN, IN, {}, id="outage: it must be out now; return: it must have been out"),
        pytest.param(UNBUILT, SOUTHS, {}, id="outage: it must have existed"),
        pytest.param(SOUTHS, SOUTHS, {}, id="outage: it must have been in; deemed: another party must answer"),
        pytest.param(NORMALLY_OUT, SOUTHS, {}, id="outage: it must not have been normally out"),
        pytest.param(SOUTHS, IN, RETURN, id="an actual return"),
        pytest.param(SOUTHS, RETIRED, {}, id="return and deemed: it must exist now"),
        pytest.param(UNBUILT, IN, {}, id="return: it must have existed"),
        pytest.param(NORMALLY_OUT, IN, {}, id="return: it must not have been normally out"),
        pytest.param(SOUTHS, WESTS, DEEMED, id="a deemed outage and return"),
        pytest.param(SOUTHS, "iso,", DEEMED, id="deemed: the ISO is a party"),
        pytest.param(UNBUILT, WESTS, {}, id="deemed: it must have existed"),
        pytest.param(NORMALLY_OUT, WESTS, {}, id="deemed: it must not have been normally out"),
    ],
)
def test_a_qualifying_outage_or_return(toy, market, earlier, later, expected):
    assert compared(toy, market, earlier, later)[0] == expected


@pytest.mark.parametrize(("state", "expected"), [(SOUTHS, OUTAGE), (IN, {}), (RETIRED, {}), (NORMALLY_OUT, {})])
def test_a_qualifying_outage_in_a_six_month_round(toy, state, expected):
    assert compared(toy, "six", IN, state)[0] == expected


def test_nothing_returns_in_a_six_month_round(toy):
    toy.round("year", "earlier,centralized,2023-09-01,2023-11,12,1,10", 120)
    toy.write("auctions/year/outages", OUTAGES, "L2,owner,")
    assert compared(toy, "six", IN, IN) == ({}, [])


@pytest.mark.parametrize("market", ["dam", "monthly"])  # 17.5.2.4.3.1 and 17.5.3.6.3.1
@pytest.mark.parametrize(
    ("earlier", "later", "limits", "more", "expected"),
    [
        pytest.param(IN, SOUTHS, (30, 20), {}, [-10], id="an actual derating"),
        pytest.param(IN, SOUTHS, (30, 30), {}, [], id="derating (i): the rating must be lower"),
        pytest.param(IN, IN, (30, 20), {}, [], id="derating (ii), uprating (i): a status change must cause it"),
        pytest.param(SOUTHS, SOUTHS, (20, 20), {}, [], id="derating (iii): it must not have been modelled"),
        pytest.param(IN, SOUTHS, (30, 20), {"change": 0}, [], id="derating (iv): it must be in the table"),
        pytest.param(IN, SOUTHS, (30, 20), {"binds": False}, [], id="derating (v): the constraint must bind"),
        pytest.param(SOUTHS, IN, (20, 30), {}, [10], id="an actual uprating"),
        pytest.param(IN, SOUTHS, (30, 35), {"change": 5}, [5], id="an actual uprating by an outage"),
        pytest.param(SOUTHS, IN, (20, 20), {}, [], id="uprating (i): the rating must be higher"),
        pytest.param(SOUTHS, IN, (30, 30), {}, [], id="uprating (ii): it must not have been modelled"),
        pytest.param(SOUTHS, IN, (20, 30), {"change": 0}, [], id="uprating (iii): it must be in the table"),
        pytest.param(SOUTHS, IN, (20, 30), {"binds": False}, [], id="uprating (iv): the constraint must bind"),
        pytest.param(SOUTHS, WESTS, (20, 20), {}, [-10, 10], id="a deemed derating and uprating"),
        pytest.param(SOUTHS, WESTS, (20, 30), {}, [], id="deemed (i): the rating must be lower"),
        pytest.param(NORMALLY_OUT, WESTS, (20, 20), {}, [], id="deemed (ii): a deemed change must cause it"),
        pytest.param(SOUTHS, WESTS, (30, 20), {}, [], id="deemed (iii): it must have been modelled"),
        pytest.param(SOUTHS, WESTS, (20, 20), {"change": 0}, [], id="deemed (iv): it must be in the table"),
        pytest.param(SOUTHS, WESTS, (20, 20), {"binds": False}, [], id="deemed (v): the constraint must bind"),
    ],
)
def test_a_qualifying_derating_or_uprating(toy, market, earlier, later, limits, more, expected):
    assert compared(toy, market, earlier, later, limits, **more)[1] == expected


@pytest.mark.parametrize(
    ("state", "limit", "more", "expected"),
    [
        pytest.param(SOUTHS, 20, {}, [-10], id="a derating"),
        pytest.param(SOUTHS, 30, {}, [], id="(i): the rating must be lower"),
        pytest.param(IN, 20, {}, [], id="(ii): an outage must cause it"),
        pytest.param(SOUTHS, 20, {"change": 0}, [], id="(iii): it must be in the table"),
        pytest.param(SOUTHS, 20, {"binds": False}, [], id="(iv): the constraint must bind"),
        pytest.param(SOUTHS, 35, {"change": 5}, [], id="no uprating qualifies"),
    ],
)
def test_a_qualifying_derating_in_a_six_month_round(toy, state, limit, more, expected):
    assert compared(toy, "six", IN, state, (30, limit), **more)[1] == expected


def test_only_the_last_auctions_table_counts(toy):
    assert compared(toy, "monthly", IN, SOUTHS, (30, 20), table_in="six")[1] == []


def test_a_return_uprates_even_where_another_outage_hides_it(toy):
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,")
    toy.write("auctions/six/limits", "constraint_id,limit_mw", "C,20")
    toy.write("auctions/six/uprate_derate", "constraint_id,facility,change_mw", "C,L2,-10", "C,L3,-10")
    toy.out("L3,owner,,")
    toy.binding("C,-6,20")
    assert figures(toy.settle()["dam_rating_changes"], "change_mw", "party") == {"South": 10, "West": -10}


def test_an_entry_that_no_limit_bears_out_is_warned_of_and_a_posting_is_not_tested(toy):
    compared(toy, "dam", IN, SOUTHS)
    assert "uprate_derate.csv, row 2" in toy.warnings and "counts for nothing" in toy.warnings
    toy.write(f"{toy.dam}/binding", LIMITING, "06/01/2024 00:00,EDT,L1,1,BASE CASE,6")
    assert toy.settle()["dam_rating_changes"]["change_mw"].to_list() == [-10]
