from contextlib import closing

import dagster as dg
import psycopg2
import pytest
from dagster._core.definitions.run_request import InstigatorType
from dagster._core.scheduler.instigation import TickStatus

from pipelines.instance import POSTGRES_URL, open_instance
from resources.connections import kept_open
from tccsettle.core.months import Month
from tccsettle.store.files import sha256
from tccsettle.store.store import Store
from tests.conftest import cli

MONTHS = dg.StaticPartitionsDefinition(["2024-05", "2024-06"])
GATE = dg.AssetCheckSpec("gate", asset="table", partitions_def=MONTHS)
BULK = "".join(sha256(bytes([n, m])) for n in range(30) for m in range(100))  # 192 kB that Postgres cannot compress


@dg.asset(partitions_def=MONTHS, check_specs=[GATE])
def table(context):
    if context.run.tags["fate"] == "fails":
        raise dg.Failure("refused")
    yield dg.MaterializeResult(metadata={"bulk": BULK})
    yield dg.AssetCheckResult(passed=True, metadata={"bulk": BULK})


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_pruning_frees_the_disk_and_keeps_what_the_ui_shows(tmp_path, database, request, monkeypatch):
    store = Store(tmp_path / "store", create=True)
    version = store.publish(Month(2024, 6), {"feed": b""}, {}, {})
    if database == "postgres":
        monkeypatch.setenv(POSTGRES_URL, url := request.getfixturevalue("postgres_url"))

    def size():
        if database == "sqlite":
            return sum(path.stat().st_size for path in store.root.rglob("*"))
        with closing(psycopg2.connect(url)) as connection, connection.cursor() as cursor:
            cursor.execute("SELECT pg_database_size(current_database())")
            return cursor.fetchone()[0]

    with open_instance(store, capture_output=False) as instance:

        def run(month, fate="passes"):
            with kept_open(instance):
                options = {"partition_key": month, "tags": {"fate": fate}, "raise_on_error": False}
                return dg.materialize([table], instance=instance, **options).run_id

        def shown():
            checks = instance.event_log_storage.get_asset_check_partition_info([GATE.key])
            return instance.get_materialized_partitions(table.key), sorted(checks, key=lambda c: c.partition_key)

        unfinished = instance.add_run(dg.DagsterRun("other", status=dg.DagsterRunStatus.STARTED)).run_id
        may, old, june, refused = run("2024-05"), run("2024-06"), run("2024-06"), run("2024-06", "fails")
        (output := store.root / instance.root_directory / "storage" / old).mkdir(parents=True, exist_ok=True)
        before, full = shown(), size()
        assert "Removed 0 runs" in cli("prune", "--store", store.root).stdout
        assert "Removed 1 run," in cli("prune", "--store", store.root, "--keep-days", 0).stdout
        assert set(instance.get_run_ids()) == {unfinished, may, june, refused} and shown() == before
        assert len(instance.event_log_storage.get_asset_check_execution_history(GATE.key, 9)) == 3
        assert size() < full - 3 * len(BULK) and not output.exists() and not list(store.root.rglob(f"{old}*"))
        assert instance.get_tick_retention_settings(InstigatorType.SENSOR)[TickStatus.FAILURE] > 0
    assert version.path("feed").is_file() and store.version(version.month).manifest


def test_it_creates_no_store(tmp_path):
    assert "there is no store" in cli("prune", "--store", tmp_path / "none", status=1).stderr
