"""The store's cache: what an earlier run or month has read, judged or worked out."""

import io
import json
import os
from contextlib import suppress
from pathlib import Path

import polars as pl

from tccsettle.core.cache import Cache, Entry, digest_of
from tccsettle.store.files import sha256, write_atomically
from tccsettle.store.provenance import calculator
from tccsettle.store.store import Store


class StoreCache(Cache):
    """An entry starts with the hash of its key and its content, and is a miss unless that holds."""

    def __init__(self, store: Store) -> None:
        self._folder = store.root / "cache"

    def _path(self, consumed: tuple[object, ...]) -> Path:
        return self._folder / digest_of(calculator(), consumed)

    def get(self, *consumed: object) -> Entry | None:
        path = self._path(consumed)
        try:
            digest, _, content = path.read_bytes().partition(b"\n")
            os.utime(path)  # `prune` goes by when it was last of use
        except OSError:
            return None
        if sha256(path.name.encode() + content).encode() != digest:
            return None
        rest = io.BytesIO(content)
        notes, sizes = json.loads(rest.readline())
        return Entry({name: pl.read_ipc_stream(rest.read(size)) for name, size in sizes.items()}, notes)

    def put(self, entry: Entry, *consumed: object) -> None:
        frames = {
            name: rows.write_ipc_stream(None, compression="zstd").getvalue() for name, rows in entry.frames.items()
        }
        heading = json.dumps([entry.notes, {name: len(data) for name, data in frames.items()}]).encode()
        path, content = self._path(consumed), b"".join([heading, b"\n", *frames.values()])
        with suppress(OSError):  # a full disk is for the run itself to report
            write_atomically(path, sha256(path.name.encode() + content).encode() + b"\n" + content, durable=False)

    def forget_unused_since(self, moment: float) -> None:
        for path in self._folder.glob("*"):
            with suppress(OSError):
                if path.stat().st_mtime < moment:
                    path.unlink()
