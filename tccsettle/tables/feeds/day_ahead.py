"""The feeds in a month's folder."""

from dataclasses import replace

from tccsettle.core.schema import CONSTRAINT, HOUR, PATH, Column, keyword, number, text
from tccsettle.tables.feeds.feed import (
    CAUSING,
    FREE_FLOWING,
    LIMIT,
    LOCATION,
    MW,
    MWH,
    OUTAGE_COLUMNS,
    ZEROING_COLUMNS,
    Feed,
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
        *OUTAGE_COLUMNS,
        Column("start_time", "time", "When it begins."),
        Column("end_time", "time", "When it ends, exclusive."),
        FREE_FLOWING,
        CAUSING,
    ),
    key=("facility", "start_time", "free_flowing", "end_time", "cause", "responsible", "causing_facility"),
    folder="dam",
)
DAM_ZEROINGS = Feed(
    "zeroings",
    "Formula failures (17.5.2.4.5.2).",
    (HOUR, *ZEROING_COLUMNS),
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
RENTS = Feed(
    "rents",
    "Congestion Rents for every hour. A study takes them in place of `schedules` and `bilaterals`; `run` never does.",
    (HOUR, number("congestion_rents", "B-2 plus B-3, dollars.")),
    key=("hour",),
    folder="dam",
    usual=False,
)
