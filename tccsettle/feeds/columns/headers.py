"""Finds a table's columns in a header."""

import difflib
from dataclasses import dataclass
from functools import lru_cache

from tccsettle.core.findings import Answer, Question
from tccsettle.core.schema import Column, Table
from tccsettle.feeds.account import Account
from tccsettle.feeds.choices import NOT_USED, titles_of
from tccsettle.feeds.columns.titles import (
    DAYS,
    EVERYDAY,
    SAYS_TIME_ZONE,
    SECOND_BEST,
    TERM,
    TIME_ZONE,
    fold,
    says_ending,
    says_utc,
    unbracketed,
)
from tccsettle.feeds.formats.sheets import Header
from tccsettle.feeds.settings_file import COLUMNS

# What a user must know before giving a column one of these names.
_CAUTIONS = {
    "congestion": "NYISO posts congestion with the reverse sign, so give its report whole, with LBMP and losses",
    "shadow_price": "NYISO's Constraint Cost has the reverse sign, so give its report as it is posted",
}


@dataclass(frozen=True, eq=False)
class Match:
    """Where a table's columns stand in one header."""

    table: Table
    titles: tuple[str, ...]
    places: dict[str, list[int]]  # by column; more than one is a fault
    days: dict[str, int]  # by time column: where its day stands, if apart
    time_zone: int | None
    unused: frozenset[int]

    @property
    def missing(self) -> list[Column]:
        return [column for column in self.table.columns if not column.optional and column.name not in self.places]

    @property
    def fit(self) -> float:
        """The share of the table's required columns that the header has."""
        return 1 - len(self.missing) / sum(not column.optional for column in self.table.columns)

    @property
    def nearly_fits(self) -> bool:
        """It has most of the required columns, or two where there are three."""
        return self.fit > 0.5

    @property
    def read(self) -> dict[int, str]:
        """What each place is read as."""
        zone = {} if self.time_zone is None else {self.time_zone: "the time zone"}
        days = {at: f"the day of {name}" for name, at in self.days.items()}
        return {at: name for name, places in self.places.items() for at in places} | days | zone

    @property
    def spare(self) -> list[int]:
        read = self.read
        return [at for at in range(len(self.titles)) if at not in read and at not in self.unused]

    def title(self, column: str) -> str:
        return self.titles[self.places[column][0]]


@lru_cache(maxsize=1024)
def match(table: Table, header: Header, chosen: tuple[str | None, ...] = ()) -> Match:
    """The user's word comes first, then a column's own titles, then everyday ones."""
    unused = frozenset(at for at, name in enumerate(chosen) if name == NOT_USED)
    places: dict[str, list[int]] = {}
    for at, name in enumerate(chosen):
        for meant in ("valid_from", "valid_to") if name == TERM else (name,):
            if meant and meant in table.schema:
                places.setdefault(meant, []).append(at)
    taken = {*unused, *(at for some in places.values() for at in some)}
    free = {at: fold(title) for at, title in enumerate(header) if title and at not in taken}

    def take(titles: tuple[str, ...], column: str | None = None) -> list[int]:
        found = [at for at, title in free.items() if title in titles]
        if column and not found:
            found = [at for at in free if unbracketed(str(header[at]), column) in titles]
        for at in found:
            del free[at]
        return found

    for column in table.columns:
        said = places.get(column.name, [])
        for title in (column.name,) if said else (*column.headers, column.name):
            if found := take((fold(title),)):
                places[column.name] = said + found
                break
    for column in table.columns:
        everyday = (*EVERYDAY.get(column.name, ()), fold(column.name))
        for titles in (everyday, *zip(SECOND_BEST.get(column.name, ()))):
            if column.name not in places and (found := take(titles, column.name)):
                places[column.name] = found
    timed = [column.name for column in table.columns if column.kind == "time" and column.name in places]
    days = {name: found[0] for name in timed if len(found := take(DAYS.get(name, ()))) == 1}
    zones = [at for at, name in enumerate(chosen) if name == TIME_ZONE]
    zones = zones or take(tuple(filter(SAYS_TIME_ZONE.search, free.values())))
    zones = zones if timed else []
    return Match(table, tuple(titles_of(header)), places, days, zones[0] if zones else None, unused)


def check_header(found: Match, file: str, row: int | None, account: Account, *, posted: bool) -> bool:
    """Refuse columns that are missing or doubled. False if the rows cannot be read."""
    problems = [
        f"the column {name} appears twice, as {' and '.join(repr(found.titles[at]) for at in places)}; keep one"
        for name, places in found.places.items()
        if len(places) > 1
    ]
    problems += [_lacking(found, column, file, account, posted=posted) for column in found.missing]
    if not posted:
        problems += [
            f"{found.title(name)!r} is NYISO's title, and cannot be read as {name}: {_CAUTIONS[name]}"
            for name in _CAUTIONS
            if name in found.places and fold(found.title(name)).startswith(("marginalcost", "dam", "constraintcost"))
        ]
    for problem in problems:
        account.refuse("file", file, problem, row=row)
    return not problems


def _lacking(found: Match, column: Column, file: str, account: Account, *, posted: bool) -> str:
    """Advice states what the column must mean, since a title that is merely near may mean something else."""
    if posted:
        title = next(iter(column.headers), column.name)
        return f"this looks like NYISO's {found.table.name} report, but it has no column {title!r}; give it whole"
    spare = {fold(found.titles[at]): found.titles[at] for at in found.spare}
    meaning = "the hour's beginning, in New York or with an offset" if column.name == "hour" else column.meaning
    lacks = f"there is no column {column.name} ({meaning.rstrip('.')})"
    if column.name in _CAUTIONS:
        typo = difflib.get_close_matches(fold(column.name), spare, 1, 0.85)
        return f"{lacks}{f', but {spare[typo[0]]!r} is near' if typo else ''}; {_CAUTIONS[column.name]}"
    if near := difflib.get_close_matches(fold(column.name), spare, 1, 0.6):
        title = spare[near[0]]
        answer = Answer("", COLUMNS, (account.choices.entry(file, title),), column.name)
        account.findings.questions.append(Question(f"{file}: {lacks}", (answer,), likely=False))
        mapping = account.choices.how_to(answer)
        if column.kind == "time" and says_utc(near[0]):
            return f"{lacks}; if it is {title!r}, {mapping}, which keeps it in UTC"
        if column.name == "hour" and says_ending(near[0]):
            return f"{lacks}; if {title!r} is the hour's end, title it Hour Ending"
        return f"{lacks}; only if {title!r} is just that, rename it or {mapping}"
    wanted = ", ".join(other.name for other in found.table.columns if not other.optional)
    mapping = account.choices.how_to(Answer("", COLUMNS, ("TITLE",), column.name))
    return f"{lacks}; the header needs {wanted}" + f"; if it has another title, {mapping}" * bool(spare)
