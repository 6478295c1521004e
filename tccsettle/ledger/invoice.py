"""The ISO's invoice, put into our line names and signs."""

import polars as pl

from tccsettle.core.findings import Findings, nearest, usd
from tccsettle.core.money import as_decimal, cents
from tccsettle.feeds.parties import bare, check_parties
from tccsettle.ledger.diff import billed_in
from tccsettle.ledger.store import Version
from tccsettle.tables.feeds.loose import NOT_OURS, TOTAL
from tccsettle.tables.rate_schedule import CUSTOMER_LINES
from tccsettle.tariff.lines import ORDER

OUR_LINES = (*ORDER, *CUSTOMER_LINES)


def _folded(column: str) -> pl.Expr:
    return pl.col(column).str.to_lowercase().str.replace_all(r"[\s\-\u2010-\u2015]+", "_")


def _check_parties(version: Version, invoice: pl.DataFrame, findings: Findings) -> None:
    """A party that we do not know would show as billed nothing."""
    ours = billed_in(version)["party"].unique().sort().to_list()
    twins = {bare(party): party for party in ours}
    check_parties([(invoice, "party")], findings)
    for row in invoice.filter(~pl.col("party").is_in(ours)).unique("party", keep="first").iter_slices(1):
        if twin := twins.get(bare(party := row["party"][0])):
            findings.block(row, "party", f"nearly the name {twin!r} of {version}; write it so")
        else:
            findings.warn(row, "party", f"no party of {version}; the nearest is {nearest(party, ours)!r}")


def _checked(mapping: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """The mapping, with each charge's folded `key` and each line's name as we write it, `ours`."""
    rows, sign = mapping.with_columns(key=_folded("charge"), ours=_folded("line")), pl.col("sign")
    for row in rows.filter(~pl.col("ours").is_in([*OUR_LINES, TOTAL, NOT_OURS])).iter_slices(1):
        remedy = f"the nearest is {nearest(row['ours'][0], OUR_LINES)!r}, and {NOT_OURS} leaves a charge out"
        findings.block(row, "line", f"none of our lines; {remedy}")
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


def _compared_as(mapping: pl.DataFrame) -> dict[str, str]:
    """Lines that share a charge can be compared only as their sum, which is named `one + other`."""
    together: dict[str, set[str]] = {}
    for (lines,) in mapping.group_by("key").agg("ours").select("ours").rows():
        joined = set(lines).union(*(together.get(line, ()) for line in lines))
        together |= dict.fromkeys(joined, joined)
    return {line: " + ".join(sorted(joined)) for line, joined in together.items()}


def _less_subtotals(rows: pl.DataFrame) -> pl.DataFrame:
    """A party's total that is the sum of its other rows, as written or with our signs, adds nothing to them."""
    is_total = pl.col("line") == TOTAL
    written, signed = (pl.col(name).filter(~is_total).sum().over("party") for name in ("written", "amount"))
    either_way = pl.col("turned").any() & (pl.col("written").abs() == signed.abs())
    return rows.filter(~(is_total & (~is_total).any().over("party") & ((pl.col("written") == written) | either_way)))


def _warn_of_unknown(rows: pl.DataFrame, mapping: pl.DataFrame, findings: Findings) -> None:
    unmapped = rows.filter(pl.col("sign").is_null()).unique("key", keep="first", maintain_order=True)
    named = unmapped.with_columns(line="charge")
    for row in named.filter(~pl.col("key").is_in([*OUR_LINES, TOTAL])).iter_slices(1):
        near = nearest(row["line"][0], [*mapping["charge"], *OUR_LINES])
        where = "the mapping" if mapping.height else "a --mapping"
        findings.warn(
            row, "line", f"none of our lines, so it is all a gap; the nearest is {near!r}, or add it to {where}"
        )
    if rows["turned"].any():
        findings.warn(named, "line", "not in the mapping, so a positive amount is taken for a payment to the party")


def in_our_terms(
    version: Version, invoice: pl.DataFrame, mapping: pl.DataFrame, findings: Findings
) -> tuple[pl.DataFrame, dict[str, str]]:
    """The invoice's rows with our `line` and a signed `amount`, and the name under which each line is compared."""
    _check_parties(version, invoice, findings)
    mapping = _checked(mapping, findings)
    if findings.blocked:
        return invoice.clear(), {}
    names = _compared_as(mapping)
    meant = mapping.group_by("key").agg(pl.col("ours").first(), pl.col("sign").max().fill_null(1))
    rows = (
        invoice.with_columns(charge="line", key=_folded("line"), written=as_decimal(cents(pl.col("amount"))))
        .join(meant, "key", "left", maintain_order="left")
        .with_columns(line=pl.coalesce("ours", "key").replace(names), turned=pl.col("sign").fill_null(1) < 0)
        .with_columns(amount=pl.when("turned").then(-pl.col("written")).otherwise("written"))
    )
    rows = _less_subtotals(rows)
    _warn_of_unknown(rows, mapping, findings)
    others = rows.filter(line=NOT_OURS)
    for charge, amount in others.group_by("charge", maintain_order=True).agg(pl.col("written").sum()).rows():
        findings.note(f"the charge {charge!r}, {usd(float(amount))} in all, is left out as {NOT_OURS}")
    findings.block(
        rows.filter(line=TOTAL).join(others, "party", "semi"),
        "amount",
        f"this total is not the sum of the party's other rows, and may hold charges that are {NOT_OURS}; remove it",
    )
    return rows, names
