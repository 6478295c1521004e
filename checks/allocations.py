"""The checks that Day-Ahead and auction allocations have in common. `key` says when: `hour` or `round_id`."""

import polars as pl

from checks.accounting import Audit, differ
from tccsettle.core.money import HALF_CENT
from tccsettle.tables.feeds.feed import ISO
from tccsettle.tables.results.allocations import per_residual
from tccsettle.tariff.status import RETURN


def shares_are_whole(changes: Audit, key: str) -> None:
    share, deemed = pl.col("share"), pl.col("deemed")
    signed = pl.when(deemed & (pl.col("change") == RETURN)).then(-share).otherwise(share)
    shares = changes.rows.group_by(key, "facility", "deemed").agg(share=signed.sum())
    wrong = shares.filter(differ(share, (~deemed).cast(pl.Float64), 1e-4))
    changes.none("shares_sum_to_one", "share", wrong, "its shares do not sum to 1, or its deemed ones to each other")


def parts_sum(residuals: Audit, name: str) -> None:
    apart = differ(pl.col(name), pl.col(f"outage_{name}") + pl.col(f"rating_{name}"))
    residuals.none("parts_sum_to_the_residual", name, apart, "the residual's parts do not sum to it")


def fit_residuals(allocations: Audit, residuals: pl.DataFrame, key: str, name: str) -> None:
    on, amount = per_residual(key), pl.col("amount")
    residual = pl.when(pl.col("kind") == "outage").then(f"outage_{name}").otherwise(f"rating_{name}")
    # Under the 2003 draft a residual's charges and payments take different formulas, and sum to it together.
    formula = pl.col("formula").str.replace(r"^N-.*", "N")
    totals = allocations.rows.group_by(*on, "kind", formula).agg(amount.sum())
    at_cost = pl.col("formula").is_in(["B-10", "B-13", "B-23", "B-26"])
    beyond = (amount.abs() > residual.abs() + 1e-3) | (amount * residual.sign() < -2 * HALF_CENT)
    wrong = pl.when(at_cost).then(beyond.fill_null(True)).otherwise(differ(amount, residual))
    rows = totals.join(residuals.drop("formula", strict=False), on, "left").filter(wrong)
    allocations.none("allocations_fit_their_residual", "amount", rows, "the allocations do not fit the residual")


def kept_or_zeroed(settled: Audit, raw: pl.DataFrame) -> None:
    settled.covers("every_allocation_is_there", raw, *settled.table.key)
    kept = pl.col("amount") * pl.col("zeroed_by").is_null()
    wrong = (pl.col("settled") != kept) | ((pl.col("party") == ISO) & pl.col("zeroed_by").str.starts_with("B-"))
    settled.none("each_is_kept_whole_or_zeroed_for_a_reason", "settled", wrong, "wrongly zeroed")
