"""When each outage was charged: the month as a strip of hours for each status change."""

from typing import Any

import polars as pl

from tccsettle.core.money import sign
from tccsettle.ledger.report.figures import billed_contributions
from tccsettle.store.version import Version

_CHANGE = ["facility", "change"]
_TICKS = (1, 8, 15, 22, 29)


def _bars(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    """For each change, an SVG path with a bar over each run of the hours `at`."""
    at = pl.col("at")
    runs = rows.select(*_CHANGE, at).unique().sort(*_CHANGE, at).with_columns(run=at - pl.int_range(pl.len()))
    bars = runs.group_by(*_CHANGE, "run", maintain_order=True).agg(
        bar=pl.format("M{} 0h{}v1H{}z", at.min(), pl.len(), at.min())
    )
    return bars.group_by(_CHANGE).agg(pl.col("bar").str.join("").alias(name))


def timeline(version: Version) -> dict[str, Any] | None:
    """Each outage or return that an owner was billed for Day-Ahead, the costliest first."""
    hours = version.span.hours().with_columns(at=pl.int_range(pl.len()))
    billed = billed_contributions(version).group_by(*_CHANGE, "hour", "party").agg(pl.col("amount").sum())
    billed = billed.filter(sign(pl.col("amount")) != 0).join(hours, "hour")
    if billed.is_empty():
        return None
    amount = pl.col("amount")
    rows = billed.group_by(_CHANGE).agg(
        parties=pl.col("party").unique().sort().str.join(", "),
        charges=amount.clip(upper_bound=0).sum(),
        payments=amount.clip(0).sum(),
        hours_charged=pl.col("hour").filter(amount < 0).n_unique(),
    )
    strips = {
        "changed": version["dam_status_changes"].join(hours, "hour"),
        "paid": billed.filter(amount > 0),
        "charged": billed.filter(amount < 0),
    }
    for name, when in strips.items():
        rows = rows.join(_bars(when, name), _CHANGE, "left").with_columns(pl.col(name).fill_null(""))
    days = hours.filter(pl.col("day").dt.day().is_in(_TICKS)).group_by("day").agg(pl.col("at").min()).sort("day")
    return {
        "hours": hours.height,
        "ticks": days.select(pl.col("day").dt.to_string("%b %-d"), "at").rows(),
        "rows": rows.sort(pl.col("charges").round(2), -pl.col("payments").round(2), *_CHANGE).to_dicts(),
    }
