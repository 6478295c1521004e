"""Every input feed."""

from tccsettle.core.settings import SETTINGS
from tccsettle.tables.feeds.account import FEED_FILES, INPUT_ACCOUNT, POSTED_DAYS, UNMODELLED
from tccsettle.tables.feeds.auctions import (
    AWARDS,
    BASECASE_AWARDS,
    BIDS,
    LIMITS,
    PAR_SCHEDULES,
    RELEASES,
    ROUND_BINDING,
    ROUND_OUTAGES,
    ROUND_PRICES,
    ROUND_ZEROINGS,
    UPRATE_DERATE,
)
from tccsettle.tables.feeds.customers import CUSTOMER_FEEDS, CUSTOMERS
from tccsettle.tables.feeds.day_ahead import (
    BILATERALS,
    DAM_BINDING,
    DAM_OUTAGES,
    DAM_PRICES,
    DAM_ZEROINGS,
    RENTS,
    SCHEDULED_RIGHTS,
    SCHEDULES,
)
from tccsettle.tables.feeds.feed import REVIEW
from tccsettle.tables.feeds.mw_mile import MW_MILE, MW_MILE_FEEDS
from tccsettle.tables.feeds.network import (
    CONSTRAINTS,
    CONTINGENCIES,
    DAM_FACILITIES,
    FACILITIES,
    INTERFACES,
    OTHER_FACILITIES,
    ROUND_FACILITIES,
)
from tccsettle.tables.feeds.reference import (
    ALIASES,
    EARLIER_OWNERSHIP,
    GENERATORS,
    INITIAL_OWNERSHIP,
    LOCATIONS,
    OWNERSHIP,
    RIGHTS,
    ROUNDS,
)
from tccsettle.tables.feeds.supplied import (
    FACILITY_FLOWS,
    HFPTCC_FLOWS,
    ROUND_FLOWS,
    ROUND_IMPACTS,
    SUPPLIED_DAM_FLOWS,
    SUPPLIED_DAM_IMPACTS,
)

FEEDS = (
    FACILITIES,
    ROUND_FACILITIES,
    DAM_FACILITIES,
    OWNERSHIP,
    LOCATIONS,
    GENERATORS,
    INTERFACES,
    CONTINGENCIES,
    CONSTRAINTS,
    RIGHTS,
    ROUNDS,
    AWARDS,
    ROUND_PRICES,
    ROUND_BINDING,
    RELEASES,
    ROUND_OUTAGES,
    PAR_SCHEDULES,
    LIMITS,
    UPRATE_DERATE,
    BASECASE_AWARDS,
    BIDS,
    ROUND_ZEROINGS,
    DAM_PRICES,
    SCHEDULES,
    BILATERALS,
    RENTS,
    DAM_BINDING,
    DAM_OUTAGES,
    DAM_ZEROINGS,
    SCHEDULED_RIGHTS,
    ALIASES,
    SUPPLIED_DAM_FLOWS,
    SUPPLIED_DAM_IMPACTS,
    ROUND_FLOWS,
    ROUND_IMPACTS,
    FACILITY_FLOWS,
    HFPTCC_FLOWS,
)
DRAFTED = tuple(feed for feed in FEEDS if REVIEW in feed.columns)  # those that may hold guesses
MAIN_FEEDS = (*FEEDS, *MW_MILE_FEEDS)  # a round under the 2000 tariff may outlive it
ALL_FEEDS = (*MAIN_FEEDS, *CUSTOMER_FEEDS)
MAIN_TABLES = (
    *(feed.stored for feed in MAIN_FEEDS),
    SETTINGS,
    FEED_FILES,
    OTHER_FACILITIES,
    INPUT_ACCOUNT,
    INITIAL_OWNERSHIP,
    EARLIER_OWNERSHIP,
    POSTED_DAYS,
    UNMODELLED,
)
MAIN = "feeds"
PARTS = {MW_MILE: MW_MILE_FEEDS, CUSTOMERS: CUSTOMER_FEEDS}
