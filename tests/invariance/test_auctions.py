"""The same market gives the same reduction, awards, releases and prices, however it is written."""

import shutil

import polars as pl
import pytest

from tccsettle.core.months import Month
from tests.conftest import cli
from tests.invariance.market import Market, day, number
from tests.invariance.rewrites import REWRITES, cut_at, in_parts
from tests.invariance.test_invariance import SEEDS, SIZES

MONTH = Month(2024, 11)
ON_BIDS = [name for name in REWRITES if not name.startswith(("price", "shift", "add_what_lies"))]


def centralized(market):
    rounds = market["reference/rounds"].filter(pl.col("first_month").str.starts_with(str(MONTH)), kind="centralized")
    return rounds.sort("held_on")


def to_clear(folder, seed):
    """A simulated market whose ETCNL is too much, with bids by period and a right that starts in mid-term."""
    cli("simulate", folder, "--month", MONTH, "--seed", seed, *SIZES)
    market = Market(folder, MONTH, seed)
    etcnl = pl.col("kind") == "etcnl"
    rights = market["reference/rights"].with_columns(mw=pl.when(etcnl).then(number("mw") * 40).otherwise(number("mw")))
    market["reference/rights"] = rights
    late = {
        "right_id": "Late",
        "valid_from": day(str(MONTH.first_day), 75),
        "holder": market["reference/ownership"]["owner"][-1],
    }
    market.add(
        "reference/rights",
        rights.filter(etcnl).head(1).with_columns(poi="pow", pow="poi", **{k: pl.lit(v) for k, v in late.items()}),
    )
    for name in centralized(market)["round_id"]:
        market.files.pop(f"auctions/{name}/releases", None)
        bids = market[f"auctions/{name}/bids"]
        market[f"auctions/{name}/bids"] = bids.with_columns(
            period=market.rng.choice(["all", "on_peak", "off_peak"], bids.height)
        )
    shutil.rmtree(folder)
    return market


def split_etcnl(market):
    rights = cut_at(
        market["reference/rights"], pl.col("kind") == "etcnl", "2025-02-10", right_id=pl.col("right_id") + "+"
    )
    market["reference/rights"] = rights
    market.edit("auctions/*/bids", lambda bids: in_parts(bids, "mw"))


def cleared(market, folder):
    """Figures that no name enters: MW by party and round, the spread of prices, and what `reduce` keeps."""
    rounds = centralized(market)
    inputs, auction, found = market.write(folder / "inputs"), rounds["auction"][0], {}
    cli("auction", auction, "--inputs", inputs, "--out", folder)
    owners = market["reference/rights"].select("right_id", "holder")
    for at, name in enumerate(rounds["round_id"]):
        awards, releases, prices = (
            pl.read_csv(folder / "auctions" / name / f"{feed}.csv") for feed in ("awards", "releases", "prices")
        )
        for what, rows in (("awards", awards), ("releases", releases.join(owners, "right_id"))):
            found |= {
                (at, what, market.parties.get(holder, holder)): mw
                for holder, mw in rows.group_by("holder").agg(pl.sum("mw")).rows()
            }
        found |= {
            (at, period): spread
            for period, spread in prices.group_by("period").agg(pl.max("price") - pl.min("price")).rows()
        }
    said = cli("reduce", rounds["round_id"][-1], "--inputs", inputs).stdout
    assert "only after these reductions" in said
    return found, {line.split()[-1] for line in said.splitlines() if line.startswith("2 ")}


@pytest.mark.parametrize("seed", SEEDS)
def test_every_rewrite_at_once_changes_no_auction(tmp_path, seed):
    market = to_clear(tmp_path / "simulated", seed)
    before, kept = cleared(market, tmp_path / "before")
    split_etcnl(market)
    for name in ON_BIDS:
        REWRITES[name](market)
    after, kept_after = cleared(market, tmp_path / "after")
    assert after == pytest.approx(before, abs=1e-4) and kept_after == kept
