"""The other feeds that serve every month: owners, locations, rights, rounds and names."""

from dataclasses import replace

from tccsettle.core.schema import FACILITY, HOLDER, OWNER, PATH, ROUND, Column, Table, keyword, number, text
from tccsettle.core.scope import HISTORIC
from tccsettle.tables.feeds.feed import LOCATION, MW, PERIOD, RELEASABLE, REVIEW, Feed, date_range, fraction

OWNERSHIP = Feed(
    "ownership",
    "Who owns each facility (17.5.2.4.6.1). A facility may have no owner. The name `ISO` is reserved.",
    (
        FACILITY,
        OWNER,
        fraction("share", "A facility's shares sum to at most 1."),
        *date_range("valid", "of the share", optional=True),
        REVIEW,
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
        fraction("weight", "A location's weights sum to 1."),
        text(
            "zone",
            "Its Load Zone, by letter, name or PTID. Any other label is outside Zones J and K. "
            "It is needed unless `generator` lists the location.",
            optional=True,
        ),
        text("ptid", "NYISO's point identifier.", optional=True),
        REVIEW,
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
        *date_range("valid", "on which it is valid", optional=False),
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
        Column(
            "capacity_pct",
            "percent",
            "The percentage that it offers of the capacity that earlier auctions left unsold. "
            "So the rounds of an auction that sells all of that sum to 100.",
            least=0,
            most=100,
        ),
        REVIEW,
    ),
    key=("round_id",),
    folder="reference",
    required=True,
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
        REVIEW,
    ),
    key=("kind", "posted"),
    folder="reference",
    usual=False,
)
INITIAL_OWNERSHIP = Table(
    "initial_ownership",
    "The ownership known at the month's initial settlement, which assigns responsibility in every later version "
    "(17.5.2.4.6.1, 17.5.3.6.6.3). It comes from the store, and is empty until a version is marked `initial`.",
    (
        *(replace(column, optional=column.name != "facility") for column in OWNERSHIP.stored.columns),
        Column("initial_version", "integer", "The version that is marked `initial`."),
    ),
    key=OWNERSHIP.key,
)
EARLIER_OWNERSHIP = Table(
    "earlier_ownership",
    "The same for the first month of each round that began earlier, which assigns responsibility in that round.",
    (
        text("month", "The round's first month."),
        *INITIAL_OWNERSHIP.columns[:-1],
        Column(
            "initial_version", "integer", "Its version that is marked `initial`. With none, these are today's.", True
        ),
    ),
    key=("month", *OWNERSHIP.key),
)
