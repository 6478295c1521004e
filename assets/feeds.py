"""The feeds, read together so that a refusal lists every problem at once."""

from collections.abc import Callable

from assets.stage import Stage
from checks.feeds import feed_is_sound
from tccsettle.books import Books, Tables
from tccsettle.feeds.month import TABLES

NAMES = tuple(table.name for table in TABLES)


def reading(source: Callable[[Books], Tables]) -> Stage:
    """The first stage, reading from an inputs folder or from a sealed version."""
    return Stage("feeds", "feeds", "An input to Formulas B-1 to B-32.", (), NAMES, source, feed_is_sound)
