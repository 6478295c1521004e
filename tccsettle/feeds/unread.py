"""Judges each column that is not read. One that may be an optional column under another title could move money."""

import difflib
import re
from collections.abc import Mapping
from functools import cached_property

import polars as pl

from tccsettle.feeds import numbers
from tccsettle.feeds.account import DECLARED, EMPTY, POSTED, Account
from tccsettle.feeds.headers import Match
from tccsettle.feeds.rows import FILE
from tccsettle.feeds.times import parse_times
from tccsettle.feeds.titles import TRUTH, fold, keywords
from tccsettle.schema import Column, number
from tccsettle.zones import nyiso_zone

Known = Mapping[str, pl.Series]  # by column: the names that it may hold

_OURS = (
    "sourcefile",
    "sourcerow",
    "flowrule",
    "shadowprice",
    "auctionlimitmw",
    "unrounded",
    "formula",
    "origin",
)  # in exports
_REMARK = re.compile("note|comment|remark|descr|memo")
_BOOKKEEPING = re.compile("updated|modified|created|entered|exported|checked|reviewed|approved|verified")
_LABEL = re.compile(r"(id|no|num|number|ref|code|index|row|key|seq|ckt|circuit)$|^unnamed[0-9]|^$|^indexlevel")
_OTHER_FIGURE = re.compile("^[rb]$|^br[rb]$|resist|suscept|charging|kv|volt|length|mile|year|latitude|longitude")
_HINTS = {
    "valid_from": "start|from|begin|effective|since",
    "valid_to": "^end|enddate|until|thr(u|ough)|expir|terminat|stop",
    "exists_from": "inservicedate|commission|energi[sz]",
    "exists_to": "retire|decommission",
    "in_service": "status|inservice|closed",
    "side": "buy|sell|^side|direction",
    "holder": "holder|^(owner|company|customer|participant|entity|account|client|portfolio|party|trader)(name)?$",
    "responsible": "responsib|causedby|atfault",
    "line": "line|item|charge(type|name|code)?$|category",
    "limit_mw": "limit|rating|^rate",
    "payment": "payment|price|cost|fee",
    "period": "peak|timeofuse",
    "pow_zone": "^(sink|to|load)?zone$",
    "contingency": "conting|^ctg",
    "subzone": "zone",
}
_ANY_NAME = ("holder", "line", "subzone")  # nothing lists what these may hold
_WITHDRAWN = r"(?i)^(cancell?ed|void(ed)?|deleted|withdrawn|rejected|superseded)$"
_SAMPLE = 500


class _Values:
    """What a column's distinct values look like."""

    def __init__(self, cells: pl.Series) -> None:
        self.cells = cells.drop_nulls().head(100 * _SAMPLE).unique(maintain_order=True).head(_SAMPLE)

    @staticmethod
    def _most(fits: pl.Series) -> bool:
        return bool(2 * fits.sum() >= max(len(fits), 1))

    @cached_property
    def _numeric(self) -> pl.Series:
        return numbers.parse_numbers(self.cells.str.replace_all(r"[.,%]", ""), number("", ""), ".").is_not_null()

    @cached_property
    def are_numbers(self) -> bool:
        return self._most(self._numeric | self.cells.cast(pl.Float64, strict=False).is_not_null())

    @cached_property
    def times(self) -> pl.DataFrame:
        return parse_times(self.cells)

    @cached_property
    def are_dates(self) -> bool:
        """A five-digit number is a date that lost its format only up to 2050, and short of every zone's PTID."""
        late = self.cells.cast(pl.Float64, strict=False).is_between(55_000, 80_000).fill_null(False)
        return self._most(self.times["wall"].is_not_null() & ~late)

    def are_among(self, words: Mapping[str, object]) -> bool:
        return self._most(pl.Series([fold(cell) in words or cell in words for cell in self.cells], dtype=pl.Boolean))

    def are_named_in(self, known: pl.Series) -> bool:
        return self.are_among(dict.fromkeys(map(fold, known.drop_nulls().unique())))

    @cached_property
    def are_zones(self) -> bool:
        return self._most(self.cells.to_frame("cell").select(nyiso_zone(pl.col("cell")).is_not_null()).to_series())


def _misspells(title: str, column: Column) -> bool:
    return difflib.SequenceMatcher(None, title, fold(column.name)).ratio() >= 0.85


def _by_title(title: str, column: Column, values: _Values) -> bool:
    if _misspells(title, column):
        return True
    if _REMARK.search(title) or _BOOKKEEPING.search(title) or column.name.endswith(("ptid", "_id")):
        return False
    of_its_kind = values.are_numbers if column.kind in numbers.KINDS else True
    return of_its_kind and (fold(column.name) in title or bool(re.search(_HINTS.get(column.name, "$^x"), title)))


