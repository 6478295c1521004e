"""The gate on the feeds."""

from checks import earlier_rules, market, models, outages, reference
from checks.cross_checks import whole
from checks.names import check_names, check_reviews
from checks.suites import run_suite
from tccsettle.core.month_tables import MonthTables
from tccsettle.tables.feeds import FEEDS


def reference_is_sound(tables: MonthTables) -> None:
    """What holds for any use of the feeds, an auction as much as a settlement."""
    for feed in FEEDS:
        run_suite(feed, tables[feed.table], tables)
    check_names(tables)
    check_reviews(tables)
    reference.check_network(tables)
    models.check_interfaces(tables)
    models.check_circuits(tables)
    reference.check_locations(tables)
    reference.check_dates(tables)
    reference.check_ownership(tables)
    reference.check_rights(tables)
    reference.check_rounds(tables)


def feed_is_sound(tables: MonthTables) -> None:
    """Its Great Expectations suite passes, every name is known, and no hour or price is missing."""
    reference_is_sound(tables)
    reference.check_historic_rights(tables)
    reference.check_releases(tables)
    market.check_auctions(tables)
    market.check_base_cases(tables)
    market.check_supplied_flows(tables)
    models.check_binding(tables)
    if tables.calendar.needs_mw_miles and whole(tables, "mw_mile_interfaces", "mw_mile_circuits"):
        earlier_rules.mw_mile_feed_is_sound(tables)
    market.check_hours(tables)
    market.check_posted_days(tables)
    market.check_prices(tables)
    market.check_scheduled_rights(tables)
    outages.check_outages(tables)
    outages.check_initial_ownership(tables)
