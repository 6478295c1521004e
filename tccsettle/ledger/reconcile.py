"""A version against the ISO's invoice."""

from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from tccsettle.ledger.diff import billed_in, side_by_side
from tccsettle.store.version import Version
from tccsettle.tables.feeds.loose import NOT_OURS, TOTAL


class Reconciliation(NamedTuple):
    version: Version
    tolerance: float
    gaps: pl.DataFrame
    ours: pl.DataFrame  # each `own_line` of the invoice's parties, and the `line` that it is compared under
    theirs: pl.DataFrame


def reconciled(version: Version, invoice: pl.DataFrame, names: Mapping[str, str], tolerance: float) -> Reconciliation:
    """For the parties on the invoice, each line that differs by more than the tolerance, largest first."""
    on, theirs = ["party", "line"], invoice.filter(pl.col("line") != NOT_OURS)
    ours = billed_in(version).join(invoice, "party", "semi")
    ours = ours.with_columns(own_line="line", line=pl.col("line").replace(names))
    lumped = ours.join(theirs, on, "anti").join(theirs.filter(line=TOTAL), "party", "semi")
    ours = pl.concat([ours.join(lumped, on, "anti"), lumped.with_columns(line=pl.lit(TOTAL))])
    compared = side_by_side(ours, theirs, on, "amount").rename({"before": "ours", "after": "invoice", "change": "gap"})
    over = compared.filter(pl.col("gap").abs() > Decimal(str(tolerance)))
    gaps = over.sort(pl.col("gap").abs(), descending=True, maintain_order=True)
    return Reconciliation(version, tolerance, gaps, ours, theirs)
