"""Every table that a version can hold, by name."""

from tccsettle.core.schema import Table
from tccsettle.feeds.account import CUSTOMER_ACCOUNT
from tccsettle.feeds.inputs import TABLES
from tccsettle.feeds.side import SIDE_FEEDS
from tccsettle.results import RESULTS

INPUTS: dict[str, Table] = {
    table.name: table for table in (*TABLES, *(feed.stored for feed in SIDE_FEEDS), CUSTOMER_ACCOUNT)
}
DEFINED = INPUTS | RESULTS
