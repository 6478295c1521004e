"""One self-contained HTML page. Jinja escapes every name, and the page's policy allows no script and no request."""

from decimal import Decimal
from importlib.resources import files
from typing import Any

import polars as pl
from jinja2 import Environment, StrictUndefined

from tccsettle.core.findings import describe, usd
from tccsettle.core.settings import settings_in
from tccsettle.ledger.report import charts, figures
from tccsettle.ledger.store import Version
from tccsettle.tariff.threshold import threshold_curve

_DRILLED, _NOTICES = 12, 50


def _cell(value: object) -> str:
    return f"{value:z,.2f}" if isinstance(value, float | Decimal) else "" if value is None else str(value)


def _month(version: Version) -> dict[str, Any]:
    lines, daily, steps = figures.statement(version), figures.daily(version), figures.waterfall(version)
    outages, constraints = figures.by_outage(version), figures.by_constraint(version)
    settings, threshold = settings_in(version["settings"], version.month), version["dcr_threshold"].row(0, named=True)
    owners = set(version["ownership"]["owner"])
    parties = [
        {
            "name": party,
            "owner": party in owners,
            "total": own["amount"].sum(),
            "lines": own.drop("party").with_columns(pl.col("line").str.replace_all("_", " ")),
            "outages": outages.filter(party=party)
            .drop("party")
            .sort(pl.col("amount").abs(), descending=True)
            .head(_DRILLED),
            "constraints": constraints.filter(party=party)
            .drop("party")
            .sort(pl.col("amount").abs(), descending=True)
            .head(_DRILLED),
        }
        for (party,), own in lines.group_by("party", maintain_order=True)
    ]
    drawn = {
        "From rents to NCR_m": charts.waterfall(steps),
        "Daily rents against TCC payments": charts.lines(
            "Daily rents against TCC payments",
            daily["day"].dt.to_string("%b %-d").to_list(),
            {"congestion rents": daily["congestion_rents"], "TCC payments": daily["tcc_payments"]},
        ),
    }
    if outages.height:
        named = outages.with_columns(cause=pl.format("{} {}", "facility", "change"))
        drawn["Charges and payments by outage"] = charts.ranked("By outage", named, "cause")
        drawn["Charges and payments by constraint"] = charts.ranked("By constraint", constraints, "constraint_id")
    if threshold["reading"] in ("magnitudes", "signed"):
        curve = threshold_curve(version["dam_residuals"]["dcr_raw"], settings)
        drawn["The DCR Allocation Threshold and its cap"] = charts.threshold(curve, threshold, settings.dcr_threshold)
    return {
        "version": version,
        "manifest": version.manifest,
        "informational": threshold["reading"] == "off",
        "headlines": {
            "Congestion rents": steps["Congestion rents"],
            "TCC payments": -steps["TCC payments"],
            "Net Congestion Rents": sum(steps.values()),
        },
        "charts": drawn,
        "parties": sorted(parties, key=lambda party: not party["owner"]),
        "zeroed": figures.zeroed(version),
        "auctions": version["net_auction_revenue"],
        "customers": version["customer_charges"]
        .group_by("section", "line")
        .agg(pl.col("amount").sum())
        .sort("section", "line"),
        "gates": pl.DataFrame(version.manifest["gates"]).select(
            "stage", pl.col("gate").str.replace_all("_", " "), "passed", "warnings"
        ),
        "checks": figures.checks_by_step(version),
        "verdicts": dict(version["gate_results"]["verdict"].value_counts().rows()),
        "notices": [describe(row) for row in version["notices"].head(_NOTICES).iter_rows(named=True)],
        "more_notices": max(0, version["notices"].height - _NOTICES),
    }


def _range(versions: list[Version]) -> dict[str, Any]:
    trend, owners = figures.trend(versions), figures.owners_by_month(versions)
    months = trend["month"].to_list()
    by_owner = {
        str(party): trend.join(own, "month", "left", maintain_order="left")["amount"].cast(pl.Float64)
        for (party,), own in owners.group_by("party", maintain_order=True)
    }
    outages = pl.concat(map(figures.by_outage, versions))
    drawn = {
        "Rents against TCC payments": charts.lines(
            "Rents", months, {"congestion rents": trend["congestion_rents"], "TCC payments": trend["tcc_payments"]}
        ),
        "Net Congestion Rents": charts.lines(
            "NCR_m", months, {"NCR_m": trend["ncr"], "allocations": trend["owner_allocations"]}
        ),
        "Each owner's allocations and share of NCR_m": charts.lines("By owner", months, by_owner),
        "The costliest facilities": charts.ranked("By facility", outages, "facility"),
    }
    totals = (
        pl.concat(map(figures.statement, versions))
        .group_by("party", "line", maintain_order=True)
        .agg(pl.col("amount").sum())
    )
    return {"charts": drawn, "trend": trend, "totals": totals.sort("party", maintain_order=True)}


def html_report(versions: list[Version]) -> bytes:
    """One month in detail, or the trends over several."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"cell": _cell, "usd": lambda amount: usd(float(amount))}
    template = environment.from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    single = len(versions) == 1
    title = str(versions[0].month) if single else f"{versions[0].month} to {versions[-1].month}"
    return template.render(title=title, single=single, **(_month(versions[0]) if single else _range(versions))).encode()
