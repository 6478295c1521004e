"""One month, through Dagster, from its initial settlement to its close-out."""

import json
from decimal import Decimal

import polars as pl

from pipelines.definitions import JOB
from pipelines.location import defs
from resources import Inputs, ParquetStore
from tccsettle import read_table
from tests.conftest import cli


def test_a_month_goes_from_initial_settlement_through_a_true_up_and_a_dispute_to_close_out(toy, tmp_path):
    store = tmp_path / "store"
    where = ("--store", store, "--month", "2024-06")

    def charged(label):
        return (
            read_table("statement", store, "2024-06", label).filter(line="dam_outage_charges")["party", "amount"].row(0)
        )

    # South's outage of L2 puts 15 MW on a constraint that binds at $6.
    toy.out("L2,owner,,")
    cli("run", "--inputs", toy.folder, *where)
    cli("mark", "initial", *where, "--note", "first invoice")

    # The price is corrected to $8, and West turns out to own half of L2. South still answers for all of it.
    toy.binding("C,-8,30")
    toy.replace("reference/ownership", "L2,South,1,,", "L2,South,0.5,,\nL2,West,0.5,,")
    assert "then South 100%, now South 50% and West 50%" in cli("run", "--inputs", toy.folder, *where).stdout
    cli("mark", "true-up", *where)
    assert [charged("initial"), charged("true-up")] == [("South", Decimal(-90)), ("South", Decimal(-120))]

    # Revenue follows today's owners, so South's third of NCR_m is now a sixth, and West's is a half.
    moved = json.loads(cli("diff", *where, "--versions", "initial", "true-up", "--json").stdout)["parties"]
    adjustments = {"North": 40 - 30, "South": (-120 + 20) - (-90 + 30), "West": 60 - 30}
    assert {party["party"]: float(party["adjustment"]) for party in moved} == adjustments

    # The ISO writes charges as positive amounts. Its true-up still has the old price, until we dispute it.
    invoice, mapping, evidence = (tmp_path / name for name in ("invoice.csv", "mapping.csv", "dispute.xlsx"))
    mapping.write_text("charge,line,sign\nOutages,dam_outage_charges,-1\nRents,net_congestion_rents,-1\n")
    reconcile = ("reconcile", *where, "--version", "true-up", "--invoice", invoice, "--mapping", mapping)
    invoice.write_text("party,line,amount\nSouth,Outages,90\nSouth,Rents,-20\n")
    assert cli(*reconcile, "--out", evidence, status=1).stdout.endswith(
        "South,dam_outage_charges,-120.00,-90.00,30.00\n"
    )
    assert "shadow_price -8.0" in pl.read_excel(evidence, sheet_name="Source rows")["read_as"][0]
    invoice.write_text("party,line,amount\nSouth,Outages,120\nSouth,Rents,-20\n")
    cli(*reconcile)

    kept = cli("mark", "close-out", *where).stdout.split()[-1]
    toy.binding("C,-9,30")
    resources = {"inputs": Inputs(folder=str(toy.folder)), "store": ParquetStore(folder=str(store))}
    late = defs.resolve_job_def(JOB).execute_in_process(
        partition_key="2024-06", resources=resources, raise_on_error=False
    )
    assert not late.success and charged(None) == charged("close-out") == charged("true-up")

    history = cli("history", "--store", store).stdout
    assert "version 2 (true-up, close-out)" in history and "adjustment from version 1: $40.00" in history
    assert "entries 1 to 5 of 5." in cli("verify", "--store", store, "--all", "--journal-hash", kept).stdout
