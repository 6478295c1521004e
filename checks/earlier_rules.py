"""The gates of the 2003 draft and the 2000 tariff."""

import polars as pl

from checks import accounting
from checks.names import unknown
from checks.suites import run_suite
from tccsettle.core.month_tables import MonthTables
from tccsettle.earlier.steps_2000 import zoned_circuits, zoned_interfaces
from tccsettle.market.zones import location_zones
from tccsettle.tables.feeds.mw_mile import MW_MILE_FEEDS
from tccsettle.tariff.status import is_whole


def residuals_are_allocated_whole(tables: MonthTables) -> None:
    """Wherever a residual is allocated, payments less charges equal it."""
    on, table = ["hour", "constraint_id"], "dam_allocations"
    totals = tables[table].group_by(on).agg(pl.col("settled").sum()).join(tables["dam_residuals"], on, "left")
    accounting.fail(
        tables,
        table,
        totals.filter(accounting.differ(pl.col("settled"), pl.col("dcr"))),
        "it does not sum to the residual",
    )


def mw_mile_feed_is_sound(tables: MonthTables) -> None:
    """Its suite passes, every name is known, and every interface has MW-miles and one price on each side."""
    for feed in MW_MILE_FEEDS:
        run_suite(feed, tables[feed.table], tables.findings)
    block, circuits = tables.findings.block, zoned_circuits(tables)
    interfaces, contracts = tables["mw_mile_interfaces"], tables["mw_mile_contracts"]
    respelt = tables["mw_mile_circuits"].filter(circuits.select("zone", "owner").is_duplicated())
    block(respelt, "zone", "another row gives this owner's MW-miles in the same zone; keep one")
    for end in ("from_location", "to_location"):
        unknown(tables, interfaces, end, tables["locations"]["location"], "in reference/locations")
    unknown(tables, circuits, "zone", location_zones(tables)["zone"], "a zone in reference/locations")
    unknown(tables, contracts, "interface", interfaces["interface"], "in mw_mile/interfaces")
    for rows in (circuits, contracts):
        unknown(tables, rows, "owner", tables["ownership"]["owner"], "an owner in reference/ownership")
    block(
        contracts.filter(~is_whole(pl.col("share").sum().over("interface"))),
        "share",
        "an interface's shares must sum to 1",
    )

    zoned, built = zoned_interfaces(tables), circuits.filter(pl.col("mw_miles") > 0)["zone"].implode()
    block(zoned.filter(pl.col("from_zone") == pl.col("to_zone")), "to_location", "in the same zone as from_location")
    block(
        zoned.filter(~pl.col("from_zone").is_in(built), ~pl.col("to_zone").is_in(built)),
        "interface",
        "neither of its zones has MW-miles",
    )
    sides = pl.concat(
        zoned.select("source_file", "source_row", zone=f"{end}_zone", location=f"{end}_location")
        for end in ("from", "to")
    )
    block(
        sides.filter(pl.col("location").n_unique().over("zone") > 1),
        "location",
        "its zone is priced at several locations; use one",
    )
