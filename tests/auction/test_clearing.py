"""On the toy market a MW from A to B loads L1 by a third, so C has room for 90 MW."""

import shutil

import polars as pl
import pytest

from tccsettle import read_table
from tccsettle.auction import clearing
from tests.conftest import bare_cli, check_case, cli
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
    bare_cli(*run)
    assert only(read_table("simulated_awards", tmp_path / "store", "2024-06"), "mw", "cleared") == (90, True)
    assert only(read_table("auction_allocations", tmp_path / "store", "2024-06"), "settled") == (-30 * 8,)

    monkeypatch.setattr(clearing, "clear", None)  # so that clearing again would fail
    toy.prices(3)
    bare_cli(*run)
    toy.replace("auctions/six/bids", "500", "80")
    assert "step simulated_awards failed" in cli(*run, status=1).stderr


def test_the_small_case_matches_without_its_basecase_awards(sample):
    next(sample.rglob("basecase_awards.csv")).unlink()
    assert not check_case("small", "--inputs", sample, "--dollars", 1, "--month", "2024-11")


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


@pytest.mark.parametrize(
    ("offers", "message"),
    [
        (["Nobody,sell,A,B,5,1"], "Nobody holds 0.0 MW from A to B"),
        (["Trader,sell,B,A,5,1"], "Trader holds 0.0 MW from B to A"),
        (["Trader,sell,A,B,50,1", "Trader,sell,A,B,50,2"], "offers 10.0 MW more"),
        (["Muni,sell,A,B,1,1"], "Muni holds 0.0 MW"),  # a Grandfathered Right is no TCC
        (["Brief,sell,A,B,1,1"], "Brief holds 0.0 MW"),
    ],
)
def test_only_a_holder_may_offer_and_only_what_it_holds(toy, offers, message):
    rights = (f"R,grandfathered_right,Muni,A,B,1,{FOREVER},,", "T,incremental,Brief,A,B,1,2024-01-01,2024-06-15,,")
    toy.write("reference/rights", RIGHTS, *rights)
    toy.monthly(0)
    toy.write("auctions/monthly/bids", BIDS, "Buyer,buy,A,B,500,20", *offers)
    assert message in clear(toy, "monthly", status=1).stderr


def test_on_peak_and_off_peak_bids_clear_and_settle(toy):
    # Each period has room for 90. All hours at $9 beat the $5 + $3 of the two next bids, and not $7 + $3.
    bids = ("Peak,buy,A,B,30,7,on_peak", "Late,buy,A,B,500,5,on_peak", "Night,buy,A,B,500,3,off_peak")
    toy.write("auctions/six/bids", f"{BIDS},period", "All,buy,A,B,40,9,all", *bids)
    clear(toy)
    assert written(toy, "awards", "mw", "holder") == {"All": 40, "Peak": 30, "Late": 20, "Night": 50}
    prices = pl.read_csv(toy.path("auctions/six/prices")).filter(bus="b")
    assert figures(prices, "price", "period") == {"all": 8, "on_peak": 5, "off_peak": 3}
    assert written(toy, "binding", "shadow_price", "period") == {"on_peak": 15, "off_peak": 9}
    tables = toy.settle()
    assert only(tables["net_auction_revenue"], "nar") == (90 * 8,)
    assert tables["auction_residuals"]["acr"].to_list() == [0, 0] and "estimates" not in toy.warnings


@pytest.mark.parametrize(("bids", "price"), [(["X,buy,A,B,90,9", "Y,buy,A,B,10,5"], 5), (["X,buy,A,B,90,9"], 0)])
def test_where_prices_are_not_unique_the_least_stands(toy, bids, price):
    toy.write("auctions/six/bids", BIDS, *bids)
    clear(toy)
    assert written(toy, "awards", "mw", "holder") == {"X": 90} and written(toy, "prices", "price", "bus")["b"] == price


def test_tied_bids_on_two_paths_share_whatever_their_names(toy):
    toy.add("reference/locations", "Twin,a,1,A")
    toy.write("auctions/six/bids", BIDS, "X,buy,A,B,120,5", "Y,buy,Twin,B,60,5")
    clear(toy)
    assert written(toy, "awards", "mw", "holder") == {"X": 60, "Y": 30}


def test_a_reconfiguration_auction_releases_its_part_of_what_was_reserved(toy):
    # 80% of 90 MW are sold. The first monthly auction offers half of the other 18, and the second all the rest.
    toy.replace("reference/rounds", "6,1,100", "6,1,80")
    toy.write("reference/rights", RIGHTS, f"E,etcnl,North,A,B,90,{FOREVER},,")
    toy.round("half", "half,reconfiguration,2024-05-10,2024-06,1,1,50", 0)
    toy.monthly(0, day=20)
    for name, mw in (("six", 72), ("half", 9), ("monthly", 9)):
        toy.write(f"auctions/{name}/bids", BIDS, "X,buy,A,B,500,8")
        clear(toy, name)
        assert written(toy, "awards", "mw", "holder", name) == {"X": mw}
        assert written(toy, "releases", "mw", "right_id", name) == {"E": mw}
    tables = toy.settle()
    assert tables["release_payments"]["amount"].sum() == 90 * 8 and tables["auction_residuals"]["acr"].abs().sum() == 0


def test_overwrite_replaces_its_own_releases_and_keeps_the_users(toy):
    toy.write("reference/rights", RIGHTS, f"E,etcnl,North,A,B,90,{FOREVER},,")
    toy.write("auctions/six/bids", BIDS, "X,buy,A,B,500,8")
    clear(toy)
    toy.add("reference/rights", f"F,fixed_price,LSE,A,B,60,{FOREVER},,")
    clear(toy)
    assert written(toy, "releases", "mw", "right_id") == {"E": 30}
    toy.replace("reference/rights", "A,B,60", "A,B,90")
    clear(toy)
    assert written(toy, "releases", "mw", "right_id") == {}
    toy.add("auctions/six/releases", "E,7")
    assert "these releases stand" in clear(toy).stderr and written(toy, "releases", "mw", "right_id") == {"E": 7}


@pytest.mark.parametrize("name", ["Before", "Later"])
def test_a_price_that_two_limits_could_carry_falls_on_the_tighter(toy, name):
    # 50 MW from A to Far fill both C's 90 MW and the 70 MW of the line beyond it.
    toy.add("reference/facilities", "L4,b,c,1,line,,,")
    toy.add("reference/locations", "Far,c,1,G")
    toy.add("reference/constraints", f"{name},L4,,70")
    toy.replace("reference/constraints", "C,L1,,30", "C,All,,90")
    toy.write("reference/interfaces", "interface,facility,direction", *(f"All,L{n},1" for n in (1, 2, 3)))
    toy.write("auctions/six/bids", BIDS, "X,buy,A,Far,500,60", "Y,buy,A,B,40,100", "Z,buy,B,Far,20,100")
    clear(toy)
    assert written(toy, "prices", "price", "bus") == {"a": 0, "b": 0, "c": 60}
