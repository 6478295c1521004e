"""What the tables by constraint add to a party's lines."""

from dataclasses import replace

import polars as pl

from tccsettle.core.findings import usd
from tccsettle.ledger import by_constraint
from tccsettle.ledger.explain.tree import Node, Row, by, n, rounded
from tccsettle.store.version import Version
from tccsettle.tables.results.by_constraint import BASE_CASE, BY_CONSTRAINT

_PAYMENTS, _FUNDING = BY_CONSTRAINT
_LISTED = 10  # constraints, in a line's notes


def _title(row: Row) -> str:
    lost = row["contingency"] not in (None, BASE_CASE)
    return f"{row['limiting_facility']} after {row['contingency']}" if lost else str(row["limiting_facility"])


def _part(row: Row) -> Node:
    if row["constraint_id"] is None:
        why = "the rounding of prices, and whatever the model lacks or has wrong"
        return Node(_title(row), float(row["payment"]), (why,))
    working = (
        f"it bound in {row['hours_bound']:,} of the hours held, at a mean shift factor of {n(row['shift_factor'])}"
    )
    return Node(_title(row), float(row["payment"]), (working,), about={"constraint_id": row["constraint_id"]})


def _payments(version: Version, party: str, line: Node) -> Node:
    own = version[_PAYMENTS].filter(holder=party).sort(pl.col("constraint_id").is_null(), maintain_order=True)
    parts = by(own, "poi", "pow")

    def opened(path: Node) -> Node:
        rows = parts.get((path.about.get("poi"), path.about.get("pow")))
        return rounded(replace(path, children=tuple(map(_part, rows)))) if rows else path

    totals = by_constraint.payments(own, _LISTED).iter_rows(named=True)
    notes = (f"over all paths, {_title(row)}: {usd(float(row['payment']))}" for row in totals)
    return replace(line, working=(*line.working, *notes), children=tuple(map(opened, line.children)))


def _funding(version: Version, party: str, line: Node) -> Node:
    notes = (
        f"{_title(row)}: rents of {usd(float(row['congestion_rents']))} less TCC payments of "
        f"{usd(float(row['tcc_payments']))} leave {usd(float(row['gap']))}"
        for row in by_constraint.funding([version], _LISTED).iter_rows(named=True)
    )
    return replace(line, working=(*line.working, *notes))


_ADDED = {
    "tcc_payments": (_PAYMENTS, _payments),
    **dict.fromkeys(("congestion_rents", "net_congestion_rents"), (_FUNDING, _funding)),
}


def with_constraints(version: Version, party: str, line: Node) -> Node:
    """Each path opens to its constraints, and the lines of rents list the month's funding."""
    if (name := str(line.about["line"])) not in _ADDED:
        return line
    table, add = _ADDED[name]
    line = replace(line, working=(*line.working, *by_constraint.cautions(version, (table,))))
    return add(version, party, line) if table in version else line
