"""What the gates checked, as it is sealed and shown."""

import polars as pl
from dagster._core.storage.asset_check_execution_record import AssetCheckExecutionRecordStatus

from assets.specs import key
from pipelines.location import defs
from tccsettle import read_table
from tccsettle.core.months import Month
from tccsettle.store.store import Store
from tccsettle.tables.feeds import FEEDS
from tests.pipeline.conftest import reason
from tests.toy import only


def shown(result, table):
    (check,) = (check for check in result.get_asset_check_evaluations() if check.asset_key == key(table))
    return pl.DataFrame([record.data for record in check.metadata["gate_results"].records])


def test_every_check_is_sealed_with_what_it_saw(sample_store):
    results = read_table("gate_results", sample_store, "2024-11")
    seen = ("rows_judged", "observed", "verdict")
    prices = read_table("dam_prices", sample_store, "2024-11").height
    unique = results.filter(table="dam_prices", check="expect_compound_columns_to_be_unique")
    assert only(unique, "column", *seen) == ("hour, location", prices, "0 unexpected; each must be unique", "passed")
    ncr = results.filter(table="ncr_allocations", check="shares_sum_to_what_is_shared")
    assert only(ncr, "gate", "observed") == ("ncr_factors_sum_to_one", "$75,654.20 against $75,654.20")
    assert set(results.filter(table="dam_supplied_flows", kind="expectation")["verdict"]) == {"not_run"}
    assert set(results["verdict"]) == {"passed", "not_run"}

    version = Store(sample_store).version(Month(2024, 11))
    assert set(version.manifest["results"]) - {"notices", "gate_results"} == set(
        results.filter(kind="accounting")["table"]
    )
    assert {feed.table for feed in FEEDS} == set(results.filter(kind="expectation")["table"])
    assert version.manifest["libraries"]["polars"] == pl.__version__
    assert "expect_compound_columns_to_be_unique" in version.store.report_path(version.month).read_text()


def test_each_expectation_has_the_name_that_its_library_gives_it(sample_store):
    from great_expectations.expectations.registry import list_registered_expectation_implementations

    named = set(read_table("gate_results", sample_store, "2024-11").filter(kind="expectation")["check"])
    assert len(named) == 5 and named <= set(list_registered_expectation_implementations())


def test_a_failed_check_shows_its_expectation_and_no_other_is_shown_as_failed(toy, materialise, instance):
    toy.binding("C,-6,-30")
    result = materialise()
    failed = shown(result, "dam_binding").filter(verdict="failed")
    assert only(failed, "check", "column", "rows_judged") == ("expect_column_values_to_be_between", "limit_mw", 1)
    assert shown(result, "dam_binding").filter(check="what_binds_exists")["verdict"].item() == "not_run"
    assert "failed" not in shown(result, "dam_prices")["verdict"]

    # The UI shows a check that is still planned in a failed run as failed.
    latest = instance.event_log_storage.get_latest_asset_check_execution_by_key(
        list(defs.resolve_asset_graph().asset_check_keys)
    )
    red = {
        check.asset_key
        for check, record in latest.items()
        if record.status != AssetCheckExecutionRecordStatus.SUCCEEDED
    }
    assert red == {key("dam_binding"), key("feed_files")}


def test_a_step_that_stops_before_its_gate_fails_the_run_but_no_check(toy, materialise):
    toy.write("auctions/six/prices", "location,price", "A,0", "B,60")
    toy.add("reference/facilities", "L4,a,c,1,line,,,", "L5,c,b,1,line,,,")
    toy.add("reference/ownership", "L4,North,1,,")
    result = materialise()
    assert "needs a price at this bus" in reason(result)
    checks = result.get_asset_check_evaluations()
    assert all(check.passed for check in checks) and key("facility_values") not in {check.asset_key for check in checks}


def test_a_check_passes_only_on_rows_that_it_looked_at(toy, sample_store):
    results = read_table("gate_results", sample_store, "2024-11")
    assert ((results["rows_judged"] == 0) == (results["verdict"] == "not_run")).all()
    assert only(results.filter(check="interfaces_have_one_direction"), "verdict") == ("not_run",)
    assert only(toy.settle()["gate_results"].filter(check="what_binds_exists"), "rows_judged") == (1,)
    toy.write(f"{toy.dam}/flows", "hour,constraint_id,flow_dam,flow_auction", f"{toy.hours[0]},C,30,30")
    assert only(toy.settle()["gate_results"].filter(check="what_binds_exists"), "verdict") == ("not_run",)


def test_a_feed_that_was_never_read_shows_no_pass(toy, materialise):
    toy.path("reference/rounds").unlink()
    toy.path(f"{toy.dam}/prices").unlink()
    result = materialise()
    assert key("round_awards") not in {check.asset_key for check in result.get_asset_check_evaluations()}
    assert "passed" not in shown(result, "dam_prices")["verdict"]
