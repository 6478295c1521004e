"""The owners' shares, and the statement."""

from tccsettle.core.schema import OWNER, PATH, ROUND, Column, Table, dollars, number, text
from tccsettle.tables.feeds.supplied import FACILITY_FLOWS
from tccsettle.tables.results.allocations import OPTIONAL_SOURCE

_COEFFICIENT = (
    number("coefficient", "The owner's share."),
    number("owner_value", "The formula's numerator, dollars."),
    number("total_value", "Its denominator."),
)
_FACILITY_VALUE = (
    *FACILITY_FLOWS.columns,
    dollars("value", "The size of the change in flow times the price difference."),
    *OPTIONAL_SOURCE,
)

FACILITY_VALUES = Table(
    "facility_values",
    "The terms of B-28, for each facility whose flow the round changed.",
    (ROUND, *_FACILITY_VALUE),
    key=("round_id", "facility"),
)
HFPTCC_VALUES = Table(
    "hfptcc_values",
    "The terms of B-31, for each Set.",
    (ROUND, *PATH, *_FACILITY_VALUE),
    key=("round_id", "poi", "pow", "facility"),
)
HFPTCC_ALLOCATIONS = Table(
    "hfptcc_allocations",
    "Each owner's share of the revenue from a Set of Historic Fixed Price TCCs.",
    (
        *(ROUND, *PATH, OWNER),
        dollars("amount", "B-32."),
        Column("capability_period", "date", "The first day of the Set's Capability Period."),
        number("round_pct", "RoundPct."),
        number("revenue", "B-30, dollars."),
        *_COEFFICIENT,
    ),
    key=("round_id", "poi", "pow", "owner"),
)
NAR_ALLOCATIONS = Table(
    "nar_allocations",
    "Each owner's share of a round's Net Auction Revenue.",
    (
        ROUND,
        OWNER,
        _COEFFICIENT[0],
        dollars("amount", "That share of it."),
        text("formula", "B-28 or B-29."),
        *_COEFFICIENT[1:],
    ),
    key=("round_id", "owner"),
)
NCR_TERMS = Table(
    "ncr_terms",
    "The terms that make up each owner's numerator in B-15.",
    (
        OWNER,
        text("component", "The column of `ncr_allocations` that it adds to."),
        text("basis", "What kind of revenue it is."),
        text("origin", "The round or the right."),
        dollars("value", "One month's portion."),
    ),
    key=("owner", "component", "basis", "origin"),
)
NCR_ALLOCATIONS = Table(
    "ncr_allocations",
    "Each owner's share of the month's Net Congestion Rents.",
    (
        OWNER,
        dollars("original_residual", "OriginalResidual of B-15."),
        dollars("etcnl", "ETCNL."),
        dollars("nars", "NARs."),
        dollars("grandfathered", "GFR&GFTCC."),
        dollars("hfptcc", "HFPTCC."),
        number("factor", "B-15."),
        dollars("amount", "The factor times NCR_m."),
    ),
    key=("owner",),
)
STATEMENT = Table(
    "statement",
    "What each party is paid or charged for the month. It sums to zero.",
    (
        text("party", "An owner, a holder, or `ISO`."),
        text("line", "What it is for."),
        Column("amount", "cents", "Whole cents. Positive is a payment."),
        text("formula", "Where the tariff says so."),
        number("unrounded", "The amount before rounding, dollars."),
    ),
    key=("party", "line"),
)
