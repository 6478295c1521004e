"""The feeds in a round's folder."""

from dataclasses import replace

from tccsettle.core.schema import CONSTRAINT, FACILITY, HOLDER, PATH, keyword, number, text
from tccsettle.tables.feeds.feed import CAUSING, FREE_FLOWING, LIMIT, MW, OUTAGE_COLUMNS, PERIOD, ZEROING_COLUMNS, Feed

_TRADE = (HOLDER, keyword("side", "A purchase or a sale.", "buy", "sell"), *PATH, MW, PERIOD)
AWARDS = Feed(
    "awards", "What the round awarded. Identical rows are separate awards.", _TRADE, folder="auctions", required=True
)
ROUND_PRICES = Feed(
    "prices",
    "Clearing prices. A TCC costs the price at its POW less that at its POI.",
    (
        text("bus", "A bus. Give this or `location`.", optional=True),
        text("location", "A location. One with no price takes its buses' weighted price.", optional=True),
        number("price", "Dollars per MW for the whole term."),
        PERIOD,
    ),
    key=("bus", "location", "period"),
    folder="auctions",
    required=True,
)
ROUND_BINDING = Feed(
    "binding",
    "The constraints that bound in the round.",
    (
        CONSTRAINT,
        number("shadow_price", "Dollars per MW. Positive in the constraint's direction, negative in reverse."),
        replace(PERIOD, meaning="With on-peak or off-peak awards, give a row for each period in which it bound."),
    ),
    key=("constraint_id", "period"),
    folder="auctions",
)
RELEASES = Feed(
    "releases",
    "ETCNL and Original Residual TCCs released into the round.",
    (text("right_id", "A row of `rights`."), MW),
    key=("right_id",),
    folder="auctions",
)
ROUND_OUTAGES = Feed(
    "outages",
    "All that is out in the round's model.",
    (*OUTAGE_COLUMNS, FREE_FLOWING, CAUSING),
    key=("facility", "free_flowing", "cause", "responsible", "causing_facility"),
    folder="auctions",
)
PAR_SCHEDULES = Feed(
    "par_schedules",
    "The PAR schedules of the round's solution. A PAR with none flows freely.",
    (FACILITY, number("mw", "Megawatts, positive from `from_bus` of the round's model.")),
    key=("facility",),
    folder="auctions",
)
LIMITS = Feed(
    "limits",
    "Where the round's limit is not the full rating.",
    (CONSTRAINT, LIMIT),
    key=("constraint_id",),
    folder="auctions",
)
UPRATE_DERATE = Feed(
    "uprate_derate",
    "The Interface Uprate/Derate Table (17.5.3.6.6.1).",
    (CONSTRAINT, FACILITY, number("change_mw", "The change in the limit while it is out. A derating is negative.")),
    key=("constraint_id", "facility"),
    folder="auctions",
)
BASECASE_AWARDS = Feed(
    "basecase_awards",
    "The result of the simulated auction of B-17(b), in the folder of its sub-auction's first round.",
    _TRADE,
    folder="auctions",
)
BIDS = Feed(
    "bids",
    "The round's bids and offers.",
    (*_TRADE, number("price", "Dollars per MW for the whole term.")),
    folder="auctions",
)
ROUND_ZEROINGS = Feed(
    "zeroings",
    "Formula failures in the round (17.5.3.6.5.2).",
    ZEROING_COLUMNS,
    key=("constraint_id", "party", "kind"),
    folder="auctions",
)
