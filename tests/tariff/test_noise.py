"""At each formula's tie, noise of either sign takes the branch that the exact figures do."""

import polars as pl
import pytest

from tccsettle.tariff import allocation, auction_revenue
from tests.toy import only

pytestmark = pytest.mark.parametrize("noise", [-1.5e-14, 0, 1.5e-14])


def changes(*impacts, residual):
    rows = {"facility": ["L2", "L3"], "party": ["South", "West"], "impact_mw": impacts}
    fixed = {"hour": 0, "constraint_id": "C", "change": "outage", "share": 1.0, "shadow_price": -6.0}
    return pl.DataFrame(rows | fixed | {"residual": residual})


def test_a_net_impact_that_equals_the_residual_is_priced(noise):
    outages, ratings = allocation.DAM_RULES
    for rule, mw in ((outages, 23.0), (ratings, -23.0)):
        found = allocation.allocate(changes(mw, mw, residual=-6 * (46 + noise)), "hour", rule)
        assert found["formula"].to_list() == [rule.at_cost] * 2


def test_one_mw_contributes_and_noise_never_does(noise):
    impacts = changes(1 + noise, noise, residual=-6.0)
    for floor in (1, 0):
        assert impacts.filter(allocation.contributes(floor))["party"].to_list() == ["South"]


def test_releases_that_are_worth_nothing_are_not_underfunded(noise):
    releases = pl.DataFrame({"round_id": "r", "mw": 10.0, "direct_sale": False, "price": noise})
    funds = pl.DataFrame({"round_id": "r", "stage": 1, "purchases": 0.0, "sales": 0.0, "owner_allocations": 0.0})
    assert only(auction_revenue.release_payments(releases, funds, shrink=True), "funded") == (1,)
