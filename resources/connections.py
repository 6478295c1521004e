"""Dagster opens a new connection for every event and query, which is a third of a small month's time or more."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial

import dagster as dg
from dagster._core.storage.event_log import SqliteEventLogStorage
from sqlalchemy import Connection, Engine, StaticPool, create_engine


def _open(path: str) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=60, check_same_thread=False)
    connection.execute("PRAGMA synchronous = NORMAL")  # in WAL mode a power cut may lose an event, but not the file
    return connection


@contextmanager
def kept_open(instance: dg.DagsterInstance) -> Iterator[None]:
    """Keep the connections for a run. That leans on private attributes, and is skipped if they are gone."""
    log = instance.event_log_storage
    if not isinstance(log, SqliteEventLogStorage):
        _pool(instance)
        yield
    elif "_connect" in vars(log) or not all(hasattr(log, name) for name in ("_connect", "_db_lock")):
        yield
    else:
        yield from _kept_sqlite(log)


def _pool(instance: dg.DagsterInstance) -> None:
    """A connection idles through each step, and the server or a firewall may drop it. So test it before each use."""
    instance.optimize_for_webserver(statement_timeout=600_000, pool_recycle=3600, max_overflow=20)
    for storage in (instance.event_log_storage, instance.run_storage, instance.schedule_storage):
        if isinstance(engine := getattr(storage, "_engine", None), Engine):
            engine.pool._pre_ping = True  # Dagster offers no way to pass pool_pre_ping


def _kept_sqlite(log: SqliteEventLogStorage) -> Iterator[None]:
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

    vars(log).update(_connect=connect, has_table=cache(log.has_table))  # which makes an engine for every check
    try:
        yield
    finally:
        del vars(log)["_connect"], vars(log)["has_table"]
        for engine in engines.values():
            engine.dispose()
