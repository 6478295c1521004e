"""The auctions' results: 17.5.3.1 to 17.5.3.6."""

from dataclasses import replace

from tccsettle.core.schema import (
    CONSTRAINT,
    FACILITY,
    HOLDER,
    OWNER,
    PATH,
    ROUND,
    SOURCE,
    Table,
    dollars,
    flag,
    keyword,
    number,
    text,
)
from tccsettle.tables.feeds.auctions import AWARDS
from tccsettle.tables.feeds.feed import LIMIT, PERIOD
from tccsettle.tables.results.allocations import ONE_OFF, SHADOW_PRICE, allocation_tables, per_residual

_AUCTION_FLOW = (
    ROUND,
    CONSTRAINT,
    number("flow_actual", "FLOW_actual, MW."),
    number("flow_basecase", "FLOW_basecase, MW."),
)
_AUCTION_INPUT = (
    SHADOW_PRICE,
    number("flow_base_model", "The base-case flow on the base-case model, MW."),
    replace(LIMIT, meaning="The round's limit, MW."),
    number("basecase_limit_mw", "The base case's limit, MW."),
    *SOURCE,
    PERIOD,
)
_PRICE = number("price", "The clearing price, dollars per MW.")

_PER_ROUND = per_residual("round_id")

AUCTION_STATUS_CHANGES, AUCTION_RATING_CHANGES, AUCTION_CONTRIBUTIONS, AUCTION_RAW_ALLOCATIONS, AUCTION_ALLOCATIONS = (
    allocation_tables("auction", ROUND, "B-27")
)
AUCTION_PRICES = Table(
    "auction_prices",
    "Each round's prices at buses and locations.",
    (
        ROUND,
        text("bus", "The bus.", optional=True),
        text("location", "Or the location.", optional=True),
        PERIOD,
        _PRICE,
        keyword("basis", "Where it came from.", "given", "weighted", "location", "shadow_prices", "share_of_hours"),
    ),
    key=("round_id", "bus", "location", "period"),
)
SIMULATED_AWARDS = Table(
    "simulated_awards",
    "The result of the simulated auction of B-17(b), under the first 6-month round.",
    (ROUND, *AWARDS.columns, flag("cleared", "True if cleared here from the bids, false if given.")),
)
AUCTION_FLOWS = Table("auction_flows", "The flows of B-17 and B-18.", (*_AUCTION_FLOW, *_AUCTION_INPUT), key=_PER_ROUND)
AUCTION_FIT = Table(
    "auction_fit",
    "Each round's scaled flow on its binding constraints, which should be at their limits.",
    (
        *(ROUND, CONSTRAINT, PERIOD),
        number("flow", "The flow of the round's solution, MW, in the direction in which it binds."),
        replace(LIMIT, meaning="The round's limit, MW."),
    ),
    key=_PER_ROUND,
)
AUCTION_IMPACTS = Table(
    "auction_impacts",
    "FlowImpacts of B-21.",
    (ROUND, FACILITY, CONSTRAINT, *ONE_OFF, PERIOD),
    key=("round_id", "facility", "constraint_id", "period"),
)
AUCTION_RESIDUALS = Table(
    "auction_residuals",
    "Auction Constraint Residuals.",
    (
        *_AUCTION_FLOW,
        dollars("acr", "B-17 or B-18."),
        dollars("outage_acr", "B-19."),
        dollars("rating_acr", "B-20."),
        text("formula", "Which of B-17 and B-18 applied."),
        number("total_rating_change", "TotalRatingChange, MW: positive for a derating."),
        number("iso_rating_change", "ISORatingChange, MW."),
        number("unsold_mw", "UnsoldCapacity, MW."),
        number("sold_share", "%Sold."),
        *_AUCTION_INPUT,
    ),
    key=_PER_ROUND,
)
AWARD_AMOUNTS = Table(
    "award_amounts",
    "What each award cost or earned.",
    (
        *(ROUND, HOLDER, text("side", "`buy` or `sell`."), *PATH, PERIOD, number("mw", "Megawatts."), _PRICE),
        dollars("amount", "Positive is a payment to the holder."),
        *SOURCE,
    ),
)
RELEASE_PAYMENTS = Table(
    "release_payments",
    "Payments for released ETCNL and Original Residual TCCs.",
    (
        *(
            ROUND,
            text("right_id", "The right."),
            text("kind", "Its kind."),
            OWNER,
            number("mw", "Megawatts."),
            _PRICE,
        ),
        number("funded", "The part of its value that the round could pay."),
        flag("direct_sale", "True for a Direct Sale's part in a shortfall, which its seller gives back."),
        dollars("amount", "The payment."),
        *SOURCE,
    ),
    key=("round_id", "right_id"),
)
NET_AUCTION_REVENUE = Table(
    "net_auction_revenue",
    "Net Auction Revenue, by round.",
    (
        ROUND,
        dollars("purchases", "Collected from buyers."),
        dollars("sales", "Paid to sellers."),
        dollars("etcnl", "Paid for released ETCNL."),
        dollars("original_residual", "Paid for released Original Residual TCCs."),
        dollars("owner_allocations", "Owners' settled allocations."),
        dollars("nar", "B-16."),
    ),
    key=("round_id",),
)
