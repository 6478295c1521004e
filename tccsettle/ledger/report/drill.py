"""The trees of `explain` as nested <details>, which open with no script."""

from collections.abc import Iterable
from dataclasses import replace
from html import escape
from itertools import groupby

import polars as pl
from markupsafe import Markup

from tccsettle.core.findings import usd
from tccsettle.core.money import as_decimal, cents
from tccsettle.core.month_tables import MonthTables
from tccsettle.ledger.diff import payments_by_hour
from tccsettle.ledger.explain.tree import Node, group
from tccsettle.store.version import Version

_LONG = 24  # a longer list of hours is opened a day at a time


def _by_day(nodes: tuple[Node, ...]) -> Iterable[Node]:
    hours = [node for node in nodes if node.title == node.about.get("hour")]
    if len(hours) <= _LONG or hours[0].title[:10] == hours[-1].title[:10]:
        return nodes
    days = (group(day, own) for day, own in groupby(hours, lambda node: node.title[:10]))
    return [*days, *(node for node in nodes if node.title != node.about.get("hour"))]


def _html(node: Node, after: str = "") -> str:
    head = f"{escape(node.title)}<span{' class=out' * (node.amount <= -0.005)}>{usd(node.amount)}</span>"
    said = [f"<p>{escape(note)}</p>" for note in node.working] + [f"<cite>{escape(row)}</cite>" for row in node.sources]
    if not node.children:
        return f"<div><p class=leaf>{head}</p>{''.join(said)}{after}</div>"
    return f"<details><summary>{head}</summary>{''.join([*said, *map(_html, _by_day(node.children))])}{after}</details>"


def opened(node: Node, after: Markup | None = None) -> Markup:
    """`after` is put at the end of what the node opens to."""
    return Markup(_html(node, after or ""))


def payment_hours(version: Version) -> dict[str, Markup]:
    """Each holder's TCC payments by day and hour. They are many, so Polars writes them."""
    hour, value = pl.col("hour"), pl.col("value")
    paid = payments_by_hour(MonthTables(version.span, version)).sort("party", "hour")
    dollars = as_decimal(cents(value)).cast(pl.String).str.replace(r"^(-?)", "${1}$$")
    for _ in ("thousands", "millions", "billions"):
        dollars = dollars.str.replace(r"([0-9])([0-9]{3}[,.])", "$1,$2")
    leaf = pl.format("<p>{}<span>{}</span></p>", hour.dt.to_string("%H:%M %Z"), dollars)
    days = paid.group_by("party", day=hour.dt.date(), maintain_order=True).agg(value.sum(), hours=leaf.str.join(""))
    parts: dict[str, str] = {}
    for party, day, amount, hours in days.iter_rows():
        parts[party] = (
            parts.get(party, "") + f"<details><summary>{day}<span>{usd(amount)}</span></summary>{hours}</details>"
        )
    return {
        party: Markup(f"<details><summary>The same payments, by hour and over all paths</summary>{html}</details>")
        for party, html in parts.items()
    }


def statement_line(node: Node, payments: Markup | None) -> Markup:
    shared = Markup('<p><a href="#ncr">Open NCR_m hour by hour.</a> This owner has its factor of each hour.</p>')
    after = {"net_congestion_rents": shared, "tcc_payments": payments}.get(str(node.about["line"]))
    return opened(replace(node, title=node.title.replace("_", " ")), after)
