"""19.8.2 and 19.8.3 over time. A to B has room for 90 MW. A one-year round and a 6-month one each offer half."""

import shutil

import polars as pl
import pytest

from tests.conftest import cli
from tests.toy import AWARDS, RIGHTS, ROUNDS, Toy, figures

FOREVER = "2000-01-01,2040-01-01"
ETCNL = f"E,etcnl,North,A,B,90,{FOREVER},,"


@pytest.fixture
def toy(tmp_path):
    toy = Toy(tmp_path, "2024-05")
    toy.write("reference/rounds", ROUNDS)
    shutil.rmtree(toy.folder / "auctions")
    for name, terms in (("year", "2024-03-01,2024-05,12"), ("six", "2024-03-08,2024-05,6")):
        toy.add("reference/rounds", f"{name},spring,centralized,{terms},1,50")
        toy.write(f"auctions/{name}/bids", f"{AWARDS},price", "Trader,buy,A,B,200,60")
    return toy


def released(toy, *rights):
    """Each round's releases, once the auction is cleared."""
    toy.write("reference/rights", f"{RIGHTS},period,reducible,converted_from", *rights)
    toy.said = cli("auction", "spring", "--inputs", toy.folder).stderr
    paths = (toy.path(f"auctions/{name}/releases") for name in ("year", "six"))
    return [figures(pl.read_csv(path), "mw", "right_id") if path.exists() else {} for path in paths]


def kept(toy, name="year"):
    rows = toy.settle()["etcnl_reductions"].filter(pass_number=2, round_id=name)
    return figures(
        rows.with_columns(pl.col("valid_from").cast(pl.String)), "kept_mw", "right_id", "valid_from", "period"
    )


def test_consecutive_rights_are_not_cut_and_are_released_as_one(toy):
    rights = ("Summer,etcnl,North,A,B,80,2024-05-01,2024-10-31,,", "Winter,etcnl,North,A,B,80,2024-11-01,2025-04-30,,")
    assert released(toy, *rights) == [{"Summer": 40}, {"Summer": 40}]
    assert kept(toy) == {("Summer", "2024-05-01", "all"): 80, ("Winter", "2024-11-01", "all"): 80}


def test_a_right_that_ends_within_the_term_backs_only_a_shorter_one(toy):
    assert released(toy, "Summer,etcnl,North,A,B,80,2024-05-01,2024-10-31,,") == [{}, {"Summer": 80}]


def test_counterflow_helps_only_while_it_is_valid(toy):
    rights = (
        f"E,etcnl,North,A,B,150,{FOREVER},,",
        "G,grandfathered_tcc,Muni,B,A,60,2000-01-01,2024-05-31,South,,,true",
    )
    assert released(toy, *rights) == [{"E": 45}, {"E": 45}]
    assert kept(toy) == {
        ("E", "2024-05-01", "all"): 150,
        ("G", "2024-05-01", "all"): 60,
        ("E", "2024-06-01", "all"): 90,
    }


def test_each_sub_auction_is_tested_for_its_own_term(toy):
    # From November only 30 MW fit, so the year releases half of 30, and the summer the rest of 90.
    assert released(toy, ETCNL, "F,fixed_price,LSE,A,B,60,2024-11-01,2025-10-31,,") == [{"E": 15}, {"E": 75}]


def test_each_sub_auction_is_tested_on_its_own_model(toy):
    toy.write("auctions/six/limits", "constraint_id,limit_mw", "C,20")
    assert released(toy, ETCNL) == [{"E": 45}, {"E": 15}]
    assert (kept(toy), kept(toy, "six")) == ({("E", "2024-05-01", "all"): 90}, {("E", "2024-05-01", "all"): 60})


def test_on_peak_and_off_peak_are_tested_apart(toy):
    rights = (ETCNL, f"Day,incremental,X,A,B,30,{FOREVER},,,on_peak", f"Night,etcnl,West,A,B,10,{FOREVER},,,off_peak")
    assert released(toy, *rights) == [{"E": 30, "Night": 4.5}] * 2
    assert kept(toy) == {
        ("E", "2024-05-01", "on_peak"): 60,
        ("E", "2024-05-01", "off_peak"): 81,
        ("Night", "2024-05-01", "off_peak"): 9,
    }


