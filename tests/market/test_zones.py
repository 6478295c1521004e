"""Zones by any spelling, in `run` and in `payments`. In June a MW from the first point to the second earns $1,440."""

import io

import polars as pl
import pytest

from tccsettle.core.zones import zone_of
from tests.conftest import cli
from tests.toy import figures, only

CITY = ["J", "j", "N.Y.C.", "NYC", "Zone J", "ZONE_J", "Load Zone J", "New York City", "61761.0", "J - N.Y.C."]


@pytest.mark.parametrize(
    ("zone", "labels"),
    [("J", CITY), ("K", ["LONGIL", "Long Island", "zone k", "61762"]), ("E", ["MHK VL", "Mohawk Valley"])],
)
def test_every_spelling_gives_the_zones_letter(zone, labels):
    assert set(pl.select(zone_of(pl.lit(pl.Series(labels)))).to_series()) == {zone}


def test_other_labels_stay_as_they_are():
    labels = ["W", "J1", "Jersey", "Zone", "Ozone Park"]
    assert pl.select(zone_of(pl.lit(pl.Series(labels)))).to_series().to_list() == labels


def test_a_run_says_which_locations_it_took_for_zone_j(toy):
    toy.write("reference/locations", "location,bus,weight,zone", "A,a,1,A", "B,b,1,Zone J", "B,a,0,N.Y.C.")
    assert only(toy.settle()["holder_payments"], "surcharge") == (129_600 * 0.025,)
    assert "takes these for Zone J: B" in toy.warnings
    toy.write("reference/locations", "location,bus,weight,zone,ptid", "A,a,1,A,", "B,b,1,Manhattan,61761")
    assert only(toy.settle()["holder_payments"], "surcharge") == (129_600 * 0.005,)
    assert "no location in Zone J; these labels are no NYISO zone, so they count as outside it: Manh" in toy.warnings
    assert "by its name or PTID B is Zone J" in toy.warnings


@pytest.fixture
def payments(toy):
    rows = (f"{hour},{price}" for hour in toy.hours for price in ("WEST,0", "N.Y.C.,2", "PLANT,2"))
    toy.write("prices", "hour,location,congestion", *rows)

    def run(header, *tccs, status=0):
        toy.write("tccs", header, *tccs)
        done = cli("payments", "--prices", toy.path("prices"), "--tccs", toy.path("tccs"), status=status)
        return done.stderr if status else pl.read_csv(io.StringIO(done.stdout))

    return run


def test_payments_knows_the_same_spellings(payments):
    paid = payments(
        "holder,poi,pow,mw,pow_zone", *(f"h{n},WEST,PLANT,100,{zone}" for n, zone in enumerate([*CITY, ""]))
    )
    assert paid["surcharge"].to_list() == [3600] * (len(CITY) + 1)


@pytest.mark.parametrize(
    ("rows", "message"),
    [(["WEST,N.Y.C.,1,G"], "is itself in zone J"), (["WEST,PLANT,1,J", "WEST,PLANT,2,K"], "rows disagree")],
)
def test_payments_refuses_zones_that_contradict(payments, rows, message):
    assert message in payments("poi,pow,mw,pow_zone", *rows, status=1)


def test_payments_pays_whom_a_run_pays(payments):
    paid = payments(
        "holder,poi,pow,mw,kind,side,period,valid_from",
        *(f"{kind},Unpriced,N.Y.C.,100,{kind},,," for kind in ("etcnl", "original_residual", "grandfathered_right")),
        "exempt,WEST,N.Y.C.,100,grandfathered_tcc,,,",
        "old,WEST,N.Y.C.,100,,,,2003-11-01",
        "half,WEST,N.Y.C.,100,,,,2024-06-16",
        "peak,WEST,N.Y.C.,100,,,on_peak,",
        "later,Unpriced,Unzoned,100,,,,2024-07-01",
        *(f"swap,WEST,N.Y.C.,{row},," for row in ("50,grandfathered_tcc,", "50,,sell", "30,,buy")),
    )
    assert figures(paid, "surcharge", "holder", "payment") == {
        ("exempt", 144_000): 0,
        ("old", 144_000): 0,
        ("half", 72_000): 1800,
        ("peak", 64_000): 1600,
        ("swap", 43_200): 1080,
    }
