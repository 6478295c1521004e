"""A draft of reference/aliases for the posted names that match nothing."""

import re

import numpy as np
import polars as pl
from scipy import sparse

from tccsettle.core.findings import usd
from tccsettle.core.month_tables import MonthTables
from tccsettle.feeds.naming import UNMATCHED, directory
from tccsettle.tables.feeds.reference import ALIASES

_LIKE_ENOUGH = 0.5  # the cosine between two names' runs of three letters


def _trigrams(names: list[str], codes: dict[str, int]) -> tuple[list[int], list[int]]:
    words = ([f" {word} " for word in re.findall(r"[^\W_]+", name.upper())] for name in names)
    runs = ({word[at : at + 3] for word in name for at in range(len(word) - 2)} for name in words)
    pairs = [(row, codes.setdefault(run, len(codes))) for row, own in enumerate(runs) for run in sorted(own)]
    return [row for row, _ in pairs], [code for _, code in pairs]


def _most_like(posted: list[str], known: list[str]) -> list[int | None]:
    """For each posted name, the place of the known one most like it. It is quick on thousands of each."""
    if not known:
        return [None] * len(posted)
    codes: dict[str, int] = {}
    places = [_trigrams(names, codes) for names in (posted, known)]
    theirs, ours = (
        sparse.csr_array((1 / np.sqrt(np.bincount(rows)[rows]) if rows else [], (rows, runs)), (len(names), len(codes)))
        for (rows, runs), names in zip(places, (posted, known), strict=True)
    )
    best: list[int | None] = []
    for start in range(0, len(posted), 256):
        likeness = (theirs[start : start + 256] @ ours.T).toarray().round(9)
        best += [int(row.argmax()) if row.max() >= _LIKE_ENOUGH else None for row in likeness]
    return best


def draft_aliases(tables: MonthTables) -> pl.DataFrame:
    """Each name with its best guess, those that block first and the costliest first, and then today's aliases."""
    costliest = tables[UNMATCHED].sort("blocks", "stake", "posted", descending=[True, True, False])
    names = costliest.unique(["kind", "posted"], keep="first", maintain_order=True)
    guesses: dict[tuple[str, str], str] = {}
    for (kind,), own in names.group_by("kind"):
        known, posted = directory(tables, kind).drop_nulls("name").sort("posted"), own["posted"].to_list()
        places = _most_like(posted, known["posted"].to_list())
        guesses |= {(kind, one): known["name"][at] for one, at in zip(posted, places, strict=True) if at is not None}
    rows = []
    for kind, name, stake, unit, _ in names.iter_rows():
        guess = guesses.get((kind, name))
        what = "a guess by spelling" if guess else "no guess; left empty, it is dropped"
        rows.append((kind, name, guess, None, f"{what}; {usd(stake)} {unit}"))
    kept = tables["aliases"].sort("source_file", "source_row").select(ALIASES.schema.names())
    return pl.concat([pl.DataFrame(rows, ALIASES.schema, orient="row"), kept])
