"""What a settlement came from: its files, its settings and this code."""

import hashlib
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import polars as pl

from tccsettle.store.files import json_bytes, sha256

_CALCULATING = ("tccsettle", "checks", "assets")
_READING = ("fastexcel", "great_expectations", "pandas", "pyarrow")  # the other libraries behind a cache entry


@cache
def code_version() -> str:
    """The release, and a hash of the source, which tells edited copies of one release apart."""
    root = Path(__file__).parents[2]
    sources = sorted(path for package in _CALCULATING for path in (root / package).rglob("*.py"))
    digest = sha256(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sources))
    return f"{version('tccsettle')}+{digest[:12]}"


@cache
def library_versions() -> dict[str, str]:
    """Those that work the figures out. Another version may round the last bits otherwise."""
    return {name: version(name) for name in ("highspy", "numpy", "polars", "scipy")}


@cache
def calculator() -> str:
    """This code and its libraries. Nothing that another has worked out is used again."""
    return sha256(json_bytes([code_version(), library_versions(), *map(version, _READING)]))


def source_hashes(feed_files: pl.DataFrame) -> dict[str, str]:
    return dict(feed_files.filter(status="read").select("file", "sha256").iter_rows())


def hashed(files: dict[str, Path]) -> dict[str, str]:
    """The same, of the files as they are now. One that cannot be read matches nothing."""
    hashes = {}
    for name, path in files.items():
        hashes[name] = ""
        with suppress(OSError):
            if path.is_file():
                with path.open("rb") as file:
                    hashes[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return hashes


def fingerprint(sources: dict[str, str], settings: pl.DataFrame) -> str:
    """Equal fingerprints give equal settlements."""
    return sha256(json_bytes([sources, settings.rows(), code_version()]))
