"""Stores that earlier releases wrote. Never regenerate one: every later release must open it as it is."""

import io
import tarfile
from decimal import Decimal

import polars as pl
import pytest

from tccsettle import read_table
from tccsettle.store.store import FORMAT
from tests.conftest import ROOT, bare_cli, cli
from tests.production.conftest import market


@pytest.fixture(params=range(1, FORMAT + 1))
def store(request, tmp_path):
    return unpacked(request.param, tmp_path)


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


def unpacked(name, folder):
    with tarfile.open(ROOT / f"tests/production/store-format-{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "store"


def contents(store):
    return {path: path.read_bytes() for path in store.rglob("*") if path.is_file()}


def test_format_1_is_not_changed_by_reading_and_gains_a_journal_at_its_first_mark(tmp_path):
    where = ("--store", store := unpacked(1, tmp_path))
    before = contents(store)
    assert "adjustment from version 1: $20.00" in cli("history", *where).stdout
    assert "2 verified" in cli("verify", *where, "--all").stdout and contents(store) == before

    cli("mark", "initial", *where, "--month", "2024-06", "--version", 1)
    after = contents(store)
    assert [path.name for path in before if before[path] != after[path]] == ["format.json"]
    toy = market(tmp_path / "inputs", "2024-06")
    toy.replace("reference/ownership", "L2,South", "L2,West")
    bare_cli("run", "--inputs", toy.folder, *where, "--month", "2024-06")
    assert read_table("dam_allocations", store, "2024-06", 3)["party"].item() == "South"
    assert "3 verified" in cli("verify", *where, "--all").stdout


def test_format_2_keeps_its_marks_and_its_journal_hash(tmp_path):
    # Version 1 is the initial settlement, and version 2 a true-up.
    where = ("--store", unpacked(2, tmp_path))
    history = cli("history", *where).stdout
    assert "version 1 (initial)" in history and "version 2 (true-up)" in history and "first invoice" in history
    assert "entries 1 to 4 of 4." in cli("verify", *where, "--all", "--journal-hash", "99ce7ee8de27bdff").stdout


def test_a_newer_format_is_refused_and_left_alone(store, toy):
    (store / "format.json").write_text(f'{{"format": {FORMAT + 1}}}')
    before = sorted(store.rglob("*"))
    for arguments in (("export", "statement"), ("run", "--inputs", toy.folder)):
        assert "upgrade tccsettle" in cli(*arguments, "--store", store, "--month", "2024-06", status=1).stderr
    assert sorted(store.rglob("*")) == before


def test_a_version_whose_ties_the_first_release_broke_by_noise_verifies(tmp_path):
    # Each hour's derating equals its residual, which is B-13. Noise gave some of them B-12.
    unpacked("1-ties", tmp_path)
    assert {"B-12", "B-13"} <= set(read_table("dam_allocations", tmp_path / "store", "2024-06")["formula"])
    assert not cli("verify", "--store", tmp_path / "store", "--month", "2024-06").stderr


def test_a_study_opens_whole(tmp_path):
    # It has ten days of the toy market, with no schedules. West's added outage costs 15 MW x $6.
    unpacked("1-study", tmp_path)
    where = ("--store", tmp_path / "store", "--month", "2024-06", "--study", "repair")
    assert "only through 2024-06-10" in cli("verify", *where).stderr
    assert "West: -90.00" in cli("diff", *where).stdout
    assert "needs dam/2024-06/schedules" in cli("export", "ncr_allocations", *where, status=1).stderr
    cli("report", *where, "--out", tmp_path / "report.html")
