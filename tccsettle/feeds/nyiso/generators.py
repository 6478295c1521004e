"""Each node's zone, from NYISO's generator list."""

import polars as pl

from tccsettle.core.zones import zone_of


def listed_zone(generators: pl.DataFrame, name: str, ptid: str) -> pl.Expr:
    """The zone of the node in these columns, by PTID first. Null where the list lacks it, or gives it two."""
    zones = []
    for theirs, ours in (("ptid", ptid), ("generator", name), ("ptid", name)):
        listed = generators.select(theirs, zone=zone_of(pl.col("zone"))).drop_nulls().unique()
        listed = listed.filter(pl.col(theirs).is_unique())
        zones.append(pl.col(ours).replace_strict(listed[theirs], listed["zone"], default=None, return_dtype=pl.String))
    return pl.coalesce(zones)


def with_listed_zones(locations: pl.DataFrame, generators: pl.DataFrame) -> pl.DataFrame:
    if generators.is_empty():
        return locations
    return locations.with_columns(pl.col("zone").fill_null(listed_zone(generators, "location", "ptid")))
