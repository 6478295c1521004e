"""The gate on the feeds."""

from checks import market, reference
from checks.names import check_names
from checks.suites import run_suite
from tccsettle.books import Books
from tccsettle.feeds.definitions import FEEDS

_CROSS_CHECKS = (
    check_names,
    reference.check_network,
    reference.check_locations,
    reference.check_dates,
    reference.check_ownership,
    reference.check_rights,
    reference.check_rounds,
    reference.check_releases,
    market.check_auctions,
    market.check_hours,
    market.check_prices,
    market.check_outages,
)


def feed_is_sound(books: Books) -> None:
    """Its Great Expectations suite passes, every name is known, and no hour or price is missing."""
    for feed in FEEDS:
        run_suite(feed, books[feed.table], books.findings)
    for check in _CROSS_CHECKS:
        check(books)
