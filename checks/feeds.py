"""The gate on the feeds."""

from checks import earlier_rules, market, models, outages, reference
from checks.names import check_names, whole
from checks.suites import run_suite
from tccsettle.core.books import Books
from tccsettle.tables.feeds import FEEDS


def reference_is_sound(books: Books) -> None:
    """What holds for any use of the feeds, an auction as much as a settlement."""
    for feed in FEEDS:
        run_suite(feed, books[feed.table], books.findings)
    check_names(books)
    reference.check_network(books)
    models.check_interfaces(books)
    models.check_circuits(books)
    reference.check_locations(books)
    reference.check_dates(books)
    reference.check_ownership(books)
    reference.check_rights(books)
    reference.check_rounds(books)


def feed_is_sound(books: Books) -> None:
    """Its Great Expectations suite passes, every name is known, and no hour or price is missing."""
    reference_is_sound(books)
    reference.check_historic_rights(books)
    reference.check_releases(books)
    market.check_auctions(books)
    market.check_base_cases(books)
    market.check_supplied_flows(books)
    models.check_binding(books)
    if books.needs_mw_miles and whole(books, "mw_mile_interfaces", "mw_mile_circuits"):
        earlier_rules.mw_mile_feed_is_sound(books)
    market.check_hours(books)
    market.check_prices(books)
    market.check_scheduled_rights(books)
    outages.check_outages(books)
