"""The feeds, read together so that a refusal lists every problem at once."""

from assets.stage import Gate, Stage
from checks.feeds import feed_is_sound
from tccsettle.feeds.month import MAIN
from tccsettle.tables.feeds import FEEDS, MAIN_TABLES, PARTS
from tccsettle.tables.feeds.account import CUSTOMER_ACCOUNT
from tccsettle.tables.feeds.customers import CUSTOMERS

STAGE = Stage(
    "feeds",
    "feeds",
    "An input to Formulas B-1 to B-32.",
    (),
    tuple(table.name for table in MAIN_TABLES),
    lambda tables: tables.source(tables, MAIN),
    feed_is_sound,
)
_USUAL = [feed.table for feed in FEEDS if feed.usual]
CHECKED = (*_USUAL, "settings", "feed_files")  # the verdict on a rarer feed shows on feed_files alone


def part_feeds(part: str, group: str, formulas: str, needs: tuple[str, ...], gate: Gate) -> Stage:
    names = tuple(feed.table for feed in PARTS[part])
    names += (CUSTOMER_ACCOUNT.name,) if part == CUSTOMERS else ()
    needs = ("feed_files", "locations", "aliases", *needs)
    return Stage(f"{part}_feeds", group, formulas, needs, names, lambda tables: tables.source(tables, part), gate)
