"""A round with on-peak and off-peak awards, and whether a round's flows fill the constraints that bind."""

import pytest

from tests.conftest import bare_cli
from tests.rounds.conftest import with_l2_out
from tests.toy import AWARDS, RIGHTS, figures

BINDING = "constraint_id,shadow_price,period"


@pytest.fixture
def peaks(may):
    """With L2 out, 60 MW fit. The base case sells 90 MW on-peak, but only 70 off-peak."""
    with_l2_out(may).write("auctions/six/binding", BINDING, "C,100,on_peak", "C,20,off_peak")
    for feed, (on, off) in {"awards": (60, 60), "basecase_awards": (90, 70)}.items():
        may.write(
            f"auctions/six/{feed}", f"{AWARDS},period", f"Day,buy,A,B,{on},on_peak", f"Night,buy,A,B,{off},off_peak"
        )
    may.write("auctions/six/prices", "bus,price,period", "a,0,on_peak", "b,50,on_peak", "a,0,off_peak", "b,10,off_peak")
    return may


@pytest.mark.parametrize("rules", ["current", "2003-draft"])
def test_each_period_has_its_own_residual_which_is_the_revenue_that_it_lost(peaks, rules):
    lost = {"on_peak": -30 * 50, "off_peak": -10 * 10}
    tables = peaks.settle(rules)
    assert figures(tables["auction_residuals"], "acr", "period") == lost
    assert figures(tables["auction_allocations"], "settled", "period") == lost
    assert "estimates" not in peaks.warnings and "scaled solution" not in peaks.warnings


def test_a_shadow_price_for_all_hours_is_an_estimate_and_cannot_stand_beside_a_periods(peaks):
    peaks.write("auctions/six/binding", BINDING, "C,120,")
    peaks.settle()
    assert "are estimates" in peaks.warnings
    peaks.add("auctions/six/binding", "C,100,on_peak")
    assert "would count twice" in peaks.refusal()


def test_prices_are_derived_for_each_period(peaks):
    peaks.write("auctions/six/prices", "bus,price")
    prices = peaks.settle()["auction_prices"].filter(location="B")
    assert figures(prices, "price", "period") == {"on_peak": 50, "off_peak": 10, "all": 60}


def test_supplied_flows_go_by_period(peaks):
    flows = ("C,on_peak,30,45,30", "C,off_peak,30,35,23")
    peaks.write("auctions/six/flows", "constraint_id,period,flow_actual,flow_basecase,flow_base_model", *flows)
    peaks.write("auctions/six/impacts", "facility,impact_mw,period", "L2,-15,", "L2,-0.5,off_peak")
    assert figures(peaks.settle()["auction_allocations"], "settled", "period") == {"on_peak": -1500}


def test_explain_names_each_period(peaks, tmp_path):
    where = ("--store", tmp_path / "store", "--month", peaks.month)
    bare_cli("run", "--inputs", peaks.folder, *where)
    shown = bare_cli("explain", *where, "--owner", "South", "--line", "auction_outage_charges").stdout
    assert "six on_peak" in shown and "six off_peak" in shown and "-$1,600.00" in shown


def test_a_capacity_pct_of_the_whole_system_is_warned_of(may):
    # Last autumn's 22.5 MW stand, and this round's 37.5 are all that is left. Scaled by 100/75 they would be 50.
    with_l2_out(may, sold=37.5, base_case=67.5)
    may.round("year", "autumn,centralized,2023-09-01,2023-11,12,1,25", 120, "Trader,buy,A,B,22.5")
    assert figures(may.settle()["auction_allocations"], "settled", "party") == {"South": -1800}
    assert "scaled solution" not in may.warnings
    may.replace("reference/rounds", "6,1,100", "6,1,75")
    may.settle()
    assert (
        "binds at 30.0 MW, but the round's scaled solution puts 36.25 on it; check the round's capacity_pct"
        in may.warnings
    )


def test_a_constraint_may_bind_only_once_a_later_right_begins(may):
    with_l2_out(may, sold=40).write("reference/rights", RIGHTS, "R,incremental,Gen,A,B,20,2024-08-01,2030-12-31,,")
    assert figures(may.settle()["auction_fit"], "flow", "round_id") == {"six": 30} and "scaled" not in may.warnings
