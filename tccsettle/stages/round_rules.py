"""The auction stages that differ by rule set. A round takes the rules of its first month (reading 17)."""

import polars as pl

from tccsettle.core.books import Books, Tables
from tccsettle.core.rounds import of_rounds
from tccsettle.core.settings import CURRENT, RULES_2000, RULES_2003
from tccsettle.earlier import draft_2003
from tccsettle.earlier import steps_2000 as steps_2000
from tccsettle.earlier import steps_2003 as steps_2003
from tccsettle.stages import allocations, residuals, shares
from tccsettle.tables.results import gathered
from tccsettle.tariff import allocation


def auction_residuals(books: Books) -> Tables:
    """The 2000 tariff has none."""
    steps = {CURRENT: residuals.auction_residuals, RULES_2003: steps_2003.auction_residuals}
    parts = (
        step(books, of_rounds(books["auction_flows"], rounds))
        for rules, step in steps.items()
        if (rounds := books.rounds_under(rules))
    )
    return {"auction_residuals": gathered("auction_residuals", parts)}


def auction_allocations(books: Books) -> Tables:
    least = {round_.round_id: books.settings_in(round_.first).minimum_impact_mw for round_ in books.rounds}
    floor = pl.col("round_id").replace_strict(least, return_dtype=pl.Float64)
    contributions, totals = [], []
    for rules, step, by_party in (
        (CURRENT, allocations.auction_contributions, allocation.by_party),
        (RULES_2003, steps_2003.auction_contributions, draft_2003.totals),
    ):
        if rounds := books.rounds_under(rules):
            contributions.append(step(books, of_rounds(books["auction_residuals"], rounds), floor))
            totals.append(by_party(contributions[-1], "round_id"))
    return {
        "auction_contributions": gathered("auction_contributions", contributions),
        "auction_raw_allocations": gathered("auction_raw_allocations", totals),
    }


def auction_zeroing(books: Books) -> Tables:
    """The 2003 draft zeroes nothing."""
    drafted = of_rounds(books["auction_raw_allocations"], books.rounds_under(RULES_2003))
    parts = [allocations.auction_zeroing(books, books.rounds_under(CURRENT)), draft_2003.unzeroed(drafted, "round_id")]
    return {"auction_allocations": gathered("auction_allocations", parts)}


def nar_allocations(books: Books) -> Tables:
    """In the order held, since B-29 shares a loss by what earlier rounds paid."""
    mw_miles, allocated = steps_2000.mw_mile_terms(books), gathered("nar_allocations", [])
    for round_ in books.rounds:
        if (rules := books.rules_of(round_)) == RULES_2000:
            shared = steps_2000.share_revenue(books, round_, mw_miles)
        elif rules == RULES_2003:
            shared = steps_2003.share_rar(books, round_)
        else:
            shared = shares.share_nar(books, round_, allocated)
        allocated = gathered("nar_allocations", [allocated, shared])
    return {"nar_allocations": allocated, **mw_miles}
