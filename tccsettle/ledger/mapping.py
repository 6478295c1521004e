"""The mapping from the ISO's charge names and signs to our lines."""

from collections.abc import Iterable

import polars as pl

from tccsettle.core.findings import Findings, nearest
from tccsettle.tables.feeds.loose import NOT_OURS, TOTAL
from tccsettle.tables.rate_schedule import CUSTOMER_LINES
from tccsettle.tariff.lines import ORDER

OUR_LINES = (*ORDER, *CUSTOMER_LINES)
_TOTALS = ("subtotal", "sub_total", "grand_total", "net_total", "total_due", "amount_due")


def folded(name: pl.Expr) -> pl.Expr:
    """Without regard to case, spaces or dashes, or to the `.0` that a spreadsheet adds to a code."""
    return name.str.to_lowercase().str.replace_all(r"[\s\-\u2010-\u2015]+", "_").str.replace(r"^([0-9]+)\.0$", "$1")


def as_our_line(name: pl.Expr) -> pl.Expr:
    """A line may be written by its name, or in the words that `run` prints for it."""
    titles = pl.select(folded(pl.lit(pl.Series(CUSTOMER_LINES.values())))).to_series()
    return folded(name).replace(dict(zip(titles, CUSTOMER_LINES, strict=True)) | dict.fromkeys(_TOTALS, TOTAL))


def hint(name: str, known: Iterable[str]) -> str:
    """A wrong guess could be taken up, and mapped, so only a close one is offered."""
    return f" (the nearest is {near!r})" if (near := nearest(name, known, 0.7)) else ""


def checked(mapping: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """The mapping, with each charge's folded `key` and each line's name as we write it, `ours`."""
    rows, sign = mapping.with_columns(key=folded(pl.col("charge")), ours=as_our_line(pl.col("line"))), pl.col("sign")
    for row in rows.filter(~pl.col("ours").is_in([*OUR_LINES, TOTAL, NOT_OURS])).iter_slices(1):
        remedy = f"docs/results.md lists them, and {NOT_OURS} leaves a charge out"
        findings.block(row, "line", f"none of our lines{hint(row['ours'][0], OUR_LINES)}; {remedy}")
    unsigned = (pl.col("ours") != NOT_OURS) & (sign.fill_null(0) == 0)
    findings.block(rows.filter(unsigned), "sign", "give 1 if a positive amount is paid to the party, or else -1")
    findings.block(
        rows.filter(sign.filter(~unsigned).drop_nulls().n_unique().over("key") > 1),
        "sign",
        "this charge's rows have different signs; make them the same",
    )
    findings.block(
        rows.filter(pl.col("ours").is_in([TOTAL, NOT_OURS]), pl.col("ours").n_unique().over("key") > 1),
        "line",
        "this charge is mapped to another line too; keep one",
    )
    return rows


def compared_as(mapping: pl.DataFrame) -> dict[str, str]:
    """Lines that share a charge can be compared only as their sum, which is named `one + other`."""
    together: dict[str, set[str]] = {}
    for (lines,) in mapping.group_by("key").agg("ours").select("ours").rows():
        joined = set(lines).union(*(together.get(line, ()) for line in lines))
        together |= dict.fromkeys(joined, joined)
    return {line: " + ".join(sorted(joined)) for line, joined in together.items()}
