"""Customer charges. `run` leaves them out of a month without their feeds; in the UI they are then empty."""

from assets.feeds import part_feeds
from assets.stage import Stage
from checks.customers import customer_feed_is_sound, each_cost_is_recovered_to_the_cent
from checks.names import PARTIES
from tccsettle.customers.bills import customer_charges
from tccsettle.tables.feeds.customers import CUSTOMER_FEEDS, CUSTOMERS

_FEEDS = part_feeds(
    CUSTOMERS,
    CUSTOMERS,
    "An input to 6.1, 6.2, 6.5 and 16.3.",
    ("dam_prices", "settings", *(table for table, _ in PARTIES)),
    customer_feed_is_sound,
)
STAGES = (
    _FEEDS,
    Stage(
        "customer_charges",
        CUSTOMERS,
        "Rate Schedule 1 (6.1.2 to 6.1.14), voltage support (6.2), operating reserves (6.5) and Transmission Usage "
        "Charges (16.3). Most are a cost times the customer's share of the billing units.",
        (*(feed.table for feed in CUSTOMER_FEEDS), "feed_files", "settings", "rounds", "tcc_set"),
        ("customer_charges", "customer_terms"),
        customer_charges,
        each_cost_is_recovered_to_the_cent,
    ),
)
