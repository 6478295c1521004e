"""Tells a sheet's rows of data from its blank rows, notes, totals, footers and repeated headers."""

import re
from collections.abc import Sequence
from itertools import product

import polars as pl

from tccsettle.feeds.account import BLANK, DECLARED, Account
from tccsettle.feeds.columns import numbers
from tccsettle.feeds.columns.headers import Match
from tccsettle.feeds.columns.titles import wildcard
from tccsettle.feeds.formats.sheets import ROW, Header, exact

FILE = "source_file"
_AGAIN, _A_FOOTER = "the header again", "a footer"
_INVISIBLE = r"[\p{Default_Ignorable_Code_Point}\p{Cf}\x00-\x08\x0e-\x1f\x7f]"
_TRIMMED = r"^[!-~]+(?: +[!-~]+)*$"
_TOTAL = r"(?i)^((grand|sub)[ -]?)?(totals?|sum)( ?\(?(mwh?|\$)\)?)?:?$"
_SUBTOTAL = r"(?i) (sub-?)?total:?$"
_COUNT = r"(?i)^\(?([0-9][0-9,]*) (?:row|record)\(?s?\)?( [a-z ]+)?( \(.*\))?[.)]?$"
_FOOTER = (
    r"(?i)^(report |(created|generated|printed|exported|source|notes?)\b.*:|page [0-9]|\W*end of |copyright|\u00a9"
    r"|[a-z ]*(time|elapsed|rows|count|records): )"
)
_RULE = r"^[-=+ ]{2,}$"
_NULL = ("NULL", "null", "\\N", "(null)", "<NA>")  # no name is spelt so
_NO_VALUE = r"^(?i:\(?null\)?|<?n/?a>?|na[nt]|none|-)$|^\\N$"


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    """Without padding or characters that do not show. An empty cell is null."""
    sound = cells.select(pl.col(r"^[0-9]+$").str.contains(_TRIMMED).all())
    if not (untidy := [column.name for column in sound if not column[0]]):
        return cells
    words = pl.col(untidy).str.replace_all(_INVISIBLE, "").str.strip_chars()
    return cells.with_columns(pl.when(words != "").then(words).name.keep())


def emptied(found: Match, cells: pl.DataFrame) -> pl.DataFrame:
    """With the words for no value taken out. Where a value is required, NA may be a name, and stays."""
    required = {found.places[c.name][0] for c in found.table.columns if not c.optional and c.name in found.places}
    columns = {at: pl.col(str(at)) for at in range(len(found.titles))}
    empty = {at: cell.is_in(_NULL) if at in required else cell.str.contains(_NO_VALUE) for at, cell in columns.items()}
    return cells.with_columns(pl.when(~empty[at]).then(cell).name.keep() for at, cell in columns.items())


def may_sum_up(cell: pl.Expr) -> pl.Expr:
    """Whether it may label a total or a count, which only all the rows can bear out."""
    return cell.str.strip_chars().str.contains(f"{_TOTAL}|{_COUNT}")


def less_unused(found: Match, cells: pl.DataFrame, account: Account) -> pl.DataFrame:
    """Without the rows that the user leaves out by a value, as in `status=Denied`."""
    files = cells[FILE].unique() if any("=" in entry for entry in account.choices.unused) else ()
    for file, (at, title) in product(files, enumerate(found.titles)):
        if values := account.choices.skipped_values(file, title):
            fits = re.compile("|".join(".+" if value == "*" else wildcard(value) for value in values), re.IGNORECASE)
            texts = cells[str(at)].fill_null("")
            skipped = texts.is_in(list(filter(fits.fullmatch, texts.unique()))) & (cells[FILE] == file)
            account.leave_rows(cells.filter(skipped), DECLARED)
            cells = cells.filter(~skipped)
    return cells


