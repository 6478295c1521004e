"""Residuals become charges and payments to owners."""

import polars as pl

from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.months import Month
from tccsettle.core.rounds import of_rounds
from tccsettle.core.settings import CURRENT, RULES_2003, Settings
from tccsettle.core.steps import step
from tccsettle.earlier import draft_2003, steps_2003
from tccsettle.tables.results.auctions import AUCTION_CONTRIBUTIONS, AUCTION_RAW_ALLOCATIONS
from tccsettle.tables.results.day_ahead import DAM_CONTRIBUTIONS, DAM_RAW_ALLOCATIONS
from tccsettle.tariff import allocation
from tccsettle.tariff.impacts import auction_outage_impacts, dam_outage_impacts, rating_impacts


@step(DAM_CONTRIBUTIONS)
def dam_contributions(
    dam_residuals: pl.DataFrame,
    dam_impacts: pl.DataFrame,
    dam_status_changes: pl.DataFrame,
    dam_rating_changes: pl.DataFrame,
    settings: Settings,
    month: Month,
) -> pl.DataFrame:
    """One owner takes the whole outage residual, and several share it.

    Where the net impact (B-8, B-11) exceeds the residual it is shared pro rata (B-9, B-12), and where it does not each
    impact is priced (B-10, B-13).
    """
    counted = allocation.contributes(settings.minimum_impact_mw)
    outages = dam_outage_impacts(dam_residuals, dam_status_changes, dam_impacts, month.hours(), counted)
    ratings = rating_impacts(dam_residuals, dam_rating_changes, "hour", "rating_dcr")
    parts = zip((outages, ratings), allocation.DAM_RULES, strict=True)
    return DAM_CONTRIBUTIONS.concat(allocation.allocate(changes, "hour", rule) for changes, rule in parts)


@step(DAM_RAW_ALLOCATIONS)
def dam_raw_allocations(dam_contributions: pl.DataFrame) -> pl.DataFrame:
    """B-9 to B-13, summed over each party's changes."""
    return allocation.by_party(dam_contributions, "hour")


@step(AUCTION_CONTRIBUTIONS, by_term=True)
def auction_contributions(
    auction_residuals: pl.DataFrame,
    auction_impacts: pl.DataFrame,
    auction_status_changes: pl.DataFrame,
    auction_rating_changes: pl.DataFrame,
    round_uprate_derate: pl.DataFrame,
    round_outages: pl.DataFrame,
    calendar: MonthCalendar,
) -> pl.DataFrame:
    """One owner takes the whole outage residual, and several share it.

    Where the net impact (B-21, B-24) exceeds the residual it is shared pro rata (B-22, B-25), and where it does not
    each impact is priced (B-23, B-26). A round under the 2003 draft takes N-15 to N-22.
    """
    least = {round_.round_id: calendar.settings_in(round_.first).minimum_impact_mw for round_ in calendar.valid}
    floor, parts = pl.col("round_id").replace_strict(least, return_dtype=pl.Float64), []
    if rounds := calendar.rounds_under(CURRENT):
        residuals = of_rounds(auction_residuals, rounds)
        outages = auction_outage_impacts(
            residuals, auction_status_changes, auction_impacts, allocation.contributes(floor)
        )
        ratings = rating_impacts(residuals, auction_rating_changes, "round_id", "rating_acr")
        for changes, rule in zip((outages, ratings), allocation.AUCTION_RULES, strict=True):
            parts.append(allocation.allocate(changes, "round_id", rule))
    if rounds := calendar.rounds_under(RULES_2003):
        residuals = of_rounds(auction_residuals, rounds).with_columns(residual="acr")
        outages = auction_outage_impacts(residuals, auction_status_changes, auction_impacts)
        known = steps_2003.Changes("round_id", auction_status_changes, auction_rating_changes, [round_outages])
        room = steps_2003.room_at_auction(residuals, calendar)
        relief = steps_2003.with_relief(outages, residuals, known, round_uprate_derate, floor, room)
        parts.append(draft_2003.allocate(relief, "round_id", draft_2003.AUCTION, floor))
    return AUCTION_CONTRIBUTIONS.concat(parts)


@step(AUCTION_RAW_ALLOCATIONS, by_term=True)
def auction_raw_allocations(auction_contributions: pl.DataFrame, calendar: MonthCalendar) -> pl.DataFrame:
    """B-22 to B-26, summed over each party's changes."""
    return AUCTION_RAW_ALLOCATIONS.concat(
        by_party(of_rounds(auction_contributions, rounds), "round_id")
        for rules, by_party in ((CURRENT, allocation.by_party), (RULES_2003, draft_2003.totals))
        if (rounds := calendar.rounds_under(rules))
    )
