"""Finds each feed's files in the inputs folder."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from tccsettle.feeds.cells import fold
from tccsettle.feeds.sheets import SUFFIXES, is_clutter
from tccsettle.findings import Findings, nearest


def entries(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not is_clutter(path.name)) if folder.is_dir() else []


def label(root: Path, path: Path) -> str:
    """How messages and results name a file: relative to the inputs folder."""
    return path.relative_to(root).as_posix().encode(errors="backslashreplace").decode()


def child(folder: Path, name: str) -> Path | None:
    """The entry of exactly this name. A name from a feed is matched, never joined, so it cannot lead elsewhere."""
    return next((path for path in entries(folder) if path.name == name), None)


def _files(path: Path, depth: int = 8) -> list[Path]:
    if not path.is_dir() or depth == 0:
        return [path]
    return [file for entry in entries(path) for file in _files(entry, depth - 1)]


def locate(root: Path, folder: Path | None, feeds: Collection[str], findings: Findings) -> dict[str, list[Path]]:
    """The files of each feed that is present. Anything else in the folder gets a warning."""
    names = {fold(name): name for name in feeds}
    forms: dict[str, list[Path]] = defaultdict(list)
    for path in entries(folder) if folder else []:
        name = names.get(fold(path.name if path.is_dir() else path.stem))
        if name and (path.is_dir() or path.suffix.lower() in SUFFIXES):
            forms[name].append(path)
        elif name and path.suffix.lower() in (".xls", ".xlsm", ".xlsb", ".ods", ".gz"):
            findings.problem("this type of file cannot be read; save it as .csv, .xlsx or .parquet", label(root, path))
        else:
            findings.notice(
                f"not read: it matches no feed; the nearest is {nearest(path.stem, feeds)}", label(root, path)
            )
    for name, paths in forms.items():
        if len(paths) > 1:
            others = " and ".join(path.name for path in paths[1:])
            findings.problem(f"the feed {name} is also in {others}; keep one", label(root, paths[0]))
    return {name: files for name, paths in forms.items() if (files := _files(paths[0]))}
