"""Removes old runs from Dagster's history, and old entries from the cache. It touches nothing else in the store."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path

import dagster as dg
from dagster._core.definitions.run_request import InstigatorType
from dagster._core.execution.backfill import BULK_ACTION_TERMINAL_STATUSES
from dagster._core.storage.event_log import SqlEventLogStorage, SqliteEventLogStorage
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable, SqlEventLogStorageTable
from dagster._core.storage.runs import SqlRunStorage
from dagster._core.storage.schedules import SqlScheduleStorage
from dagster._core.utils import is_valid_run_id
from sqlalchemy import func, select, union
from sqlalchemy.exc import SQLAlchemyError

from pipelines.instance import open_instance
from tccsettle.core.findings import Refusal
from tccsettle.store.cache import StoreCache
from tccsettle.store.store import Store

_DAY = 86_400
_POSTGRES_TABLES = "event_logs, asset_event_tags, asset_check_executions, runs, run_tags, job_ticks"


def _runs_on_show(log: SqlEventLogStorage) -> set[str]:
    """The runs that hold an asset's latest event of any kind for a month, or its latest check, planned or run.

    The very last event stays too, or SQLite would use its number again, behind the cursor of `failure_alert`.
    """
    events, checks = SqlEventLogStorageTable.c, AssetCheckExecutionsTable.c
    by_asset = select(func.max(events.id)).where(events.asset_key.is_not(None))
    by_asset = by_asset.group_by(events.asset_key, events.partition, events.dagster_event_type)
    planned = checks.execution_status == "PLANNED"
    by_check = select(func.max(checks.id)).group_by(checks.asset_key, checks.check_name, checks.partition, planned)
    query = union(
        select(events.run_id).where(events.id.in_(by_asset)),
        select(events.run_id).where(events.id.in_(select(func.max(events.id)))),
        select(checks.run_id).where(checks.id.in_(by_check)),
    )
    with log.index_connection() as connection:
        return set(connection.scalars(query))


def _old_runs(instance: dg.DagsterInstance, log: SqlEventLogStorage, before: float) -> list[str]:
    """A retry needs the runs that it follows, and an unfinished backfill would repeat a run that had gone."""
    records, on_show = instance.get_run_records(ascending=True), _runs_on_show(log)
    backfills = {b.backfill_id for b in instance.get_backfills() if b.status not in BULK_ACTION_TERMINAL_STATUSES}
    kept: set[str | None] = set()
    for record in records:
        run = record.dagster_run
        live = not run.is_finished or run.tags.get("dagster/backfill") in backfills
        if live or run.run_id in on_show or record.update_timestamp.timestamp() >= before:
            kept |= {run.run_id, run.parent_run_id, run.root_run_id}
    return [record.dagster_run.run_id for record in records if record.dagster_run.run_id not in kept]


def _delete(instance: dg.DagsterInstance, log: SqlEventLogStorage, run_id: str) -> None:
    """`delete_run` alone leaves the run's checks and captured output. The run goes last, so a rerun can finish."""
    with log.index_connection() as connection:
        connection.execute(AssetCheckExecutionsTable.delete().where(AssetCheckExecutionsTable.c.run_id == run_id))
    log.delete_events(run_id)
    instance.compute_log_manager.delete_logs(prefix=[run_id])
    instance.run_storage.delete_run(run_id)


def _delete_run_files(instance: dg.DagsterInstance, log: SqliteEventLogStorage) -> None:
    """SQLite has a file for each run, which Dagster empties but never removes."""
    on_disk = set(filter(is_valid_run_id, log.get_all_run_ids()))  # first, since a run is recorded before its file
    for run_id in on_disk - set(instance.get_run_ids()):
        for suffix in ("-wal", "-shm", ""):
            Path(log.path_for_shard(run_id) + suffix).unlink(missing_ok=True)


def _vacuum(instance: dg.DagsterInstance, log: SqlEventLogStorage) -> None:
    """Neither database shrinks its files when rows are deleted."""
    if not isinstance(log, SqliteEventLogStorage):
        with log.index_connection() as connection:
            connection.exec_driver_sql("SET lock_timeout = '10s'")  # every run would queue behind a waiting VACUUM
            connection.exec_driver_sql(f"VACUUM FULL {_POSTGRES_TABLES}")
        return
    _delete_run_files(instance, log)
    paths = [log.path_for_shard("index")]
    for storage in (instance.run_storage, instance.schedule_storage):
        if isinstance(storage, SqlRunStorage | SqlScheduleStorage):
            with storage.connect() as connection:
                paths.append(str(connection.engine.url.database))
    for path in paths:
        with closing(sqlite3.connect(path, timeout=60)) as database:
            database.executescript("VACUUM; PRAGMA wal_checkpoint(TRUNCATE)")


def prune(store: Store, keep_days: int) -> tuple[int, int]:
    """How many runs were removed, and how many are left."""
    now = time.time()
    try:
        with open_instance(store) as instance:
            if not isinstance(log := instance.event_log_storage, SqlEventLogStorage):
                raise Refusal("only a history that dagster.yaml keeps under `storage`, or by default, can be pruned")
            for run_id in (old := _old_runs(instance, log, now - keep_days * _DAY)):
                _delete(instance, log, run_id)
            # An older dagster.yaml sets no retention. The last day's ticks stay, for the sensors that read them.
            for sensor in instance.all_instigator_state(instigator_type=InstigatorType.SENSOR):
                instance.purge_ticks(sensor.instigator_origin_id, sensor.selector_id, now - max(keep_days, 1) * _DAY)
            _vacuum(instance, log)
            StoreCache(store).forget_unused_since(now - keep_days * _DAY)
            return len(old), instance.get_runs_count()
    except (SQLAlchemyError, sqlite3.Error) as error:
        why = getattr(error, "orig", error)
        raise Refusal(f"Dagster's history could not be pruned in full, and it is safe to try again: {why}") from None
