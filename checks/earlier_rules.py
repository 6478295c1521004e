"""The gates of the 2003 draft and the 2000 tariff."""

import polars as pl

from checks.accounting import Audit, differ
from checks.cross_checks import cross_check
from checks.names import unknown
from checks.suites import run_suite
from tccsettle.core.findings import Findings
from tccsettle.core.month_tables import MonthTables
from tccsettle.earlier.steps_2000 import zoned_circuits, zoned_interfaces
from tccsettle.market.zones import location_zones
from tccsettle.tables.feeds.mw_mile import MW_MILE_FEEDS
from tccsettle.tables.results.day_ahead import DAM_ALLOCATIONS
from tccsettle.tariff.status import is_whole


@cross_check("every_interface_has_mw_miles_and_prices", *(feed.table for feed in MW_MILE_FEEDS))
def _check_interfaces(tables: MonthTables) -> None:
    block, circuits = tables.findings.block, zoned_circuits(tables["mw_mile_circuits"])
    interfaces, contracts = tables["mw_mile_interfaces"], tables["mw_mile_contracts"]
    respelt = tables["mw_mile_circuits"].filter(circuits.select("zone", "owner").is_duplicated())
    block(respelt, "zone", "another row gives this owner's MW-miles in the same zone; keep one")
    for end in ("from_location", "to_location"):
        unknown(tables, interfaces, end, tables["locations"]["location"], "in reference/locations")
    unknown(tables, circuits, "zone", location_zones(tables["locations"])["zone"], "a zone in reference/locations")
    unknown(tables, contracts, "interface", interfaces["interface"], "in mw_mile/interfaces")
    for rows in (circuits, contracts):
        unknown(tables, rows, "owner", tables["ownership"]["owner"], "an owner in reference/ownership")
    block(
        contracts.filter(~is_whole(pl.col("share").sum().over("interface"))),
        "share",
        "an interface's shares must sum to 1",
    )

    zoned, built = (
        zoned_interfaces(interfaces, tables["locations"]),
        circuits.filter(pl.col("mw_miles") > 0)["zone"].implode(),
    )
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


def mw_mile_feed_is_sound(tables: MonthTables) -> None:
    """Its suite passes, every name is known, and every interface has MW-miles and one price on each side."""
    for feed in MW_MILE_FEEDS:
        run_suite(feed, tables[feed.table], tables)
    _check_interfaces(tables)


def residuals_are_allocated_whole(
    dam_allocations: pl.DataFrame, dam_residuals: pl.DataFrame, findings: Findings
) -> None:
    """Wherever a residual is allocated, payments less charges equal it."""
    on = ["hour", "constraint_id"]
    totals = dam_allocations.group_by(on).agg(pl.col("settled").sum()).join(dam_residuals, on, "left")
    wrong = totals.filter(differ(pl.col("settled"), pl.col("dcr")))
    Audit(DAM_ALLOCATIONS, dam_allocations, findings).none(
        "allocations_sum_to_the_residual", "settled", wrong, "it does not sum to the residual"
    )
