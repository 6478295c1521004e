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
