"""What lies under each of the other statement lines. Each function takes the party's rows of that line."""

from collections.abc import Callable, Iterator

import polars as pl

from tccsettle.core.findings import some, usd
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import ISO_8601
from tccsettle.core.scope import historic_rights
from tccsettle.core.shared import remembered
from tccsettle.ledger.explain.tree import Node, Row, by, cited_by, group, n, source, sources_by, sources_of
from tccsettle.market.owners import ownership_in
from tccsettle.tariff.holders import PATH, net_mw
from tccsettle.tariff.rents import with_path_price
from tccsettle.tariff.zeroing import owners_only

Explainer = Callable[[MonthTables, pl.DataFrame], Iterator[Node]]


@remembered
def _price_files(tables: MonthTables) -> dict[str, list[str]]:
    return dict(tables["dam_prices"].group_by("location").agg(pl.col("source_file").unique().sort()).rows())


@remembered
def _hourly_sources(tables: MonthTables) -> dict[tuple[object, ...], tuple[str, ...]]:
    feeds = (
        tables[table].select("hour", "source_file", "source_row")
        for table in (
            ("dam_schedules", "dam_bilaterals", "dam_prices") if tables["dam_schedules"].height else ("dam_rents",)
        )
    )
    return sources_by(pl.concat(feeds), "hour")


def _rents(row: Row) -> str:
    if row["energy_rents"] is None:
        return "B-2 plus B-3, as the hourly totals give them"
    return f"B-2 gives {usd(row['energy_rents'])} and B-3 {usd(row['bilateral_rents'])}"


def congestion_rents(tables: MonthTables, rows: pl.DataFrame) -> Iterator[Node]:
    sources = _hourly_sources(tables)
    for row in rows.iter_rows(named=True):
        yield Node(row["hour"], row["value"], (_rents(row),), sources[row["hour"],], about={"hour": row["hour"]})


def _paths(working: Callable[[MonthTables, Row], str]) -> Explainer:
    def explain(tables: MonthTables, rows: pl.DataFrame) -> Iterator[Node]:
        held, prices = cited_by(tables, "tcc_set", *PATH), _price_files(tables)
        for row in rows.iter_rows(named=True):
            files = some(sorted({*prices[row["poi"]], *prices[row["pow"]]}), 3)
            sources = (
                *held[row["holder"], row["poi"], row["pow"]],
                f"{files}: the rows of {row['poi']} and {row['pow']}",
            )
            yield Node(
                f"{row['poi']} to {row['pow']}",
                row["value"],
                (working(tables, row),),
                sources,
                about={"poi": row["poi"], "pow": row["pow"]},
            )

    return explain


@remembered
def _holdings(tables: MonthTables) -> dict[tuple[object, ...], list[Row]]:
    """Each `mw` that a holder had on a path, in order of time, with the path's price summed over those hours."""
    held, spans = net_mw(tables["tcc_set"], tables.hours)
    spans = spans.with_columns(pl.col("hour").dt.to_string(ISO_8601))
    prices = tables["dam_prices"].join(spans, "hour").group_by("span", "location").agg(pl.sum("congestion"))
    priced = with_path_price(held, prices, ["span"], "congestion").sort("span")
    levels = priced.group_by(*PATH, pl.col("mw").round(6), maintain_order=True).agg(pl.sum("path_price"))
    return by(levels, *PATH)


def _tcc_payment(tables: MonthTables, row: Row) -> str:
    levels = _holdings(tables)[row["holder"], row["poi"], row["pow"]]
    terms = " + ".join(f"{n(level['mw'])} MW x {n(level['path_price'])}" for level in levels)
    return f"B-4: {terms}, which is congestion at the POW less that at the POI, over the hours held"


def _surcharge(tables: MonthTables, row: Row) -> str:
    return f"17.5.2.3: {usd(row['liable_payment'])} paid on net liable MW x {n(row['rate'])}"


def _mw_mile_terms(tables: MonthTables, owner: str) -> list[str]:
    shares = tables["mw_mile_components"].filter(owner=owner)
    return [
        f"its MW-mile component on {interface} is {n(share)}"
        for interface, share in shares.select("interface", "share").rows()
    ]


