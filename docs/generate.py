"""Writes the reference tables in docs/ from the table definitions. `make docs` runs it."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from pathlib import Path

from tccsettle.core.schema import Column, Table
from tccsettle.core.settings import Settings
from tccsettle.tables.feeds import FEEDS
from tccsettle.tables.feeds.account import INPUT_ACCOUNT
from tccsettle.tables.feeds.customers import CUSTOMER_FEEDS
from tccsettle.tables.feeds.feed import Feed
from tccsettle.tables.feeds.loose import INVOICE, TCCS
from tccsettle.tables.feeds.mw_mile import MW_MILE_FEEDS
from tccsettle.tables.rate_schedule import RECOVERIES
from tccsettle.tables.results import PUBLISHED, WORKING
from tccsettle.tariff.lines import ISO_LINES, LINES

DOCS = Path(__file__).parent
_BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _grid(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def _row(table: Table, column: Column) -> tuple[str, str, str]:
    name = f"**{column.name}**" if column.name in table.key else column.name
    return name + "?" * column.optional, ", ".join(f"`{c}`" for c in column.choices) or column.kind, column.meaning


def _section(title: str, table: Table) -> str:
    grid = _grid(("Column", "Type", "Meaning"), (_row(table, column) for column in table.columns))
    return f"### {title}\n\n{table.meaning}\n\n{grid}\n"


def _feeds(feeds: Iterable[Feed]) -> str:
    return "".join(_section(f"{feed.place}{'' if feed.required else '?'}", feed) for feed in feeds)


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
    "loose_feeds": lambda: _section("payments --tccs", TCCS) + _section("reconcile --invoice", INVOICE),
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
