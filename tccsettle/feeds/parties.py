"""One party's name, written in two ways, would be settled as two parties."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.feeds.columns.titles import fold

_LEGAL_FORMS = re.compile(r"\b(the|inc|incorporated|corp|corporation|co|company|ltd|limited|llc|lp)\b")
_MOST = 2000  # names that are compared for misspellings


def bare(name: str) -> str:
    """Without case, spacing, punctuation or accents."""
    return fold(unicodedata.normalize("NFKD", name)) or name


def check_parties(uses: Iterable[tuple[pl.DataFrame, str]], findings: Findings) -> None:
    """Refuse names that differ only in case, punctuation or accents, and warn of those a slip of the hand apart."""
    first: dict[str, tuple[pl.DataFrame, str]] = {}
    by_bare: dict[str, str] = {}
    for rows, column in uses:
        named = rows.select(*SOURCE_NAMES, column).drop_nulls(column).sort(SOURCE_NAMES)
        named = named.unique(column, keep="first", maintain_order=True)
        for at, name in enumerate(named[column]):
            first.setdefault(name, (named.slice(at, 1), column))
    for name, (row, column) in first.items():
        if (twin := by_bare.setdefault(bare(name), name)) != name:
            where = f"{twin!r} of {first[twin][0]['source_file'][0]}"
            findings.block(row, column, f"nearly the name {where}; write them alike, or give one a name of its own")
    seen: dict[tuple[str, ...], dict[str, str]] = {}
    for name in list(by_bare.values())[:_MOST]:
        words = re.findall(r"[^\W\d_]+|\d+", _LEGAL_FORMS.sub("", name.casefold().replace(".", "")))
        marks = [word for word in words if word.isdigit() or len(word) <= 2]  # Trader 1 is not Trader 2
        alike = seen.setdefault(((stem := bare("".join(words)))[:1], *marks), {})
        if near := difflib.get_close_matches(stem, alike, 1, 0.85):
            findings.warn(*first[name], f"near the name {alike[near[0]]!r}, and settled as another party")
        alike[stem] = name
