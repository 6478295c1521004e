"""Every input feed, defined once."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import polars as pl

from tccsettle.core.months import ALL_HOURS, PERIODS
from tccsettle.core.schema import (
    CONSTRAINT,
    FACILITY,
    HOLDER,
    HOUR,
    OWNER,
    PATH,
    ROUND,
    SOURCE,
    Column,
    Table,
    flag,
    keyword,
    number,
    text,
)
from tccsettle.core.scope import HISTORIC

Folder = Literal["reference", "auctions", "dam", "mw_mile", "customers", "customers/reference"]
_PREFIXES = {"auctions": "round_", "dam": "dam_", "mw_mile": "mw_mile_", "customers": "customer_"}
ISO = "ISO"
PAR_KINDS = ("par", "optimized_par")
RELEASABLE = ("etcnl", "original_residual")


@dataclass(frozen=True, eq=False)
class Feed(Table):
    """A feed as users write it. `stored` adds the round and the source row."""

    folder: Folder = field(kw_only=True)
    required: bool = field(default=False, kw_only=True)
    stored_as: str | None = field(default=None, kw_only=True)
    usual: bool = field(default=True, kw_only=True)  # a run says so when it is absent

    @property
    def table(self) -> str:
        """Its name in the store and in Dagster, where several folders' feeds sit side by side."""
        return _PREFIXES.get(self.folder.partition("/")[0], "") + (self.stored_as or self.name)

    @property
    def place(self) -> str:
        inner = {"auctions": "/ROUND", "dam": "/YYYY-MM", "customers": "/YYYY-MM"}.get(self.folder, "")
        return f"{self.folder}{inner}/{self.name}"

    @cached_property
    def stored(self) -> Table:
        scope = (ROUND,) if self.folder == "auctions" else ()
        key = (*(column.name for column in scope), *self.key) if self.key else ()
        return Table(self.table, self.meaning, (*scope, *self.columns, *SOURCE), key=key)

    def filled(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows as `stored`, with the columns that they omit left empty."""
        return self.stored.widened(rows)


def _dates(prefix: str, what: str, *, optional: bool) -> tuple[Column, Column]:
    return (
        Column(f"{prefix}_from", "date", f"The first day {what}.", optional),
        Column(f"{prefix}_to", "date", f"The last day {what}.", optional),
    )


def _fraction(name: str, meaning: str) -> Column:
    return Column(name, "fraction", meaning, least=0, most=1)


MW = number("mw", "Megawatts, unscaled.", least=0)
MWH = number("mwh", "Scheduled energy, MWh.", least=0)
LIMIT = number("limit_mw", "The limit, MW, both ways.", least=0)
LOCATION = text("location", "A settlement point.")
PERIOD = Column("period", "text", "The hours it applies in (19.8.4).", True, PERIODS, default=ALL_HOURS)
CAUSE = keyword(
    "cause", "Why it is out. `iso` and `external` fall to the ISO.", "owner", "iso", "external", "normally_out"
)
RESPONSIBLE = text("responsible", "An owner who caused another's outage.", optional=True)
CAUSING = text("causing_facility", "Another facility whose outage caused this one. Its owners answer.", optional=True)
_OUTAGE = (FACILITY, CAUSE, RESPONSIBLE)
_FREE_FLOWING = text("free_flowing", "A PAR that flows freely during it. Repeat the row for another.", optional=True)
_TRADE = (HOLDER, keyword("side", "A purchase or a sale.", "buy", "sell"), *PATH, MW, PERIOD)
_ZEROING = (
    CONSTRAINT,
    text("party", "Whose allocations to zero. Empty means every party's.", optional=True),
    keyword("reason", "The tariff's ground.", "missing_data", "cost_causation"),
    Column("kind", "text", "Which allocation to zero. Empty means both.", True, ("outage", "rating")),
)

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
        *_dates("exists", "on which it exists", optional=True),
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
OWNERSHIP = Feed(
    "ownership",
    "Who owns each facility (17.5.2.4.6.1). A facility may have no owner. The name `ISO` is reserved.",
    (
        FACILITY,
        OWNER,
        _fraction("share", "A facility's shares sum to at most 1."),
        *_dates("valid", "of the share", optional=True),
    ),
    key=("facility", "owner", "valid_from"),
    folder="reference",
    required=True,
)
LOCATIONS = Feed(
    "locations",
    "Settlement points, each spread over one or more buses.",
    (
        LOCATION,
        text("bus", "One of its buses."),
        _fraction("weight", "A location's weights sum to 1."),
        text(
            "zone",
            "Its Load Zone, by letter, name or PTID. Any other label is outside Zones J and K. "
            "It is needed unless `generator` lists the location.",
            optional=True,
        ),
        text("ptid", "NYISO's point identifier.", optional=True),
    ),
    key=("location", "bus"),
    folder="reference",
    required=True,
)
GENERATORS = Feed(
    "generator",
    "NYISO's generator list, as posted. It gives each node's zone.",
    (
        replace(text("generator", "The node's posted name."), headers=("Generator Name",)),
        replace(text("ptid", "Its PTID."), headers=("Generator PTID",)),
        text("zone", "Its Load Zone.", optional=True),
    ),
    folder="reference",
    stored_as="generators",
    usual=False,
)
INTERFACES = Feed(
    "interfaces",
    "Groups of facilities that are monitored together.",
    (
        text("interface", "Its name."),
        FACILITY,
        Column("direction", "integer", "1 or -1, as `reference/facilities` draws it.", least=-1, most=1),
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
    ),
    key=("constraint_id",),
    folder="reference",
    required=True,
)
RIGHTS = Feed(
    "rights",
    "Rights that were not bought at auction.",
    (
        text("right_id", "Its name."),
        keyword(
            "kind",
            "What it is.",
            *("grandfathered_tcc", "grandfathered_right", *RELEASABLE, "etcnl_tcc", "rcrr_tcc"),
            *("direct_sale_etcnl", "direct_sale_original_residual", HISTORIC, "fixed_price", "incremental"),
        ),
        HOLDER,
        *PATH,
        MW,
        *_dates("valid", "on which it is valid", optional=False),
        text("seller", "The selling owner. A Direct Sale needs one.", optional=True),
        number(
            "payment",
            "One year's fixed price, dollars. Each renewal or extension is a row. A row for the rest of a year has 0.",
            optional=True,
            least=0,
        ),
        PERIOD,
        Column(
            "reducible", "boolean", "True for a Grandfathered TCC that 19.8.2 may reduce. ETCNL always may be.", True
        ),
        Column("disaggregate", "boolean", "True spreads ETCNL over its POW's buses in the second reduction.", True),
        text("converted_from", "The ETCNL or Original Residual TCC that this right's MW come out of.", optional=True),
    ),
    key=("right_id",),
    folder="reference",
)
ROUNDS = Feed(
    "rounds",
    "The auction calendar. A Reconfiguration Auction over several months is one round per month.",
    (
        ROUND.named("round_id", "Also the name of its folder."),
        text("auction", "The auction it belongs to."),
        keyword("kind", "The kind of auction.", "centralized", "reconfiguration"),
        Column("held_on", "date", "The day it was held."),
        Column("first_month", "month", "The first month of its TCCs."),
        Column("months", "integer", "Their duration.", least=1, most=600),
        Column("stage", "integer", "1 or 2.", least=1, most=2),
        Column("capacity_pct", "percent", "The percentage of capacity that it offers.", least=0, most=100),
    ),
    key=("round_id",),
    folder="reference",
    required=True,
)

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
    ),
    key=("constraint_id",),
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
    (*_OUTAGE, _FREE_FLOWING, CAUSING),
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
    _ZEROING,
    key=("constraint_id", "party", "kind"),
    folder="auctions",
)

DAM_PRICES = Feed(
    "prices",
    "The Congestion Component of each Day-Ahead LBMP, for every hour.",
    (HOUR, LOCATION, number("congestion", "Dollars per MWh, positive where congestion raises the price.")),
    key=("hour", "location"),
    folder="dam",
    required=True,
)
SCHEDULES = Feed(
    "schedules",
    "Day-Ahead energy schedules (B-2), for every hour.",
    (HOUR, LOCATION, keyword("side", "Into the grid or out of it.", "injection", "withdrawal"), MWH),
    key=("hour", "location", "side"),
    folder="dam",
    required=True,
)
BILATERALS = Feed(
    "bilaterals",
    "Day-Ahead Bilateral Transactions (B-3). Leave out schedules under a Grandfathered Right.",
    (HOUR, *PATH, MWH, text("transaction_id", "Tells otherwise identical rows apart.", optional=True)),
    key=("hour", "poi", "pow", "mwh", "transaction_id"),
    folder="dam",
)
DAM_BINDING = Feed(
    "binding",
    "The constraints that bound in each hour. Hours may be skipped.",
    (
        HOUR,
        CONSTRAINT,
        number("shadow_price", "Dollars per MWh. Negative in the constraint's direction, positive in reverse."),
        replace(LIMIT, meaning="The limit in that hour, MW."),
    ),
    key=("hour", "constraint_id"),
    folder="dam",
    required=True,
)
DAM_OUTAGES = Feed(
    "outages",
    "All that is out in the Day-Ahead model. An outage counts in every hour that it overlaps.",
    (
        *_OUTAGE,
        Column("start_time", "time", "When it begins."),
        Column("end_time", "time", "When it ends, exclusive."),
        _FREE_FLOWING,
        CAUSING,
    ),
    key=("facility", "start_time", "free_flowing", "end_time", "cause", "responsible", "causing_facility"),
    folder="dam",
)
DAM_ZEROINGS = Feed(
    "zeroings",
    "Formula failures (17.5.2.4.5.2).",
    (HOUR, *_ZEROING),
    key=("hour", "constraint_id", "party", "kind"),
    folder="dam",
)
SCHEDULED_RIGHTS = Feed(
    "scheduled_rights",
    "For N-4 of the 2003 draft: the Grandfathered Rights that were scheduled. Without this feed, all count in full.",
    (HOUR, text("right_id", "A Grandfathered Right. In an hour with no row, it was not scheduled."), MW),
    key=("hour", "right_id"),
    folder="dam",
    usual=False,
)

ALIASES = Feed(
    "aliases",
    "Posted names and PTIDs, mapped to the model's.",
    (
        keyword("kind", "What is named.", "location", "facility", "contingency"),
        text("posted", "The name or PTID in a posted file. Runs of spaces count as one, and `*` stands for anything."),
        text("name", "The model's name. Empty says that the model has no such thing.", optional=True),
        Column(
            "direction",
            "integer",
            "-1 where a posted facility runs against `reference/facilities`.",
            True,
            least=-1,
            most=1,
        ),
        text("review", "Why a draft's row needs a look. A row is refused until this is empty.", optional=True),
    ),
    key=("kind", "posted"),
    folder="reference",
    usual=False,
)

_IMPACT = (
    FACILITY,
    text("constraint_id", "Empty stands for every constraint that has no row of its own.", optional=True),
    number("impact_mw", "FlowImpact of the actual change, or of the deemed return."),
)
_FACILITY_FLOW = (
    FACILITY,
    number("flow", "Its flow in the round's solution, MW."),
    number("other_flow", "FLOW_IC of B-28, or Mod1YrFlow of B-31, MW."),
    number("from_price", "The clearing price at its from bus."),
    number("to_price", "And at its to bus."),
)
DAM_FLOWS = Feed(
    "flows",
    "The flows of B-5, in place of a network model. It needs a row for each row of `binding`.",
    (
        HOUR,
        CONSTRAINT,
        number("flow_dam", "FLOW_DAM, MW."),
        number("flow_auction", "FLOW_TCCAuction, MW. Under special rules 1 and 3, the highest flow.", optional=True),
        number("opf_flow", "The auction's own flow, for special rule 4 where `flow_auction` is empty.", optional=True),
        Column(
            "opf_adjust",
            "integer",
            "OPF/SCUCAdjust: -1 where the auction orients it the other way.",
            True,
            least=-1,
            most=1,
        ),
    ),
    key=("hour", "constraint_id"),
    folder="dam",
    stored_as="supplied_flows",
    usual=False,
)
DAM_IMPACTS = Feed(
    "impacts",
    "With `flows`: the FlowImpacts of B-8, in the auction's orientation. The most specific row applies.",
    (
        *_IMPACT,
        replace(HOUR, meaning="Empty stands for every hour.", optional=True),
        text("free_flowing", "As in `outages`, where that changes the impact.", optional=True),
        PERIOD,
    ),
    key=("facility", "constraint_id", "hour", "free_flowing", "period"),
    folder="dam",
    stored_as="supplied_impacts",
    usual=False,
)
ROUND_FLOWS = Feed(
    "flows",
    "The flows of B-17, in place of a network model. It needs a row for each row of `binding`.",
    (
        CONSTRAINT,
        number("flow_actual", "FLOW_actual, MW."),
        number("flow_basecase", "FLOW_basecase, MW."),
        number("flow_base_model", "The base-case flow on the base-case model, for B-18."),
    ),
    key=("constraint_id",),
    folder="auctions",
    stored_as="supplied_flows",
    usual=False,
)
ROUND_IMPACTS = Feed(
    "impacts",
    "With `flows`: the FlowImpacts of B-21.",
    _IMPACT,
    key=("facility", "constraint_id"),
    folder="auctions",
    stored_as="supplied_impacts",
    usual=False,
)
FACILITY_FLOWS = Feed(
    "facility_flows",
    "The terms of B-28, in place of a network model: each facility whose flow the round changed.",
    _FACILITY_FLOW,
    key=("facility",),
    folder="auctions",
    usual=False,
)
HFPTCC_FLOWS = Feed(
    "hfptcc_flows",
    "The terms of B-31 for each Set, in place of a network model.",
    (*PATH, *_FACILITY_FLOW),
    key=("poi", "pow", "facility"),
    folder="auctions",
    usual=False,
)

OTHER_FACILITIES = Table(
    "other_facilities",
    "Facilities that the feeds name, and that only another month's or round's model has. They play no part.",
    FACILITIES.stored.columns,
    key=("facility",),
)

FEEDS = tuple(value for value in list(globals().values()) if isinstance(value, Feed))
