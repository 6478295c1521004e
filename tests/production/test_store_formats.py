"""Stores that earlier releases wrote. Never regenerate one: every later release must open it as it is."""

import io
import tarfile
from decimal import Decimal

import polars as pl
import pytest

from tccsettle import read_table
from tccsettle.ledger.store import FORMAT
from tests.conftest import ROOT, cli
from tests.production.conftest import market


@pytest.fixture(params=range(1, FORMAT + 1))
def store(request, tmp_path):
    with tarfile.open(ROOT / f"tests/production/store-format-{request.param}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "store"


def test_it_opens_whole_and_takes_a_new_version(store, tmp_path):
    # It holds June 2024 of the toy market: South's outage of 15 MW at $6, corrected to $8.
    where = ("--store", store, "--month", "2024-06")
    for version, charge in ((1, -90), (2, -120)):
        statement = read_table("statement", store, "2024-06", version)
        assert statement.filter(line="dam_outage_charges")["amount"].item() == Decimal(charge)
        cli("verify", *where, "--version", version)
    assert "South: -20.00" in cli("diff", *where).stdout
    assert "outage of L2: -$120.00" in cli("explain", *where, "--owner", "South").stdout
    assert pl.read_csv(io.StringIO(cli("sql", "FROM dam_prices", "--store", store).stdout)).height == 1440
    cli("report", *where, "--out", tmp_path / "report.html")
    assert "version 3" in cli("run", "--inputs", market(tmp_path / "inputs", "2024-06").folder, *where).stdout


def test_a_newer_format_is_refused_and_left_alone(store, toy):
    (store / "format.json").write_text(f'{{"format": {FORMAT + 1}}}')
    before = sorted(store.rglob("*"))
    for arguments in (("export", "statement"), ("run", "--inputs", toy.folder)):
        assert "upgrade tccsettle" in cli(*arguments, "--store", store, "--month", "2024-06", status=1).stderr
    assert sorted(store.rglob("*")) == before


def test_a_version_whose_ties_the_first_release_broke_by_noise_verifies(tmp_path):
    # Each hour's derating equals its residual, which is B-13. Noise gave some of them B-12.
    with tarfile.open(ROOT / "tests/production/store-format-1-ties.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    assert {"B-12", "B-13"} <= set(read_table("dam_allocations", tmp_path / "store", "2024-06")["formula"])
    assert not cli("verify", "--store", tmp_path / "store", "--month", "2024-06").stderr


def test_a_study_opens_whole(tmp_path):
    # It has ten days of the toy market, with no schedules. West's added outage costs 15 MW x $6.
    with tarfile.open(ROOT / "tests/production/store-format-1-study.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    where = ("--store", tmp_path / "store", "--month", "2024-06", "--study", "repair")
    assert "only through 2024-06-10" in cli("verify", *where).stderr
    assert "West: -90.00" in cli("diff", *where).stdout
    assert "needs dam/2024-06/schedules" in cli("export", "ncr_allocations", *where, status=1).stderr
    cli("report", *where, "--out", tmp_path / "report.html")
