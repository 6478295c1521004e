"""Where Dagster keeps its own records, and what launches its runs. URLs stay in the environment, never in a file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import dagster as dg
from dagster._core.instance import InstanceRef

from pipelines.plain_path import plain_path
from pipelines.setup_lock import setup_lock
from tccsettle.core.findings import Refusal
from tccsettle.store.files import write_atomically
from tccsettle.store.store import Store

POSTGRES_URL, REDIS_URL = "TCCSETTLE_POSTGRES_URL", "TCCSETTLE_REDIS_URL"
_COMMON = """telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: {at_once}
run_monitoring:
  enabled: true
  start_timeout_seconds: 600
  max_runtime_seconds: 7200
run_retries:  # only for a run that died: a refusal would be refused again
  enabled: true
  max_retries: 2
  retry_on_asset_or_op_failure: false
retention:  # of ticks; `tccsettle prune` removes old runs
  sensor:
    purge_after_days:
      skipped: 2
      success: 90
      failure: 90
  schedule:
    purge_after_days: 400
"""
_POSTGRES = f"""storage:
  postgres:
    postgres_url:
      env: {POSTGRES_URL}
"""
_CELERY = f"""run_launcher:
  module: dagster_celery.launcher
  class: CeleryRunLauncher
  config:
    broker:
      env: {REDIS_URL}
    backend:
      env: {REDIS_URL}
"""
# To capture output Dagster starts processes that print tracebacks at Ctrl-C. A command's output is on its terminal.
_NO_CAPTURE = {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}


def configuration(*, postgres: bool, celery: bool, at_once: int) -> str:
    return _COMMON.format(at_once=at_once) + _POSTGRES * postgres + _CELERY * celery


def _reach_postgres(url: str) -> None:
    """Fail early, and in words that cannot hold the password."""
    import psycopg2

    try:
        psycopg2.connect(url, connect_timeout=10).close()
    except psycopg2.Error:
        raise Refusal(
            f"cannot connect to the database in {POSTGRES_URL}; check that it is up, and that the URL is "
            "postgresql://user:password@host:port/database with any special characters percent-encoded"
        ) from None


def dagster_home(store: Store) -> Path:
    """DAGSTER_HOME if it holds a dagster.yaml. Otherwise a folder in the store, whose dagster.yaml may be edited."""
    postgres, celery = (bool(os.environ.get(name)) for name in (POSTGRES_URL, REDIS_URL))
    if celery and not (postgres and find_spec("dagster_celery")):
        raise Refusal(f"{REDIS_URL} needs {POSTGRES_URL} too, and tccsettle installed with its celery extra")
    if postgres:
        _reach_postgres(os.environ[POSTGRES_URL])
    if (given := os.environ.get("DAGSTER_HOME")) and Path(given, "dagster.yaml").is_file():
        return plain_path(Path(given).absolute())
    home = store.root / ("dagster-celery" if celery else "dagster-postgres" if postgres else "dagster")
    if not (home / "dagster.yaml").exists():
        text = configuration(postgres=postgres, celery=celery, at_once=os.cpu_count() or 1)
        write_atomically(home / "dagster.yaml", text.encode())
    return plain_path(home)


@contextmanager
def open_instance(store: Store, *, capture_output: bool = True) -> Iterator[dg.DagsterInstance]:
    overrides = {} if capture_output else {"compute_logs": _NO_CAPTURE}
    reference = InstanceRef.from_dir(str(dagster_home(store)), overrides=overrides)
    try:
        with setup_lock(store):  # two first runs would both create its tables
            instance = dg.DagsterInstance.from_ref(reference)
        with instance:
            yield instance
    except Exception as error:
        from dagster_postgres.utils import DagsterPostgresException  # it is slow to import

        if not isinstance(error, DagsterPostgresException):
            raise
        raise Refusal("the connection to Postgres was lost; try again once it is up") from None
