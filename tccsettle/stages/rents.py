"""What the Day-Ahead Market collects, what it pays holders, and what is left."""

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.months import Month
from tccsettle.core.settings import Settings
from tccsettle.core.steps import step
from tccsettle.market import positions
from tccsettle.market.positions import Holdings
from tccsettle.market.zones import in_zone_j, location_zones
from tccsettle.tables.results.day_ahead import (
    CONGESTION_RENTS,
    HOLDER_PAYMENTS,
    NET_CONGESTION_RENTS,
    PATH_PAYMENTS,
    TCC_SET,
)
from tccsettle.tariff import holders, rents
from tccsettle.tariff.zeroing import owners_only


@step(TCC_SET)
def tcc_set(holdings: Holdings) -> pl.DataFrame:
    """The set that B-4 pays and B-5 flows: valid rights, plus buys less sells in every valid round."""
    return positions.tcc_set(holdings, holdings.calendar.month, holdings.calendar.valid)


@step(PATH_PAYMENTS)
def path_payments(
    tcc_set: pl.DataFrame,
    dam_prices: pl.DataFrame,
    locations: pl.DataFrame,
    settings: Settings,
    month: Month,
    findings: Findings,
) -> pl.DataFrame:
    """B-4: TCC MW times (congestion at POW - at POI). 17.5.2.3: the surcharge on each holder's positive paths."""
    levied = holders.surcharge_applies(settings, month)
    zone_j = in_zone_j(location_zones(locations), findings if levied else Findings())
    return holders.path_payments(tcc_set, dam_prices, month.hours(), zone_j, settings)


@step(HOLDER_PAYMENTS)
def holder_payments(path_payments: pl.DataFrame) -> pl.DataFrame:
    """B-4 and the surcharge, summed over each holder's paths."""
    return path_payments.group_by("holder").agg(pl.col("payment", "surcharge").sum())


def _every_hour(month: Month, *parts: pl.DataFrame) -> pl.DataFrame:
    """An hour with no bilateral, TCC or allocation has nothing to sum. A missing price is NaN, and stays so."""
    hours = month.hours().select("hour")
    for part in parts:
        hours = hours.join(part, "hour", "left")
    return hours.fill_null(0.0)


@step(CONGESTION_RENTS)
def congestion_rents(
    dam_prices: pl.DataFrame,
    dam_schedules: pl.DataFrame,
    dam_bilaterals: pl.DataFrame,
    tcc_set: pl.DataFrame,
    month: Month,
) -> pl.DataFrame:
    """B-2 and B-3: MWh times the Congestion Component. B-4: the hour's payments on all TCCs."""
    hourly = _every_hour(
        month,
        rents.energy_rents(dam_schedules, dam_prices),
        rents.bilateral_rents(dam_bilaterals, dam_prices),
        holders.hourly_payments(tcc_set, dam_prices, month.hours(), by=[]),
    )
    return hourly.with_columns(congestion_rents=pl.col("energy_rents") + pl.col("bilateral_rents"))


@step(CONGESTION_RENTS)
def given_congestion_rents(
    dam_rents: pl.DataFrame, dam_prices: pl.DataFrame, tcc_set: pl.DataFrame, month: Month
) -> pl.DataFrame:
    """B-2 plus B-3, as a study's hourly totals give them. B-4: the hour's payments on all TCCs."""
    paid = _every_hour(month, holders.hourly_payments(tcc_set, dam_prices, month.hours(), by=[]))
    return paid.join(dam_rents, "hour", "left").with_columns(energy_rents=None, bilateral_rents=None)


@step(NET_CONGESTION_RENTS)
def net_congestion_rents(congestion_rents: pl.DataFrame, dam_allocations: pl.DataFrame, month: Month) -> pl.DataFrame:
    """B-1: Congestion Rents - TCC payments - owners' allocations. The hours sum to NCR_m."""
    allocated = owners_only(dam_allocations).group_by("hour").agg(owner_allocations=pl.col("settled").sum())
    ncr = rents.net_congestion_rents(pl.col("congestion_rents"), pl.col("tcc_payments"), pl.col("owner_allocations"))
    return _every_hour(month, congestion_rents, allocated).with_columns(ncr=ncr)