def ncr_hours(tables: MonthTables, factor: float | None = None) -> Iterator[Node]:
    """B-1 in each hour: the whole of it, or an owner's `factor` of it."""
    hourly = tables["net_congestion_rents"].join(
        tables["congestion_rents"].select("hour", "energy_rents", "bilateral_rents"), "hour", maintain_order="left"
    )
    settled = owners_only(tables["dam_allocations"]).filter(pl.col("settled") != 0)
    allocated = by(settled.group_by("hour", "constraint_id", maintain_order=True).agg(pl.col("settled").sum()), "hour")
    sources, held = _hourly_sources(tables), tuple(tables["tcc_set"]["source_file"].unique().sort())

    def part(title: str, dollars: float, *working: str, cited: tuple[str, ...] = (), **about: object) -> Node:
        if factor is None:
            return Node(title, dollars, working, cited, about=about)
        return Node(title, factor * dollars, (*working, f"{n(factor)} x {usd(dollars)}"), cited, about=about)

    for row in hourly.iter_rows(named=True):
        parts = [part("congestion rents", row["congestion_rents"], _rents(row), cited=sources[row["hour"],])]
        parts.append(part("TCC payments", -row["tcc_payments"], cited=held))
        parts += [
            part(f"owners' allocations on {a['constraint_id']}", -a["settled"], constraint_id=a["constraint_id"])
            for a in allocated.get((row["hour"],), ())
        ]
        yield group(row["hour"], parts, [f"B-1: the hour's NCR is {usd(row['ncr'])}"], hour=row["hour"])


def ncr_share(tables: MonthTables, rows: pl.DataFrame) -> Iterator[Node]:
    """B-15, without the hours."""
    share, terms = rows.row(0, named=True), tables["ncr_terms"]
    own = terms.filter(owner=share["owner"])
    working = [
        f"{component} from {basis} of {origin}: {usd(value)}" for _, component, basis, origin, value in own.rows()
    ]
    working += (
        [f"factor = {usd(float(own['value'].sum()))} / {usd(float(terms['value'].sum()))}"]
        if terms.height
        else _mw_mile_terms(tables, share["owner"])
    )
    rights = sources_of(tables["rights"].join(own, left_on="right_id", right_on="origin", how="semi"))
    title = f"{n(share['factor'])} of NCR_m, {usd(float(tables['net_congestion_rents']['ncr'].sum()))}"
    yield Node(title, share["value"], tuple(working), rights)


def net_congestion_rents(tables: MonthTables, rows: pl.DataFrame) -> Iterator[Node]:
    for share in ncr_share(tables, rows):
        yield group(share.title, ncr_hours(tables, rows["factor"][0]), share.working, share.sources)


def _by_round(leaf: Callable[[Row], Node]) -> Explainer:
    def explain(tables: MonthTables, rows: pl.DataFrame) -> Iterator[Node]:
        prices = cited_by(tables, "round_prices", "round_id")
        for (round_id,), own in by(rows, "round_id").items():
            yield group(f"round {round_id}", map(leaf, own), sources=prices.get((round_id,), ()), round_id=round_id)

    return explain


def _award(row: Row) -> Node:
    return Node(
        f"{row['side']} {row['poi']} to {row['pow']}",
        row["value"],
        (f"{n(row['mw'])} MW x {n(row['price'])}",),
        source(row),
    )


def _release(row: Row) -> Node:
    working = f"{n(row['mw'])} MW x max(0, {n(row['price'])}) x {n(row['funded'])} funded"
    if row.get("direct_sale"):
        working = f"17.5.3.5: {working}, less the whole of that value, which a Direct Sale has brought in"
    return Node(f"right {row['right_id']}", row["value"], (working,), source(row))


@remembered
def _weightiest(tables: MonthTables, table: str, *keys: str) -> dict[tuple[object, ...], str]:
    """For each round and owner, the terms of the facilities that weigh most in its coefficient."""
    values = tables[table]
    rounds = (tables.calendar[name] for name in values["round_id"].unique())
    owned = [
        r.rows(values).join(ownership_in(tables["ownership"], r)["facility", "owner"].unique(), "facility")
        for r in rounds
    ]
    if not owned:
        return {}
    ranked, on = pl.concat(owned).sort(-pl.col("value"), "facility"), ["round_id", "owner", *keys]
    largest = ranked.with_columns(count=pl.len().over(on)).filter(pl.int_range(pl.len()).over(on) < 3)

    def term(row: Row) -> str:
        flows, prices = f"{n(row['flow'])} - {n(row['other_flow'])}", f"{n(row['to_price'])} - {n(row['from_price'])}"
        return f"{row['facility']} |({flows}) x ({prices})|"

    return {
        key: ", ".join(map(term, rows)) + (f" and {more:,} more" if (more := rows[0]["count"] - len(rows)) else "")
        for key, rows in by(largest, *on).items()
    }


def _coefficient(row: Row, formula: str, top: str | None) -> list[str]:
    ratio = f"{formula}: coefficient = {usd(row['owner_value'])} / {usd(row['total_value'])} = {n(row['coefficient'])}"
    return [ratio, *([f"its facilities, largest first: {top}"] if top else [])]


