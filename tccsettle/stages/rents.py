"""What the Day-Ahead Market collects, what it pays holders, and what is left."""

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.market import positions
from tccsettle.market.zones import in_zone_j, location_zones
from tccsettle.tariff import holders, rents
from tccsettle.tariff.zeroing import owners_only


def tcc_set(tables: MonthTables) -> Frames:
    return {"tcc_set": positions.tcc_set(tables, tables.month, tables.rounds)}


def _every_hour(tables: MonthTables, *parts: pl.DataFrame) -> pl.DataFrame:
    """An hour with no bilateral, TCC or allocation has nothing to sum. A missing price is NaN, and stays so."""
    hours = tables.hours.select("hour")
    for part in parts:
        hours = hours.join(part, "hour", "left")
    return hours.fill_null(0.0)


def holder_payments(tables: MonthTables, tccs: pl.DataFrame) -> Frames:
    levied = holders.surcharge_applies(tables.settings, tables.month)
    zone_j = in_zone_j(location_zones(tables), tables.findings if levied else Findings())
    paths = holders.path_payments(tccs, tables["dam_prices"], tables.hours, zone_j, tables.settings)
    totals = paths.sort("holder", "poi", "pow").group_by("holder").agg(pl.col("payment", "surcharge").sum())
    return {"path_payments": paths, "holder_payments": totals}


def congestion_rents(tables: MonthTables) -> Frames:
    prices, tccs = tables["dam_prices"], tables["tcc_set"]
    hourly = _every_hour(
        tables,
        rents.energy_rents(tables["dam_schedules"], prices),
        rents.bilateral_rents(tables["dam_bilaterals"], prices),
        holders.hourly_payments(tccs, prices, tables.hours, by=[]),
    )
    total = pl.col("energy_rents") + pl.col("bilateral_rents")
    return {"congestion_rents": hourly.with_columns(congestion_rents=total), **holder_payments(tables, tccs)}


def net_congestion_rents(tables: MonthTables) -> Frames:
    allocated = owners_only(tables["dam_allocations"]).group_by("hour").agg(owner_allocations=pl.col("settled").sum())
    ncr = rents.net_congestion_rents(pl.col("congestion_rents"), pl.col("tcc_payments"), pl.col("owner_allocations"))
    return {"net_congestion_rents": _every_hour(tables, tables["congestion_rents"], allocated).with_columns(ncr=ncr)}
