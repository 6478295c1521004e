"""deploy/dagster.yaml, on local processes: Postgres, Redis, the daemon, the UI and two Celery workers."""

import json
import logging
import os
import shutil
import signal
import urllib.request
from contextlib import closing

import dagster as dg
import psycopg2
import pytest
import yaml
from dagster._core.execution.backfill import BulkActionStatus, PartitionBackfill
from dagster._daemon.monitoring.run_monitoring import monitor_started_run

from pipelines.automation import dead_runs
from pipelines.instance import POSTGRES_URL, REDIS_URL, configuration
from resources import ParquetStore
from resources.connections import kept_open
from resources.locks import reap_dead_runs
from tccsettle import settled_months
from tccsettle.core.months import Month
from tccsettle.store.store import Store
from tests.conftest import ROOT, cli, command
from tests.production.conftest import (
    PASSWORD,
    at_step,
    free_port,
    listening,
    market,
    matches_a_clean_run,
    with_namesakes,
)
from tests.savings import judge_beforehand

BACKFILL = """mutation($months: [String!]!) {
  launchPartitionBackfill(backfillParams: {partitionNames: $months, selector: {
    partitionSetName: "settle_month_partition_set",
    repositorySelector: {repositoryName: "__repository__", repositoryLocationName: "pipelines.location"}}}) {
    __typename ... on Error { message } } }"""
DROP_IDLE = "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE state = 'idle'"


@pytest.mark.servers
def test_a_backfill_is_spread_over_two_workers_and_survives_the_death_of_one(
    tmp_path, postgres_url, redis_url, processes, monkeypatch
):
    months = ["2024-05", "2024-06", "2024-07"]
    inputs, store, port = market(tmp_path / "inputs", *months).folder, tmp_path / "store", free_port()
    for month in months:
        judge_beforehand(inputs, Store(store, create=True), Month.parse(month))
    home = with_namesakes(tmp_path / "home")
    shutil.copy(ROOT / "deploy/dagster.yaml", home)
    quiet = {
        "TCCSETTLE_POLL_SECONDS": "15",
        "TCCSETTLE_QUIET_SECONDS": "9999",
    }  # so that only the backfill launches runs
    for name, value in {POSTGRES_URL: postgres_url, REDIS_URL: redis_url, "DAGSTER_HOME": str(home), **quiet}.items():
        monkeypatch.setenv(name, value)
    where = ("--inputs", inputs, "--store", store)
    workers = {worker.pid: worker for worker in (processes.start(command("worker", *where)) for _ in range(2))}
    processes.start(command("daemon", *where))
    processes.start(command("ui", *where, "--no-daemon", "--port", port))
    processes.until(
        lambda: listening(port) and sum("ready." in log.read_text() for log in processes.logs.iterdir()) >= 2
    )

    def backfill(chosen):
        body = json.dumps({"query": BACKFILL, "variables": {"months": chosen}}).encode()
        request = urllib.request.Request(f"http://127.0.0.1:{port}/graphql", body, {"Content-Type": "application/json"})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
            assert json.load(answer)["data"]["launchPartitionBackfill"] == {"__typename": "LaunchBackfillSuccess"}

    with dg.DagsterInstance.from_config(str(home)) as instance, kept_open(instance):

        def busy(status):
            """The workers whose processes are past the first stage of a run with this status."""
            runs = instance.get_runs(dg.RunsFilter(statuses=[status]))
            steps = (instance.all_logs(run.run_id, dg.DagsterEventType.STEP_START) for run in runs)
            return [os.getpgid(events[0].dagster_event.pid) for events in steps if len(events) > 1]

        backfill(months[:2])
        processes.until(lambda: len(busy(dg.DagsterRunStatus.SUCCESS)) == 2)
        assert set(busy(dg.DagsterRunStatus.SUCCESS)) == set(workers)

        backfill(months[2:])
        processes.kill(workers[processes.until(lambda: busy(dg.DagsterRunStatus.STARTED))[0]])
        processes.until(lambda: settled_months(store) == months)
        runs = instance.get_runs()
        assert [run.is_failure for run in runs].count(True) == 1
        assert not any(PASSWORD in repr(instance.all_logs(run.run_id)) + repr(run) for run in runs)

    assert all(matches_a_clean_run(inputs, store, month) for month in months)
    files = (path for folder in (store, home, processes.logs) for path in folder.rglob("*") if path.is_file())
    assert not [path for path in files if PASSWORD.encode() in path.read_bytes()]


