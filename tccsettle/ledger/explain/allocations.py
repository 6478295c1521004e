"""From an owner's charge or payment down to the residual and the outages behind it."""

from collections.abc import Iterator
from functools import cached_property

import polars as pl

from tccsettle.core.findings import usd
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import ALL_HOURS
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.shared import remembered
from tccsettle.ledger.explain.tree import Node, Row, by, cited_by, group, n, source, sources_by
from tccsettle.ledger.initial import owners_in
from tccsettle.tables.catalog import INPUTS
from tccsettle.tables.results.allocations import per_residual
from tccsettle.tariff.allocation import AUCTION_RULES, DAM_RULES, SOLE

_SPECIAL = {
    1: "a maintenance contingency binds, so FLOW_TCCAuction is the auction's highest flow",
    2: "the monitored facility was out in the auction, so FLOW_TCCAuction is its limit",
    3: "the contingency's element is back in service, so FLOW_TCCAuction is the auction's highest flow",
    4: "no shift factors were given, so FLOW_TCCAuction is the auction's own flow times OPF/SCUCAdjust",
}
_RULES = {formula: rule for rule in (*DAM_RULES, *AUCTION_RULES) for formula in (rule.pro_rata, rule.at_cost)}


def _title(key: tuple[object, ...]) -> str:
    """A residual's hour, or its round and any period."""
    return " ".join(str(part) for part in (key[0], *key[2:]) if part != ALL_HOURS)


def _sign(row: Row) -> int:
    return 1 if row["shadow_price"] > 0 else -1


def _dam_residual(row: Row, threshold: Row) -> Iterator[str]:
    price, flows = n(row["shadow_price"]), f"{n(row['flow_dam'])} - {n(row['flow_auction'])}"
    if row["opf_adjust"] < 0:
        yield "OPF/SCUCAdjust is -1: BaseCaseFlow and One-OffFlow run the auction's way, and all else the other"
    if row["formula"] == "N-4":
        yield f"N-4: DCR = {price} x ({flows} - {n(row['unsold_mw'])} unsold x {_sign(row)}) = {usd(row['dcr'])}"
        return
    if row["flow_rule"]:
        yield f"special rule {row['flow_rule']}: {_SPECIAL[row['flow_rule']]}"
    extra = f"({n(row['uprate_derate'])} rating + {n(row['unsold_mw'])} unsold) x {_sign(row)}"
    yield f"B-5: DCR = {price} x ({flows} + {extra}) = {usd(row['dcr_raw'])}"
    if row["dcr"]:
        parts = f"B-6 gives outages {usd(row['outage_dcr'])}, B-7 ratings {usd(row['rating_dcr'])}"
        yield f"over the threshold of {usd(threshold['threshold'])}; {parts}"
    else:
        yield f"at or below the threshold of {usd(threshold['threshold'])}, so it is zero"


def _auction_residual(row: Row) -> Iterator[str]:
    extra = f"({n(row['iso_rating_change'])} ISO rating - {n(row['unsold_mw'])} unsold) x {_sign(row)}"
    flows = f"{n(row['flow_actual'])} - {n(row['flow_basecase'])}"
    product = f"{n(row['shadow_price'])} x ({flows} + {extra}) x {n(row['sold_share'])} sold"
    yield f"{row['formula']}: ACR = {product} = {usd(row['acr'])}"
    if row["formula"] != "N-14":
        yield f"B-19 gives outages {usd(row['outage_acr'])}, B-20 ratings {usd(row['rating_acr'])}"


def _branch(part: Row) -> Iterator[str]:
    formula, net, residual = part["formula"], usd(part["net_impact"]), usd(part["residual"])
    if formula == SOLE:
        yield f"one owner answers for every contributing change, so it takes the whole {residual}"
    elif formula in _RULES:
        rule = _RULES[formula]
        if part["sign_reset"]:
            yield f"sign reset: the first {rule.net_impact} ran against the residual, so opposing impacts are zero"
        verdict = "exceeds" if formula == rule.pro_rata else "is within"
        yield f"{rule.net_impact}: the net impact of {net} {verdict} the residual of {residual}, so {formula} applies"


