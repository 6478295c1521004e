"""One right, written as several rows. C binds at -$6 in the first hour, and A to B is worth $1,440 a MW."""

import pytest

from tests.toy import AWARDS, OUTAGES, RIGHTS, Toy, figures, only

GRANDFATHERED = "grandfathered_tcc,{holder},A,B,{mw},{first},{last},North,,{period}"


def rights(toy, *rows):
    toy.write("auctions/six/awards", AWARDS, "Trader,buy,A,B,60")
    usual = {"holder": "Muni", "mw": 30, "first": "2020-01-01", "last": "2030-12-31", "period": "all"}
    written = (f"G{n},{GRANDFATHERED.format(**usual | row)}" for n, row in enumerate(rows))
    toy.write("reference/rights", f"{RIGHTS},period", *written)


@pytest.mark.parametrize(
    "rows",
    [
        [{}],
        [{"last": "2024-06-15"}, {"first": "2024-06-16"}],
        [{"last": "2024-06-15"}, {"first": "2024-06-16", "holder": "Buyer"}],
        [{"last": "2024-06-15"}, {"first": "2024-06-16", "mw": 10}, {"first": "2024-06-16", "mw": 20}],
        [{"last": "2024-06-09"}, *({"first": "2024-06-10", "period": period} for period in ("on_peak", "off_peak"))],
        [{"last": "2024-05-15"}, {"first": "2024-05-16"}],
    ],
)
def test_a_right_that_is_renewed_split_or_sold_counts_once(toy, rows):
    # 90 MW flow, so L2's outage costs 6 x (45 - 30). B-15 has 200 for each owner, and 30 x 60 / 6 more for North.
    rights(toy, *rows)
    toy.out("L2,owner,,")
    tables = toy.settle()
    assert only(tables["dam_allocations"], "party", "settled") == ("South", -90)
    assert figures(tables["ncr_allocations"], "amount", "owner") == {"North": 50, "South": 20, "West": 20}


@pytest.mark.parametrize(
    ("bus", "later", "flowing"),
    [("a", 30, 30), ("b", 30, 30 * 10 / 30), ("b", 45, 30 * 10 / 30), ("b", 6, 24 + 6 * 10 / 30), ("a", 40, 40)],
)
def test_a_right_that_moves_to_another_path_counts_once(toy, bus, later, flowing):
    # 30 MW run from A to the 10th, and then some from N. From bus b they load nothing.
    rights(toy, {"last": "2024-06-10"})
    toy.add("reference/rights", f"moved,grandfathered_tcc,Muni,N,B,{later},2024-06-11,2030-12-31,,,all")
    toy.add("reference/locations", f"N,{bus},1,A")
    toy.add(f"{toy.dam}/prices", *(f"{hour},N,0" for hour in toy.hours))
    assert only(toy.settle()["dam_flows"], "flow_dam") == pytest.approx([(60 + flowing) / 3])


def test_another_holders_right_that_begins_as_one_ends_is_no_move(toy):
    rights(toy, {"last": "2024-06-15"})
    toy.add("reference/rights", "other,incremental,Stranger,B,B2,31,2024-06-16,2030-12-31,,,all")
    toy.add("reference/locations", "B2,b,1,G")
    toy.add(f"{toy.dam}/prices", *(f"{hour},B2,2" for hour in toy.hours))
    assert only(toy.settle()["dam_flows"], "flow_dam") == ((60 + 30) / 3,)


def test_a_path_flows_its_greatest_day_and_b15_values_each_right_by_its_days(toy):
    # 30 MW to the 20th and 12 MW from the 11th overlap, so 42 flow. Each is valid on 20 days of 30, at $10 a month.
    rights(toy, {"last": "2024-06-20"}, {"first": "2024-06-11", "mw": 12})
    tables = toy.settle()
    assert only(tables["dam_flows"], "flow_dam") == ((60 + 42) / 3,)
    assert figures(tables["ncr_allocations"], "grandfathered", "owner")["North"] == 42 * 10 * 20 / 30


@pytest.mark.parametrize(("period", "unpriced"), [("all", 19 * 24), ("on_peak", 19 * 24 + 7)])
def test_a_price_is_needed_only_in_the_hours_that_use_it(toy, period, unpriced):
    # The right starts on Thursday the 20th. It has 11 days, or 7 weekdays of 16 hours, at $2.
    toy.add("reference/locations", "N,a,1,A")
    toy.write("reference/rights", f"{RIGHTS},period", f"I,incremental,Gen,N,B,10,2024-06-20,2030-12-31,,,{period}")
    toy.add(f"{toy.dam}/prices", *(f"{hour},N,0" for hour in toy.hours[unpriced:]))
    hours = 11 * 24 if period == "all" else 7 * 16
    assert figures(toy.settle()["holder_payments"], "payment", "holder")["Gen"] == 10 * 2 * hours
    toy.replace(f"{toy.dam}/prices", f"{toy.hours[unpriced]},N,0\n", "")
    assert toy.refusal().startswith("1 problem") and f"no price in hour {toy.hours[unpriced]}" in toy.refusal()


