"""Each constraint's limit in each round."""

from dataclasses import dataclass

import polars as pl

from tccsettle.core.rounds import Round
from tccsettle.core.shared import Shared, remembered


@dataclass(frozen=True, eq=False)
class ConstraintLimits(Shared, asset="constraint_limits"):
    """Each constraint's full rating, and its limit in each round, for the unsold capacity of B-5 and B-18."""

    constraints: pl.DataFrame
    contingencies: pl.DataFrame
    round_limits: pl.DataFrame

    @remembered
    def of(self, round_: Round | None) -> pl.DataFrame:
        """Every constraint with the round's limit, or its full rating."""
        own = round_.rows(self.round_limits) if round_ else self.round_limits.clear()
        return self.constraints.join(
            own.select("constraint_id", own="limit_mw"), "constraint_id", "left", maintain_order="left"
        ).select("constraint_id", "monitored", "contingency", limit_mw=pl.coalesce("own", "limit_mw"))

    def beside(self, rows: pl.DataFrame, earlier: Round | None) -> pl.DataFrame:
        """Add each constraint's `full_mw` rating, and its `earlier_mw` in that round."""
        for name, round_ in (("full_mw", None), ("earlier_mw", earlier)):
            rows = rows.join(self.of(round_).select("constraint_id", pl.col("limit_mw").alias(name)), "constraint_id")
        return rows

    def on_facilities(self, round_: Round, facilities: pl.DataFrame) -> pl.DataFrame:
        """These facilities, each with the least `limit_mw` that applied to it in the round with nothing lost.

        Where the round has a limit of its own, that takes the place of the facility's rating.
        """
        changed = pl.col("constraint_id").is_in(round_.rows(self.round_limits)["constraint_id"].implode())
        least = (
            self.of(round_)
            .filter(pl.col("contingency").is_null())
            .group_by(facility="monitored")
            .agg(least=pl.col("limit_mw").min(), changed=changed.any())
        )
        limit = pl.when("changed").then("least").otherwise(pl.min_horizontal("least", "limit_mw"))
        rows = facilities.join(least, "facility", "left", maintain_order="left")
        return rows.with_columns(limit_mw=limit).select(facilities.columns)

    @remembered
    def at_auction(self, round_: Round | None) -> pl.DataFrame:
        """The limits that an auction enforces: all but those under a maintenance contingency."""
        return self.of(round_).join(
            self.contingencies.filter("maintenance"), "contingency", "anti", maintain_order="left"
        )