@remembered
def _revenue_sources(tables: MonthTables) -> dict[str, dict[tuple[object, ...], tuple[str, ...]]]:
    return {
        "purchases": sources_by(tables["award_amounts"].filter(side="buy"), "round_id"),
        "sales": sources_by(tables["award_amounts"].filter(side="sell"), "round_id"),
        **{
            kind: sources_by(tables["release_payments"].filter(kind=kind), "round_id")
            for kind in ("etcnl", "original_residual")
        },
        "owner_allocations": sources_by(tables["auction_residuals"], "round_id"),
    }


def net_auction_revenue(tables: MonthTables, rows: pl.DataFrame) -> Iterator[Node]:
    cited = _revenue_sources(tables)
    for row in rows.iter_rows(named=True):
        round_id, coefficient = row["round_id"], row["coefficient"]
        revenue, by_flows = (
            tables["net_auction_revenue"].filter(round_id=round_id).row(0, named=True),
            row["formula"] in ("B-28", "N-24"),
        )
        top = _weightiest(tables, "facility_values").get((round_id, row["owner"])) if by_flows else None
        working = _coefficient(row, row["formula"], top)
        if row["formula"] == "B-29":
            working.append("the revenue is negative, or B-28 has no denominator, so owners share by their own revenues")
        signed = {name: revenue[name] * (1 if name == "purchases" else -1) for name in cited if revenue[name]}
        parts = (
            Node(
                name.replace("_", " "),
                coefficient * dollars,
                (f"{n(coefficient)} x {usd(dollars)}",),
                cited[name].get((round_id,), ()),
            )
            for name, dollars in signed.items()
        )
        notes = [f"B-16: the round's revenue is {usd(revenue['nar'])}", *working]
        notes += _mw_mile_terms(tables, row["owner"]) if row["formula"] == "IMWM" else []
        yield group(f"round {round_id}", parts, notes, round_id=round_id)


@remembered
def _historic_sources(tables: MonthTables) -> dict[tuple[object, ...], tuple[str, ...]]:
    return sources_by(historic_rights(tables["rights"], tables["locations"]), "capability_period", "poi", "pow")


def hfptcc_revenue(tables: MonthTables, rows: pl.DataFrame) -> Iterator[Node]:
    rights = _historic_sources(tables)
    for row in rows.iter_rows(named=True):
        top = _weightiest(tables, "hfptcc_values", "poi", "pow").get(
            (row["round_id"], row["owner"], row["poi"], row["pow"])
        )
        working = (
            f"B-30: {usd(row['revenue'] / row['round_pct'])} x {n(row['round_pct'])} = {usd(row['revenue'])}",
            *_coefficient(row, "B-31", top),
            f"B-32: {usd(row['revenue'])} x {n(row['coefficient'])}",
        )
        title, cited = (
            f"round {row['round_id']}, {row['poi']} to {row['pow']}",
            rights[row["capability_period"], row["poi"], row["pow"]],
        )
        yield Node(title, row["value"], working, cited, about={"round_id": row["round_id"]})


def hfptcc_price(tables: MonthTables, rows: pl.DataFrame) -> Iterator[Node]:
    return (Node(f"right {row['right_id']}", row["value"], sources=source(row)) for row in rows.iter_rows(named=True))


def customer_terms(tables: MonthTables, rows: pl.DataFrame) -> Iterator[Node]:
    units = tuple(tables["customer_billing_units"]["source_file"].unique().sort())
    for row in rows.iter_rows(named=True):
        if row["units"] is None:
            yield Node("passed through", row["value"], sources=source(row))
            continue
        rate = n(row["rate"]) if row["cost"] is None else f"{usd(row['cost'])} / {n(row['total_units'])} MWh"
        cited = source(row) if row["section"].startswith("16.") else source(row) + units
        yield Node(
            f"{row['start']} {row['area']}",
            row["value"],
            (f"{n(row['units'])} MWh x {rate}",),
            cited,
            about={"hour": row["start"]},
        )


EXPLAINERS: dict[str, Explainer] = {
    "congestion_rents": congestion_rents,
    "tcc_payments": _paths(_tcc_payment),
    "surcharge": _paths(_surcharge),
    "net_congestion_rents": net_congestion_rents,
    **dict.fromkeys(("auction_purchases", "auction_sales"), _by_round(_award)),
    **dict.fromkeys(("etcnl_releases", "original_residual_releases"), _by_round(_release)),
    "net_auction_revenue": net_auction_revenue,
    "hfptcc_price": hfptcc_price,
    "hfptcc_revenue": hfptcc_revenue,
}
