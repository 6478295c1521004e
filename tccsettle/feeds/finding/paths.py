"""Walking the inputs folder, and what in it is plainly no data."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePosixPath

from tccsettle.feeds.account import DECLARED, Account, Part
from tccsettle.feeds.columns.layouts import has_titles
from tccsettle.feeds.finding.names import stem
from tccsettle.feeds.formats import SUFFIXES
from tccsettle.feeds.formats.archives import is_clutter
from tccsettle.feeds.formats.workbooks import WORKBOOKS
from tccsettle.feeds.networks import NETWORK_FORMATS
from tccsettle.tables.feeds.feed import Feed

DOCUMENT, MARKER = "a document", "hidden, or a lock file"
HEAD = 100_000  # bytes that show what a text file is
_PROSE = ("readme", "note", "notes", "license", "licence", "changelog")
_DOCUMENTS = (".pdf", ".doc", ".docx", ".ppt", ".pptx", ".png", ".jpg", ".jpeg", ".gif", ".msg", ".lnk", ".pyc")


def every_entry(folder: Path | None) -> list[Path]:
    """A workbook may stand in a folder's place."""
    if folder and folder.is_dir():
        return sorted(folder.iterdir())
    return [folder] if folder and is_workbook(folder) else []


def entries(folder: Path | None) -> list[Path]:
    return [path for path in every_entry(folder) if not is_clutter(path.name)]


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in WORKBOOKS and path.is_file()


def part_of(path: Path) -> Part:
    return "folder" if path.is_dir() else "file"


def label(root: Path, path: Path) -> str:
    """How messages and results name a file: relative to the inputs folder."""
    name = path.relative_to(root) if path.is_relative_to(root) else path
    return name.as_posix().encode(errors="backslashreplace").decode()


def child(folder: Path | None, place: str) -> Path | None:
    """The entry at this place, or else the only one that has it in another case or as a workbook.

    A name from a feed cannot lead out of the folder.
    """
    for name in place.split("/"):
        if folder is None or name in ("", ".", "..") or name != Path(name).name:
            return None
        alike = [] if os.path.lexists(folder / name) else entries(folder)
        alike = [path for path in alike if name.lower() == (path.stem if is_workbook(path) else path.name).lower()]
        folder = folder / name if os.path.lexists(folder / name) else alike[0] if len(alike) == 1 else None
    return folder


def place_in(root: Path, place: str) -> Path:
    """Where to write: in the folders that are there, whatever their case."""
    for name in place.split("/"):
        root = found if (found := child(root, name)) and found.is_dir() else root / name
    return root


def head_of(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(HEAD)
    return b""


def is_marker(name: str) -> bool:
    """Hidden and lock files, and what Spark and Hadoop write beside their data."""
    path = PurePosixPath(name)
    spark = path.name in ("_temporary", "_metadata", "_common_metadata") or path.name.startswith(
        ("_SUCCESS", "_committed")
    )
    return is_clutter(path.name) or "__MACOSX" in path.parts or spark


def harmless(name: str, account: Account, feed: Feed, head: Callable[[], bytes] | None) -> str | None:
    """Why something in a feed's folder or zip is no data, if it is so. A folder has no `head`."""
    if account.choices.skips_file(name):
        return DECLARED
    if is_marker(name):
        return MARKER
    suffix = PurePosixPath(name).suffix.lower()
    if head is None or (suffix in (*SUFFIXES, *NETWORK_FORMATS) and not stem(name).lower().endswith(_PROSE)):
        return None
    data = head()
    return DOCUMENT if suffix in _DOCUMENTS or not (b"\0" in data[:1000] or has_titles(feed, data[:HEAD])) else None


def files_under(root: Path, path: Path, feed: Feed, account: Account, depth: int = 8) -> list[Path]:
    """A feed's file, or those in its folder. What is plainly no data goes in the account."""
    if not path.is_dir() or depth == 0:
        return [path]
    files = []
    for entry in every_entry(path):
        name = label(root, entry)
        if reason := harmless(name, account, feed, partial(head_of, entry) if entry.is_file() else None):
            account.leave(part_of(entry), name, reason)
        elif entry.name in ("_delta_log", ".hoodie"):
            why = "this is a Delta table, whose files keep the rows that it has since removed"
            account.ask("folder", name, why, account.out(name), remedy="export the table", likely=False)
        else:
            files += files_under(root, entry, feed, account, depth - 1)
    return files


def signature(path: Path) -> tuple[int, int] | None:
    """Changes whenever the file does. None if it has gone.

    A copy can keep the mtime, but not the ctime. The inode is left out, since some network mounts make it up afresh.
    """
    try:
        return (status := path.stat()).st_size, hash((status.st_mtime_ns, status.st_ctime_ns))
    except OSError:
        return None
