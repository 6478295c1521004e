"""The month's statement."""

from dataclasses import dataclass

import polars as pl

from tccsettle.core.month_tables import Frames
from tccsettle.core.scope import Scope
from tccsettle.core.shared import Shared
from tccsettle.core.steps import Step, step
from tccsettle.tables.results.shares import STATEMENT
from tccsettle.tariff import lines


@dataclass(frozen=True, eq=False)
class DayAheadAmounts(Shared, asset="day_ahead_amounts"):
    """What each party is paid or charged under B-1 to B-15, before rounding."""

    congestion_rents: pl.DataFrame
    path_payments: pl.DataFrame
    dam_allocations: pl.DataFrame
    ncr_allocations: pl.DataFrame


@dataclass(frozen=True, eq=False)
class AuctionAmounts(Shared, asset="auction_amounts"):
    """What each party is paid or charged under B-16 to B-32, before rounding."""

    scope: Scope
    award_amounts: pl.DataFrame
    release_payments: pl.DataFrame
    auction_allocations: pl.DataFrame
    nar_allocations: pl.DataFrame
    hfptcc_allocations: pl.DataFrame


@step(STATEMENT)
def statement(day_ahead: DayAheadAmounts, auctions: AuctionAmounts) -> pl.DataFrame:
    """The results of B-1 to B-32, rounded once. A round is booked in its first month."""
    fixed_prices = lines.fixed_prices(auctions.scope, auctions.hfptcc_allocations)
    sources = vars(day_ahead) | vars(auctions) | {lines.FIXED_PRICES: fixed_prices}
    return lines.in_cents(lines.line_totals(auctions.scope.calendar, sources))


def partial_statement(worked_out: Frames) -> Step:
    """The same step for a study that lacks feeds. With lines missing, no rounding line can bring it to zero."""

    @step(STATEMENT)
    def statement(scope: Scope) -> pl.DataFrame:
        sources = dict(worked_out)
        if "hfptcc_allocations" in sources:
            sources[lines.FIXED_PRICES] = lines.fixed_prices(scope, sources["hfptcc_allocations"])
        unknown = [lines.ROUNDING, *[lines.COLLECTED] * ("path_payments" not in sources)]
        return lines.in_cents(lines.line_totals(scope.calendar, sources)).filter(~pl.col("line").is_in(unknown))

    return statement
