"""In the toy market, a MW from A to B puts 1/3 MW on each line, or 1/2 with one of them out."""

import polars as pl
import pytest

from tccsettle.market.model import Model
from tests.toy import AWARDS, RIGHTS

POSTED = "Time Stamp,Limiting Facility,Facility PTID,Contingency,Constraint Cost($)"


def rows(table, *columns):
    return table.select(columns).with_columns(pl.col(pl.Decimal, pl.Float64).cast(pl.Float64).round(6)).rows()


def bind(toy, *hours):
    lines = (f"{toy.hours[at]},{row},30" for at, row in hours)
    toy.write(f"{toy.dam}/binding", "hour,constraint_id,shadow_price,limit_mw", *lines)


def test_each_hour_has_its_own_mw_and_shift_factor_and_the_rest_is_one_row(toy, monkeypatch):
    solves, usual = [], Model.shift_factors
    monkeypatch.setattr(Model, "shift_factors", lambda *given: solves.append(1) or usual(*given))
    toy.out("L2,owner,,")
    toy.write("reference/contingencies", "contingency,facility,maintenance", "K,L3,false")
    toy.add("reference/constraints", "D,L1,K,30")
    bind(toy, (0, "C,-6"), (1, "C,0"), (24, "C,-3"), (48, "C,-9"), (48, "D,4"))
    held = (
        "R1,grandfathered_tcc,Muni,B,A,10,2024-06-01,2024-06-01,,",
        "R2,fixed_price,Muni,B,A,4,2024-06-02,2024-06-02,,",
    )
    toy.write("reference/rights", RIGHTS, *held)
    tables = toy.settle()
    paid, columns = (
        tables["payments_by_constraint"],
        ("limiting_facility", "contingency", "payment", "hours_bound", "shift_factor"),
    )
    muni = 10 * 6 / 2 + 4 * 3 / 3
    assert rows(paid.filter(holder="Muni"), *columns) == [
        ("unexplained", None, -14 * 24 * 2 + muni, None, None),
        ("L1", "BASE CASE", -muni, 2, round(-muni / (10 * 6 + 4 * 3), 6)),
    ]
    on_c, on_d = 90 * (6 / 2 + 3 / 3 + 9 / 3), 90 * -4 / 2
    assert rows(paid.filter(holder="Trader"), *columns)[1:] == [
        ("L1", "BASE CASE", on_c, 3, round(7 / 18, 6)),
        ("L1", "K", on_d, 1, 0.5),
    ]
    assert rows(tables["constraint_funding"], "constraint_id", "hours_bound", "congestion_rents", "gap") == [
        (None, None, 90 * 2 * 720 - on_c - on_d, 14 * 24 * 2 - muni),
        ("C", 3, on_c, muni),
        ("D", 1, on_d, 0),
    ]
    assert len(solves) == 1


@pytest.mark.parametrize(
    ("aliases", "name", "sign"),
    [
        (["BB 345 AA 345 1,L1,-1", "AA______-BB_______345_1,L1,1", "25001,L1,"], "BB 345 AA 345 1", -1),
        (["BB 345 AA 345 1,L1,-1", "AA 345 BB 345 1,L1,1"], "L1", 1),  # either might have been posted
        (["BB 345 *,L1,-1"], "L1", 1),
    ],
)
def test_a_posted_name_is_used_with_its_direction_where_the_aliases_tell_it(toy, aliases, name, sign):
    toy.write("reference/aliases", "kind,posted,name,direction", *(f"facility,{row}" for row in aliases))
    assert toy.settle()["constraint_funding"]["limiting_facility"][1] == "L1"  # nothing was posted
    toy.write(
        f"{toy.dam}/binding", POSTED, *(f"06/{day:02}/2024 00:00,BB 345 AA 345 1,,Base Case,-6" for day in range(1, 31))
    )
    found = rows(toy.settle()["payments_by_constraint"], "limiting_facility", "payment", "shift_factor")
    assert found[1] == (name, 30 * 90 * 6 / 3, round(sign / 3, 6))

    # A month's model that draws the line the other way turns the model's direction, and not the posted one.
    toy.write(f"{toy.dam}/facilities", toy.path("reference/facilities").read_text().replace("L1,a,b", "L1,b,a"))
    found = rows(toy.settle()["payments_by_constraint"], "payment", "shift_factor")
    assert found[1] == (30 * 90 * 6 / 3, round(-1 / 3, 6))


def test_a_month_with_no_binding_constraint_or_no_net_mw(toy):
    toy.binding()
    assert rows(toy.settle()["payments_by_constraint"], "limiting_facility", "payment") == [
        ("unexplained", 90 * 2 * 720)
    ]
    toy.binding("C,-6,30")
    toy.write("auctions/six/awards", AWARDS, "Trader,buy,A,B,90", "Trader,sell,A,B,90")
    assert rows(toy.judge()[0]["constraint_funding"], "congestion_rents", "tcc_payments")[1] == (90 * 6 / 3, 0)
