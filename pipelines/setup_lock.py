"""The lock under which Dagster's tables are created. Taking it needs no import of Dagster."""

from filelock import BaseFileLock, FileLock

from tccsettle.store.store import Store


def setup_lock(store: Store) -> BaseFileLock:
    return FileLock(store.root / "locks" / "dagster.lock")
