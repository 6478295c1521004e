"""Every table that a version can hold, by name."""

from tccsettle.core.schema import Table
from tccsettle.tables.feeds import MAIN_TABLES
from tccsettle.tables.feeds.account import CUSTOMER_ACCOUNT
from tccsettle.tables.feeds.customers import CUSTOMER_FEEDS
from tccsettle.tables.results import RESULTS

INPUTS: dict[str, Table] = {
    table.name: table for table in (*MAIN_TABLES, *(feed.stored for feed in CUSTOMER_FEEDS), CUSTOMER_ACCOUNT)
}
DEFINED = INPUTS | RESULTS
