"""Whether a column that is not read may be an optional one, by its title or by its values."""

import difflib
import re
from collections.abc import Iterable, Mapping
from functools import cached_property

import polars as pl

from tccsettle.core.schema import Column, number
from tccsettle.feeds.columns import numbers
from tccsettle.feeds.columns.times import parse_times
from tccsettle.feeds.columns.titles import TRUTH, fold, keywords

Known = Mapping[str, pl.Series]  # by column: the names that it may hold

REMARK = re.compile("note|comment|remark|descr|memo")
BOOKKEEPING = re.compile("updated|modified|created|entered|exported|checked|reviewed|approved|verified")
LABEL = re.compile(
    r"(id|no|num|number|ref|code|index|row|key|seq|ckt|circuit|cent(er|re))$|^unnamed[0-9]|^$|^indexlevel"
)
_OTHER_FIGURE = re.compile("^[rb]$|^br[rb]$|resist|suscept|charging|kv|volt|length|mile|year|itude|area|zone|region")
_HINTS = {
    "valid_from": "start|from|begin|effective|since|^(month|term|season|capabilityperiod)$|summer|winter",
    "valid_to": "^end|enddate|until|thr(u|ough)|expir|terminat|stop",
    "exists_from": "inservicedate|commission|energi[sz]",
    "exists_to": "retire|decommission",
    "in_service": "status|^state$|service|closed|online|inout",
    "side": "(buy|sell)(?!er)|^side|direction|position|^sold|^sign$|awardtype",
    "holder": "holder|^(owner|company|customer|participant|entity|account|client|portfolio|party|trader)(name)?$",
    "responsible": "responsib|causedby|atfault",
    "line": "line|item|charge(type|name|code)?$|category",
    "limit_mw": "limit|rating|^rate",
    "payment": "payment|price|cost(?!cent)|fee",
    "period": "peak|timeofuse|^tou$",
    "contingency": "conting|^ctg",
    "subzone": "zone",
    "name": ".",  # an alias with none maps to nothing
}
_NEEDED_OR_IDLE = ("ptid", "_id", "pow_zone")  # without these, either a gate refuses or nothing changes
_OTHER_WORDS = {  # too loose to read, and too telling to pass over
    "side": ("buy", "sell", "sold", "sale", "bid", "offer", "long", "short"),
    "period": ("peak", "onpeak", "offpeak", "5x16", "2x16", "7x8", "wrap"),
    "in_service": ("open", "closed", "out", "off"),
}
_SAMPLE = 500


class Values:
    """What a column's distinct values look like."""

    def __init__(self, cells: pl.Series) -> None:
        self.cells = cells.drop_nulls().head(100 * _SAMPLE).unique(maintain_order=True).head(_SAMPLE)

    @staticmethod
    def _most(fits: Iterable[object]) -> bool:
        verdicts = list(map(bool, fits))
        return 2 * sum(verdicts) >= max(len(verdicts), 1)

    @cached_property
    def are_numbers(self) -> bool:
        dressed = numbers.parse_numbers(self.cells.str.replace_all(r"[.,%]", ""), number("", ""), ".")
        return self._most(dressed.is_not_null() | self.cells.cast(pl.Float64, strict=False).is_not_null())

    @cached_property
    def times(self) -> pl.DataFrame:
        return parse_times(self.cells)

    @property
    def are_dates(self) -> bool:
        return self._most(self.times["wall"].is_not_null())

    def are_among(self, words: Iterable[str]) -> bool:
        known = set(map(fold, words))
        return self._most(fold(cell) in known for cell in self.cells)

    def include(self, words: Iterable[str]) -> bool:
        return not set(words).isdisjoint(map(fold, self.cells))


def misspells(title: str, column: Column) -> bool:
    close = difflib.SequenceMatcher(None, title, fold(column.name)).ratio() >= 0.85
    return close or (column.name == "review" and title.startswith("review"))


def by_title(title: str, column: Column, values: Values, *, posted: bool) -> bool:
    """NYISO's own titles are no hints, so in its reports only a misspelling counts."""
    if misspells(title, column) and not (posted and LABEL.search(title)):
        return True
    if posted or REMARK.search(title) or BOOKKEEPING.search(title) or column.name.endswith(_NEEDED_OR_IDLE):
        return False
    of_its_kind = values.are_numbers if column.kind in numbers.KINDS else True
    return of_its_kind and bool(
        re.search(_HINTS.get(column.name, fold(column.name)), title) or title.startswith(fold(column.name))
    )


def by_values(title: str, column: Column, values: Values, known: Known) -> str | None:
    """What the values are, if they could be this column's."""
    idle = (LABEL.search(title) and values.are_numbers) or BOOKKEEPING.search(title)
    if values.include(_OTHER_WORDS.get(column.name, ())):
        return f"words for {column.name}"
    if column.kind in ("date", "time"):  # a bare 45123 is a price or a number, unless its title says otherwise
        bare = values.cells.str.contains(r"^[0-9]{5}(\.[0-9]*)?$").any() and not re.search("date|day", title)
        return "dates" if values.are_dates and not idle and not bare else None
    if column.choices:
        words = keywords(column.choices)
        telling = [word for word in words if len(word) > 1 or word == "s"]  # a B could be any label
        return f"words for {column.name}" if values.are_among(words) and values.include(telling) else None
    if column.kind == "boolean":
        return "yes or no" if values.are_among(TRUTH) and not idle else None
    if column.kind in numbers.KINDS:
        return (
            "figures"
            if values.are_numbers and not (idle or _OTHER_FIGURE.search(title) or REMARK.search(title))
            else None
        )
    names = known[column.name].drop_nulls().unique() if column.name in known else ()
    return "known names" if not idle and values.are_among(names) else None
