"""The one rule for reuse: work is kept under a hash of all that it consumed. Nobody writes a key."""

import hashlib
import io
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from types import FunctionType, MappingProxyType
from typing import Any, NamedTuple

import polars as pl

from tccsettle.core.schema import Table
from tccsettle.core.shared import remembered


class Entry(NamedTuple):
    frames: Mapping[str, pl.DataFrame] = MappingProxyType({})
    notes: Any = None  # anything that JSON can hold
    lasts: bool = True  # false if it also hangs on something that was not among its arguments


class Hashed(NamedTuple):
    """A file that has been hashed already."""

    name: str
    digest: str
    data: bytes


def _written(rows: pl.DataFrame) -> memoryview:
    """Empty text is quoted, so it differs from an empty cell."""
    instants = pl.selectors.datetime().cast(pl.Int64)  # far quicker to write than dates
    text = io.BytesIO()
    (rows.with_columns(instants) if pl.Datetime in rows.dtypes else rows).write_csv(text)
    return text.getbuffer()


def with_digest(rows: pl.DataFrame, digest: str) -> pl.DataFrame:
    """A table whose file has been hashed need not be hashed again."""
    vars(rows)["_digest"] = digest
    return rows


def _spelt(thing: object) -> object:
    """Plain values that say all of what a thing holds. Anything that could hide state is refused."""
    if isinstance(thing, pl.DataFrame):
        return vars(thing).get("_digest") or _spelt(with_digest(thing, hashlib.sha256(_written(thing)).hexdigest()))
    if thing is None or isinstance(thing, str | int | float | date):
        return thing
    if isinstance(thing, Hashed):
        return thing.name, thing.digest
    if isinstance(thing, Mapping):
        return [(name, _spelt(thing[name])) for name in sorted(thing)]
    if isinstance(thing, list | tuple):
        return list(map(_spelt, thing))
    if isinstance(thing, Table):
        return _definition(thing)
    if is_dataclass(thing):
        return type(thing).__name__, [_spelt(getattr(thing, field.name)) for field in fields(thing)]
    if isinstance(thing, FunctionType) and not thing.__closure__:
        return thing.__module__, thing.__qualname__
    raise TypeError(f"{thing!r} cannot be hashed, so no work that consumes it can be kept")


@remembered
def _definition(table: Table) -> str:
    return digest_of([getattr(table, field.name) for field in fields(table)])


def digest_of(*things: object) -> str:
    return hashlib.sha256(repr(_spelt(things)).encode()).hexdigest()


class Cache:
    """This one keeps nothing, so everything is worked out. A run has the store's."""

    def once(self, work: Callable[..., Entry], *consumed: object, **tools: object) -> Entry:
        """What `work` gives for these arguments. It may use the `tools`, but its answer must not hang on them."""
        entry = self.get(work, *consumed)
        if entry is None:
            entry = work(*consumed, **tools)
            if entry.lasts:
                self.put(entry, work, *consumed)
        return entry

    def get(self, *consumed: object) -> Entry | None:
        return None

    def put(self, entry: Entry, *consumed: object) -> None:
        pass


class MemoryCache(Cache):
    """For a command that has no store, and goes over the same files several times."""

    def __init__(self) -> None:
        self._entries: dict[str, Entry] = {}

    def get(self, *consumed: object) -> Entry | None:
        return self._entries.get(digest_of(*consumed))

    def put(self, entry: Entry, *consumed: object) -> None:
        self._entries[digest_of(*consumed)] = entry
