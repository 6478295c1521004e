"""Judges each file and folder that is no feed. One that nearly fits a feed could move money."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path, PurePosixPath

from tccsettle.core.months import Month
from tccsettle.feeds.account import DECLARED, Account, Part
from tccsettle.feeds.columns.batches import best_match
from tccsettle.feeds.columns.titles import fold
from tccsettle.feeds.formats import read_sheets, suffix_of
from tccsettle.feeds.formats.archives import gunzip, is_clutter, unzip
from tccsettle.feeds.formats.sheets import Header, Unreadable, check_size
from tccsettle.feeds.networks import NETWORK_FORMATS
from tccsettle.tables.feeds.feed import Feed

_DOCUMENTS = (".md", ".rst", ".pdf", ".doc", ".docx", ".ppt", ".pptx", ".png", ".jpg", ".jpeg", ".svg", ".log", ".eml")
_SCRIPTS = (".py", ".ipynb", ".sh", ".sql", ".r", ".sha256", ".md5")
_LOOKED_AT = 5  # files of a stray folder or zip


def harmless(name: str, account: Account) -> str | None:
    """Why a file or folder is plainly no data, if it is so."""
    path = PurePosixPath(name)
    if account.choices.skips_file(name):
        return DECLARED
    if is_clutter(path.name) or "__MACOSX" in path.parts:
        return "hidden, or a lock file"
    prose = path.suffix.lower() in ("", ".txt") and re.search("(readme|notes?|licen[cs]e|changelog)$", fold(path.stem))
    return "a document" if prose or path.suffix.lower() in (*_DOCUMENTS, *_SCRIPTS) else None


def part_of(path: Path) -> Part:
    return "folder" if path.is_dir() else "file"


def near_name(name: str, names: Iterable[str]) -> str | None:
    """The name that this one holds or misspells, the longest first."""
    stem = fold(name.partition(".")[0])
    folded = {fold(other.partition(".")[0]): other for other in sorted(names, key=len, reverse=True)}
    words = fold(re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_0-9]+", "\u01c1", name.partition(".")[0])).split("\u01c1")
    runs = {"".join(words[start:end]) for start in range(len(words)) for end in range(start + 1, len(words) + 1)}
    held = [other for other in folded if other in runs or other.removesuffix("s") in runs]
    found = held or difflib.get_close_matches(stem, folded, 1, 0.8)
    return folded[found[0]] if found else None


def fitting_feed(path: Path, feeds: Sequence[Feed]) -> Feed | None:
    """The feed whose columns a stray file has, or nearly."""
    for name, data in islice(_contents(path), _LOOKED_AT):
        if suffix_of(name) in NETWORK_FORMATS and re.search(rb"(?i)\.branch\b|^\s*(@!|[01]\s*,)", data):
            return next((feed for feed in feeds if feed.name == "facilities"), None)

        def score(header: Header) -> float:
            return max((best_match(feed, header).fit for feed in feeds), default=0)

        with suppress(Unreadable):
            for sheet in read_sheets(name, data, score):
                fits = {feed: best_match(feed, sheet.header) for feed in feeds}
                best = max(feeds, key=lambda feed: (fits[feed].fit, len(fits[feed].places)), default=None)
                if best and fits[best].fit >= 0.75 and sheet.cells.height:
                    return best
    return None


def _contents(path: Path) -> Iterator[tuple[str, bytes]]:
    """What can be opened of a stray. The rest is judged by its name alone."""
    with suppress(OSError, Unreadable):
        for file in sorted(islice(path.rglob("*"), 1000)) if path.is_dir() else [path]:
            if file.is_file() and not is_clutter(file.name):
                check_size(file.stat().st_size)
                name, data = file.name.lower(), file.read_bytes()
                if name.endswith(".zip"):
                    yield from unzip(data)
                else:
                    yield (
                        name if suffix_of(name) in _OPENED else f"{name}.csv",
                        gunzip(data) if name.endswith(".gz") else data,
                    )


_OPENED = (".xlsx", ".parquet", *NETWORK_FORMATS)


def means_month(name: str, month: Month) -> bool:
    """Whether a name is this month's, however it is written."""
    day, words = month.first_day, re.findall("[a-z]+|[0-9]+", name.lower())
    year, number = {f"{day:%Y}", f"{day:%y}"}, {f"{day:%m}", str(day.month), f"{day:%b}".lower(), f"{day:%B}".lower()}
    joined = any(word.startswith(f"{day:%Y%m}") or word == f"{day:%m%Y}" for word in words)
    alone = len(words) == 1 and words[0] in (*number, f"{day:%Y}")
    return (
        joined
        or alone
        or any((one in year and two in number) or (one in number and two in year) for one, two in pairwise(words))
    )


def without_revision(name: str) -> str:
    """A name less the words and numbers that mark another version of it."""
    return re.sub(
        r"(?i)([ _.-]+(copy|old|new|final|backup|bak|corrected|revised|updated|v[0-9]+|zip)| ?\([0-9]+\))+$", "", name
    )


def variant_of(name: str, names: Collection[str]) -> str | None:
    """The name that this one repeats in another case or punctuation, or as another version."""
    return next((other for other in names if fold(other) in (fold(name), fold(without_revision(name)))), None)
