import logging
import subprocess
import sys
from decimal import Decimal

import polars as pl
import pytest

import tccsettle
from assets.current_rules import GROUPS
from tccsettle.cli.progress import progress
from tests.conftest import ROOT, check_case, cli, lines, settled, shared
from tests.toy import Toy


@pytest.mark.parametrize("case", ["small", "new-york"])
def test_the_shared_case_matches(case):
    assert not check_case(case)


@pytest.mark.parametrize("month", ["2024-11", "2024-12", "2025-03"])
def test_what_init_writes_raises_no_warning_and_settles_as_the_small_case(sample, tmp_path, month):
    cli("init", tmp_path / "written")
    assert "warning" not in cli("check", "--inputs", tmp_path / "written", "--month", month).stderr
    assert lines(settled(tmp_path / "written", month)["statement"]) == lines(settled(sample, month)["statement"])


def test_the_bundled_sample_is_the_small_case(sample):
    original = shared("cases/small/inputs")
    for path in original.rglob("*.csv"):
        assert (sample / path.relative_to(original)).read_bytes() == path.read_bytes()


def test_run_shows_progress_and_a_statement_and_an_unchanged_rerun_adds_no_version(toy, tmp_path):
    where = ("--store", tmp_path / "store", "--month", "2024-06")
    first = cli("run", "--inputs", toy.folder, *where)
    assert "2024-06: threshold" in first.stderr and "DEBUG" not in first.output
    assert "optional feeds not found" in first.stderr and "dam/2024-06/outages" in first.stderr
    assert "North\n  net congestion rents" in first.stdout and "128,952.00" in first.stdout  # 129,600 less 0.5%
    assert "unchanged: 2024-06 version 1" in cli("run", "--inputs", toy.folder, *where).stderr
    assert (
        cli("export", "congestion_rents", *where).stdout.splitlines()[1].startswith("2024-06-01T00:00:00-04:00,180.0")
    )
    assert "has no version 2" in cli("export", "statement", *where, "--version", 2, status=1).stderr


def test_a_refusal_exits_1_and_publishes_nothing(toy, tmp_path):
    toy.replace(f"{toy.dam}/prices", "B,2", "B,x")
    where = ("--store", tmp_path / "store", "--month", "2024-06")
    for arguments in (("run", *where), ("check", "--month", "2024-06")):
        refused = cli(*arguments, "--inputs", toy.folder, status=1)
        assert "dam/2024-06/prices.csv, row 3, column congestion, value 'x'" in refused.stderr
        assert not refused.stdout
    assert "is not settled" in cli("export", "statement", *where, status=1).stderr
    assert not list((tmp_path / "store").rglob("*.parquet"))


def test_a_month_after_today_can_be_settled(tmp_path):
    toy = Toy(tmp_path / "inputs", "2090-01")
    assert (
        "Statement for 2090-01"
        in cli("run", "--inputs", toy.folder, "--store", tmp_path / "s", "--month", "2090-01").stdout
    )


@pytest.mark.parametrize(
    "arguments",
    [
        ("run", "--inputs", ".", "--store", "s", "--month", "2024-13"),
        ("run", "--inputs", ".", "--store", "s", "--month", "2024-11", "--to", "2024-10"),
        ("export", "../statement", "--store", "s", "--month", "2024-11"),
    ],
)
def test_wrong_usage_exits_2(arguments):
    assert "Error" in cli(*arguments, status=2).stderr


def test_init_writes_feeds_that_pass_check_and_never_overwrites(tmp_path):
    cli("init", tmp_path)
    assert "passes every gate" in cli("check", "--inputs", tmp_path, "--month", "2025-03").stdout
    assert "exists" in cli("init", tmp_path, status=1).stderr


def test_export_never_imports_dagster(sample_store):
    arguments = ["export", "statement", "--store", str(sample_store), "--month", "2024-11"]
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "tccsettle", *arguments], capture_output=True, text=True
    )
    assert done.stdout.startswith("party,line,amount")
    assert not any(name in done.stderr for name in ("dagster", "great_expectations", "scipy"))


def test_the_api_returns_frames_even_beside_a_module_named_assets(toy, tmp_path, monkeypatch):
    (tmp_path / "assets.py").write_text("raise SystemExit('the user has one too')")
    monkeypatch.chdir(tmp_path)
    statement = tccsettle.settle(toy.folder, "store", "2024-06")
    assert statement.schema["amount"] == pl.Decimal(18, 2) and statement["amount"].sum() == Decimal(0)
    assert tccsettle.read_table("holder_payments", "store", "2024-06")["payment"].item() == 129_600
    with pytest.raises(tccsettle.Refusal, match="dam/2024-07"):
        tccsettle.settle(toy.folder, "store", "2024-07")


def test_the_demo_works_from_a_wheel_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    subprocess.run([sys.executable, "-m", "zipfile", "-e", wheel, tmp_path / "site"], check=True)
    script = "import assets, tccsettle.cli as c; print(assets.__file__, c.__file__); c.main(['demo'])"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path / "site", capture_output=True, text=True)
    assert done.stdout.count(str(tmp_path / "site")) == 2 and "Net Congestion Rents $75,654.20" in done.stdout


def test_an_unchanged_run_says_the_same_without_dagster_and_a_new_stray_is_still_warned_of(toy, tmp_path):
    run = ["run", "--inputs", str(toy.folder), "--store", str(tmp_path / "store"), "--month", "2024-06"]
    first = cli(*run)
    again = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "tccsettle", *run], capture_output=True, text=True
    )
    assert again.stdout == first.stdout and "unchanged: 2024-06 version 1" in again.stderr and "Zone J" in again.stderr
    assert not any(name in again.stderr for name in ("dagster", "great_expectations", "scipy"))

    toy.write("reference/staff.csv", "facility,owner,share", "L1,North,1")
    assert all("reference/staff.csv: not read" in cli(*run).stderr for _ in range(2))


def test_a_month_whose_last_run_was_refused_runs_again_though_its_version_stands(toy, tmp_path):
    run = ("run", "--inputs", toy.folder, "--store", tmp_path / "store", "--month", "2024-06")
    cli(*run)
    toy.binding("C,x,30")
    cli(*run, status=1)
    toy.binding("C,-6,30")
    assert "2024-06: feeds" in (said := cli(*run).stderr) and "unchanged: 2024-06 version 1" in said


def test_on_a_terminal_progress_is_one_bar(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress(quiet=False):
        for group in GROUPS:
            logging.getLogger("tccsettle").info("2024-06: %s", group)
    shown = capsys.readouterr().err
    assert "\r2024-06: threshold" in shown and "\n" not in shown
