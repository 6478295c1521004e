import re
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import dagster as dg
from dagster._core.workspace.autodiscovery import loadable_targets_from_python_module

from assets.specs import key
from pipelines.definitions import JOB, definitions
from resources import Inputs, ParquetStore
from tccsettle import settled_months
from tccsettle.tables.results import PUBLISHED
from tests.pipeline.conftest import reason


def test_every_asset_cites_its_formulas_and_has_a_schema():
    specs = definitions(Inputs(folder="."), ParquetStore(folder=".")).resolve_all_asset_specs()
    assert {key(table.name) for table in PUBLISHED if table.name != "notices"} <= {spec.key for spec in specs}
    for spec in specs:
        assert re.search(r"B-\d+|\b6\.1|16\.3|19\.8", spec.description), spec.key
        assert all(column.description for column in spec.metadata["dagster/column_schema"].columns)
        assert spec.partitions_def.timezone == "America/New_York"


def test_a_run_records_row_counts_dollar_totals_and_blocking_checks(materialise):
    result = materialise()
    made = {event.asset_key: event.materialization.metadata for event in result.get_asset_materialization_events()}
    assert made[key("congestion_rents")]["dagster/row_count"].value == 720
    assert made[key("congestion_rents")]["total congestion_rents ($)"].value == 720 * 180
    assert "129,600.00" in Path(url2pathname(urlparse(made[key("statement")]["report"].value).path)).read_text()
    checks = [check for check in result.get_asset_check_evaluations() if check.asset_key != key("settlement")]
    assert all(check.passed and check.blocking and check.partition == "2024-06" for check in checks)
    assert {key("dam_prices"), key("dam_residuals"), key("statement")} <= {check.asset_key for check in checks}


def test_a_broken_feed_turns_its_own_check_red_and_nothing_is_made(toy, materialise):
    toy.replace(f"{toy.dam}/prices", "B,2", "B,x")
    result = materialise()
    red = {check.asset_key for check in result.get_asset_check_evaluations() if not check.passed}
    assert red == {key("dam_prices"), key("feed_files")}
    assert not result.get_asset_materialization_events()


def test_a_failed_gate_cannot_be_bypassed_by_a_later_asset_without_checks(toy, materialise, tmp_path):
    assert "has not passed its gate" in reason(materialise("statement"))
    assert materialise().success
    toy.replace(f"{toy.dam}/prices", "B,2", "B,x")
    assert "value 'x'" in reason(materialise("dam_prices"))
    for later in ("dam_raw_residuals", "statement", "settlement"):
        assert "failed; materialise the whole month" in reason(materialise(later))
    assert settled_months(tmp_path / "store") == ["2024-06"]


def test_stale_or_altered_tables_are_not_sealed(toy, materialise, tmp_path):
    assert materialise().success
    toy.prices(3)
    assert materialise("dam_prices").success
    assert "is older than" in reason(materialise("settlement"))
    assert materialise().success
    work = tmp_path / "store/work/2024-06"
    (work / "dam_flows.parquet").write_bytes((work / "dam_residuals.parquet").read_bytes())
    assert "not what its gate judged" in reason(materialise("dam_raw_residuals"))


def test_the_code_location_is_loadable():
    (target,) = loadable_targets_from_python_module("pipelines.location", None)  # as Dagster's servers do
    defs = target.target_definition
    dg.Definitions.validate_loadable(defs)
    assert defs.resolve_asset_graph().get(key("settlement")).freshness_policy.fail_window.to_timedelta().days == 31 + 10
    assert "2017-11" in defs.resolve_job_def(JOB).partitions_def.get_partition_keys()
