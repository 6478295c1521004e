"""A user's own assets, on top of ours."""

import re
import shutil

import dagster as dg
import polars as pl
import pytest
from dagster._core.workspace.autodiscovery import loadable_targets_from_python_file

from assets.specs import key
from pipelines.definitions import definitions
from pipelines.location import MONTHS, defs
from resources.inputs import Inputs
from resources.store import ParquetStore
from tccsettle import read_table
from tests.conftest import ROOT, bare_cli
from tests.pipeline.conftest import reason


@pytest.fixture
def charges(toy, resources, instance):
    """Run an asset that notes South's charge as `statement` and `dam_allocations` give it, alone or with all ours."""
    toy.out("L2,owner,,")
    seen = []

    @dg.asset(partitions_def=MONTHS)
    def mine(statement: pl.DataFrame, dam_allocations: pl.DataFrame) -> None:
        line = statement.filter(line="dam_outage_charges")["amount"].item()
        seen.append((float(line), round(dam_allocations["settled"].item(), 6)))

    job = dg.Definitions.merge(defs, dg.Definitions(assets=[mine])).resolve_implicit_global_asset_job_def()

    def run(*, alone):
        chosen = job.get_subset(asset_selection={mine.key}, asset_check_selection=set()) if alone else job
        result = chosen.execute_in_process(
            partition_key="2024-06", resources=resources, instance=instance, raise_on_error=False
        )
        return seen.pop() if result.success else reason(result)

    return run


def test_it_gets_this_runs_tables_and_never_those_of_a_refused_month(toy, charges):
    assert "is not settled" in charges(alone=True)
    assert charges(alone=False) == (-15 * 6, -15 * 6)
    toy.binding("C,-8,30")
    assert charges(alone=False) == charges(alone=True) == (-15 * 8, -15 * 8)
    toy.binding("C,oops,30")
    assert "'oops'" in charges(alone=False)
    assert "the step feeds failed" in charges(alone=True)


def test_it_gets_the_tables_of_whichever_rules_the_month_is_under(toy, charges):
    toy.write("settings.toml", "dcr_threshold = 0", "minimum_impact_mw = 1")
    assert charges(alone=False) == (-90, -90)
    toy.write("settings.toml", 'rules = "2003-draft"')
    toy.binding("C,-8,30")
    assert charges(alone=False) == (-120, -120)


def test_it_gets_the_sealed_version_once_the_work_folder_is_gone(toy, charges, tmp_path):
    bare_cli("run", "--inputs", toy.folder, "--store", tmp_path / "store", "--month", "2024-06")
    shutil.rmtree(tmp_path / "store/work")
    assert charges(alone=True) == (-90, -90)


def test_every_asset_loads_with_the_columns_that_it_declares(sample_store):
    own = definitions(Inputs(folder="."), ParquetStore(folder=str(sample_store)))
    with own.get_asset_value_loader() as loader:
        for spec in own.resolve_all_asset_specs():
            frame = loader.load_asset_value(spec.key, partition_key="2024-11")
            assert frame.columns == [column.name for column in spec.metadata["dagster/column_schema"].columns], spec.key
        assert loader.load_asset_value(key("statement"), partition_key="2024-11").equals(
            read_table("statement", sample_store, "2024-11")
        )


def test_an_asset_with_no_months_is_told_what_to_do(resources):
    @dg.asset
    def mine(statement: pl.DataFrame) -> None:
        pytest.fail("it must not run")

    job = dg.Definitions.merge(defs, dg.Definitions(assets=[mine])).resolve_implicit_global_asset_job_def()
    alone = job.get_subset(asset_selection={mine.key}, asset_check_selection=set())
    assert "partitions_def=MONTHS" in reason(alone.execute_in_process(resources=resources, raise_on_error=False))


def test_what_is_sealed_is_not_handed_over_after_a_refusal(toy, tmp_path):
    def load():
        with definitions(Inputs(folder="."), ParquetStore(folder=str(store))).get_asset_value_loader() as loader:
            return loader.load_asset_value(key("report"), partition_key="2024-06")

    bare_cli(*(run := ("run", "--inputs", toy.folder, "--store", store := tmp_path / "store", "--month", "2024-06")))
    assert load().equals(read_table("statement", store, "2024-06"))
    toy.binding("C,oops,30")
    bare_cli(*run, status=1)
    with pytest.raises(dg.Failure, match="did not reach its seal"):
        load()


def test_the_documented_example_loads_and_follows_a_settlement_under_other_rules(toy, resources, instance, tmp_path):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/dagster.md").read_text(), re.DOTALL)
    (tmp_path / "mine.py").write_text(example)
    (target,) = loadable_targets_from_python_file(str(tmp_path / "mine.py"), None)  # as `dagster dev -f` does
    own, asset = target.target_definition, dg.AssetKey("outage_charges")
    assert own.resolve_sensor_def("follow_settlements").default_status == dg.DefaultSensorStatus.RUNNING

    def requested(cursor=None):
        found = dg.evaluate_automation_conditions(own, instance, dg.AssetSelection.assets(asset), cursor=cursor)
        return found.get_requested_partitions(asset), found.cursor

    nothing, cursor = requested()
    toy.out("L2,owner,,")
    toy.write("settings.toml", 'rules = "2003-draft"')
    job = definitions(**resources, rule_sets=["2003-draft"]).resolve_job_def("settle_month")
    assert not nothing and job.execute_in_process(partition_key="2024-06", instance=instance).success
    assert requested(cursor)[0] == {"2024-06"}
    job = own.resolve_implicit_global_asset_job_def().get_subset(asset_selection={asset})
    result = job.execute_in_process(partition_key="2024-06", resources=resources, instance=instance)
    assert result.output_for_node("outage_charges").select("party", pl.col("settled").round(6)).rows() == [
        ("South", -90)
    ]
