"""Where a result can be kept under a key that names everything it depends on."""

import hashlib
import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl


class Entry(NamedTuple):
    rows: pl.DataFrame | None = None
    notes: Any = None  # anything that JSON can hold


class Cache:
    """This one keeps nothing, so everything is worked out. A run has the store's."""

    def get(self, key: Sequence[object]) -> Entry | None:
        return None

    def put(self, key: Sequence[object], entry: Entry) -> None:
        pass


class MemoryCache(Cache):
    """For a command that has no store, and goes over the same files several times."""

    def __init__(self) -> None:
        self._entries: dict[str, Entry] = {}

    def get(self, key: Sequence[object]) -> Entry | None:
        return self._entries.get(repr(key))

    def put(self, key: Sequence[object], entry: Entry) -> None:
        self._entries[repr(key)] = entry


def digest_of(rows: pl.DataFrame) -> str:
    """A hash of a table's content. Empty text is quoted, so it differs from an empty cell."""
    instants = pl.selectors.datetime().cast(pl.Int64)  # far quicker to write than dates
    text = io.BytesIO()
    (rows.with_columns(instants) if pl.Datetime in rows.dtypes else rows).write_csv(text)
    return hashlib.sha256(text.getbuffer()).hexdigest()
