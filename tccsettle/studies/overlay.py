"""Lays folders of other feeds over the inputs, without touching either."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tccsettle.core.findings import Refusal
from tccsettle.feeds.finding.folders import feed_of
from tccsettle.feeds.finding.paths import child, every_entry, is_workbook
from tccsettle.feeds.settings_file import FILE

_HOLDS_FEEDS = re.compile(r"reference|mw_mile|(auctions|dam|customers)(/[^/]+)?")


def _merge(folders: Sequence[Path], target: Path, place: str, base: Path) -> Iterator[Path]:
    """Link each feed from the last folder that has it, in whatever form. Yields the links that are not to `base`."""
    inner: dict[str, list[Path]] = {}
    chosen: dict[str, list[Path]] = {}
    originals = every_entry(child(base, place.rstrip("/")) if place else base)
    for folder in folders:
        own: dict[str, list[Path]] = {}
        for path in every_entry(folder):
            name = (path.stem if is_workbook(path) else path.name).lower()
            if _HOLDS_FEEDS.fullmatch(place + name) and (path.is_dir() or is_workbook(path)) and not feed_of(path):
                inner.setdefault(name, []).append(path)
            elif place + name != FILE or folder == base:  # other settings are laid over it one by one
                own.setdefault(feed_of(path) or path.name, []).append(path)
        chosen |= own
    for name, paths in inner.items():
        if all(path in originals for path in paths):
            chosen[name] = paths
        else:
            chosen.pop(name, None)
            (merged := target / (paths[0].name if paths[0].is_dir() else paths[0].stem)).mkdir()
            yield from _merge(paths, merged, f"{place}{name}/", base)
    for path in (path for paths in chosen.values() for path in paths):
        (target / path.name).symlink_to(path)
        if path not in originals:
            yield target / path.name


@contextmanager
def laid_over(inputs: Path, overlays: Sequence[Path]) -> Iterator[tuple[Path, list[Path]]]:
    """An inputs folder in which the overlays' feeds replace those of the same name, and the paths of those feeds."""
    if not overlays:
        yield inputs, []
        return
    if missing := [folder for folder in (inputs, *overlays) if not folder.is_dir()]:
        raise Refusal(f"there is no folder at {missing[0]}")
    with TemporaryDirectory(prefix="tccsettle-") as scratch:
        folders = [folder.absolute() for folder in (inputs, *overlays)]
        yield Path(scratch), list(_merge(folders, Path(scratch), "", folders[0]))
