"""Writes that a crash cannot leave half done."""

import hashlib
import io
import json
import os
import uuid
from pathlib import Path
from typing import Any

import polars as pl

PARTIAL = ".partial-"  # starts the name of anything not yet renamed into place


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def parquet_bytes(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.rechunk().write_parquet(buffer, compression="zstd", compression_level=1)
    return buffer.getvalue()


def json_bytes(content: Any) -> bytes:
    return json.dumps(content, indent=1, sort_keys=True).encode() + b"\n"


def beside(path: Path) -> Path:
    """A temporary name in the same folder, so that renaming it is atomic."""
    return path.with_name(f"{PARTIAL}{uuid.uuid4().hex}")


def sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_atomically(path: Path, data: bytes, *, durable: bool = True, scratch: Path | None = None) -> None:
    """Readers see the old file or the new one. `durable` also makes it survive a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = beside(scratch / path.name if scratch else path)
    try:
        with partial.open("wb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
