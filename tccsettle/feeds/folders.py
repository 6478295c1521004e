"""Finds each feed's files in the inputs folder."""

import os
import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from tccsettle.feeds.cells import fold
from tccsettle.feeds.networks import NETWORK_FORMATS
from tccsettle.feeds.nyiso import REPORTS
from tccsettle.feeds.sheets import SUFFIXES, is_clutter
from tccsettle.findings import Findings, nearest


def entries(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not is_clutter(path.name)) if folder.is_dir() else []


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


def files_under(path: Path, depth: int = 8) -> list[Path]:
    if not path.is_dir() or depth == 0:
        return [path]
    return [file for entry in entries(path) for file in files_under(entry, depth - 1)]


def _posted_feed(path: Path) -> str | None:
    """The feed of a file that still has the name NYISO gave it."""
    return next(
        (feed for report, feed in REPORTS.items() if re.match(f"[0-9]{{8}}{report}", path.name, re.IGNORECASE)), None
    )


def locate(root: Path, folder: Path | None, feeds: Collection[str], findings: Findings) -> dict[str, list[Path]]:
    """The files of each feed that is present. Anything else in the folder gets a warning."""
    names = {fold(name): name for name in feeds}
    forms: dict[str, list[list[Path]]] = defaultdict(list)
    loose: dict[str, list[Path]] = defaultdict(list)
    for path in entries(folder) if folder else []:
        suffix = path.suffix.lower()
        name = names.get(fold(path.name if path.is_dir() else path.stem))
        if name and (path.is_dir() or suffix in SUFFIXES):
            forms[name].append([path])
        elif fold(path.stem) == "network" and suffix in NETWORK_FORMATS and "facilities" in feeds:
            forms["facilities"].append([path])
        elif (posted := _posted_feed(path)) and posted in feeds:
            loose[posted].append(path)
        elif name and suffix in (".xls", ".xlsm", ".xlsb", ".ods", ".gz"):
            findings.problem("this type of file cannot be read; save it as .csv, .xlsx or .parquet", label(root, path))
        else:
            hint = f"not read: it matches no feed; the nearest is {nearest(path.stem, feeds)}"
            findings.notice(hint, label(root, path))
    for name, paths in loose.items():
        forms[name].append(paths)
    for name, (first, *others) in forms.items():
        if others:
            also = " and ".join(label(root, paths[0]).rpartition("/")[2] for paths in others)
            findings.problem(f"the feed {name} is also in {also}; keep one", label(root, first[0]))
    found = {name: [file for path in form[0] for file in files_under(path)] for name, form in forms.items()}
    return {name: files for name, files in found.items() if files}


def signature(path: Path) -> tuple[int, int] | None:
    """Changes whenever the file does. None if it has gone."""
    try:
        return (status := path.stat()).st_size, status.st_mtime_ns
    except OSError:
        return None
