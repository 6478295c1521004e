"""The ISO's invoice, put into our line names and signs."""

import polars as pl

from tccsettle.core.findings import Findings, counted, nearest, some, usd
from tccsettle.core.money import as_decimal, cents
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.feeds.account import DECLARED
from tccsettle.feeds.columns.times import parse_dates
from tccsettle.feeds.parties import bare, check_parties
from tccsettle.ledger.diff import billed_in
from tccsettle.ledger.mapping import OUR_LINES, as_our_line, checked, compared_as, folded, hint
from tccsettle.store.version import Version
from tccsettle.tables.feeds.account import LEFT_OUT
from tccsettle.tables.feeds.loose import INVOICE, NOT_OURS, TOTAL

_SIDES = r"(?i)\b(dr|cr|d/c|debit|credit|sign)\b"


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


def _check_unread(invoice: pl.DataFrame, mapping: pl.DataFrame, entries: pl.DataFrame, findings: Findings) -> None:
    """Columns that were left out, and without which the amounts would be misread."""
    unread = entries.filter(pl.col("reason") != DECLARED, feed=INVOICE.table, part="column", status=LEFT_OUT)
    file, titles = invoice["source_file"][0], unread["name"].drop_nulls().unique().sort()
    if mapping.height and (invoice["line"] == TOTAL).all() and TOTAL not in mapping["key"]:
        remedy = (
            f'if one of {some(titles.to_list())} holds them, give --column "TITLE=line"' if len(titles) else "add one"
        )
        findings.problem(f"no column names the charges, so the mapping cannot be used; {remedy}", file)
    for title in titles.filter(titles.str.contains(_SIDES)) if (invoice["amount"] >= 0).all() else ():
        remedy = f'make the amounts of one side negative, or give --unused "{title}"'
        findings.problem(f"the column {title!r} is not read, but may give the amounts their signs; {remedy}", file)


def _of_month(invoice: pl.DataFrame, month: Month, findings: Findings) -> pl.DataFrame:
    """One invoice may hold a month's first bill and another's true-up."""
    own = (months := parse_dates(invoice["month"], months=True)) == month.first_day
    if invoice["month"].n_unique() == 1:
        findings.warn(
            invoice.filter(~own).head(1), "month", f"not {month}, but the invoice is compared with that month"
        )
        return invoice
    findings.block(invoice.filter(months.is_null()), "month", "not a month; write it as YYYY-MM")
    if not own.any():
        findings.problem(f"it has several months, and no row of {month}; correct --month", invoice["source_file"][0])
    elif others := invoice.filter(~own).height:
        findings.note(f"the invoice has {counted(others, 'row')} for other months than {month}, left out here")
    return invoice.filter(own)


def _less_subtotals(rows: pl.DataFrame, ours: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """A party's total is the sum of its other rows, give or take a slip, or else of the lines that they leave."""
    is_total, stated = pl.col("line") == TOTAL, pl.col("written")
    written, signed = (pl.col(name).filter(~is_total).sum().over("party") for name in ("written", "amount"))
    off = pl.min_horizontal(
        (stated - written).abs(), pl.when(pl.col("turned").any()).then((stated.abs() - signed.abs()).abs())
    )
    left = ours.join(rows, ["party", "line"], "anti").group_by("party").agg(left=pl.col("amount").sum())
    rows = rows.join(left, "party", "left", maintain_order="left").with_columns(off=off)
    slip = pl.col("off") <= pl.max_horizontal(1, stated.abs() / 100)
    nearer = (pl.col("off") == 0) | (slip & (pl.col("off") < (pl.col("amount") - pl.col("left").fill_null(0)).abs()))
    rows = rows.with_columns(subtotal=is_total & (~is_total).any().over("party") & nearer)
    findings.warn(
        rows.filter("subtotal", pl.col("off") > 0).with_columns(amount=stated),
        "amount",
        pl.format("this total is ${} from the sum of the party's other rows, and is left out", "off"),
    )
    return rows.filter(~pl.col("subtotal"))


def _warn_of_unknown(rows: pl.DataFrame, mapping: pl.DataFrame, findings: Findings) -> None:
    unmapped = rows.filter(pl.col("sign").is_null()).unique("key", keep="first", maintain_order=True)
    named, where = unmapped.with_columns(line="charge"), "the mapping" if mapping.height else "a --mapping"
    for row in named.filter(~as_our_line(pl.col("charge")).is_in([*OUR_LINES, TOTAL])).iter_slices(1):
        near = hint(row["line"][0], [*mapping["charge"], *OUR_LINES])
        findings.warn(row, "line", f"none of our lines{near}, so it is all a gap; add it to {where}")
    if rows["turned"].any():
        findings.warn(named, "line", "not in the mapping, so a positive amount is taken for a payment to the party")


def in_our_terms(
    version: Version, invoice: pl.DataFrame, mapping: pl.DataFrame, tables: MonthTables
) -> tuple[pl.DataFrame, dict[str, str]]:
    """The invoice's rows with our `line` and a signed `amount`, and the name under which each line is compared."""
    findings, line = tables.findings, pl.col("line")
    _check_parties(version, invoice, findings)
    mapping = checked(mapping, findings)
    if findings.blocked:
        return invoice.clear(), {}
    _check_unread(invoice, mapping, tables["input_account"], findings)
    names = compared_as(mapping)
    meant = mapping.group_by("key").agg(pl.col("ours").first(), pl.col("sign").max().fill_null(1))
    rows = (
        _of_month(invoice, version.month, findings)
        .with_columns(charge=line, key=folded(line), written=as_decimal(cents(pl.col("amount"))))
        .join(meant, "key", "left", maintain_order="left")
        .with_columns(
            line=pl.coalesce("ours", as_our_line(line)).replace(names), turned=pl.col("sign").fill_null(1) < 0
        )
        .with_columns(amount=pl.when("turned").then(-pl.col("written")).otherwise("written"))
    )
    rows = _less_subtotals(rows, billed_in(version).with_columns(line.replace(names)), findings)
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
