"""The trees of `explain` as nested <details>, which open with no script."""

from collections.abc import Iterable
from dataclasses import replace
from html import escape
from itertools import groupby

from markupsafe import Markup

from tccsettle.core.findings import usd
from tccsettle.ledger.explain.tree import Node, group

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


def statement_line(node: Node) -> Markup:
    shared = Markup('<p><a href="#ncr">Open NCR_m hour by hour.</a> This owner has its factor of each hour.</p>')
    title = node.title.replace("_", " ")
    return opened(replace(node, title=title), shared if node.about["line"] == "net_congestion_rents" else None)
