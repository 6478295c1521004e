"""Matches supplied FlowImpacts to the status changes that need them. A missing one is never zero."""

from itertools import product

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.months import ALL_HOURS, ISO_8601, Month
from tccsettle.core.rounds import Round
from tccsettle.core.schema import SOURCE_NAMES


def _matched(
    needed: pl.DataFrame, given: pl.DataFrame, wild: list[str], where: str, when: pl.Expr, findings: Findings
) -> pl.DataFrame:
    """Each needed row takes the most specific given one. An empty cell in a `wild` column fits anything."""
    found: list[pl.DataFrame] = []
    given = given.with_columns(pl.col("period").replace(ALL_HOURS, None))
    for stated in product((True, False), repeat=len(wild)):
        rows = given.filter(
            pl.col(name).is_not_null() == is_stated for name, is_stated in zip(wild, stated, strict=True)
        )
        if rows.height or not found:
            on = ["facility", *(name for name, is_stated in zip(wild, stated, strict=True) if is_stated)]
            found.append(needed.join(rows.select(*on, "impact_mw", *SOURCE_NAMES), on))
            needed = needed.join(rows, on, "anti")
    missing = needed.sort(needed.columns).unique(["facility", "constraint_id"], keep="first", maintain_order=True)
    message = pl.format(
        "no impact on {} in {}; add one, or a row with no constraint_id for the rest", "constraint_id", when
    )
    findings.block(missing.with_columns(source_file=pl.lit(where)), "facility", message)
    return pl.concat(found).with_columns(base_flow=None, one_off_flow=None)


def day_ahead(
    changes: pl.DataFrame, binding: pl.DataFrame, given: pl.DataFrame, month: Month, findings: Findings
) -> pl.DataFrame:
    changed = changes.select("hour", "facility", "free_flowing").unique()
    needed = changed.join(month.hours(), "hour").join(binding.select("hour", "constraint_id"), "hour")
    wild = ["constraint_id", "hour", "free_flowing", "period"]
    return _matched(needed, given, wild, f"dam/{month}/impacts", pl.col("hour").dt.to_string(ISO_8601), findings)


def at_auction(
    changes: pl.DataFrame, binding: pl.DataFrame, given: pl.DataFrame, round_: Round, findings: Findings
) -> pl.DataFrame:
    changed = round_.rows(changes).select("round_id", "facility").unique()
    needed = changed.join(binding.select("round_id", "constraint_id", "period"), "round_id")
    where = f"auctions/{round_.round_id}/impacts"
    return _matched(needed, round_.rows(given), ["constraint_id", "period"], where, pl.lit("this round"), findings)