def test_a_reconfigurations_base_case_is_the_earlier_rounds_own_set(toy):
    # That set had the right that ended on 31 May. With L2 out its 90 MW load L1 by 45: 20 x (30 - 45).
    rights(toy, {"last": "2024-05-31"})
    toy.monthly(10, "Trader,sell,A,B,10", "Other,buy,A,B,10")
    toy.write("auctions/monthly/outages", OUTAGES, "L2,owner,")
    toy.write("auctions/monthly/binding", "constraint_id,shadow_price", "C,20")
    tables = toy.settle()
    assert only(tables["auction_residuals"], "flow_basecase", "acr") == (45, -300)
    assert only(tables["auction_allocations"], "party", "settled") == ("South", -300)


def one_year_round(toy, *rows):
    """Its scaled awards are 120 MW from A to B, and L1 is rated 30."""
    toy.replace("reference/facilities", "L1,a,b,1,line,", "L1,a,b,1,line,30")
    toy.replace("reference/rounds", "6,1,100", "6,1,50")
    toy.round("y1", "spring,centralized,2024-02-01,2024-05,12,1,50", 120, "Trader,buy,A,B,60")
    toy.write("reference/rights", RIGHTS, *rows)


@pytest.mark.parametrize(
    "rows",
    [
        ["H,historic_fixed_price,LSE,B,A,30,2024-05-01,2025-04-30,,3600"],
        ["H,historic_fixed_price,LSE,B,A,30,2024-06-01,2025-05-31,,3600"],
        [
            "H,historic_fixed_price,LSE,B,A,30,2024-07-16,2025-07-15,,3600",
            "F,fixed_price,LSE,B,A,30,2020-01-01,2024-07-15,,",
        ],
    ],
)
def test_b31s_solution_includes_a_set_that_starts_later_in_the_term(tmp_path, rows):
    # Each line carries 30 MW with the Set and 40 without. L1 is clipped to 30, so only the other two change.
    one_year_round(toy := Toy(tmp_path, "2024-05"), *rows)
    shares = figures(toy.settle()["hfptcc_allocations"], "amount", "owner")
    assert {owner: amount for owner, amount in shares.items() if amount} == {"South": 1800, "West": 1800}


def test_b15_counts_a_fixed_price_tcc_that_is_renewed_mid_month_once(toy):
    # A third of June is at the old price of 720 a year, and two thirds at the new 3,600.
    one_year_round(
        toy,
        "old,historic_fixed_price,LSE,A,B,3,2023-06-11,2024-06-10,,720",
        "new,historic_fixed_price,LSE,A,B,3,2024-06-11,2025-06-10,,3600",
    )
    toy.round("last_year", "earlier,centralized,2023-02-01,2023-05,12,1,10", 120)
    assert toy.settle()["ncr_allocations"]["hfptcc"].sum() == pytest.approx(720 / 12 / 3 + 3600 / 12 * 2 / 3)


def test_a_fixed_price_tcc_that_is_sold_within_its_year_keeps_its_set_and_its_value(toy):
    one_year_round(
        toy,
        "H,historic_fixed_price,LSE,A,B,3,2024-05-01,2024-06-10,,3600",
        "sold,historic_fixed_price,Buyer,A,B,3,2024-06-11,2024-06-20,,0",
        "again,historic_fixed_price,Third,A,B,3,2024-06-21,2025-04-30,,0",
    )
    assert toy.settle()["ncr_allocations"]["hfptcc"].sum() == pytest.approx(3600 / 12)
    toy.replace("reference/rights", "2024-06-20,,0", "2024-06-20,,3600")
    toy.settle()
    assert "billed again within a year" in toy.warnings


def test_a_schedule_of_nothing_needs_no_price(toy):
    toy.add("reference/locations", "N,a,1,A")
    toy.add(f"{toy.dam}/schedules", f"{toy.hours[0]},N,injection,0")
    toy.write(f"{toy.dam}/bilaterals", "hour,poi,pow,mwh", f"{toy.hours[0]},N,B,0")
    assert toy.settle()["congestion_rents"]["congestion_rents"].sum() == 720 * 180


@pytest.mark.parametrize(("later", "liable"), [((30, 30), 30), ((20,), 0), ((10, 20), 0), ((40,), 40)])
def test_a_renewal_keeps_an_exemption_for_no_more_mw_than_it_had(toy, later, liable):
    rows = (f"{n},incremental,Old,A,B,{mw},2024-06-01,2030-01-01,," for n, mw in enumerate(later))
    toy.write("reference/rights", RIGHTS, "old,incremental,Old,A,B,30,2003-01-01,2024-05-31,,", *rows)
    assert figures(toy.settle()["holder_payments"], "surcharge", "holder")["Old"] == pytest.approx(liable * 7.2)
