"""Follows a party's statement down to formulas and input rows. It reads the sealed tables, and recomputes nothing."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal

import polars as pl

from tccsettle.core.findings import Refusal, nearest, usd
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import ISO_8601
from tccsettle.core.shared import remembered
from tccsettle.ledger.caveats import caveats
from tccsettle.ledger.explain.allocations import Allocations
from tccsettle.ledger.explain.constraints import with_constraints
from tccsettle.ledger.explain.lines import EXPLAINERS, Explainer, customer_terms, ncr_hours, ncr_share
from tccsettle.ledger.explain.tree import Node, focused, group, rounded
from tccsettle.ledger.initial import owners_of
from tccsettle.store.version import Version
from tccsettle.tariff.lines import ISO_LINES, LINES, ORDER

_MARKETS = {"dam": "Day-Ahead", "auction": "auction"}
_ROWS = {line.name: line.rows for line in LINES}


class _WrittenHours(dict[str, pl.DataFrame]):
    """A version's tables with times as ISO 8601 text. Python holds the two 01:00s of the autumn change equal."""

    def __init__(self, version: Version) -> None:
        self._version = version

    def __missing__(self, table: str) -> pl.DataFrame:
        return self.setdefault(
            table, self._version.stored(table).with_columns(pl.col(pl.Datetime).dt.to_string(ISO_8601))
        )


def _line(title: str, name: str, billed: Decimal, parts: Iterable[Node]) -> Node:
    return rounded(Node(title, float(billed), children=tuple(parts), about={"line": name}))


@remembered
def _rows_of(tables: MonthTables, line: str) -> pl.DataFrame:
    return _ROWS[line](tables)


def _statement_lines(
    tables: MonthTables, party: str, markets: dict[str, Allocations], explainers: Mapping[str, Explainer]
) -> Iterator[Node]:
    own = tables["statement"].filter(party=party).select("line", "formula", "amount").rows()
    for name, formula, amount in sorted(own, key=lambda row: ORDER.index(row[0])):
        if name in ISO_LINES:
            yield Node(f"{name} ({formula})", float(amount), (ISO_LINES[name][1],), about={"line": name})
            continue
        rows = _rows_of(tables, name).filter(party=party)
        parts = (
            explainers[name](tables, rows)
            if name in explainers
            else markets[name.partition("_")[0]].by_constraint(rows)
        )
        yield _line(f"{name} ({formula})", name, amount, parts)


def _customer_lines(tables: MonthTables, party: str) -> Iterator[Node]:
    for section, name, amount in (
        tables["customer_charges"].filter(customer=party).select("section", "line", "amount").rows()
    ):
        yield _line(
            f"{name} ({section})",
            name,
            amount,
            customer_terms(tables, tables["customer_terms"].filter(customer=party, line=name)),
        )


def explain(version: Version, party: str, wanted: dict[str, object], *, by_constraint: bool = True) -> Node:
    """A party's whole tree, or the branches that match `wanted`: any of line, hour, constraint_id and round_id."""
    tables = MonthTables(version.span, _WrittenHours(version))
    parties = {*tables["statement"]["party"], *owners_of(version), *tables["customer_charges"]["customer"]}
    if party not in parties:
        unknown = f"{version} has no party {party!r}; the nearest is {nearest(party, parties)!r}"
        raise Refusal("\n".join([unknown, *caveats(version)[1:]]))
    markets = {market: Allocations(tables, market, party) for market in _MARKETS}
    children = [*_statement_lines(tables, party, markets, EXPLAINERS), *_customer_lines(tables, party)]
    if by_constraint:
        children = [with_constraints(version, party, line) for line in children]
    for market, allocations in markets.items():
        extras = {f"{_MARKETS[market]} allocations that were zeroed": list(allocations.zeroed())}
        if wanted and wanted.keys() <= set(tables[f"{market}_residuals"].columns):
            extras[f"{_MARKETS[market]} residuals with nothing for {party}"] = list(allocations.unallocated(wanted))
        children += [group(title, nodes, line="zeroed") for title, nodes in extras.items() if nodes]
    billed = float(tables["customer_charges"].filter(customer=party)["amount"].sum())
    notes = [f"{usd(billed)} of this is customer charges, which are not on the statement"] if billed else []
    found = focused(group(f"{party}, {version}", children, [*caveats(version), *notes]), wanted)
    if found is None:
        asked = " and ".join(f"{name} {value}" for name, value in wanted.items())
        raise Refusal("\n".join([f"{version} has nothing for {party} with {asked}", *caveats(version)[1:]]))
    return found


def whole_statement(version: Version) -> tuple[dict[str, list[Node]], list[Node]]:
    """Every party's lines, and the hours of NCR_m. All the owners share those hours, so they are given only once."""
    tables, trees = MonthTables(version.span, _WrittenHours(version)), {}
    for party in tables["statement"]["party"].unique():
        markets = {market: Allocations(tables, market, party) for market in _MARKETS}
        trees[party] = list(_statement_lines(tables, party, markets, EXPLAINERS | {"net_congestion_rents": ncr_share}))
    return trees, list(ncr_hours(tables)) if tables["ncr_allocations"].height else []
