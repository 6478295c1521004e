"""An explanation: a tree in which each node's children sum to it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from tccsettle.core.findings import plain, some, usd
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.shared import remembered

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Node:
    title: str
    amount: float
    working: tuple[str, ...] = ()  # each formula with its numbers put in, and the branch taken
    sources: tuple[str, ...] = ()
    children: tuple["Node", ...] = ()
    about: Mapping[str, object] = field(default_factory=dict)  # the hour, constraint or round that it is for

    def as_json(self) -> dict[str, object]:
        rest = {
            "working": self.working,
            "sources": self.sources,
            "children": [child.as_json() for child in self.children],
        }
        return {"title": self.title, "amount": self.amount, **self.about, **rest}

    def lines(self, indent: str = "") -> Iterator[str]:
        yield plain(f"{indent}{self.title}: {usd(self.amount)}")
        yield from (plain(f"{indent}  | {note}") for note in self.working)
        yield from (plain(f"{indent}  < {source}") for source in self.sources)
        for child in self.children:
            yield from child.lines(indent + "    ")


def group(
    title: str, children: Iterable[Node], working: Iterable[str] = (), sources: Iterable[str] = (), **about: object
) -> Node:
    parts = tuple(children)
    return Node(title, sum(part.amount for part in parts), tuple(working), tuple(sources), parts, about)


def rounded(node: Node) -> Node:
    """A last part makes up what rounding leaves between a node and its parts."""
    rounding = Node("rounding to cents", node.amount - sum(part.amount for part in node.children))
    return replace(node, children=(*node.children, rounding)) if rounding.amount else node


def _keeping(node: Node, kept: list[Node], dropped: list[Node]) -> Node:
    rest = [Node(f"{len(dropped):,} more", sum(child.amount for child in dropped))] if dropped else []
    return replace(node, children=(*kept, *rest))


def focused(node: Node, wanted: Mapping[str, object]) -> Node | None:
    """The branches that lead to all of `wanted`, or None. What is left out is summed, so the tree still adds up."""
    if any(node.about.get(name, value) != value for name, value in wanted.items()):
        return None
    if not (still := {name: value for name, value in wanted.items() if name not in node.about}):
        return node
    found = [focused(child, still) for child in node.children]
    kept = [child for child in found if child]
    return (
        _keeping(node, kept, [child for child, match in zip(node.children, found, strict=True) if not match])
        if kept
        else None
    )


def shortened(node: Node, most: int) -> Node:
    """Only the largest few of any long list."""
    if len(node.children) <= most + 2:
        return replace(node, children=tuple(shortened(child, most) for child in node.children))
    ranked = sorted(node.children, key=lambda child: -abs(child.amount))
    return _keeping(node, [shortened(child, most) for child in ranked[:most]], ranked[most:])


def n(value: float) -> str:
    """A number in a formula."""
    return f"{round(value, 6) + 0.0:,.6f}".rstrip("0").rstrip(".")


def source(row: Row) -> tuple[str, ...]:
    return (f"{row['source_file']} row {row['source_row']}",) if row.get("source_file") else ()


def sources_by(rows: pl.DataFrame, *keys: str) -> dict[tuple[Any, ...], tuple[str, ...]]:
    """For each key, its rows' files and row numbers, with runs of rows written as ranges."""
    row, on = pl.col("source_row"), [*keys, "source_file"]
    runs = (
        rows.drop_nulls("source_file")
        .select(*on, row)
        .unique()
        .sort(*on, row)
        .with_columns(run=row - pl.int_range(pl.len()))
        .group_by(*on, "run", maintain_order=True)
        .agg(
            span=pl.when(pl.len() > 1)
            .then(pl.format("{}-{}", row.min(), row.max()))
            .otherwise(row.min().cast(pl.String))
        )
    )
    found: dict[tuple[Any, ...], tuple[str, ...]] = {}
    for *key, file, spans in runs.group_by(on, maintain_order=True).agg("span").iter_rows():
        listed = some(spans, 12)
        found[tuple(key)] = (*found.get(tuple(key), ()), f"{file} {'row' if listed.isdigit() else 'rows'} {listed}")
    return found


def sources_of(rows: pl.DataFrame) -> tuple[str, ...]:
    return sources_by(rows).get((), ())


def by(rows: pl.DataFrame, *keys: str) -> dict[tuple[Any, ...], list[Row]]:
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows.iter_rows(named=True):
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return groups


@remembered
def cited_by(tables: MonthTables, table: str, *keys: str) -> dict[tuple[object, ...], tuple[str, ...]]:
    return sources_by(tables[table], *keys)
