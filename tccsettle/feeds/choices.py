"""What the user has said of titles, sheets and files that would not be read otherwise."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from tccsettle.core.findings import Findings, nearest
from tccsettle.feeds.columns.titles import fold, wildcard
from tccsettle.feeds.formats.sheets import Header, letters
from tccsettle.feeds.settings_file import COLUMNS, FILE, UNUSED
from tccsettle.tables.feeds import ALL_FEEDS

NOT_USED = ""  # in place of a column's name


@lru_cache(maxsize=1024)
def _pattern(written: str) -> re.Pattern[str]:
    """`*` stands for anything. A path may leave out its leading folders, unless it is a bare word."""
    written = written.strip().replace("\\", "/").rstrip("/")
    within = "(.*/)?" if re.search(r"[/.]", written) else ""
    return re.compile(within + wildcard(written), re.IGNORECASE | re.DOTALL)


def _names(entry: str, file: str, title: str) -> bool:
    """Whether an entry, TITLE or FILE:TITLE, is about this column or sheet."""
    place, colon, within = entry.partition(":")
    scoped = bool(colon) and fold(within) == fold(title) and bool(_pattern(place).fullmatch(file))
    return scoped or fold(entry) == fold(title)


@dataclass(frozen=True)
class Choices:
    columns: tuple[tuple[str, str], ...] = ()  # a title, and the column that it is
    unused: tuple[str, ...] = ()
    by_flag: bool = False  # as given to a command that has no settings.toml

    @classmethod
    def of(cls, given: Mapping[str, object], findings: Findings) -> "Choices":
        """From the entries of settings.toml."""
        columns, unused = given.get(COLUMNS, {}), given.get(UNUSED, [])
        if not isinstance(unused, list) or not all(isinstance(entry, str) for entry in unused):
            findings.problem(f'{UNUSED} = {unused!r}: write a list of names, such as ["Entered by", "old.csv"]', FILE)
            unused = []
        if not isinstance(columns, dict):
            findings.problem(f'{COLUMNS} = {columns!r}: write [{COLUMNS}], and under it "Buy or not" = "side"', FILE)
            columns = {}
        known = {column.name for feed in ALL_FEEDS for column in feed.columns}
        choices = cls(tuple((title, name) for title, name in columns.items() if isinstance(name, str)), tuple(unused))
        for title, name in columns.items():
            if not (isinstance(name, str) and name in known):
                hint = f"no feed has such a column; the nearest is {nearest(str(name), known)!r}"
                findings.problem(f"[{COLUMNS}] {title!r} = {name!r}: {hint}", FILE)
        return choices

    def skips_file(self, file: str) -> bool:
        """Whether a file, or a folder or zip that it is in, is declared unused."""
        parts = file.split("/")
        paths = ["/".join(parts[: at + 1]) for at in range(len(parts))] if self.unused else []
        return any(_pattern(entry).fullmatch(path) for entry in self.unused for path in paths)

    def skips(self, file: str, title: str) -> bool:
        return any(_names(entry, file, title) for entry in self.unused)

    def of_header(self, file: str, header: Header) -> tuple[str | None, ...]:
        """For each title: the column that it is said to be, `NOT_USED`, or None where nothing is said."""
        if not self.columns and not self.unused:
            return ()
        return tuple(
            next((name for entry, name in self.columns if _names(entry, file, title)), None)
            or (NOT_USED if self.skips(file, title) else None)
            for title in titles_of(header)
        )

    def how_to_skip(self, name: str) -> str:
        quoted = json.dumps(name, ensure_ascii=False)
        return f"pass --unused {quoted}" if self.by_flag else f"add {quoted} to {UNUSED} = [...] in {FILE}"

    def how_to_map(self, title: str, column: str) -> str:
        if self.by_flag:
            return f"pass --column {json.dumps(f'{title}={column}', ensure_ascii=False)}"
        return f'put {json.dumps(title, ensure_ascii=False)} = "{column}" under [{COLUMNS}] in {FILE}'


def titles_of(header: Header) -> Iterable[str]:
    """Each title on one line. A column with none goes by its letter."""
    return (" ".join((title or "").split()) or f"column {letters(at)}" for at, title in enumerate(header))
