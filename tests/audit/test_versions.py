"""A feed is corrected and the month settled again. Then diff, verify and reconcile, and tampering."""

import json
import shutil

import polars as pl
import pytest

from tccsettle.core.money import as_decimal
from tccsettle.core.months import Month
from tccsettle.store.files import json_bytes, parquet_bytes, sha256
from tccsettle.store.store import Store
from tccsettle.store.version import seal_of
from tests.conftest import bare_cli, cli
from tests.toy import Toy

JUNE = Month(2024, 6)


def resettled(folder):
    """South's outage costs 15 MW x $6 in version 1, and x $8 in version 2. Version 3 is under the 2003 draft."""
    toy = Toy(folder / "inputs")
    run = ("run", "--inputs", toy.folder, "--store", folder / "store", "--month", JUNE)
    toy.out("L2,owner,,")
    bare_cli(*run)
    toy.binding("C,-8,")
    bare_cli(*run, status=1)
    assert Store(folder / "store").numbers(JUNE) == [1]
    toy.binding("C,-8,30")
    bare_cli(*run)
    bare_cli(*run, "--rules", "2003-draft")
    shutil.rmtree(toy.folder)
    shutil.rmtree(folder / "store/work")


@pytest.fixture
def store(made_once, tmp_path):
    return Store(shutil.copytree(made_once(resettled) / "store", tmp_path / "store"))


def ask(command, store, *more, status=0):
    return cli(command, "--store", store.root, "--month", JUNE, *more, status=status)


def test_a_manifest_names_all_that_went_in_and_equal_inputs_are_stored_once(store):
    first, second = (store.version(JUNE, number) for number in (1, 2))
    assert first.path("dam_prices") == second.path("dam_prices") and first.path("dam_binding") != second.path(
        "dam_binding"
    )
    manifest = second.manifest
    assert manifest["sources"]["settings.toml"] == sha256(b"dcr_threshold = 0\n")
    assert (manifest["rules"], manifest["settings"]["dcr_threshold"]) == ("current", 0)
    assert manifest["code_version"] and all(gate["passed"] for gate in manifest["gates"])


def test_diff_names_the_row_and_each_adjustment_with_its_driver(store):
    found = json.loads(ask("diff", store, "--versions", 1, 2, "--json").stdout)
    assert found["files"] == ["dam/2024-06/binding.csv"]
    ((row,),) = (feed["rows"] for feed in found["feeds"])
    assert (row["row"], row["was"]) == (2, {"shadow_price": [-6, -8]})
    # South is charged $30 more, and the three owners share that.
    assert {party["party"]: party["adjustment"] for party in found["parties"]} == {
        "North": "10.00",
        "South": "-20.00",
        "West": "10.00",
    }
    assert found["parties"][1]["lines"][0]["drivers"] == [
        {"hour": "2024-06-01T00:00:00-04:00", "constraint_id": "C", "change": -30}
    ]
    assert "dam_outage_charges: -90.00 -> -120.00 (-30.00)" in ask("diff", store, "--versions", 1, 2).stdout


def test_diff_shows_what_a_change_of_rules_does(store):
    shown = ask("diff", store).stdout
    assert "rules: current -> 2003-draft" in shown and "Trader: +648.00" in shown  # it has no surcharge


@pytest.mark.parametrize("number", [1, 2, 3])
def test_every_version_verifies_with_its_inputs_gone(store, number):
    assert "verifies" in ask("verify", store, "--version", number).stdout


@pytest.mark.parametrize(
    ("tamper", "message"),
    [
        (
            lambda v: v.path("statement").write_bytes(parquet_bytes(v["statement"].head(1))),
            "statement is missing or does not match",
        ),
        (lambda v: v.path("dam_binding").unlink(), "dam_binding is missing"),
        (
            lambda v: (v.folder / "manifest.json").write_bytes(json_bytes(v.manifest | {"rules": "2000"})),
            "damaged or altered",
        ),
        (lambda v: (v.folder / "extra.parquet").touch(), "is not in the manifest"),
        (lambda v: shutil.rmtree(v.folder.with_name("v0001")), "version 1 has been removed"),
    ],
)
def test_verify_names_what_was_tampered_with(store, tamper, message):
    tamper(store.version(JUNE, 2))
    assert message in ask("verify", store, "--version", 2, status=1).stderr


def reseal(version, release=None, *, journal=True, **tables):
    """Replace some results, and redo their hashes and the whole journal."""
    files = {name: parquet_bytes(rows) for name, rows in tables.items()}
    for name, data in files.items():
        version.path(name).write_bytes(data)
    manifest = version.manifest | {"results": version.manifest["results"] | {n: sha256(d) for n, d in files.items()}}
    manifest |= {"code_version": release} if release else {}
    (version.folder / "manifest.json").write_bytes(json_bytes(manifest | {"seal": seal_of(manifest)}))
    if journal:
        (version.store.root / "journal.jsonl").unlink()
        (version.store.root / "format.json").write_text('{"format": 1}')
        with Store(version.store.root).writing(version.month):
            pass


def with_cents(statement, line, **cents):
    moved = pl.col("party").replace_strict(cents, default=0) * (pl.col("line") == line)
    return statement.with_columns(pl.col("amount") + as_decimal(moved))


@pytest.mark.parametrize("release", [None, "0.0.1+earlier"])
def test_replay_catches_a_forged_cent_whose_hashes_were_redone(store, release):
    version = store.version(JUNE, 2)
    reseal(version, release, statement=with_cents(version["statement"], "net_congestion_rents", North=1, West=-1))
    refusal = ask("verify", store, "--version", 2, status=1).stderr
    assert "first at North, net_congestion_rents: sealed 40.01, recomputed 40.00" in refusal


@pytest.mark.parametrize(("release", "status"), [(None, 1), ("0.0.1+earlier", 0)])
def test_only_another_release_may_have_broken_a_tie_or_shown_its_working_otherwise(toy, tmp_path, release, status):
    # Three owners share $90.01 equally, and Trader is paid 90 MW x $1,440.0005, which ends in half a cent.
    toy.out("L2,owner,,")
    toy.binding("C,-6.0006666666666666,30")
    toy.replace(f"{toy.dam}/prices", "B,2", "B,2.0005")
    bare_cli("run", "--inputs", toy.folder, "--store", tmp_path / "store", "--month", JUNE)
    version = Store(tmp_path / "store").version(JUNE)
    statement = with_cents(version["statement"], "net_congestion_rents", North=-1, West=1)
    statement = with_cents(with_cents(statement, "tcc_payments", Trader=-1), "rounding", ISO=1)
    reseal(version, release, statement=statement, ncr_terms=version["ncr_terms"].head(1))
    shown = ask("verify", version.store, status=status).stderr
    assert "ncr_terms has 1 rows" in shown and ("statement.amount" in shown) == bool(status)


def test_reconcile_lists_gaps_over_the_tolerance_largest_first(store, tmp_path):
    invoice = tmp_path / "invoice.csv"
    invoice.write_text(
        "Party,Line,Amount\nSouth,DAM outage charges,($125.00)\n"
        'North,net_congestion_rents,40.01\nTrader,,"$128,952.00"\n'
    )
    found = ask("reconcile", store, "--version", 2, "--invoice", invoice, status=1).stdout.splitlines()
    assert found[1:] == [
        "South,net_congestion_rents,40.00,0.00,-40.00",
        "South,dam_outage_charges,-120.00,-125.00,-5.00",
    ]
    assert ask("reconcile", store, "--version", 2, "--invoice", invoice, "--tolerance", 40).stdout.count("\n") == 1
