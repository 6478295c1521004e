"""Properties of cleared auctions, on seeded markets."""

import numpy as np
import polars as pl
import pytest

from tccsettle.auction.clearing import clear_round
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.market import positions
from tccsettle.market.limits import ConstraintLimits
from tccsettle.market.networks import NetworkModels
from tccsettle.market.positions import Holdings
from tccsettle.market.prices import priced
from tccsettle.market.states import auction_state, tcc_flows
from tests.conftest import cli, settled


def simulated(folder, seed, *options, month="2024-12"):
    cli("simulate", folder, "--month", month, "--seed", seed, *options)
    return MonthTables(Month.parse(month), settled(folder, month))


@pytest.mark.parametrize("seed", range(3))
def test_awards_are_feasible_and_no_bid_clears_against_its_price(tmp_path, seed):
    tables = simulated(tmp_path, seed, "--buses", 30 + 25 * seed)
    assert tables["round_binding"].height and tables["dam_allocations"].height
    for round_ in tables.calendar.valid:
        limits = tables.shared(ConstraintLimits).at_auction(round_).with_columns(state=0)
        flows = tcc_flows(
            [auction_state(tables.shared(NetworkModels).of(round_))],
            limits,
            [positions.solution(tables.shared(Holdings), round_)],
            "",
            tables.findings,
        ).mw
        assert (np.abs(flows[:, 0]) <= limits["limit_mw"].to_numpy() + 1e-6).all()

        won = (
            tables.call(clear_round, round_=round_)[0]
            .awards.group_by("side", "poi", "pow", bid="price")
            .agg(won=pl.col("mw").sum())
        )
        bids = (
            round_.rows(tables["round_bids"])
            .group_by("round_id", "period", "side", "poi", "pow", bid="price")
            .agg(pl.col("mw").sum())
        )
        margin = (pl.col("bid") - pl.col("price")) * pl.when(pl.col("side") == "buy").then(1).otherwise(-1)
        outcome = tables.call(priced, paths=bids).join(won, ["side", "poi", "pow", "bid"], "left").fill_null(0.0)
        assert outcome.filter(margin < -1e-4, pl.col("won") > 1e-6).is_empty()
        assert outcome.filter(margin > 1e-4, pl.col("won") < pl.col("mw") - 1e-6).is_empty()
    assert tables["model_fit"]["beyond"].sum() == 0


@pytest.mark.parametrize("seed", range(3))
def test_with_no_outages_every_residual_is_zero_and_ncr_is_never_negative(tmp_path, seed):
    tables = simulated(tmp_path, seed, "--outages", 0)
    assert tables["dam_residuals"].height and tables["dam_residuals"]["dcr_raw"].abs().max() < 0.005
    assert tables["auction_residuals"].height and tables["auction_residuals"]["acr"].abs().max() == 0
    assert tables["net_congestion_rents"]["ncr"].min() > -0.005


def test_row_order_changes_no_award_even_among_ties(tmp_path):
    cli("simulate", tmp_path, "--month", "2024-11")
    results = []
    for seed in range(2):
        for path in [*tmp_path.glob("auctions/*/bids.csv"), *tmp_path.glob("reference/*.csv")]:
            rows = pl.read_csv(path, infer_schema=False).sample(fraction=1, shuffle=True, seed=seed)
            (rows.with_columns(price=100) if path.stem == "bids" else rows).write_csv(path)
        cli("auction", "2024-11-centralized", "--inputs", tmp_path, "--overwrite")
        results.append([path.read_bytes() for path in sorted(tmp_path.glob("auctions/*/awards.csv"))])
    assert results[0] == results[1]


def test_a_seed_gives_the_same_files_and_a_network_can_be_given(tmp_path):
    for name in ("one", "two"):
        cli("simulate", tmp_path / name, "--month", "2024-12", "--buses", 20)
    for path in (tmp_path / "one").rglob("*.csv"):
        assert path.read_bytes() == (tmp_path / "two" / path.relative_to(tmp_path / "one")).read_bytes(), path
    tables = simulated(tmp_path / "three", 1, "--network", tmp_path / "one/reference/facilities.csv")
    assert tables["facilities"].height == pl.read_csv(tmp_path / "one/reference/facilities.csv").height


@pytest.mark.parametrize("seed", range(2))
def test_no_round_has_to_buy_back_what_was_sold(tmp_path, seed):
    cli("simulate", tmp_path, "--month", "2024-06", "--buses", 30, "--outages", 30, "--seed", seed)
    revenue = settled(tmp_path, "2024-06")["net_auction_revenue"]
    assert (revenue["purchases"] - revenue["sales"]).min() > -0.01
