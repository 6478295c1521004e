"""A holder's whole book, as the tables that `payments` writes and the API returns."""

import polars as pl

from tccsettle.core.money import as_decimal, cents
from tccsettle.feeds.nyiso.daily import gaps
from tccsettle.holders import rates
from tccsettle.holders.costs import beside_costs
from tccsettle.holders.payments import PaidMonth, monthly_payments
from tccsettle.holders.prices import Files
from tccsettle.tables.feeds.account import POSTED_DAYS
from tccsettle.tables.feeds.feed import Feed
from tccsettle.tables.feeds.loose import CONSTRAINT_COSTS, NODAL_PRICES, POSTED_OUTAGES
from tccsettle.tables.feeds.reference import GENERATORS
from tccsettle.tariff.holders import PATH

Book = dict[str, pl.DataFrame]


def _explained(files: Files, month: PaidMonth) -> Book:
    from tccsettle.holders.constraints import explained  # SciPy is slow to import
    from tccsettle.holders.jumps import outage_changes

    tables, costs = files.tables, files.rows[CONSTRAINT_COSTS]
    costs = costs.filter(pl.col("hour").dt.date().is_between(month.hours["day"][0], month.hours["day"][-1]))
    tables.findings.block(costs.join(month.hours, "hour", "anti"), "hour", "not the beginning of an hour; correct it")
    if costs.is_empty():
        tables.findings.notice(f"none of the constraints bound in the priced days of {month.month}")
    missing = {gap: feed for feed, gap in gaps(tables.noted(POSTED_DAYS), month.hours) if feed != "prices"}
    for gap in missing:
        tables.findings.notice(gap)
    changes = outage_changes(tables, month, files.rows[POSTED_OUTAGES]) if POSTED_OUTAGES in files.rows else None
    return explained(month, costs, changes, tables.findings, whole="binding" not in missing.values())._asdict()


def book(files: Files, listed: Feed, *, hourly: bool, totals: bool) -> Book:
    """`payments`, the same without costs as `plain`, and all else that the files allow. A problem leaves it empty."""
    (tables, prices, rows), parts = files, list[Book]()
    tccs, month = rows[listed], None
    for month in () if tables.findings.blocked else monthly_payments(tables, prices, tccs, rows[GENERATORS]):
        parts.append({"payments": month.paths})
        if hourly:
            parts[-1]["hourly"] = month.by_hour().with_columns(pl.col("payment").round(6))
        if totals:
            parts[-1]["held"] = rates.volumes(month)
        if CONSTRAINT_COSTS in rows:
            parts[-1] |= _explained(files, month)
    if tables.findings.blocked or month is None:
        return {}
    found = {name: pl.concat(part[name] for part in parts) for name in parts[0]}
    paid = found["payments"]
    found["plain"] = paid.select("month", *PATH, as_decimal(cents(pl.col("payment", "surcharge"))))
    through_last = pl.concat([paid, pl.DataFrame({"month": [str(month.month)]})], how="diagonal")
    found["payments"] = beside_costs(through_last) if "cost" in paid.columns else found["plain"]
    if totals:
        found |= _totals(found["payments"], paid, found.pop("held"))
    if NODAL_PRICES in rows:
        from tccsettle.holders.valuation import valued

        last = month.hours["day"][-1]
        found["mark_to_market"] = valued(month.listed, rows[NODAL_PRICES], prices.places, last, tables.findings)
    return found


def _totals(shown: pl.DataFrame, paid: pl.DataFrame, held: pl.DataFrame) -> Book:
    if "cost" in paid.columns:
        rows = shown.join(paid.select("month", *PATH, "unknown"), ["month", *PATH], "left")
    else:
        rows = shown.with_columns(cost=pl.lit(None, pl.Decimal(18, 2)), unknown=False)
    return {
        "totals": rates.summed(rows, "holder"),
        "by_month": rates.summed(rows, "month", "holder"),
        "by_path": rates.by_path(rows, held),
    }