@pytest.mark.parametrize("terms", [["2024-11,12"], ["2024-05,6", "2024-11,6"]])
def test_etcnl_that_supports_tccs_in_any_part_of_the_term_is_not_offered_again(toy, terms):
    for at, term in enumerate(terms):
        toy.round(f"old{at}", f"earlier{at},centralized,2023-09-01,{term},1,100", 60, "Trader,buy,A,B,30")
        toy.write(f"auctions/old{at}/releases", "right_id,mw", "E,30")
    assert released(toy, f"E,etcnl,North,A,B,40,{FOREVER},,") == [{"E": 5}, {"E": 5}]


def test_reduce_gives_one_answer_for_any_round_before_and_after_clearing(toy):
    def answer(name):
        return cli("reduce", name, "--inputs", toy.folder).stdout

    toy.write("reference/rights", RIGHTS, ETCNL)
    before = answer("spring")
    released(toy, ETCNL)
    assert "feasible as they stand" in before and answer("six") == answer("year") == answer("spring") == before


def test_clearing_uses_the_reduced_grandfathered_tccs(toy):
    assert released(toy, ETCNL, f"G,grandfathered_tcc,Muni,A,B,90,{FOREVER},South,,,true") == [{"E": 22.5}] * 2
    assert pl.read_csv(toy.path("auctions/six/awards"))["mw"].to_list() == [22.5] and "reduced (19.8.2)" in toy.said


@pytest.mark.parametrize(
    ("rights", "mw"),
    [
        (["G,grandfathered_tcc,Muni,B,A,60,2000-01-01,2024-10-01,,"], 90),
        (["X,incremental,M,A,B,60,2000-01-01,2024-07-15,,", "Y,incremental,M,Twin,B,60,2024-07-16,2040-01-01,,"], 30),
    ],
)
def test_awards_fit_on_every_day_of_their_term(toy, rights, mw):
    toy.add("reference/locations", "Twin,a,1,A")
    released(toy, *rights)
    assert sum(pl.read_csv(toy.path(f"auctions/{name}/awards"))["mw"].sum() for name in ("year", "six")) == mw


def test_what_is_sold_of_a_reducible_right_is_not_cut(toy):
    toy.round("old", "earlier,centralized,2023-09-01,2024-05,12,1,100", 60, "Muni,sell,A,B,60", "Buyer,buy,A,B,60")
    assert released(toy, ETCNL, f"G,grandfathered_tcc,Muni,A,B,60,{FOREVER},South,,,true") == [{"E": 15}] * 2


def test_etcnl_that_changes_holder_is_warned_of(toy):
    released(toy, "N,etcnl,North,A,B,40,2000-01-01,2024-07-31,,", "W,etcnl,West,A,B,40,2024-08-01,2040-01-01,,")
    assert "it follows a right of North on its path" in toy.said


def test_a_stage_2_round_with_no_capacity_sells_none(toy):
    toy.add("reference/rounds", "second,spring,centralized,2024-03-04,2024-05,12,2,0")
    toy.write("auctions/second/bids", f"{AWARDS},price", "Other,buy,A,B,200,70", "Trader,sell,A,B,5,1")
    released(toy, ETCNL)
    assert pl.read_csv(toy.path("auctions/second/awards"))["mw"].to_list() == [5, 5]


def test_clearing_again_leaves_nothing_stale_in_silence(toy, tmp_path):
    released(toy, ETCNL)
    again = ("--inputs", toy.folder, "--overwrite")
    cli("auction", "spring", *again, "--out", tmp_path / "out")
    toy.write("reference/rights", RIGHTS)
    assert "feasible as they stand" in cli("reduce", "spring", "--inputs", toy.folder).stdout
    assert "six cleared on earlier results" in cli("auction", "year", *again).stderr
    toy.path("auctions/six/releases").unlink()
    cli("auction", "spring", *again, "--out", tmp_path / "out")
    assert pl.read_csv(tmp_path / "out/auctions/six/releases.csv").is_empty()
