"""Which feeds the tables in a file or folder would fit."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from tccsettle.feeds.choices import Choices
from tccsettle.feeds.columns import shapes
from tccsettle.feeds.columns.layouts import best_match, has_titles
from tccsettle.feeds.columns.rivals import data_among, lines_of
from tccsettle.feeds.finding.names import FEED_NAMES, is_dated, near_name, undated
from tccsettle.feeds.finding.paths import HEAD, head_of, is_marker, label, signature
from tccsettle.feeds.formats import SUFFIXES, read_sheets, suffix_of
from tccsettle.feeds.formats.archives import gunzip, unzip
from tccsettle.feeds.formats.sheets import Header, Sheet, Unreadable, check_size
from tccsettle.feeds.networks import NETWORK_FORMATS
from tccsettle.tables.feeds import ALL_FEEDS
from tccsettle.tables.feeds.feed import Feed

_LOOKED_AT = 20  # files of a folder or zip
_LARGE = 10_000_000  # bytes; above the feeds' folders, so large a file is opened only if it is named for a feed
_GZIP = b"\x1f\x8b"
_PACKED = (b"PK", b"PAR1", b"\xd0\xcf", _GZIP)
_A_MODEL, _MODEL_NAMES = rb"(?i)\.(bus|branch)\b|^\s*(@!|[01]\s*[, ])", ("network", "facilities")


class Fit(NamedTuple):
    feed: Feed
    file: Path
    sheet: str | None = None
    whole: bool = False  # it has every required column
    named: bool = True  # its name holds the feed's
    dated: bool = False  # its name is the feed's, with at most a date


def _contents(path: Path) -> Iterator[tuple[Path, str, bytes]]:
    """Each file, with its name from `path` on. Of plain text, the first lines are enough."""
    files = sorted(islice(path.rglob("*"), 1000)) if path.is_dir() else [path]
    for file in islice((file for file in files if file.is_file() and not is_marker(file.name)), _LOOKED_AT):
        name, data = label(path.parent, file), head_of(file)
        with suppress(OSError, Unreadable):
            if data.startswith(_PACKED):
                check_size(file.stat().st_size)
                data = file.read_bytes()
            elif len(data) == HEAD and b"\0" not in data:
                data = data.rpartition(b"\n")[0]
            if name.lower().endswith(".zip"):
                yield from ((file, f"{name}/{inner}", own) for inner, own in islice(unzip(data), _LOOKED_AT))
            else:
                yield file, name, gunzip(data) if data.startswith(_GZIP) else data


def fits_in(root: Path, path: Path, own: Sequence[Feed], lacking: Sequence[Feed], choices: Choices) -> list[Fit]:
    """The best fit of each table. `own` are its folder's feeds, and a part of the columns will do for one `lacking`."""
    if path.is_dir() or not (state := signature(path)):
        return list(_fits(root, path, own, lacking, choices))
    if not own and state[0] > _LARGE and not near_name(path.name, FEED_NAMES):
        return []
    return _of_file(state, root, path, tuple(own), tuple(lacking), choices)


@lru_cache(maxsize=4096)
def _of_file(
    state: object, root: Path, path: Path, own: tuple[Feed, ...], lacking: tuple[Feed, ...], choices: Choices
) -> list[Fit]:
    """The sensor looks at every stray again in each tick."""
    return list(_fits(root, path, own, lacking, choices))


def _fits(root: Path, path: Path, own: Sequence[Feed], lacking: Collection[Feed], choices: Choices) -> Iterator[Fit]:
    feeds = [*(feed for feed in own if feed not in lacking), *lacking, *ALL_FEEDS]  # in order of preference

    def score(where: str, header: Header) -> float:
        if sum(bool(title) and not str(title)[0].isdigit() for title in header) < 2:
            return 0
        titles = shapes.with_partitions(where, header)
        return max(best_match(feed, titles, choices.of_header(where, titles)).fit for feed in feeds)

    for file, name, data in _contents(path):
        where, sheets = label(root, path.parent / name), []
        if suffix_of(name) in NETWORK_FORMATS and re.search(_A_MODEL, data):
            model = next(feed for feed in feeds if feed.name == "facilities")
            yield Fit(model, file, None, True, bool(near_name(name, _MODEL_NAMES)), undated(name) in _MODEL_NAMES)
            continue
        with suppress(Unreadable):
            sheets = read_sheets(name, data, partial(score, where))
        sheets = [shapes.partitioned(where, s) for s in sheets if not (s.name and choices.skips(where, s.name))]
        found = [
            fit
            for sheet in sheets
            if (fit := _fit(file, name, sheet, feeds, lacking, partial(choices.of_header, where)))
        ]
        called = [feed for feed in lacking if not found and feed.name == near_name(name, FEED_NAMES)]
        yield from found or (Fit(feed, file) for feed in called if not sheets and has_titles(feed, data[:HEAD]))


def _fit(
    file: Path,
    name: str,
    sheet: Sheet,
    feeds: list[Feed],
    lacking: Collection[Feed],
    chosen: Callable[[Header], tuple[str | None, ...]],
) -> Fit | None:
    """A feed that it is named for comes first, and then the one that it has most columns of."""
    names = [sheet.name] if sheet.name and near_name(sheet.name, FEED_NAMES) else [name, name.partition("/")[0]]
    called, said, best = near_name(names[0], FEED_NAMES), chosen(sheet.header), None
    for feed in feeds:
        match = shapes.as_laid_out(best_match(feed, sheet.header, said), sheet, said)
        named, whole = feed.name == called, match.fit == 1 and len(match.places) > 1
        dated = named and any(is_dated(each, feed) for each in names)
        as_wide = suffix_of(name) in SUFFIXES and len(sheet.header) >= len(match.places) + len(match.missing)
        partly = named and feed in lacking and (match.nearly_fits or (dated and as_wide))
        merit = named and match.nearly_fits, partly, whole, len(match.places)
        if (whole or partly) and (sheet.cells.height or named) and (best is None or merit > best[0]):
            best = merit, match, Fit(feed, file, sheet.name, whole, named, dated)
    if best is None or not (sheet.cells.height or best[2].feed in lacking):
        return None
    _, match, fit = best
    return fit if fit.named or data_among(match, sheet, lines_of(sheet)[len(sheet.above) + 1 :][:5]) else None
