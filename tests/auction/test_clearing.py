"""On the toy market a MW from A to B loads L1 by a third, so C has room for 90 MW."""

import shutil
import subprocess
import sys

import polars as pl
import pytest

from tccsettle import read_table
from tccsettle.auction import clearing
from tests.conftest import cli, shared
from tests.toy import OUTAGES, RIGHTS, ROUNDS, figures, only

BIDS = "holder,side,poi,pow,mw,price"
FOREVER = "2000-01-01,2040-01-01"


def clear(toy, name="six", status=0):
    return cli("auction", name, "--inputs", toy.folder, "--overwrite", status=status)


def written(toy, feed, value, key, name="six"):
    return figures(pl.read_csv(toy.path(f"auctions/{name}/{feed}")), value, key)


def test_the_marginal_bid_sets_the_price_and_equal_bids_share(toy):
    # Counterflow of 30 makes room for 120. X takes 60. Y and Z bid alike, and share the other 60 as 2 : 1.
    bids = ("X,buy,A,B,60,9", "Y,buy,A,B,100,5", "Z,buy,A,B,50,5", "Low,buy,A,B,10,4", "Back,buy,B,A,30,-2")
    toy.write("auctions/six/bids", BIDS, *bids)
    assert "$780.00" in clear(toy).stdout  # 60 x 9 + 60 x 5 - 30 x 2
    assert written(toy, "awards", "mw", "holder") == {"X": 60, "Y": 40, "Z": 20, "Back": 30}
    assert written(toy, "prices", "price", "bus") == {"a": 0, "b": 5}
    assert written(toy, "binding", "shadow_price", "constraint_id") == {"C": 15}
    assert only(toy.settle()["net_auction_revenue"], "nar") == (90 * 5,)


def test_fixed_rights_pars_contingencies_and_offers(toy):
    # The PAR holds 20 of T MW, so L1 carries (T - 20) / 3, and a third of that again when L2 is lost.
    # 4 (T - 20) / 9 <= 40 gives T = 110. Of that 100 are fixed, and 15 are offered cheaply.
    toy.add("reference/facilities", "P,a,b,1,par,,,")
    toy.write("reference/contingencies", "contingency,facility,maintenance", "two,L2,false", "work,L3,true")
    toy.write("reference/constraints", "constraint_id,monitored,contingency,limit_mw", "C,L1,two,40", "M,L1,work,1")
    toy.write(
        "reference/rights",
        RIGHTS,
        *(f"{holder},grandfathered_tcc,{holder},A,B,50,{FOREVER},," for holder in ("S", "Dear")),
    )
    toy.write("auctions/six/par_schedules", "facility,mw", "P,20")
    toy.write("auctions/six/bids", BIDS, "X,buy,A,B,99,8", "S,sell,A,B,15,3", "Dear,sell,A,B,15,9")
    clear(toy)
    assert written(toy, "awards", "mw", "holder") == {"X": 25, "S": 15}


def test_a_whole_auction_sells_by_scaling_factor_and_reserves_the_rest(toy):
    toy.write("reference/rounds", ROUNDS)
    toy.write("reference/rights", RIGHTS, f"E,etcnl,North,A,B,200,{FOREVER},,")
    toy.round("year", "spring,centralized,2024-03-01,2024-05,12,1,30", 0)
    toy.round("half", "spring,centralized,2024-03-08,2024-05,6,1,50", 0)
    toy.monthly(0)
    for name in ("year", "half", "monthly"):
        toy.write(f"auctions/{name}/bids", BIDS, "X,buy,A,B,500,8")
    shutil.rmtree(toy.folder / "auctions/six")
    assert "is in the way" in cli("auction", "spring", "--inputs", toy.folder, status=1).stderr
    clear(toy, "spring")
    clear(toy, "monthly")
    assert [written(toy, "awards", "mw", "holder", name)["X"] for name in ("year", "half", "monthly")] == [27, 45, 18]
    assert written(toy, "releases", "mw", "right_id", "half") == {"E": 45}  # half of the 90 MW that are feasible
    assert toy.settle()["auction_residuals"]["acr"].abs().sum() == 0


def test_infeasible_fixed_rights_are_named_with_their_overload(toy):
    toy.write("reference/rights", RIGHTS, f"G,grandfathered_tcc,Muni,A,B,120,{FOREVER},,")
    toy.write("auctions/six/bids", BIDS, "X,buy,B,A,10,1")
    assert "C by 10.000 MW (40.000 against a limit of 30.000)" in clear(toy, status=1).stderr
    toy.write("auctions/six/bids", BIDS)
    assert "C by 10.000 MW" in clear(toy, status=1).stderr


def test_awards_must_fit_in_every_month_of_their_term(toy):
    toy.write("reference/rights", RIGHTS, "I,incremental,Late,A,B,40,2024-09-01,2030-01-01,,")
    toy.write("auctions/six/bids", BIDS, "X,buy,A,B,500,8")
    clear(toy)
    assert written(toy, "awards", "mw", "holder") == {"X": 50}


def test_the_simulated_auction_is_cleared_from_bids_and_cached(toy, tmp_path, monkeypatch):
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,")
    toy.write("auctions/six/bids", BIDS, "X,buy,A,B,500,8")
    clear(toy)
    run = ("run", "--inputs", toy.folder, "--store", tmp_path / "store", "--month", "2024-06")
    cli(*run)
    assert only(read_table("simulated_awards", tmp_path / "store", "2024-06"), "mw", "cleared") == (90, True)
    assert only(read_table("auction_allocations", tmp_path / "store", "2024-06"), "settled") == (-30 * 8,)

    monkeypatch.setattr(clearing, "clear", None)  # so that clearing again would fail
    toy.prices(3)
    cli(*run)
    toy.replace("auctions/six/bids", "500", "80")
    assert "simulated_auction failed" in cli(*run, status=1).stderr


def test_the_small_case_matches_without_its_basecase_awards(sample):
    next(sample.rglob("basecase_awards.csv")).unlink()
    check = [shared("check_case.py"), shared("cases/small"), "--inputs", sample, "--dollars", "1", "--month", "2024-11"]
    done = subprocess.run([sys.executable, *check], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def bid_value(folder, awards):
    """Each holder's awards on a path are worth that holder's best bids there."""
    total, left = 0, {}
    for *path, mw in awards.select("holder", "side", "poi", "pow", "mw").rows():
        left[tuple(path)] = left.get(tuple(path), 0) + mw
    bids = pl.read_csv(folder / "bids.csv").with_columns(
        value=pl.col("price") * (2 * (pl.col("side") == "buy").cast(pl.Int8) - 1)
    )
    for *path, mw, value in (
        bids.sort("value", descending=True).select("holder", "side", "poi", "pow", "mw", "value").rows()
    ):
        won = min(mw, left.get(tuple(path), 0))
        left[tuple(path)] = left.get(tuple(path), 0) - won
        total += won * value
    return total


def test_clearing_the_samples_rounds_again_gives_their_objective_values(sample, tmp_path):
    for folder in (sample / "auctions").iterdir():
        cli("auction", folder.name, "--inputs", sample, "--out", tmp_path / "again")
        again = pl.read_csv(tmp_path / "again/auctions" / folder.name / "awards.csv")
        assert bid_value(folder, again) == pytest.approx(bid_value(folder, pl.read_csv(folder / "awards.csv")), abs=1)
