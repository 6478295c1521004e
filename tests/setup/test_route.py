"""From a RAW file and downloads to the owners' charges, with one limit typed in."""

import shutil

import polars as pl
import pytest

from tccsettle import read_table
from tccsettle.simulate.posted import INTERFACE, write_posted
from tccsettle.studies.changes import Changes
from tests.conftest import cli, shared
from tests.setup.conftest import JUNE, Analyst
from tests.setup.test_lines import raw
from tests.studies.conftest import in_memory
from tests.toy import figures


def day_ahead(statement):
    own = statement.filter(pl.col("line").str.starts_with("dam_")).group_by("party").agg(pl.sum("amount"))
    return {party: float(amount) for party, amount in own.rows()}


def test_the_shared_month_to_the_cent(tmp_path):
    case, analyst = shared("cases/posted"), Analyst(tmp_path)
    shutil.copyfile(case / "network.raw", tmp_path / "network.raw")
    assert "the limit_mw of CENTRAL EAST - VC" in analyst.setup(case / "downloads")
    study = ("study", "june", "--inputs", analyst.inputs, "--store", tmp_path / "store", "--month", JUNE)
    refused = cli(*study, status=1).stderr
    assert "1 problem" in refused and "limit_mw" in refused
    analyst.type_limit(656)
    cli(*study)
    found = day_ahead(read_table("statement", tmp_path / "store", str(JUNE), study="june"))
    assert found == figures(pl.read_csv(case / "expected/owners.csv"), "dam_outage_net", "owner")
    assert set(read_table("constraint_fit", tmp_path / "store", str(JUNE), study="june")["fit"]) == {"good"}

    # The holder's list, as rights, is paid by constraint as the true shift factors pay it.
    terms = {"kind": "fixed_price", "valid_from": "2024-06-01", "valid_to": "2024-06-30"}
    rights = pl.read_csv(case / "tccs.csv").drop("pow_zone").with_row_index("right_id")
    rights.with_columns(**{name: pl.lit(value) for name, value in terms.items()}).write_csv(analyst.path("rights"))
    paid = in_memory(analyst.inputs, JUNE, Changes())["payments_by_constraint"].filter(holder="Fund")
    expected = pl.read_csv(case / "expected/by_constraint.csv").filter(pl.col("payment") != 0)
    expected = expected.with_columns(pl.col("limiting_facility").str.replace_all(" +", " "))
    found = figures(paid.drop_nulls("constraint_id"), "payment", *expected.columns[:-1])
    assert found == pytest.approx(figures(expected, "payment", *expected.columns[:-1]), abs=0.011)


@pytest.mark.parametrize("seed", range(3))
def test_a_simulated_month_gives_the_isos_own_charges(tmp_path, seed):
    list(write_posted(tmp_path, [JUNE], seed, 48, {}))
    analyst = Analyst(tmp_path)
    analyst.setup()
    limits = pl.read_csv(tmp_path / "answers/reference/constraints.csv").filter(monitored=INTERFACE)
    analyst.type_limit(limits["limit_mw"].sum())
    ours, theirs = (in_memory(tmp_path / folder, JUNE, Changes()) for folder in ("inputs", "answers"))
    expected, found = (
        figures(each["dam_allocations"].group_by("party").agg(pl.sum("settled")), "settled", "party")
        for each in (theirs, ours)
    )
    assert any(expected.values()) and found == pytest.approx(expected, rel=1e-4, abs=0.01)


def test_a_settlement_refuses_the_guesses(analyst):
    analyst.setup()
    refused = cli("check", "--inputs", analyst.inputs, "--month", JUNE, status=1).stderr
    assert all(f"reference/{feed}.csv" in refused for feed in ("aliases", "ownership", "locations", "rounds"))


def test_check_drafts_the_same_aliases_from_the_raw_files_stations(analyst, tmp_path):
    analyst.setup()
    by_setup = analyst["aliases"].select("posted", "name", "direction")
    analyst.path("aliases").unlink()
    cli("check", "--inputs", analyst.inputs, "--month", JUNE, "--draft-aliases", tmp_path / "draft.csv", status=1)
    drafted = pl.read_csv(tmp_path / "draft.csv", infer_schema=False).filter(kind="facility").drop_nulls("name")
    assert drafted.height > 10 and set(drafted[by_setup.columns].rows()) <= set(by_setup.rows())


def test_contracts_of_a_round_that_is_missing_are_listed_and_a_rerun_adds_no_version(analyst, tmp_path):
    contracts = analyst.downloads / "Summary of Transmission Contracts.csv"
    rows = pl.read_csv(contracts, infer_schema=False)
    cells = {"Contract ID": "X", "Start Date": "01/11/2023", "End Date": "31/10/2024", "Market Clr Price": "5"}
    bought = rows.head(1).with_columns(**{title: pl.lit(cell) for title, cell in cells.items()})
    covered = bought.with_columns(**{"Contract ID": pl.lit("Y"), "Start Date": pl.lit("01/06/2024")})
    pl.concat([rows, bought, covered]).write_csv(contracts)
    assert "rounds that sold 2023-11 to 2024-10" in analyst.setup()
    analyst.type_limit(500)
    for _ in range(2):
        said = cli("study", "s", "--inputs", analyst.inputs, "--store", tmp_path / "store", "--month", JUNE).stdout
        assert "1 term of contracts that no round here sold: 2023-11 to 2024-10" in said and "version 1 of" in said


def test_naming_a_contingencys_branch_in_its_alias_and_running_again_completes_it(analyst):
    analyst.setup()
    analyst.type_limit(500)
    expected = in_memory(analyst.inputs, JUNE, Changes())["statement"]
    lost, branch = analyst["contingencies"]["contingency", "facility"].row(0)
    chosen = pl.DataFrame({"kind": "contingency", "posted": lost, "name": branch})
    pl.concat([analyst["aliases"], chosen], how="diagonal").write_csv(analyst.path("aliases"))
    for feed in ("contingencies", "constraints"):
        analyst[feed].filter(pl.col("contingency").ne_missing(lost)).write_csv(analyst.path(feed))
    analyst.setup()
    assert (branch, branch) in analyst["contingencies"]["contingency", "facility"].rows()
    assert in_memory(analyst.inputs, JUNE, Changes())["statement"].equals(expected)


def test_a_branch_with_no_owner_in_the_model_says_so(tmp_path):
    (tmp_path / "n.raw").write_text(raw([("A", 345), ("B", 345)], [(1, 2, 1)]).replace(",0,1,1.0\n", "\n"))
    cli("setup", tmp_path / "inputs", "--network", tmp_path / "n.raw")
    assert "names no owner" in Analyst(tmp_path)["ownership"]["review"].item()
