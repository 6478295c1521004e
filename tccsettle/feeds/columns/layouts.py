"""The layouts in which a feed may come, and which of them a header has."""

import re
from dataclasses import replace
from functools import cache, lru_cache

from tccsettle.core.schema import ROUND, Table
from tccsettle.feeds.columns.headers import Match, match
from tccsettle.feeds.formats.sheets import Header
from tccsettle.feeds.nyiso import POSTINGS, Posting
from tccsettle.tables.feeds.feed import Feed


@cache
def layouts_of(feed: Feed) -> dict[Table, Posting | None]:
    """NYISO's layouts of a feed, and then its own."""
    own = replace(feed, columns=(*feed.columns, replace(ROUND, optional=True))) if feed.folder == "auctions" else feed
    return {**{posting.layout: posting for posting in POSTINGS if posting.table == feed.table}, own: None}


@lru_cache(maxsize=1024)
def best_match(feed: Feed, header: Header, chosen: tuple[str | None, ...] = ()) -> Match:
    """A posted layout wins a tie only when it is whole."""
    layouts = layouts_of(feed)
    found = (match(layout, header, chosen) for layout in layouts)
    return max(found, key=lambda one: (one.fit, bool(layouts[one.table]) == (one.fit == 1)))


def has_titles(feed: Feed, head: bytes) -> bool:
    """Whether text in any form has a feed's columns: in its first line, as JSON's keys, or as XML's or HTML's tags."""
    text = head.decode(errors="ignore")
    marked = re.findall(r'"([^"]+)" *:|<t[hd][^>]*>([^<]+)|<(\w+)>', text)
    headers = (re.split("[,;\t|]", text.partition("\n")[0]), dict.fromkeys(map("".join, marked)))
    return any((found := best_match(feed, tuple(header))).fit == 1 and len(found.places) > 1 for header in headers)
