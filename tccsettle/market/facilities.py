"""What exists in a network model, and what is in service there (reading 4)."""

from datetime import date

import polars as pl

from tccsettle.core.months import overlaps


def exists(first: date | pl.Expr, last: date | pl.Expr | None = None) -> pl.Expr:
    """Whether a facility exists on a day, or on any of several."""
    return overlaps(first, first if last is None else last, "exists_from", "exists_to")


def with_status(rows: pl.DataFrame, facilities: pl.DataFrame, day: date | pl.Expr) -> pl.DataFrame:
    """Add `exists`, and `running`: whether the model has it in service unless an outage is listed."""
    if facilities.is_empty() or rows.is_empty():
        return rows.with_columns(exists=True, running=True)
    model = facilities.select("facility", "exists_from", "exists_to", running=pl.col("in_service").fill_null(True))
    joined = rows.drop("exists", "running", strict=False).join(model, "facility", "left", maintain_order="left")
    there = pl.col("running").is_not_null() & exists(day)
    return joined.with_columns(exists=there, running=there & pl.col("running")).drop("exists_from", "exists_to")


def idle(facilities: pl.DataFrame, day: date) -> frozenset[str]:
    """What the model itself leaves out: not yet built, retired, or marked out of service."""
    return frozenset(facilities.filter(~exists(day) | ~pl.col("in_service").fill_null(True))["facility"])


def unbuilt(facilities: pl.DataFrame, day: date) -> frozenset[tuple[str, int]]:
    """What does not exist on a day, each with how far its life lies from the first of that month."""
    first = day.replace(day=1)
    away = pl.max_horizontal(pl.col("exists_from") - first, first - pl.col("exists_to")).dt.total_days().clip(1)
    return frozenset(facilities.filter(~exists(day)).select("facility", away).rows())


def monitored_facilities(constraints: pl.DataFrame, interfaces: pl.DataFrame) -> pl.DataFrame:
    """Each constraint's facility, or those of its interface."""
    members = constraints.join(interfaces, left_on="monitored", right_on="interface", how="left")
    return members.select("constraint_id", facility=pl.coalesce("facility", "monitored"))