@pytest.mark.parametrize(
    ("status", "tags", "launched"),
    [
        ("COMPLETED_FAILED", {}, ["2024-06"]),
        ("COMPLETED_FAILED", {"dagster/auto_retry_run_id": "another"}, []),
        ("COMPLETED_FAILED", {"dagster/will_retry": "false"}, []),
        ("REQUESTED", {}, []),
        ("CANCELED", {}, []),
    ],
)
def test_a_month_is_launched_again_if_its_backfill_closed_before_the_retry(tmp_path, status, tags, launched):
    with dg.instance_for_test() as instance:
        instance.add_backfill(
            PartitionBackfill("b", BulkActionStatus(status), False, {}, 0.0, partition_names=["2024-06"])
        )
        usual = {"dagster/backfill": "b", "dagster/partition": "2024-06", "dagster/will_retry": "true"}
        instance.add_run(dg.DagsterRun("settle_month", tags=usual | tags, status=dg.DagsterRunStatus.FAILURE))
        with dg.build_sensor_context(instance, resources={"store": ParquetStore(folder=str(tmp_path))}) as context:
            assert [request.partition_key for request in dead_runs(context)] == launched


def test_one_url_moves_dagsters_records_to_postgres_which_may_drop_idle_connections(
    toy, tmp_path, postgres_url, processes, monkeypatch
):
    run = ("run", "--inputs", toy.folder, "--store", tmp_path / "store", "--month", toy.month)
    monkeypatch.setenv(POSTGRES_URL, postgres_url.replace(PASSWORD, "wrong-word"))
    refusal = cli(*run, status=1).output
    assert "cannot connect" in refusal and "wrong-word" not in refusal
    monkeypatch.setenv(POSTGRES_URL, postgres_url)
    dropped = []

    def drop_connections():
        with closing(psycopg2.connect(postgres_url)) as connection, connection.cursor() as cursor:
            cursor.execute(DROP_IDLE)
            dropped.extend(cursor.fetchall())

    with at_step(2, drop_connections):
        assert PASSWORD not in cli(*run, "--verbose").output
    assert dropped
    assert not list((tmp_path / "store").rglob("*.db"))
    assert matches_a_clean_run(toy.folder, tmp_path / "store", str(toy.month))

    (server,) = processes.started
    monkeypatch.setattr("dagster_postgres.utils.calculate_delay", lambda **_: 0)
    with at_step(1, lambda: (server.send_signal(signal.SIGQUIT), server.wait())):
        assert "connection to Postgres was lost" in cli(*run, "--verbose", status=1).output


def test_monitoring_leaves_a_command_line_run_alone_until_it_dies(toy, tmp_path, redis_url, monkeypatch):
    store, seen = Store(tmp_path / "store", create=True), []
    (store.root / "dagster.yaml").write_text(configuration(postgres=False, celery=True, at_once=1))
    monkeypatch.setenv(REDIS_URL, redis_url)
    monkeypatch.setattr("pipelines.instance.dagster_home", lambda store: store.root)  # which would demand Postgres

    with dg.DagsterInstance.from_config(str(store.root)) as instance:

        def monitor():
            (record,) = instance.get_run_records()
            monitor_started_run(instance, None, record, logging.getLogger(__name__))
            reap_dead_runs(store, instance)
            seen.append(instance.get_runs()[0])

        with at_step(1, monitor):
            cli("run", "--inputs", toy.folder, "--store", store.root, "--month", toy.month)
        assert [run.status for run in seen] == [dg.DagsterRunStatus.STARTED]

        dead = instance.add_run(dg.DagsterRun("dead", tags=seen[0].tags, status=dg.DagsterRunStatus.STARTED))
        (store.root / "locks" / f"{toy.month}.run").write_text(dead.run_id)
        reap_dead_runs(store, instance)
        assert instance.get_run_by_id(dead.run_id).is_failure


def test_the_deployed_configuration_is_the_built_in_one_with_a_run_for_each_worker_slot():
    worker = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]["worker"]
    slots = worker["deploy"]["replicas"] * int(worker["command"].partition("--jobs")[2] or 1)
    assert (ROOT / "deploy/dagster.yaml").read_text().endswith(configuration(postgres=True, celery=True, at_once=slots))
