"""Every result table. `PUBLISHED` are the ones to script against, and `WORKING` show their operands."""

from collections.abc import Iterable

import polars as pl

from tccsettle.core.findings import NOTICES
from tccsettle.tables.results import auctions, customers, day_ahead, mw_mile, reductions, shares

PUBLISHED = (
    day_ahead.DAM_RESIDUALS,
    day_ahead.DCR_THRESHOLD,
    day_ahead.DAM_ALLOCATIONS,
    day_ahead.NET_CONGESTION_RENTS,
    day_ahead.HOLDER_PAYMENTS,
    shares.NCR_ALLOCATIONS,
    auctions.AUCTION_RESIDUALS,
    auctions.AUCTION_ALLOCATIONS,
    auctions.NET_AUCTION_REVENUE,
    shares.NAR_ALLOCATIONS,
    shares.HFPTCC_ALLOCATIONS,
    shares.STATEMENT,
    customers.CUSTOMER_CHARGES,
    NOTICES,
)
WORKING = (
    day_ahead.TCC_SET,
    day_ahead.CONGESTION_RENTS,
    day_ahead.PATH_PAYMENTS,
    *day_ahead.DAM_WORKING,
    day_ahead.DAM_RETURNS,
    day_ahead.DAM_FLOWS,
    day_ahead.DAM_IMPACTS,
    day_ahead.MOVED_INJECTIONS,
    day_ahead.DAM_RAW_RESIDUALS,
    day_ahead.MODEL_FIT,
    auctions.AUCTION_PRICES,
    *auctions.AUCTION_WORKING,
    auctions.AUCTION_FLOWS,
    auctions.AUCTION_IMPACTS,
    shares.FACILITY_VALUES,
    shares.HFPTCC_VALUES,
    auctions.SIMULATED_AWARDS,
    reductions.ETCNL_REDUCTIONS,
    reductions.REDUCTION_CAUSES,
    auctions.AWARD_AMOUNTS,
    auctions.RELEASE_PAYMENTS,
    customers.CUSTOMER_TERMS,
    mw_mile.INTERFACE_REVENUES,
    mw_mile.MW_MILE_COMPONENTS,
    shares.NCR_TERMS,
)
RESULTS = {table.name: table for table in (*PUBLISHED, *WORKING)}


def gathered(name: str, frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """One result table from any number of parts, or from none."""
    table = RESULTS[name]
    return pl.concat([table.empty(), *map(table.conform, frames)])
