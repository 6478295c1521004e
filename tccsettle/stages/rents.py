"""What the Day-Ahead Market collects, what it pays holders, and what is left."""

import polars as pl

from tccsettle.core.books import Books, Tables
from tccsettle.core.findings import Findings
from tccsettle.market import positions
from tccsettle.market.zones import in_zone_j, location_zones
from tccsettle.tariff import holders, rents
from tccsettle.tariff.zeroing import owners_only


def tcc_set(books: Books) -> Tables:
    return {"tcc_set": positions.tcc_set(books, books.month, books.rounds)}


def _every_hour(books: Books, *parts: pl.DataFrame) -> pl.DataFrame:
    """An hour with no bilateral, TCC or allocation has nothing to sum. A missing price is NaN, and stays so."""
    hours = books.hours.select("hour")
    for part in parts:
        hours = hours.join(part, "hour", "left")
    return hours.fill_null(0.0)


def holder_payments(books: Books, tccs: pl.DataFrame) -> Tables:
    levied = holders.surcharge_applies(books.settings, books.month)
    zone_j = in_zone_j(location_zones(books), books.findings if levied else Findings())
    paths = holders.path_payments(tccs, books["dam_prices"], books.hours, zone_j, books.settings)
    totals = paths.sort("holder", "poi", "pow").group_by("holder").agg(pl.col("payment", "surcharge").sum())
    return {"path_payments": paths, "holder_payments": totals}


def congestion_rents(books: Books) -> Tables:
    prices, tccs = books["dam_prices"], books["tcc_set"]
    hourly = _every_hour(
        books,
        rents.energy_rents(books["dam_schedules"], prices),
        rents.bilateral_rents(books["dam_bilaterals"], prices),
        holders.hourly_payments(tccs, prices, books.hours, by=[]),
    )
    total = pl.col("energy_rents") + pl.col("bilateral_rents")
    return {"congestion_rents": hourly.with_columns(congestion_rents=total), **holder_payments(books, tccs)}


def net_congestion_rents(books: Books) -> Tables:
    allocated = owners_only(books["dam_allocations"]).group_by("hour").agg(owner_allocations=pl.col("settled").sum())
    ncr = rents.net_congestion_rents(pl.col("congestion_rents"), pl.col("tcc_payments"), pl.col("owner_allocations"))
    return {"net_congestion_rents": _every_hour(books, books["congestion_rents"], allocated).with_columns(ncr=ncr)}
