"""The graph that an auditor reads, and that users' programs name."""

import subprocess
import sys
from graphlib import TopologicalSorter
from itertools import pairwise

import pytest

from assets import chain
from assets.earlier_rules import RuleSet
from assets.specs import key
from pipelines.location import defs
from tccsettle import read_table
from tests.conftest import ROOT

GRAPH = defs.resolve_asset_graph()
RELEASED = (ROOT / "tests/pipeline/released-keys.txt").read_text().split()


def parents(name):
    return {parent.to_user_string() for parent in GRAPH.get(key(name)).parent_keys}


def test_every_released_asset_and_check_is_still_there():
    assert set(RELEASED) <= {each.to_user_string() for each in (*GRAPH.get_all_asset_keys(), *GRAPH.asset_check_keys)}


def test_a_program_that_selects_only_the_released_assets_settles_a_month(materialise, tmp_path):
    names = [name.removeprefix("feeds/") for name in RELEASED if ":" not in name and not name.startswith("rules_")]
    assert materialise(*names).success
    assert read_table("holder_payments", tmp_path / "store", "2024-06")["payment"].item() == 90 * 2 * 720


def test_no_asset_has_over_nine_parents_and_they_average_under_three():
    counts = {node.key: len(node.parent_keys) for node in GRAPH.asset_nodes}
    assert max(count for asset, count in counts.items() if asset.path[-1] != "settlement") <= 9
    assert sum(counts.values()) <= 3 * len(counts)


def test_a_tables_parents_are_its_steps_parameters():
    assert parents("dcr_threshold") == {"dam_raw_residuals", "feeds/settings"}
    assert parents("hourly_states") == {"network_models", "feeds/dam_outages"}
    assert parents("rules_2003_draft.dam_residuals") == {"dam_flows", "feeds/dam_binding"}


def test_the_groups_read_as_the_mission_and_form_no_circle():
    before = {}
    for node in GRAPH.asset_nodes:
        before.setdefault(node.group_name, set()).update(GRAPH.get(parent).group_name for parent in node.parent_keys)
    TopologicalSorter({group: others - {group} for group, others in before.items()}).prepare()
    mission = ["feeds", "flows", "residuals", "threshold", "zeroing", "NCR_m", "statement"]
    assert all(one in before[following] for one, following in pairwise(mission)) and "NAR" in before["NCR_m"]


def test_loading_the_location_warns_of_nothing_and_hides_only_the_one_preview():
    script = "import warnings, dagster, pipelines.location; warnings.warn('of a user', dagster.PreviewWarning)"
    shown = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True).stderr
    assert shown.count("Warning") == 1 and "of a user" in shown


def test_a_run_of_every_asset_materialises_every_asset(toy, resources, tmp_path):
    # A backfill counts an asset that was asked for and not materialised as failed.
    toy.write("settings.toml", 'rules = "2003-draft"')
    job = defs.resolve_implicit_global_asset_job_def()
    result = job.execute_in_process(partition_key="2024-06", resources=resources)
    made = {event.asset_key: event.materialization.metadata for event in result.get_asset_materialization_events()}
    assert made.keys() == GRAPH.get_all_asset_keys()
    for unused in ("statement", "settlement", "rules_2000.statement", "rules_2000.report"):
        assert "rules_2003_draft/statement" in made[key(unused)]["not used"].value
    assert made[key("rules_2003_draft.settlement")]["version"].value == 1
    assert read_table("dcr_threshold", tmp_path / "store", "2024-06")["reading"].item() == "none"


def test_a_step_that_reads_a_table_that_nothing_makes_is_an_error_and_is_not_skipped():
    with pytest.raises(TypeError, match="reads dam_flows, which no earlier step"):
        chain._chain(RuleSet(without=("dam_flows",)))
