"""The auction stages that differ by rule set. A round takes the rules of its first month (reading 17)."""

import polars as pl

from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.rounds import of_rounds
from tccsettle.core.settings import CURRENT, RULES_2000, RULES_2003
from tccsettle.earlier import draft_2003
from tccsettle.earlier import steps_2000 as steps_2000
from tccsettle.earlier import steps_2003 as steps_2003
from tccsettle.stages import allocations, residuals, shares
from tccsettle.tables.results.auctions import (
    AUCTION_ALLOCATIONS,
    AUCTION_CONTRIBUTIONS,
    AUCTION_RAW_ALLOCATIONS,
    AUCTION_RESIDUALS,
)
from tccsettle.tables.results.shares import NAR_ALLOCATIONS
from tccsettle.tariff import allocation


def auction_residuals(tables: MonthTables) -> Frames:
    """The 2000 tariff has none."""
    steps = {CURRENT: residuals.auction_residuals, RULES_2003: steps_2003.auction_residuals}
    parts = (
        step(tables, of_rounds(tables["auction_flows"], rounds))
        for rules, step in steps.items()
        if (rounds := tables.rounds_under(rules))
    )
    return {"auction_residuals": AUCTION_RESIDUALS.concat(parts)}


def auction_allocations(tables: MonthTables) -> Frames:
    least = {round_.round_id: tables.settings_in(round_.first).minimum_impact_mw for round_ in tables.rounds}
    floor = pl.col("round_id").replace_strict(least, return_dtype=pl.Float64)
    contributions, totals = [], []
    for rules, step, by_party in (
        (CURRENT, allocations.auction_contributions, allocation.by_party),
        (RULES_2003, steps_2003.auction_contributions, draft_2003.totals),
    ):
        if rounds := tables.rounds_under(rules):
            contributions.append(step(tables, of_rounds(tables["auction_residuals"], rounds), floor))
            totals.append(by_party(contributions[-1], "round_id"))
    return {
        "auction_contributions": AUCTION_CONTRIBUTIONS.concat(contributions),
        "auction_raw_allocations": AUCTION_RAW_ALLOCATIONS.concat(totals),
    }


def auction_zeroing(tables: MonthTables) -> Frames:
    """The 2003 draft zeroes nothing."""
    drafted = of_rounds(tables["auction_raw_allocations"], tables.rounds_under(RULES_2003))
    parts = [
        allocations.auction_zeroing(tables, tables.rounds_under(CURRENT)),
        draft_2003.unzeroed(drafted, "round_id"),
    ]
    return {"auction_allocations": AUCTION_ALLOCATIONS.concat(parts)}


def nar_allocations(tables: MonthTables) -> Frames:
    """In the order held, since B-29 shares a loss by what earlier rounds paid."""
    mw_miles, allocated = steps_2000.mw_mile_terms(tables), NAR_ALLOCATIONS.empty()
    for round_ in tables.rounds:
        if (rules := tables.rules_of(round_)) == RULES_2000:
            shared = steps_2000.share_revenue(tables, round_, mw_miles)
        elif rules == RULES_2003:
            shared = steps_2003.share_rar(tables, round_)
        else:
            shared = shares.share_nar(tables, round_, allocated)
        allocated = NAR_ALLOCATIONS.concat([allocated, shared])
    return {"nar_allocations": allocated, **mw_miles}
