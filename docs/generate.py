"""Writes the reference tables in docs/ from the table definitions. `make docs` runs it."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from functools import cache
from pathlib import Path

from tccsettle.core.schema import Column, Table
from tccsettle.core.settings import Settings
from tccsettle.tables.feeds import FEEDS
from tccsettle.tables.feeds.account import INPUT_ACCOUNT
from tccsettle.tables.feeds.customers import CUSTOMER_FEEDS
from tccsettle.tables.feeds.feed import Feed
from tccsettle.tables.feeds.loose import (
    CONSTRAINT_COSTS,
    INVOICE,
    MAPPING,
    NODAL_PRICES,
    OUTAGE_PLAN,
    POSTED_OUTAGES,
    PRICED_TCCS,
)
from tccsettle.tables.feeds.mw_mile import MW_MILE_FEEDS
from tccsettle.tables.rate_schedule import CUSTOMER_LINES, RECOVERIES
from tccsettle.tables.results import PUBLISHED, WORKING
from tccsettle.tariff.lines import ISO_LINES, LINES

DOCS = Path(__file__).parent
_HEADER = ("Column", "Type", "Meaning")
_LOOSE = {
    PRICED_TCCS: "payments --tccs",
    CONSTRAINT_COSTS: "payments --constraints",
    POSTED_OUTAGES: "payments --outages",
    NODAL_PRICES: "payments --nodal-prices",
    OUTAGE_PLAN: "outage-cost --plan",
    INVOICE: "reconcile --invoice",
    MAPPING: "reconcile --mapping",
}
_DOCUMENTED = (*FEEDS, *MW_MILE_FEEDS, *CUSTOMER_FEEDS, *_LOOSE)
_BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _grid(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def _name(table: Table, column: Column) -> str:
    return (f"**{column.name}**" if column.name in table.key else column.name) + "?" * column.optional


def _about(column: Column) -> tuple[str, str]:
    return ", ".join(f"`{choice}`" for choice in column.choices) or column.kind, column.meaning


def _columns(table: Table, columns: Iterable[Column]) -> str:
    return _grid(_HEADER, ((_name(table, column), *_about(column)) for column in columns))


def _section(title: str, table: Table) -> str:
    return f"### {title}\n\n{table.meaning}\n\n{_columns(table, table.columns)}\n"


def _title(feed: Feed) -> str:
    return _LOOSE.get(feed) or feed.place + "?" * (not feed.required)


def _twin(feed: Feed) -> Feed:
    """The first feed with the same columns and key."""
    return next(other for other in _DOCUMENTED if (other.columns, other.key) == (feed.columns, feed.key))


@cache
def _shared() -> dict[str, tuple[str, str]]:
    """Each column that means the same in several feeds. Of two meanings of one name, it is the commoner."""
    uses = Counter((c.name, _about(c)) for feed in _DOCUMENTED if _twin(feed) is feed for c in feed.columns)
    return dict(sorted(dict(use for use, count in reversed(uses.most_common()) if count > 1).items()))


def _feed(feed: Feed) -> str:
    parts = [f"### {_title(feed)}\n", f"{feed.meaning}\n"]
    if (twin := _twin(feed)) is not feed:
        return "\n".join([*parts, f"It has the same columns as `{twin.place}`.\n\n"])
    own = [column for column in feed.columns if _shared().get(column.name) != _about(column)]
    if shared := [_name(feed, column) for column in feed.columns if column not in own]:
        parts.append(f"[Shared columns](#shared-columns): {', '.join(shared)}.\n")
    return "\n".join([*parts, *([_columns(feed, own)] if own else []), ""])


def _feeds(feeds: Iterable[Feed]) -> str:
    return "".join(map(_feed, feeds))


def _recoveries() -> str:
    rows = (
        (
            f"`{rule.line}`",
            rule.section,
            f"{', '.join(rule.weights)}, by the {rule.entered_by}",
            f"{', '.join(rule.kinds)}, by the {rule.period}" + (f", in {rule.area}" if rule.area else ""),
            ", ".join(dict.fromkeys(rule.station_power or ())),
        )
        for rule in RECOVERIES
    )
    return _grid(("Line", "Section", "Costs entered", "Carried by", "Station power"), rows)


def _settings() -> str:
    def default(value: object) -> str:
        return "none" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value).lower()

    rows = ((f"`{s.name}`", default(s.default), s.metadata["section"], s.metadata["meaning"]) for s in fields(Settings))
    return _grid(("Setting", "Default", "Section", "Meaning"), rows)


def _lines() -> str:
    rows = [(f"`{line.name}`", line.formula, line.meaning) for line in LINES]
    return _grid(("Line", "Basis", "Meaning"), [*rows, *((f"`{name}`", *about) for name, about in ISO_LINES.items())])


BLOCKS: dict[str, Callable[[], str]] = {
    "feeds": lambda: _feeds(FEEDS),
    "side_feeds": lambda: _feeds((*MW_MILE_FEEDS, *CUSTOMER_FEEDS)),
    "loose_feeds": lambda: _feeds(_LOOSE),
    "shared_columns": lambda: _grid(_HEADER, ((name, *about) for name, about in _shared().items())),
    "customer_lines": lambda: _grid(
        ("Line", "Charge"),
        ((f"`{line}`", CUSTOMER_LINES[line]) for line in CUSTOMER_LINES if ":" not in CUSTOMER_LINES[line]),
    ),
    "account": lambda: _section(INPUT_ACCOUNT.name, INPUT_ACCOUNT),
    "recoveries": _recoveries,
    "settings": _settings,
    "lines": _lines,
    "published": lambda: "".join(_section(table.name, table) for table in PUBLISHED),
    "working": lambda: _grid(("Table", "Holds"), ((f"`{table.name}`", table.meaning) for table in WORKING)),
}


def filled(page: str) -> str:
    return _BLOCK.sub(lambda block: block[1] + BLOCKS[block[2]]() + block[3], page)


if __name__ == "__main__":
    for path in DOCS.glob("*.md"):
        path.write_text(filled(path.read_text(encoding="utf-8")), encoding="utf-8")
