"""Finds each feed's files in the inputs folder."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

from tccsettle.core.findings import nearest
from tccsettle.feeds.account import NOT_NEEDED, Account
from tccsettle.feeds.columns.titles import fold
from tccsettle.feeds.finding.strays import fitting_feed, harmless, near_name, part_of
from tccsettle.feeds.formats import SUFFIXES, suffix_of
from tccsettle.feeds.formats.archives import is_clutter
from tccsettle.feeds.networks import NETWORK_FORMATS
from tccsettle.feeds.nyiso import REPORTS
from tccsettle.tables.feeds import ALL_FEEDS
from tccsettle.tables.feeds.feed import Feed

FEED_NAMES = {feed.name for feed in ALL_FEEDS} | {"network"}
_ENDINGS = re.compile(f"({'|'.join(map(re.escape, (*SUFFIXES, *NETWORK_FORMATS)))})+$", re.IGNORECASE)


def every_entry(folder: Path | None) -> list[Path]:
    return sorted(folder.iterdir()) if folder and folder.is_dir() else []


def entries(folder: Path) -> list[Path]:
    return [path for path in every_entry(folder) if not is_clutter(path.name)]


def label(root: Path, path: Path) -> str:
    """How messages and results name a file: relative to the inputs folder."""
    return (
        (path.relative_to(root) if path.is_relative_to(root) else path)
        .as_posix()
        .encode(errors="backslashreplace")
        .decode()
    )


def child(folder: Path, name: str) -> Path | None:
    """The entry of exactly this name. A name from a feed cannot lead to another folder."""
    inside = name == Path(name).name and name != ".." and os.path.lexists(folder / name)
    return folder / name if inside else None


def files_under(root: Path, path: Path, account: Account, depth: int = 8) -> list[Path]:
    """A feed's file, or those in its folder. What is plainly no data goes in the account."""
    if not path.is_dir() or depth == 0:
        return [path]
    files = []
    for entry in every_entry(path):
        if reason := harmless(label(root, entry), account):
            account.leave(part_of(entry), label(root, entry), reason)
        else:
            files += files_under(root, entry, account, depth - 1)
    return files


def _posted_feed(path: Path) -> str | None:
    """The feed of a file that still has the name NYISO gave it."""
    return next(
        (feed for report, feed in REPORTS.items() if re.match(f"[0-9]{{8}}{report}", path.name, re.IGNORECASE)), None
    )


def _named_feed(path: Path, names: Collection[str]) -> str | None:
    """The feed that a file or folder is named for, with any run of the endings that can be read."""
    stem = fold(path.name if path.is_dir() else _ENDINGS.sub("", path.name))
    if suffix_of(path.name) in NETWORK_FORMATS and not path.is_dir():
        return "facilities" if stem in ("network", "facilities") and "facilities" in names else None
    readable = path.is_dir() or path.suffix.lower() in SUFFIXES
    return next((name for name in names if fold(name) == stem and readable), None)


def feed_of(path: Path) -> str | None:
    """The feed that an entry of a folder is, by its name."""
    return _named_feed(path, FEED_NAMES - {"network"}) or _posted_feed(path)


def locate(
    root: Path, folder: Path | None, feeds: Sequence[Feed], wanted: Collection[str], account: Account
) -> dict[str, list[Path]]:
    """The files of each wanted feed that is present. Everything else in the folder goes in the account."""
    tables = {feed.name: feed.table for feed in feeds}
    forms: dict[str, list[list[Path]]] = defaultdict(list)
    loose: dict[str, list[Path]] = defaultdict(list)
    strays = []
    for path in every_entry(folder):
        name, posted = _named_feed(path, tables), _posted_feed(path)
        if harmless(label(root, path), account) or not (name or posted in tables):
            strays.append(path)
        elif (name or posted) not in wanted:
            account.of(tables[name or str(posted)]).leave(part_of(path), label(root, path), NOT_NEEDED)
        elif name:
            forms[name].append([path])
        else:
            loose[str(posted)].append(path)
    for name, paths in loose.items():
        forms[name].append(paths)
    found = {}
    for name, (first, *others) in forms.items():
        own, where = account.of(tables[name]), label(root, first[0])
        if others:
            also = " and ".join(label(root, paths[0]).rpartition("/")[2] for paths in others)
            own.refuse(part_of(first[0]), where, f"the feed {name} is also in {also}; keep one")
            for path in (paths[0] for paths in others):
                own.refuse(part_of(path), label(root, path), f"the feed {name} is also in {first[0].name}; keep one")
        if files := [file for path in first for file in files_under(root, path, own)]:
            found[name] = files
        elif any(harmless(label(root, path), own) == "a document" for path in entries(first[0])):
            own.doubt("folder", where, "nothing in this folder is read", "save the feed in it as .csv or .xlsx")
        else:
            own.leave("folder", where, "it holds nothing to read")
    for path in strays:
        _judge(root, path, feeds, wanted, found, account)
    return found


def _judge(
    root: Path, path: Path, feeds: Sequence[Feed], wanted: Collection[str], found: Collection[str], account: Account
) -> None:
    """Account for what is no feed of this folder."""
    name, part, own = label(root, path), part_of(path), [feed.name for feed in feeds]
    reason, lookalike = harmless(name, account), near_name(path.name, own)
    if reason == "a document" and fold(path.stem) in {fold(feed) for feed in wanted if feed not in found}:
        reason = None  # the feed may be in it, and nowhere else
    if reason:
        account.leave(part, name, reason)
        return
    elsewhere = near_name(path.name, FEED_NAMES) or _posted_feed(path)
    if lookalike in wanted and fold(path.stem) == fold(lookalike):
        account.doubt(part, name, "this type of file cannot be read", "save it as .csv, .xlsx or .parquet")
    elif lookalike and lookalike in wanted and (lookalike not in found or fold(lookalike) in fold(path.name)):
        account.doubt(part, name, f"not read, but its name is near the feed {lookalike}", _gather(lookalike))
    elif (fitting := fitting_feed(path, feeds)) and fitting.name in wanted:
        account.doubt(part, name, f"not read, but it has the columns of {fitting.name}", _gather(fitting.name))
    elif elsewhere and not lookalike and not fitting:
        account.doubt(part, name, f"not read: {elsewhere} is no feed of this folder", "move it to where it belongs")
    else:
        account.leave(part, name, "it matches no feed that is needed here")
        account.findings.notice(f"not read: it matches no feed; the nearest is {nearest(path.stem, own)}", name)


def _gather(feed: str) -> str:
    return f"if it is that feed, name it {feed}, or put all the feed's files in a folder of that name"


def signature(path: Path) -> tuple[int, int] | None:
    """Changes whenever the file does. None if it has gone.

    A copy can keep the mtime, but not the ctime. The inode is left out, since some network mounts make it up afresh.
    """
    try:
        return (status := path.stat()).st_size, hash((status.st_mtime_ns, status.st_ctime_ns))
    except OSError:
        return None
