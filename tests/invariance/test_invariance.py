"""The same market gives the same statement, to the cent, however it is written.

TCCSETTLE_INVARIANCE_SEEDS=20 tries so many markets, for a longer search than CI's.
"""

import os
from functools import cache
from itertools import product

import polars as pl
import pytest

from tccsettle.core.months import Month
from tccsettle.core.settings import RULE_SETS
from tests.conftest import cli, lines, settled
from tests.invariance.market import Market
from tests.invariance.rewrites import REWRITES

SEEDS = range(int(os.environ.get("TCCSETTLE_INVARIANCE_SEEDS", "2")))
MONTHS = [Month(2024, 8), Month(2024, 11)]  # one has two Reconfiguration Auctions, and the other books its rounds
SIZES = ("--buses", 30, "--outages", 24, "--constraints", 20, "--locations", 20)
MIXED = '[rules]\n"1999-11" = "2000"\n"2024-07" = "current"\n'  # May's rounds outlive 2000's


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """A seed's market under some rules, and its statement."""

    @cache
    def folder(seed):
        made, month = tmp_path_factory.mktemp("simulated"), MONTHS[seed % 2]
        cli("simulate", made / "tidy", "--month", month, "--seed", seed, *SIZES)
        market = Market(made / "tidy", month, seed)
        first = month.capability_period + 1
        dates = {"valid_from": f"{first}-10", "valid_to": f"{first + 12}-09"}
        fixed = {"right_id": "H", "kind": "historic_fixed_price", "holder": "Retail", "payment": "91234.56", **dates}
        right = market["reference/rights"].head(1).drop("seller")
        market.add("reference/rights", right.with_columns(**{name: pl.lit(value) for name, value in fixed.items()}))
        return market.write(made / "inputs")

    @cache
    def statement(seed, rules):
        return billed(rewritten(seed, rules, []))

    def rewritten(seed, rules, rewrites):
        market = Market(folder(seed), MONTHS[seed % 2], seed)
        market.settings = MIXED if rules == "mixed" else f'rules = "{rules}"'
        for name in rewrites:
            REWRITES[name](market)
        return market

    def billed(market):
        found = settled(market.write(tmp_path_factory.mktemp("market")), str(market.month))["statement"]
        return sorted(lines(found.with_columns(pl.col("party").replace(market.parties))))

    return lambda seed, rules, rewrites: (statement(seed, rules), billed(rewritten(seed, rules, rewrites)))


@pytest.mark.parametrize(("seed", "rules"), [*product(SEEDS, RULE_SETS), *product(SEEDS[::2], ["mixed"])])
def test_every_rewrite_at_once_changes_nothing(simulated, seed, rules):
    before, after = simulated(seed, rules, REWRITES)
    assert after == before
    charged = {line for _, line, amount in before if amount}
    assert "net_congestion_rents" in charged and (rules == "2000") != ("dam_outage_charges" in charged)


@pytest.mark.parametrize("name", REWRITES)
def test_each_rewrite_alone_changes_nothing(simulated, name):
    """Together, one could hide another's fault."""
    before, after = simulated(0, "current", [name])
    assert after == before
