"""A constraint's names as NYISO posts them, found by reading the aliases backwards."""

import polars as pl

from tccsettle.core.branch_ends import compared
from tccsettle.market.networks import Network
from tccsettle.tables.results.by_constraint import BASE_CASE


def _unlikeliness(name: pl.Expr) -> pl.Expr:
    """A line's kV is set off by spaces in the posting of constraints, and by underscores in that of outages."""
    spaced, padded = name.str.contains(r" [0-9]{2,3} .+ [0-9]{2,3} \S+$"), name.str.contains("_[0-9]{2,3}_")
    return pl.when(spaced).then(0).when(padded).then(2).otherwise(1)


def _likeliest(aliases: pl.DataFrame) -> pl.DataFrame:
    """Each `name`'s one likeliest `posted` name. A PTID or a pattern is none, and nor are two that tie."""
    named = aliases.drop_nulls("name").filter(~pl.col("posted").str.contains(r"^[0-9.]+$|\*"))
    ranked = named.with_columns(rank=_unlikeliness(pl.col("posted")))
    ranked = ranked.filter((_unlikeliness(pl.col("name")) > 0) | (pl.col("rank") == 0))  # or the model's is as posted
    return ranked.filter(pl.col("rank") == pl.col("rank").min().over("name")).filter(pl.col("name").is_unique())


def constraint_names(
    constraints: pl.DataFrame, aliases: pl.DataFrame, posted_days: pl.DataFrame, network: Network
) -> pl.DataFrame:
    """Each one's `limiting_facility` and `contingency`. `turn` is -1 where that name runs against the month's model."""
    used = aliases if "DAMLimitingConstraints" in posted_days["report"] else aliases.clear()
    facilities, lost = (_likeliest(used.filter(kind=kind)) for kind in ("facility", "contingency"))
    pairs = compared(
        network.own.join(facilities, left_on="facility", right_on="name", how="semi"), network.models.facilities
    )
    redrawn = pl.when(pl.col("name").is_in(pairs.filter(turn=-1)["facility"].implode())).then(-1).otherwise(1)
    posted = facilities.select("posted", monitored="name", turn=pl.col("direction").fill_null(1) * redrawn)
    rows = constraints.join(posted, "monitored", "left").join(
        lost.select(contingency="name", lost="posted"), "contingency", "left"
    )
    return rows.select(
        "constraint_id",
        limiting_facility=pl.coalesce("posted", "monitored"),
        contingency=pl.coalesce("lost", "contingency", pl.lit(BASE_CASE)),
        turn=pl.col("turn").fill_null(1),
    )
