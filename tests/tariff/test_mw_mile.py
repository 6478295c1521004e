"""The 2000 tariff's own example: four zones in a row, two companies, and 100 MW from W to Z for $1,000."""

import pytest

from tests.toy import AWARDS, RIGHTS, figures

PRICES = {"W": 10, "X": 11, "Y": 14, "Z": 20}
MW_MILES = {"W": (100, 100), "X": (200, 400), "Y": (100, 100), "Z": (200, 600)}


@pytest.fixture
def example(toy):
    """Company One has 3/8 of the MW-miles on interfaces A and B, and 3/10 on C."""
    toy.write(
        "reference/facilities",
        "facility,from_bus,to_bus,reactance,kind",
        "L1,W,X,1,line",
        "L2,X,Y,1,line",
        "L3,Y,Z,1,line",
    )
    toy.write("reference/ownership", "facility,owner,share", "L1,One,1", "L2,Two,1")
    toy.write("reference/locations", "location,bus,weight,zone", *(f"{zone},{zone},1,{zone}" for zone in PRICES))
    toy.write("auctions/six/awards", AWARDS, "Trader,buy,W,Z,100")
    toy.write("auctions/six/prices", "bus,price", *(f"{zone},{price}" for zone, price in PRICES.items()))
    toy.write(
        f"{toy.dam}/prices",
        "hour,location,congestion",
        *(f"{h},{z},{int(z == 'Z')}" for h in toy.hours for z in PRICES),
    )
    sides = ("W,injection,110", "Z,withdrawal,110")
    toy.write(f"{toy.dam}/schedules", "hour,location,side,mwh", *(f"{h},{side}" for h in toy.hours for side in sides))
    toy.write("mw_mile/interfaces", "interface,from_location,to_location", "A,W,X", "B,X,Y", "C,Y,Z")
    circuits = (
        f"{zone},{owner},{pair[at]}" for zone, pair in MW_MILES.items() for at, owner in enumerate(("One", "Two"))
    )
    toy.write("mw_mile/circuits", "zone,owner,mw_miles", *circuits)
    return toy


def shares(toy):
    return figures(toy.settle("2000")["nar_allocations"], "amount", "owner")


def test_the_documents_example_gives_330_and_670(example):
    tables = example.settle("2000")
    assert figures(tables["nar_allocations"], "coefficient", "owner") == {"One": 0.33, "Two": 0.67}
    assert figures(tables["nar_allocations"], "amount", "owner") == {"One": 330, "Two": 670}
    # Rents exceed TCC payments by 10 MW x $1 in each of 720 hours.
    assert figures(tables["ncr_allocations"], "amount", "owner") == {"One": 0.33 * 7200, "Two": 0.67 * 7200}


def test_sales_and_releases_come_off_their_own_interfaces(example):
    # 50 MW sold from Y to Z take $300 off C, and 100 MW of ETCNL from W to X all $100 of A. B and C keep $300 each.
    example.write(
        "reference/rights",
        RIGHTS,
        "e,etcnl,Two,W,X,100,2000-01-01,2040-01-01,,",
        "g,grandfathered_tcc,Muni,Y,Z,50,2000-01-01,2040-01-01,Two,",
    )
    example.write("auctions/six/releases", "right_id,mw", "e,100")
    example.add("auctions/six/awards", "Muni,sell,Y,Z,50")
    assert shares(example) == {"One": 300 * 3 / 8 + 300 * 3 / 10, "Two": 300 * 5 / 8 + 300 * 7 / 10}


def test_a_negative_interface_counts_as_zero_and_the_others_shrink(example):
    # 150 MW of counterflow leave B at -$150. The $550 left is shared 1 to 6 between A and C.
    example.add("auctions/six/awards", "Trader,buy,Y,X,150")
    assert shares(example)["One"] == pytest.approx(550 * (3 / 8 + 6 * 3 / 10) / 7)


def test_a_contract_replaces_mw_miles_for_excess_rents_only(example):
    example.write("mw_mile/contracts", "interface,owner,share", "C,One,1")
    tables = example.settle("2000")
    assert figures(tables["ncr_allocations"], "factor", "owner")["One"] == 0.4 * 3 / 8 + 0.6
    assert figures(tables["nar_allocations"], "amount", "owner")["One"] == 330


def test_nobody_is_charged_for_an_outage(example):
    example.out("L2,owner,,")
    assert example.settle("2000")["dam_allocations"].is_empty()


@pytest.mark.parametrize(
    ("feed", "old", "new", "message"),
    [
        ("interfaces", "C,Y,Z\n", "", "zone Z, which no row of mw_mile/interfaces reaches"),
        ("interfaces", "B,X,Y\n", "", "must join every zone"),
        ("circuits", "W,One", "W,Uno", "row 2, column owner, value 'Uno'"),
    ],
)
def test_a_gap_in_the_feeds_is_refused(example, feed, old, new, message):
    example.replace(f"mw_mile/{feed}", old, new)
    assert message in example.refusal("2000")


def test_its_feeds_are_needed_only_under_its_rules(toy):
    assert "mw_mile: this folder is missing" in toy.refusal("2000")
    toy.write("mw_mile/interfaces", "not,a,feed")
    assert toy.settle()["mw_mile_interfaces"].is_empty()
