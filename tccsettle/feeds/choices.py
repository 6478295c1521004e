"""What the user has said of titles, sheets and files that would not be read otherwise."""

import json
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from tccsettle.core.findings import Answer, Findings, nearest
from tccsettle.feeds.columns.titles import TERM, TIME_ZONE, fold, wildcard
from tccsettle.feeds.formats.sheets import Header, letters
from tccsettle.feeds.settings_file import COLUMNS, FILE, UNUSED, USED
from tccsettle.tables.feeds import ALL_FEEDS

NOT_USED = ""  # in place of a column's name


@lru_cache(maxsize=1024)
def _pattern(written: str) -> re.Pattern[str]:
    """`*` stands for anything. A path may leave out its leading folders, unless it is a bare word."""
    written = written.strip().replace("\\", "/").rstrip("/")
    within = "(.*/)?" if re.search(r"[/.]", written) else ""
    return re.compile(within + wildcard(written), re.IGNORECASE | re.DOTALL)


def _lists(entries: tuple[str, ...], file: str) -> bool:
    parts = file.split("/")
    paths = ["/".join(parts[: at + 1]) for at in range(len(parts))] if entries else []
    return any(_pattern(entry).fullmatch(path) for entry in entries for path in paths)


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
    used: tuple[str, ...] = ()  # files and sheets whose rows count, whatever the doubt

    @classmethod
    def of(cls, given: Mapping[str, object], findings: Findings) -> "Choices":
        """From the entries of settings.toml."""
        columns, lists = given.get(COLUMNS, {}), dict[str, tuple[str, ...]]()
        for name in (UNUSED, USED):
            if isinstance(listed := given.get(name, []), list) and all(isinstance(entry, str) for entry in listed):
                lists[name] = tuple(listed)
            else:
                findings.problem(f'{name} = {listed!r}: write a list of names, such as ["Sheet2", "old.csv"]', FILE)
        if not isinstance(columns, dict):
            findings.problem(f'{COLUMNS} = {columns!r}: write [{COLUMNS}], and under it "Buy or not" = "side"', FILE)
            columns = {}
        known = {column.name for feed in ALL_FEEDS for column in feed.columns} | {TERM, TIME_ZONE}
        mapped = tuple((title, name) for title, name in columns.items() if isinstance(name, str))
        choices = cls(mapped, lists.get(UNUSED, ()), used=lists.get(USED, ()))
        for title, name in columns.items():
            if not (isinstance(name, str) and name in known):
                hint = f"no feed has such a column; the nearest is {nearest(str(name), known)!r}"
                findings.problem(f"[{COLUMNS}] {title!r} = {name!r}: {hint}", FILE)
        return choices

    def skips_file(self, file: str) -> bool:
        """Whether a file, or a folder or zip that it is in, is declared unused."""
        return _lists(self.unused, file)

    def skips(self, file: str, title: str) -> bool:
        return any(_names(entry, file, title) for entry in self.unused)

    def counts(self, file: str, sheet: str | None = None) -> bool:
        return _lists(self.used, file) if sheet is None else any(_names(entry, file, sheet) for entry in self.used)

    def skipped_values(self, file: str, title: str) -> list[str]:
        """From entries such as `status=Denied`."""
        entries = (entry.rpartition("=") for entry in self.unused)
        return [value.strip() for name, _, value in entries if name and _names(name, file, title)]

    def of_header(self, file: str, header: Header) -> tuple[str | None, ...]:
        """For each title: the column that it is said to be, `NOT_USED`, or None where nothing is said."""
        if not self.columns and not self.unused:
            return ()
        return tuple(
            next((name for entry, name in self.columns if _names(entry, file, title)), None)
            or (NOT_USED if self.skips(file, title) else None)
            for title in titles_of(header)
        )

    def entry(self, file: str, name: str | None = None) -> str:
        """What names a file, or a column or sheet of its feed, in every month and round."""
        if self.by_flag:
            return name or file
        place = re.fullmatch(r"(?is)((?:dam|auctions|customers)/(?!reference/)[^/]+/|(?:[^/]+/)?reference/|)(.*)", file)
        folder, own = place.groups() if place else ("", file)
        folder = re.sub(r"(?i)/(?!reference/)[^/]+/$", "/*/", folder)
        if name is None:
            return folder + own
        feed = re.sub(r"[0-9][0-9_-]*", "*", re.split("[/.]", own)[0] if folder else own.rpartition(".")[0])
        return f"{folder}{feed.rstrip('*')}*:{name}"

    def how_to(self, answer: Answer) -> str:
        if self.by_flag:
            words = (f"{entry}={answer.column}" if answer.column else entry for entry in answer.entries)
            return "pass " + " ".join(f"--{answer.setting.removesuffix('s')} {shlex.quote(word)}" for word in words)
        return f"put {line_of(answer)} {f'under [{COLUMNS}] ' * bool(answer.column)}in {FILE}"


def line_of(answer: Answer) -> str:
    """As settings.toml has it."""
    if answer.column:
        return f'{json.dumps(answer.entries[0], ensure_ascii=False)} = "{answer.column}"'
    return f"{answer.setting} = {json.dumps(answer.entries, ensure_ascii=False)}"


def titles_of(header: Header) -> Iterable[str]:
    """Each title on one line. A column with none goes by its letter."""
    return (" ".join((title or "").split()) or f"column {letters(at)}" for at, title in enumerate(header))
