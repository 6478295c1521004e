"""Setting allocations to zero: Formulas B-14 and B-27, and formula failures."""

import polars as pl

from tccsettle.core.money import sign
from tccsettle.tables.feeds.feed import ISO
from tccsettle.tariff.status import OUTAGE

ZEROING_SCOPES = (("party", "kind"), ("party",), ("kind",), ())  # the narrowest row gives the reason
FAILURES = ("missing_data", "cost_causation")


def zero_perverse(
    allocations: pl.DataFrame, changes: pl.DataFrame, ratings: pl.DataFrame, key: str, formula: str
) -> pl.DataFrame:
    """Formula B-14 or B-27: a net payment needs a return or an uprating, a net charge an outage or a derating.

    Every qualifying change counts, contributing or not. The ISO is never zeroed (reading 15).
    """
    on = [key, "party"]
    harms = pl.concat(
        [changes.select(*on, harm=pl.col("change") == OUTAGE), ratings.select(*on, harm=pl.col("change_mw") < 0)]
    )
    record = harms.group_by(on).agg(harmed=pl.col("harm").any(), helped=~pl.col("harm").all())
    net = sign(pl.col("net_allocations"))
    perverse = (pl.col("party") != ISO) & (((net > 0) & ~pl.col("helped")) | ((net < 0) & ~pl.col("harmed")))
    return (
        allocations.with_columns(net_allocations=pl.col("amount").sum().over(on))
        .join(record, on, "left")
        .with_columns(zeroed_by=pl.when(perverse).then(pl.lit(formula)))
    )


def contributing(changes: pl.DataFrame, contributions: pl.DataFrame, key: str, kind: str) -> pl.DataFrame:
    """Those of the status or rating changes that contribute to a residual."""
    on = [name for name in (key, "constraint_id", "facility", "change", "party") if name in changes.columns]
    return changes.join(contributions.filter("counted", kind=kind), on, "semi")


def stating(zeroings: pl.DataFrame, stated: tuple[str, ...]) -> pl.DataFrame:
    """The rows that give just these of `party` and `kind`."""
    return zeroings.filter(pl.col(name).is_not_null() == (name in stated) for name in ("party", "kind"))


def zero_failures(allocations: pl.DataFrame, zeroings: pl.DataFrame, key: str) -> pl.DataFrame:
    """17.5.2.4.5.2 and 17.5.3.6.5.2. It runs second, so that one failure never zeroes another charge."""
    on = [key, "constraint_id"]
    for stated in ZEROING_SCOPES:
        rows = stating(zeroings, stated).select(*on, *stated, "reason")
        found = allocations.join(rows, [*on, *stated], "left")
        allocations = found.with_columns(zeroed_by=pl.coalesce("zeroed_by", "reason")).drop("reason")
    return allocations.with_columns(settled=pl.when(pl.col("zeroed_by").is_null()).then("amount").otherwise(0.0))


def owners_only(allocations: pl.DataFrame) -> pl.DataFrame:
    """The ISO's allocations are never billed: they stay in Net Congestion Rents or Net Auction Revenue."""
    return allocations.filter(pl.col("party") != ISO)


def formula_failures(allocations: pl.DataFrame) -> float:
    """The size of the owners' charges and payments that formula failures zeroed. They do not offset."""
    return float(owners_only(allocations).filter(pl.col("zeroed_by").is_in(FAILURES))["amount"].abs().sum())
