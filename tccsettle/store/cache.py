"""The store's cache: what an earlier run or month has read, judged or worked out."""

import io
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from tccsettle.core.cache import Cache, Entry
from tccsettle.core.months import Month
from tccsettle.store.files import sha256, write_atomically
from tccsettle.store.provenance import calculator
from tccsettle.store.store import Store


class StoreCache(Cache):
    """An entry starts with the hash of its key and its content, and is a miss unless that holds."""

    def __init__(self, store: Store) -> None:
        self._folder = store.root / "cache"

    def _path(self, key: Sequence[object]) -> Path:
        return self._folder / sha256(json.dumps([calculator(), *key]).encode())

    def get(self, key: Sequence[object]) -> Entry | None:
        path = self._path(key)
        try:
            digest, _, content = path.read_bytes().partition(b"\n")
            os.utime(path)  # `prune` goes by when it was last of use
        except OSError:
            return None
        if sha256(path.name.encode() + content).encode() != digest:
            return None
        notes, _, rows = content.partition(b"\n")
        return Entry(pl.read_ipc(rows) if rows else None, json.loads(notes))

    def put(self, key: Sequence[object], entry: Entry) -> None:
        path, content = self._path(key), io.BytesIO()
        if entry.rows is not None:
            entry.rows.write_ipc(content, compression="zstd")
        data = json.dumps(entry.notes).encode() + b"\n" + content.getvalue()
        with suppress(OSError):  # a full disk is for the run itself to report
            write_atomically(path, sha256(path.name.encode() + data).encode() + b"\n" + data, durable=False)

    def forget_unused_since(self, moment: float) -> None:
        for path in self._folder.glob("*"):
            with suppress(OSError):
                if path.stat().st_mtime < moment:
                    path.unlink()


def last_run_key(month: Month) -> tuple[str, str]:
    """Every run of the month empties this entry as it starts."""
    return "last run", str(month)