def _by_values(title: str, column: Column, values: _Values, known: Known) -> str | None:
    """What the values are, if they could be this column's."""
    labels = _LABEL.search(title) and values.are_numbers
    if column.kind in ("date", "time"):
        return "dates" if values.are_dates and not labels and not _BOOKKEEPING.search(title) else None
    if column.choices:
        return f"{column.name}s" if values.are_among(keywords(column.choices)) else None
    if column.kind == "boolean":
        return "yes or no" if values.are_among(TRUTH) and not labels and not _BOOKKEEPING.search(title) else None
    if column.kind in numbers.KINDS:
        harmless = labels or any(kind.search(title) for kind in (_OTHER_FIGURE, _REMARK, _BOOKKEEPING))
        return "figures" if values.are_numbers and not harmless else None
    if column.name.endswith("zone") and values.are_zones and not title.startswith(("poi", "source", "from")):
        return "zones"
    return "known names" if column.name in known and not labels and values.are_named_in(known[column.name]) else None


def check_unread(found: Match, cells: pl.DataFrame, known: Known, account: Account, *, posted: bool) -> None:
    """Enter each column of these files in the account, and refuse those that could move money."""
    if cells.is_empty():
        return
    files, optional = cells[FILE].unique(maintain_order=True), [c for c in found.table.columns if c.optional]
    absent = [column for column in optional if column.name not in found.places]
    empty = [c for c in optional if c not in absent and cells[str(found.places[c.name][0])].is_null().all()]
    if "right_id" in found.places:
        known = {**known, "converted_from": cells[str(found.places["right_id"][0])]}
    reasons = dict.fromkeys(found.unused, DECLARED)
    for at in found.spare:
        title, values = found.titles[at], _Values(cells[str(at)])
        if values.cells.is_empty() and not any(_misspells(fold(title), column) for column in absent):
            reasons[at] = EMPTY
        elif fold(title) in _OURS:
            reasons[at] = "it is there because the file was exported"
        elif not (doubt := _doubt(found, at, cells, values, absent, empty, known)):
            reasons[at] = POSTED if posted else "no column of this feed"
            _warn(
                title,
                cells.select(FILE, "source_row", cell=str(at)),
                values,
                [] if posted else absent,
                account,
            )
        else:
            column, why = doubt
            remedy = f"if it is, {account.choices.how_to_map(title, column if ' ' not in column else 'COLUMN')}"
            if column.startswith("the time"):
                remedy = "put the day and the time in one cell"
            file = cells.sort(pl.col(str(at)).is_null(), maintain_order=True)[FILE][0]
            account.doubt(
                "column", file, f"the column {title!r} is not read, but {why} it may be {column}", remedy, title
            )
    for file in files:
        for at, name in found.read.items():
            account.read("column", file, found.titles[at], into=name)
        for at, reason in reasons.items():
            if reason != EMPTY or not found.titles[at].startswith("column "):
                account.leave("column", file, reason, found.titles[at])


def _doubt(
    found: Match, at: int, cells: pl.DataFrame, values: _Values, absent: list[Column], empty: list[Column], known: Known
) -> tuple[str, str] | None:
    """The column that this one may be, and why."""
    title = fold(found.titles[at])
    for column in (*absent, *empty):
        if _by_title(title, column, values):
            return column.name, "by its title"
    alike = [(column.name, kind) for column in absent if (kind := _by_values(title, column, values, known))]
    if alike:
        return " or ".join(name for name, _ in alike), f"it holds {alike[0][1]}, so"
    for column in found.table.columns if re.search("hour|time|^h[ebr]$", title) else ():
        place = found.places.get(column.name) if column.kind == "time" else None
        if place and (day_only := _Values(cells[str(place[0])]).times["day_only"]).any() and day_only.all():
            return f"the time of {column.name}", "by its title"
    return None


def _warn(title: str, rows: pl.DataFrame, values: _Values, absent: list[Column], account: Account) -> None:
    """Of what is only possibly harmless."""
    folded, warn = fold(title), account.findings.warn
    if values.cells.str.contains(_WITHDRAWN).any():
        marked = rows.filter(rows["cell"].str.contains(_WITHDRAWN)).rename({"cell": title})
        warn(marked, title, "this column is not read, so the row still counts; delete the row if it should not")
    if re.search("lb?mp", folded):
        message = (
            f"{title!r} is not read, so the sign of congestion is not checked; NYISO posts it with the reverse sign"
        )
        account.findings.notice(message, rows[FILE][0])
    named = any(kind.search(folded) for kind in (_REMARK, _BOOKKEEPING, _LABEL))
    for column in absent:
        if column.name in _ANY_NAME and not (named or values.are_numbers or values.are_dates or values.are_zones):
            message = (
                f"{title!r} is not read; if it is the {column.name}, {account.choices.how_to_map(title, column.name)}"
            )
            account.findings.notice(message, rows[FILE][0])