def _formula(part: Row) -> str:
    mw, formula = f"{n(part['impact_mw'])} MW x {n(part['share'])} share", part["formula"]
    if not part["counted"]:
        return f"its impact of {n(part['impact_mw'])} MW was set to zero by the sign reset"
    if formula == SOLE:
        return f"impact {n(part['impact_mw'])} MW; the residual is shown split by the size of each impact"
    if formula not in _RULES:
        return f"{formula}: {mw}, as a part of its side's stand-alone impacts, of {usd(part['net_impact'])}"
    per_mw = part["shadow_price"] * (1 if part["kind"] == "outage" else _sign(part))
    if formula == _RULES[formula].at_cost:
        return f"{formula}: {mw} x {n(per_mw)}"
    return f"{formula}: {mw} / {n(part['net_impact'] / per_mw)} MW in all x {usd(part['residual'])}"


@remembered
def _residuals(tables: MonthTables, market: str, when: str) -> dict[tuple[object, ...], list[Row]]:
    return by(tables[f"{market}_residuals"], *per_residual(when))


@remembered
def _contributions(tables: MonthTables, market: str, when: str) -> pl.DataFrame:
    """Each with the rows of its status change and rating change, and the flows behind its impact."""
    change = [when, "facility", "change", "party"]
    rated = tables[f"{market}_rating_changes"].select(
        *change, "constraint_id", table_file="source_file", table_row="source_row"
    )
    parts = (
        tables[f"{market}_contributions"]
        .join(tables[f"{market}_status_changes"].drop("deemed", "share"), change, "left", maintain_order="left")
        .join(rated, [*change, "constraint_id"], "left", maintain_order="left")
    )
    on = ["facility", *(("constraint_id", "free_flowing") if market == "dam" else per_residual(when))]
    flows = tables[f"{market}_impacts"].drop_nulls("base_flow").filter(pl.len().over(on) == 1)
    return parts.join(
        flows.select(*on, "base_flow", "one_off_flow"), on, "left", nulls_equal=True, maintain_order="left"
    )


@remembered
def _share_sources(tables: MonthTables, market: str) -> dict[tuple[object, ...], tuple[str, ...]]:
    """By an outage's row, facility and party: the rows of ownership that make the party answer for it."""
    feeds = ("round_outages", "dam_outages") if market == "dam" else ("round_outages",)
    columns = ["facility", "causing_facility", "responsible", *SOURCE_NAMES]
    outages = (
        pl.concat(
            INPUTS[feed].widened(tables[feed].select(pl.selectors.by_name(columns, require_all=False)))[columns]
            for feed in feeds
        )
        .filter(pl.col("responsible").is_null())
        .rename({"source_file": "file", "source_row": "row"})
    )
    owners = owners_in(tables.frames)
    shares = pl.concat([*[owners.shares] * (market == "dam"), *map(owners.of, tables.calendar.valid)]).unique()
    links = outages.select(of="facility", cause="causing_facility").drop_nulls().unique()
    behind, found = outages.with_columns(of=pl.coalesce("causing_facility", "facility")).unique(), 0
    while found < (found := behind.height):  # and every facility that is further along a chain of causes
        further = behind.drop_nulls("causing_facility").join(links, "of").with_columns(of="cause").drop("cause")
        behind = pl.concat([behind, further]).unique()
    owned = behind.join(shares.rename({"facility": "of"}), "of")
    return sources_by(owned, "file", "row", "facility", "owner")


