"""Which zone each location is in."""

import polars as pl

from tccsettle.core.findings import Findings, some
from tccsettle.core.zones import NEW_YORK_CITY, nyiso_zone, zone_of


def location_zones(locations: pl.DataFrame) -> pl.DataFrame:
    return locations.select("location", zone_of(pl.col("zone")).alias("zone")).unique(maintain_order=True)


def in_zone_j(zones: pl.DataFrame, findings: Findings) -> pl.Series:
    """The locations that take the higher surcharge (17.5.2.3). A label could hide one, so the run names them."""
    inside = zones.filter(zone=NEW_YORK_CITY)["location"].unique().sort()
    others = zones.filter(nyiso_zone(pl.col("zone")).is_null())["zone"].unique().sort().to_list()
    taken = f"the surcharge takes these for Zone J: {some(inside.to_list(), 20)}"
    tell = findings.note if len(inside) and not others else findings.notice
    tell(
        (taken if len(inside) else "the surcharge finds no location in Zone J")
        + (f"; these labels are no NYISO zone, so they count as outside it: {some(others, 20)}" if others else "")
    )
    return inside
