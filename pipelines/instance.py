"""Where Dagster keeps its own records: SQLite inside the store, unless DAGSTER_HOME says otherwise."""

import os
from pathlib import Path

import dagster as dg
from filelock import FileLock

from tccsettle.ledger.files import write_atomically
from tccsettle.ledger.store import Store

_CONFIG = """telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: {workers}
"""


def dagster_home(store: Store) -> Path:
    home = Path(os.environ.get("DAGSTER_HOME") or store.root / "dagster").absolute()
    if not (home / "dagster.yaml").exists():
        write_atomically(home / "dagster.yaml", _CONFIG.format(workers=os.cpu_count() or 1).encode())
    return home


def open_instance(store: Store) -> dg.DagsterInstance:
    home = dagster_home(store)
    with FileLock(home / "setup.lock"):  # two first runs would both create its tables
        return dg.DagsterInstance.from_config(str(home))
