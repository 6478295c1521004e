"""Zip and gzip files, unpacked in memory. Nothing is written to disk."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from lzma import LZMAError

from tccsettle.feeds.formats.sheets import MAX_EXPANSION, MAX_FILE_BYTES, Unreadable

MAX_MEMBERS = 10_000
DAMAGED = (zipfile.BadZipFile, zlib.error, LZMAError, EOFError, RuntimeError, ValueError, OSError)
_CHUNK = 1 << 20


def is_clutter(name: str) -> bool:
    """Hidden files, and the lock and resource files that Office and macOS leave behind."""
    return any(
        part.startswith((".", "~$", "__MACOSX")) or part.lower() in ("thumbs.db", "desktop.ini")
        for part in name.split("/")
    )


def room(packed: int) -> int:
    """How far so many bytes may unpack."""
    return min(MAX_FILE_BYTES, MAX_EXPANSION * packed)


def open_zip(data: bytes) -> zipfile.ZipFile:
    return within_limits(zipfile.ZipFile(io.BytesIO(data)), len(data))


def within_limits(archive: zipfile.ZipFile, packed: int) -> zipfile.ZipFile:
    members = archive.infolist()
    size = sum(member.file_size for member in members)
    if len(members) > MAX_MEMBERS or size > room(packed):
        raise Unreadable(f"it unpacks to {size:,} bytes in {len(members):,} files, over the limit; unpack and split it")
    return archive


def members_of(archive: zipfile.ZipFile) -> Iterator[tuple[str, zipfile.ZipInfo]]:
    """Every file in a zip, clutter too, by its path without `./` or `../`."""
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        parts = member.filename.replace("\\", "/").split("/")
        if parts[-1]:
            yield "/".join(part for part in parts if part.strip(".")), member


def unzip(data: bytes) -> Iterator[tuple[str, bytes]]:
    try:
        with open_zip(data) as archive:
            for name, member in members_of(archive):
                yield name, archive.read(member)
    except DAMAGED as error:
        raise Unreadable(f"the zip is damaged or encrypted ({error}); download it again") from error


def gunzip(data: bytes) -> bytes:
    """A gzip file does not state its size beforehand, so it is measured before it is kept."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as packed:
            while packed.read(_CHUNK):
                if packed.tell() > room(len(data)):
                    raise Unreadable(f"it unpacks to over {room(len(data)):,} bytes, the limit; unpack and split it")
        return gzip.decompress(data)
    except DAMAGED as error:
        raise Unreadable(f"the gzip file is damaged ({error}); download it again") from error