class Allocations:
    """One party's allocations, Day-Ahead or at auction."""

    def __init__(self, tables: MonthTables, market: str, party: str) -> None:
        self._tables, self._market, self._party = tables, market, party
        self._when = "hour" if market == "dam" else "round_id"
        self._key = per_residual(self._when)

    def _own(self, table: str) -> pl.DataFrame:
        return self._tables[f"{self._market}_{table}"].filter(party=self._party)

    @cached_property
    def _residuals(self) -> dict[tuple[object, ...], list[Row]]:
        return _residuals(self._tables, self._market, self._when)

    @cached_property
    def _parts(self) -> dict[tuple[object, ...], list[Row]]:
        return by(_contributions(self._tables, self._market, self._when).filter(party=self._party), *self._key, "kind")

    @cached_property
    def _zeroings(self) -> dict[tuple[object, ...], tuple[str, ...]]:
        return cited_by(self._tables, "dam_zeroings" if self._market == "dam" else "round_zeroings", *self._key[:2])

    @cached_property
    def _shares(self) -> dict[tuple[object, ...], tuple[str, ...]]:
        return _share_sources(self._tables, self._market)

    def _working(self, key: tuple[object, ...]) -> tuple[list[str], tuple[str, ...]]:
        (row,) = self._residuals[key]
        dam = self._market == "dam"
        return list(
            _dam_residual(row, self._tables["dcr_threshold"].row(0, named=True)) if dam else _auction_residual(row)
        ), source(row)

    def _change(self, part: Row) -> Node:
        deemed, rating = "deemed " * part["deemed"], part["kind"] == "rating"
        working = (
            []
            if rating or part["base_flow"] is None
            else [f"BaseCaseFlow {n(part['base_flow'])}, One-OffFlow {n(part['one_off_flow'])}"]
        )
        table = (f"{part['table_file']} row {part['table_row']}",) if part["table_file"] else ()
        change = part["change"] if part["source_file"] else {"outage": "derating", "return": "uprating"}[part["change"]]
        return Node(
            f"{deemed}{change} of {part['facility']}",
            part["amount"],
            (*working, _formula(part)),
            source(part)
            + table
            + self._shares.get((part["source_file"], part["source_row"], part["facility"], self._party), ()),
        )

    def _allocation(self, row: Row) -> Node:
        key = tuple(row[name] for name in self._key)
        parts, (working, sources) = self._parts[(*key, row["kind"])], self._working(key)
        children = [self._change(part) for part in parts]
        if row["zeroed_by"]:
            perverse = f"the net allocation of {usd(row['net_allocations'])} runs against all this owner's changes"
            why, cited = (
                (perverse, ()) if row["zeroed_by"].startswith("B-") else ("a formula failure", self._zeroings[key[:2]])
            )
            children.append(Node(f"zeroed by {row['zeroed_by']}", -row["amount"], (why,), cited))
        about = {self._when: key[0]}
        if row["zeroed_by"]:  # the line that it would have been on
            about["instead_of"] = f"{self._market}_{row['kind']}_{'charges' if row['amount'] < 0 else 'payments'}"
        return group(_title(key), children, [*working, *_branch(parts[0])], sources, **about)

    def by_constraint(self, rows: pl.DataFrame) -> Iterator[Node]:
        for (constraint,), own in sorted(by(rows, "constraint_id").items()):
            yield group(f"constraint {constraint}", map(self._allocation, own), constraint_id=constraint)

    def zeroed(self) -> Iterator[Node]:
        return self.by_constraint(self._own("allocations").drop_nulls("zeroed_by"))

    def unallocated(self, wanted: dict[str, object]) -> Iterator[Node]:
        """The residuals asked about of which the party has no part, and why."""
        residuals = (
            self._tables[f"{self._market}_residuals"].filter(**wanted).join(self._own("allocations"), self._key, "anti")
        )
        name = "dcr" if self._market == "dam" else "acr"
        for row in residuals.sort(self._key).iter_rows(named=True):
            key = tuple(row[name] for name in self._key)
            working, sources = self._working(key)
            reset = any((*key, kind) in self._parts for kind in ("outage", "rating"))
            why = (
                "the sign reset set its impacts to zero"
                if reset
                else "no status change of this owner's contributes to it"
            )
            notes = (*working, why) if row[name] else tuple(working)
            yield Node(
                f"{_title(key)} constraint {key[1]}",
                0.0,
                notes,
                sources,
                about=dict(zip(self._key[:2], key, strict=False)),
            )
