"""Dagster's own SQLite event log, with its connections kept open for the length of a command's run."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from dagster._core.storage.event_log import SqliteEventLogStorage
from sqlalchemy import Connection, Engine, StaticPool, create_engine


def _open(path: str) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=60, check_same_thread=False)
    connection.execute("PRAGMA synchronous = NORMAL")  # in WAL mode a power cut may lose an event, but not the file
    return connection


@contextmanager
def kept_open(log: object) -> Iterator[None]:
    """Dagster makes a new engine, and syncs the disk, for each query: a third of a small month's time.

    This leans on private names. Where they are gone, or the log is in Postgres, it does nothing.
    """
    if not isinstance(log, SqliteEventLogStorage) or not all(hasattr(log, name) for name in ("_connect", "_db_lock")):
        yield
        return
    usual = log._connect
    engines: dict[str, Engine] = {}

    @contextmanager
    def connect(shard: str) -> Iterator[Connection]:
        if shard not in engines:
            with usual(shard):  # which creates its tables
                opener = partial(_open, log.path_for_shard(shard))
                engines[shard] = create_engine("sqlite://", creator=opener, poolclass=StaticPool)
        with log._db_lock, engines[shard].begin() as connection:
            yield connection

    vars(log)["_connect"] = connect
    try:
        yield
    finally:
        del vars(log)["_connect"]
        for engine in engines.values():
            engine.dispose()
