"""A version against the ISO's invoice."""

from decimal import Decimal

import polars as pl

from tccsettle.core.findings import Findings, nearest
from tccsettle.core.money import as_decimal, cents
from tccsettle.feeds.parties import bare, check_parties
from tccsettle.ledger.diff import billed_in, side_by_side
from tccsettle.ledger.store import Version
from tccsettle.tables.feeds.loose import TOTAL


def check_invoice(version: Version, invoice: pl.DataFrame, findings: Findings) -> None:
    """A party that we do not know would show as billed nothing."""
    ours = billed_in(version)["party"].unique().sort().to_list()
    twins = {bare(party): party for party in ours}
    check_parties([(invoice, "party")], findings)
    for row in invoice.filter(~pl.col("party").is_in(ours)).unique("party", keep="first").iter_slices(1):
        if twin := twins.get(bare(party := row["party"][0])):
            findings.block(row, "party", f"nearly the name {twin!r} of {version}; write it so")
        else:
            findings.warn(row, "party", f"no party of {version}; the nearest is {nearest(party, ours)!r}")


def _less_subtotals(lines: pl.DataFrame) -> pl.DataFrame:
    """A party's row named total that is the sum of its other rows adds nothing to them."""
    is_total, others = pl.col("line") == TOTAL, pl.col("amount").filter(pl.col("line") != TOTAL)
    return lines.filter(
        ~(is_total & (pl.col("amount") == others.sum().over("party")) & (~is_total).any().over("party"))
    )


def gaps(version: Version, invoice: pl.DataFrame, tolerance: float) -> pl.DataFrame:
    """For the parties on the invoice, each line that differs by more than the tolerance, largest first."""
    line = pl.col("line").str.to_lowercase().str.replace_all(r"[\s-]+", "_")
    theirs = _less_subtotals(invoice.select("party", line, as_decimal(cents(pl.col("amount")))))
    ours = billed_in(version).join(theirs, "party", "semi")
    lumped = ours.join(theirs, ["party", "line"], "anti").join(theirs.filter(line=TOTAL), "party", "semi")
    ours = pl.concat([ours.join(lumped, ["party", "line"], "anti"), lumped.with_columns(line=pl.lit(TOTAL))])
    compared = side_by_side(ours, theirs, ["party", "line"], "amount").rename(
        {"before": "ours", "after": "invoice", "change": "gap"}
    )
    over = compared.filter(pl.col("gap").abs() > Decimal(str(tolerance)))
    return over.sort(pl.col("gap").abs(), descending=True, maintain_order=True)
