"""What a round is measured against, and what it starts from."""

import pytest

from tests.rounds.conftest import with_l2_out
from tests.toy import RIGHTS, figures, only


def test_a_par_that_the_round_frees_is_free_in_flow_basecase_too(may):
    # P holds 10 MW, so the base case sells 100. L2's outage frees it, and three branches share those 100 MW.
    with_l2_out(may, sold=90, base_case=100).add("reference/facilities", "P,a,b,1,par,,,")
    may.write("auctions/six/outages", "facility,cause,free_flowing", "L2,owner,P")
    may.write("auctions/six/par_schedules", "facility,mw", "P,10")
    assert only(may.settle()["auction_residuals"], "flow_basecase", "acr") == pytest.approx(
        (100 / 3, 120 * (30 - 100 / 3))
    )


@pytest.mark.parametrize("period", ["all", "on_peak"])
def test_all_unsold_leaves_out_what_was_sold_directly(may, period):
    # The sale is among the existing TCCs. With what is left, they make 60 MW in every hour.
    may.add("settings.toml", 'initial_condition_reading = "all_unsold"')
    may.write(
        "reference/rights",
        f"{RIGHTS},converted_from,period",
        "E,etcnl,North,A,B,60,2000-01-01,2030-01-01,,,,",
        f"D,direct_sale_etcnl,Muni,A,B,20,2024-05-01,2024-10-31,North,,E,{period}",
    )
    flows = figures(may.settle()["facility_values"], "other_flow", "facility")
    assert flows["L1"] == pytest.approx(60 / 3)


@pytest.mark.parametrize("rules", ["current", "2003-draft"])
def test_a_round_with_nothing_to_charge_needs_no_base_case(may, rules):
    with_l2_out(may).path("auctions/six/basecase_awards").unlink()
    assert "basecase_awards" in may.refusal(rules)
    may.write("auctions/six/outages", "facility,cause", "L2,normally_out")
    without = may.settle(rules)
    may.write("auctions/six/basecase_awards", "holder,side,poi,pow,mw", "Trader,buy,A,B,90")
    given = may.settle(rules)
    assert without["statement"].equals(given["statement"])
    assert (without["auction_residuals"].height, given["auction_residuals"].height) == (0, 1)