def data_rows(found: Match, header: Header, cells: pl.DataFrame, account: Account) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows to read, and where the header comes again. The rest go in the account."""
    again = _again(found, header)
    labelled = pl.any_horizontal(
        pl.col(str(at)).str.len_bytes().is_between(3, 18) & pl.col(str(at)).str.contains(_TOTAL)
        for at in range(len(header))
    )
    _warn_of_whole_totals(found, cells, account)
    ruled = pl.col(str(next(iter(found.places.values()))[0])).str.contains(_RULE)
    odd = cells.select(pl.any_horizontal(_lacking(found), again, labelled, ruled).fill_null(False))
    if not odd.to_series().any():
        return cells, cells[FILE, ROW].clear()
    marked = cells.with_columns(odd=odd.to_series())
    marked = marked.with_columns(trailing=pl.col("odd").cum_min(reverse=True).over(FILE))
    reasons = marked.filter("odd").select(FILE, ROW, reason=_reason(found, again, cells)).drop_nulls("reason")
    for (reason,), rows in reasons.group_by("reason"):
        account.leave_rows(rows, str(reason))
    kept = cells.join(reasons, [FILE, ROW], "anti", maintain_order="left")
    ends = cells.join(reasons.filter(reason="a total"), [FILE, ROW], "semi").unique(
        FILE, keep="last", maintain_order=True
    )
    for total in ends.filter(pl.any_horizontal(pl.col(r"^[0-9]+$").str.contains(_TOTAL))).iter_slices(1):
        if not all(_sums(found, pl.concat([kept.filter(source_file=total[FILE][0]), total]))):
            account.findings.warn(
                total, None, "this total is left out, but it is not the sum of the rows; see if any is missing"
            )
    _check_counts(cells.join(reasons.filter(reason=_A_FOOTER), [FILE, ROW], "semi"), kept, account)
    return _less_bare_totals(found, kept, account), reasons.filter(reason=_AGAIN).drop("reason")


def _check_counts(footers: pl.DataFrame, kept: pl.DataFrame, account: Account) -> None:
    """A database ends with the number of rows, which shows whether they are all still there."""
    said = pl.coalesce(r"^[0-9]+$").str.extract(_COUNT).str.replace_all(",", "").cast(pl.Int64, strict=False)
    counts = footers.with_columns(said=said).join(kept.group_by(FILE).len(), FILE)
    message = pl.format("this footer counts {} rows, and there are {}; see if any is missing", "said", "len")
    account.findings.warn(counts.filter(pl.col("said") != pl.col("len")), None, message)


def _warn_of_whole_totals(found: Match, cells: pl.DataFrame, account: Account) -> None:
    for name in {"holder", "owner", "customer"} & found.places.keys():
        party = pl.col(str(found.places[name][0]))
        named = cells.filter(party.str.contains(f"{_TOTAL}|{_SUBTOTAL}"), ~_lacking(found)).select(
            FILE, ROW, party.alias(name)
        )
        account.findings.warn(named, name, "the row is whole, so this counts as a party; delete it if it is a total")


def _lacking(found: Match) -> pl.Expr:
    required = (found.places[column.name][0] for column in found.table.columns if not column.optional)
    return pl.any_horizontal(pl.col(str(at)).is_null() for at in required)


def _again(found: Match, header: Header) -> pl.Expr:
    return pl.all_horizontal(
        pl.col(str(at)).eq_missing((header[at] or "").strip() or None) for at, *_ in found.places.values()
    )


def _split(found: Match) -> tuple[list[pl.Expr], list[pl.Expr]]:
    """The columns that are read: those of figures, and the others."""
    cells = [(c.kind in numbers.KINDS, found.places[c.name][0]) for c in found.table.columns if c.name in found.places]
    figures, others = ([pl.col(str(at)) for numeric, at in cells if numeric == side] for side in (True, False))
    return figures, others


def _filled(cells: Sequence[pl.Expr]) -> pl.Expr:
    return pl.sum_horizontal(pl.lit(0), *(cell.is_not_null() for cell in cells))


def _reason(found: Match, again: pl.Expr, cells: pl.DataFrame) -> pl.Expr:
    everything, (figures, others) = [pl.col(str(at)) for at in range(len(found.titles))], _split(found)
    is_total = [cell.str.contains(_TOTAL).fill_null(False) for cell in everything]
    lacking = _lacking(found)  # a total may have summed the PTIDs too
    summed = [lacking & cell.str.contains("^[0-9.,]+$") for cell in others]
    named = [pl.when(~(cell.str.contains(_TOTAL) | sums)).then(cell) for cell, sums in zip(others, summed, strict=True)]
    of_a_group = (
        cell.str.contains(_SUBTOTAL) & cell.str.replace(_SUBTOTAL, "").is_in(cells[str(at)].unique().implode())
        for at, cell in enumerate(everything)
    )
    subtotal = pl.any_horizontal(of_a_group) & (_filled(others) == 1)
    total = (pl.any_horizontal(is_total) & (_filled(named) == 0)) | subtotal
    footer = (
        pl.col("trailing") & (_filled(everything) <= 2) & pl.coalesce(everything).str.contains(f"{_FOOTER}|{_COUNT}")
    )
    rule = pl.all_horizontal(cell.str.contains(_RULE).fill_null(True) for cell in everything)
    return (
        pl.when(rule)
        .then(pl.lit(BLANK))
        .when(again)
        .then(pl.lit(_AGAIN))
        .when(footer)
        .then(pl.lit(_A_FOOTER))
        .when(total)
        .then(pl.lit("a total"))
        .when(_filled(figures + others) == 0)
        .then(pl.lit("nothing in the columns that are read"))
    )


def _sums(found: Match, own: pl.DataFrame) -> list[bool]:
    """For each figure of the last row, whether it is the sum of its column."""
    sums = []
    for column in (c for c in found.table.columns if c.kind in numbers.KINDS and c.name in found.places):
        written = own[at := str(found.places[column.name][0])]
        if written[-1] is not None:
            typed = own.get_column(exact(at), default=None)
            values = numbers.parse_numbers(written, column, numbers.decimal_mark([written], ","), typed)
            sums.append(values[-1] is not None and abs(values[:-1].sum() - values[-1]) < 0.005)
    return sums


def _less_bare_totals(found: Match, cells: pl.DataFrame, account: Account) -> pl.DataFrame:
    """A last row with no label is a total if it holds only figures, and each is the sum of its column."""
    last = pl.col(ROW) == pl.col(ROW).max().over(FILE)
    bare = cells.filter(last, _filled(_split(found)[1]) == 0, pl.len().over(FILE) > 2)
    for file, row in bare.select(FILE, ROW).iter_rows():
        if (sums := _sums(found, own := cells.filter(source_file=file))) and all(sums):
            account.leave_rows(own.tail(1), "a total")
            cells = cells.filter((pl.col(FILE) != file) | (pl.col(ROW) != row))
    return cells
