"""The feeds that describe the network and what can bind on it."""

from dataclasses import replace

from tccsettle.core.schema import CONSTRAINT, FACILITY, Column, Table, flag, keyword, number, text
from tccsettle.tables.feeds.feed import LIMIT, PAR_KINDS, REVIEW, Feed, date_range

FACILITIES = Feed(
    "facilities",
    "The network model: one row per branch. It is needed unless all flows are supplied.",
    (
        FACILITY,
        text("from_bus", "Flow is positive from this bus. Bus names are text."),
        text("to_bus", "The other end."),
        number("reactance", "Per unit, on one base. It may be zero or negative."),
        keyword("kind", "What it is.", "line", "transformer", "breaker", *PAR_KINDS),
        number("limit_mw", "Its rating, MW, which clips the modified flow of B-31.", optional=True, least=0),
        *date_range("exists", "on which it exists", optional=True),
        Column(
            "in_service",
            "boolean",
            "False keeps it out of this model, with nobody to answer unless `outages` says.",
            True,
        ),
        text("ptid", "NYISO's point identifier.", optional=True),
    ),
    key=("facility",),
    folder="reference",
)
ROUND_FACILITIES = replace(FACILITIES, meaning="The round's own network model.", folder="auctions", usual=False)
DAM_FACILITIES = replace(FACILITIES, meaning="The month's own network model.", folder="dam", usual=False)
INTERFACES = Feed(
    "interfaces",
    "Groups of facilities that are monitored together.",
    (
        text("interface", "Its name."),
        FACILITY,
        Column("direction", "integer", "1 or -1, as `reference/facilities` draws it.", least=-1, most=1),
        REVIEW,
    ),
    key=("interface", "facility"),
    folder="reference",
)
CONTINGENCIES = Feed(
    "contingencies",
    "The facilities lost in each contingency.",
    (
        text("contingency", "Its name."),
        FACILITY,
        flag("maintenance", "True if applied Day-Ahead only, never in auctions."),
        REVIEW,
    ),
    key=("contingency", "facility"),
    folder="reference",
)
CONSTRAINTS = Feed(
    "constraints",
    "What can bind, with its full rating.",
    (
        CONSTRAINT,
        text("monitored", "A facility or an interface."),
        text("contingency", "Empty means the base case.", optional=True),
        LIMIT,
        REVIEW,
    ),
    key=("constraint_id",),
    folder="reference",
    required=True,
)
OTHER_FACILITIES = Table(
    "other_facilities",
    "Facilities that the feeds name, and that only another month's or round's model has. They play no part.",
    FACILITIES.stored.columns,
    key=("facility",),
)
MODELS = ("facilities", "round_facilities", "dam_facilities")
