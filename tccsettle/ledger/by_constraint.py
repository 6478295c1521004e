"""The tables by constraint, cut down for reading. What is cut is summed, so the rows still add up."""

import polars as pl

from tccsettle.core.findings import LeftOut
from tccsettle.market.supplied import supplied
from tccsettle.store.version import Version
from tccsettle.tables.feeds.supplied import SUPPLIED_DAM_FLOWS
from tccsettle.tables.results.by_constraint import BY_CONSTRAINT

NAMES = ["constraint_id", "limiting_facility", "contingency"]
_EXPLAINED = pl.col("constraint_id").is_not_null()


def cautions(version: Version, tables: tuple[str, ...] = BY_CONSTRAINT) -> list[str]:
    """Why it lacks any of these tables, or why they explain nothing."""
    said = []
    for table in (table for table in tables if table not in version):
        try:
            version[table]
        except LeftOut as why:
            said.append(f"{why}.")
    if len(said) < len(tables) and supplied(version["feed_files"], SUPPLIED_DAM_FLOWS.table):
        said.append(f"{version} has supplied flows in place of a model, so every amount by constraint is unexplained.")
    return said


def largest(rows: pl.DataFrame, size: pl.Expr, most: int, *within: str) -> pl.DataFrame:
    """In each group, the `most` constraints of greatest `size`, then the sum of the others, then the unexplained."""
    place = size.abs().rank("ordinal", descending=True).over(*within, _EXPLAINED)
    ranked = rows.with_columns(place=pl.when(_EXPLAINED).then(place).otherwise(most + 2), whole=True)
    is_cut, groups = _EXPLAINED & (pl.col("place") > most), [*within, "whole"]
    others = ranked.filter(is_cut).group_by(groups).agg(pl.col(pl.Decimal).sum(), count=pl.len())
    others = others.with_columns(limiting_facility=pl.format("{} more", "count"), place=most + 1)
    return pl.concat([ranked.filter(~is_cut), others], how="diagonal_relaxed").sort(*within, "place")[rows.columns]


def payments(paths: pl.DataFrame, most: int, *within: str) -> pl.DataFrame:
    """The `payment` on each of the largest constraints: in all, or in each group."""
    summed = paths.lazy().group_by(*within, *NAMES).agg(pl.sum("payment"))
    rows = summed.collect(engine="streaming")  # there may be millions, which the other engine would copy
    return largest(rows.sort(*within, *NAMES), pl.col("payment"), most, *within)


def funding(versions: list[Version], most: int) -> pl.DataFrame:
    """The constraints that collected or paid most in these months."""
    rows = pl.concat(version["constraint_funding"] for version in versions).drop("month")
    hours = pl.when(pl.col("hours_bound").count() > 0).then(pl.sum("hours_bound"))
    summed = rows.group_by(NAMES).agg(hours, pl.col(pl.Decimal).sum()).sort(NAMES)
    return largest(summed, pl.max_horizontal(pl.col("congestion_rents", "tcc_payments").abs()), most)
