"""The month's statement."""

import polars as pl

from tccsettle.core.steps import step
from tccsettle.market.revenues import OwnerRevenues
from tccsettle.tables.results.shares import STATEMENT
from tccsettle.tariff import lines


@step(STATEMENT)
def statement(
    congestion_rents: pl.DataFrame,
    path_payments: pl.DataFrame,
    dam_allocations: pl.DataFrame,
    ncr_allocations: pl.DataFrame,
    award_amounts: pl.DataFrame,
    nar_allocations: pl.DataFrame,
    revenues: OwnerRevenues,
) -> pl.DataFrame:
    """The results of B-1 to B-32, rounded once. A round is booked in its first month."""
    totals = lines.line_totals(
        revenues.calendar,
        congestion_rents=congestion_rents,
        path_payments=path_payments,
        dam_allocations=dam_allocations,
        ncr_allocations=ncr_allocations,
        award_amounts=award_amounts,
        nar_allocations=nar_allocations,
        release_payments=revenues.release_payments,
        auction_allocations=revenues.auction_allocations,
        hfptcc_allocations=revenues.hfptcc_allocations,
        fixed_prices=lines.fixed_prices(revenues.scope, revenues.hfptcc_allocations),
    )
    return lines.in_cents(totals)
