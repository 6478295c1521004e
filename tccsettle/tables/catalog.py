"""Every table that a version can hold, by name."""

from tccsettle.core.schema import Table
from tccsettle.results import RESULTS
from tccsettle.tables.feeds import MAIN_TABLES
from tccsettle.tables.feeds.account import CUSTOMER_ACCOUNT
from tccsettle.tables.feeds.customers import CUSTOMER_FEEDS

INPUTS: dict[str, Table] = {
    table.name: table for table in (*MAIN_TABLES, *(feed.stored for feed in CUSTOMER_FEEDS), CUSTOMER_ACCOUNT)
}
DEFINED = INPUTS | RESULTS
