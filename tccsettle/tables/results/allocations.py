"""The tables and columns that the Day-Ahead and auction results have in common."""

from dataclasses import replace

from tccsettle.core.schema import (
    CONSTRAINT,
    FACILITY,
    ROUND,
    SOURCE,
    Column,
    Table,
    dollars,
    flag,
    keyword,
    number,
    text,
)
from tccsettle.tables.feeds.feed import PERIOD

_PARTY = text("party", "An owner, or `ISO`.")
_SHARE = number("share", "The party's Responsibility.")
SHADOW_PRICE = number("shadow_price", "Dollars per MW, as given.")
_KIND = keyword("kind", "Which residual: O/R-t-S or U/D.", "outage", "rating")
_CHANGE = (
    FACILITY,
    keyword("change", "The facility's change of status.", "outage", "return"),
    _PARTY,
    flag("deemed", "True where it is out in both models, for the share that changed hands."),
    _SHARE,
)
_CHANGE_KEY = ("facility", "change", "party")
_ALLOCATION = (
    CONSTRAINT,
    _PARTY,
    _KIND,
    text("formula", "The formula that gave it, or `sole` under the one-owner rule."),
    dollars("amount", "Before zeroing."),
)
OPTIONAL_SOURCE = tuple(
    replace(column, meaning=f"{column.meaning} Empty if computed.", optional=True) for column in SOURCE
)
ONE_OFF = (
    number("base_flow", "BaseCaseFlow, MW.", optional=True),
    number("one_off_flow", "One-OffFlow, MW.", optional=True),
    number("impact_mw", "FlowImpact of the actual change, or of the deemed return."),
    *OPTIONAL_SOURCE,
)
FREED = text("free_flowing", "The PARs that flow freely during the outage.", optional=True)


def per_residual(when: str) -> tuple[str, ...]:
    """What tells residuals apart. An hour lies in one period, but a round has a residual for each."""
    return (when, "constraint_id", *["period"] * (when == ROUND.name))


def allocation_tables(market: str, when: Column, zeroing: str) -> tuple[Table, ...]:
    """Day-Ahead and auction allocations pass through the same five tables."""
    group = (when.name, "constraint_id")
    period = [PERIOD] * (PERIOD.name in per_residual(when.name))
    last = [column.name for column in period]
    key = (*group, "party", "kind", *last)
    return (
        Table(
            f"{market}_status_changes",
            "Qualifying outages and returns to service, with who answers for each.",
            (when, *_CHANGE, FREED, *SOURCE),
            key=(when.name, *_CHANGE_KEY),
        ),
        Table(
            f"{market}_rating_changes",
            "Qualifying deratings and upratings of binding constraints.",
            (when, CONSTRAINT, *_CHANGE, number("change_mw", "RatingChange: negative for a derating."), *SOURCE),
            key=(*group, *_CHANGE_KEY),
        ),
        Table(
            f"{market}_contributions",
            "Each status change's part in an allocation, before zeroing.",
            (
                *(when, CONSTRAINT, _KIND, *_CHANGE, SHADOW_PRICE),
                number("impact_mw", "Its FlowImpact or RatingChange."),
                number("residual", "The residual being allocated, dollars."),
                number("net_impact", "The net impact of all the changes, dollars, after any reset."),
                flag("sign_reset", "True where the first net impact had the other sign than the residual."),
                flag("counted", "False where that reset set this impact to zero."),
                *_ALLOCATION[-2:],
                *period,
            ),
            key=(*group, "kind", *_CHANGE_KEY, *last),
        ),
        Table(f"{market}_raw_allocations", "Allocations before zeroing.", (when, *_ALLOCATION, *period), key=key),
        Table(
            f"{market}_allocations",
            "Charges and payments for outages, returns to service, deratings and upratings.",
            (
                *(when, *_ALLOCATION),
                dollars("settled", "After zeroing. The ISO's amounts are not billed."),
                number("net_allocations", f"The party's total under {zeroing}, dollars."),
                text("zeroed_by", f"`{zeroing}`, `missing_data` or `cost_causation`.", optional=True),
                *period,
            ),
            key=key,
        ),
    )
