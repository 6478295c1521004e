"""Judges each column that is not read by whether it could tell rows apart.

One that sorts the rows into a few groups gets at least a warning, whatever its words.
"""

from collections.abc import Callable, Sequence

import polars as pl

from tccsettle.core.findings import Answer, some
from tccsettle.core.schema import Column
from tccsettle.feeds.account import DECLARED, EMPTY, POSTED, Account
from tccsettle.feeds.columns import numbers
from tccsettle.feeds.columns.doubts import DEAD, HINTS, dead_values, doubt_of, misspells
from tccsettle.feeds.columns.headers import Match
from tccsettle.feeds.columns.rows import FILE
from tccsettle.feeds.columns.spare import REMARK, Known, Spare
from tccsettle.feeds.columns.titles import fold
from tccsettle.feeds.columns.values import FEW
from tccsettle.feeds.formats.sheets import ROW

_EXPORTED = "^(source(file|row)|flowrule|shadowprice|auctionlimitmw|unrounded|formula|origin)$"


def enter_columns(
    found: Match,
    cells: pl.DataFrame,
    known: Callable[[], Known],
    account: Account,
    plain: Sequence[Column] = (),
    posted: Sequence[str] = (),
) -> None:
    """Put every column in the account. `posted` titles are NYISO's own."""
    if cells.is_empty():
        return
    own = set(map(fold, posted))
    reasons = dict.fromkeys(found.unused, DECLARED) | {
        at: POSTED if fold(found.titles[at]) in own else _judge(Spare(found, cells, at, known, account, plain))
        for at in found.spare
    }
    read = found.read
    for file in cells[FILE].unique(maintain_order=True):
        for at, name in read.items():
            account.read("column", file, found.titles[at], into=name)
        for at, reason in reasons.items():
            if reason and (reason != EMPTY or not found.titles[at].startswith("column ")):
                account.leave("column", file, reason, found.titles[at])


def _judge(spare: Spare) -> str | None:
    """Why the column is left out, or None if it is refused."""
    values, skip = spare.values, Answer("to leave the column out", "unused", (spare.entry,))
    if values.cells.is_empty() and not any(misspells(spare, column) for column in spare.lacking):
        return EMPTY
    if spare.says(_EXPORTED) and not dead_values(spare):
        return "it is there because the file was exported"
    _warn_of_rows(spare)
    if doubt := doubt_of(spare):
        why = f"the column {spare.title!r} is not read, but {doubt.why}"
        answers, likely = (*doubt.answers, skip), doubt.likely and bool(doubt.answers)
        spare.account.ask("column", spare.file, why, *answers, name=spare.title, remedy=doubt.remedy, likely=likely)
        return None
    _warn(spare, skip)
    return POSTED if spare.plain else "no column of this feed"


def _warn_of_rows(spare: Spare) -> None:
    values, table, findings, title = spare.values, spare.found.table, spare.account.findings, spare.title
    withdrawn = rf"(?i)\b({DEAD}|do not)|^not\b|[0-9][_ -](rev|amend|corr)"
    doubts = {withdrawn: "this column is not read, so the row still counts; see if it should"}
    before = spare.found.read.get(spare.at - 1)
    if spare.says(REMARK) and any(c.name == before and c.kind in numbers.KINDS for c in table.columns):
        doubts[r"^[0-9]{3}(\.[0-9]+)?$"] = f"this may be the rest of {before}, cut at its comma; if so, drop the comma"
    for pattern, message in doubts.items():
        if values.matching(pattern):
            marked = spare.cells.filter(values.column.str.contains(pattern))
            findings.warn(marked.select(FILE, ROW, pl.col(str(spare.at)).alias(title)), title, message)


def _warn(spare: Spare, skip: Answer) -> None:
    """Of what is only possibly harmless."""
    values, table, findings, title = spare.values, spare.found.table, spare.account.findings, spare.title
    if "congestion" in table.schema and not spare.plain and spare.says("lb?mp|price|loss"):
        findings.notice(
            f"{title!r} is not read, so nothing checks the sign of congestion, which NYISO reverses", spare.file
        )
    why = ""
    if not spare.plain and (rival := spare.rival):
        why = f"in some rows it differs from {rival!r}, which it otherwise repeats"
    elif not spare.plain and (repeated := spare.repeated_ids(alike=False)):
        why = f"two rows share {some(repeated)}, and both count, though one may amend the other"
    if why:
        why = f"the column {title!r} is not read, but {why}"
        spare.account.ask("column", spare.file, why, skip, likely=False, blocks=False)
        return
    if spare.is_idle and not (spare.is_stamp and "cause" not in table.schema and spare.comes_again.any()):
        return
    named = not (spare.plain or values.are_numbers or len(values.times) or values.truths)
    maybe = [c.name for c in spare.lacking if c.name in ("holder", "line", "subzone") and named]
    dated = "valid_to" in table.schema and spare.is_undated and (values.are_terms or values.are_days)
    if (values.varies and (values.groups <= FEW or maybe)) or dated or (maybe and spare.says(HINTS[maybe[0]][0])):
        held = some([*values.cells.sort(), *["nothing"] * values.column.has_nulls()], FEW)
        why = f"the column {title!r} is not read, so its rows count alike, whether it holds {held}"
        spare.account.ask("column", spare.file, why, skip, *map(spare.read_as, maybe), likely=False, blocks=False)
