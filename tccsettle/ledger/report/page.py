"""One self-contained HTML page. Jinja escapes every name, and the page's policy allows no script and no request."""

from decimal import Decimal
from typing import Any

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from tccsettle.core.findings import describe, usd
from tccsettle.core.settings import settings_in
from tccsettle.holders.costs import Paths, settled_paths
from tccsettle.ledger import by_constraint
from tccsettle.ledger.caveats import caveats
from tccsettle.ledger.explain import whole_statement
from tccsettle.ledger.explain.tree import group
from tccsettle.ledger.initial import owners_of
from tccsettle.ledger.report import charts, drill, figures
from tccsettle.ledger.report.timeline import timeline
from tccsettle.ledger.round_copies import in_report_of
from tccsettle.store.version import Version
from tccsettle.tariff.threshold import threshold_curve

_DRILLED, _CONSTRAINTS, _NOTICES = 12, 25, 50
_WORKING = ("dam_contributions", "auction_contributions", "path_payments", "award_amounts")
_NO_PATHS = Paths(pl.DataFrame(schema={"holder": pl.String, "month": pl.String}), "", [])
_BRIEF = 10_000  # with more rows of those than this, the page that a run writes does not go below the lines


def _cell(value: object) -> str:
    if isinstance(value, Decimal) and value.as_tuple().exponent == -4:  # a shift factor
        return str(value)
    return f"{value:z,.2f}" if isinstance(value, float | Decimal) else "" if value is None else str(value)


def _charts(version: Version) -> dict[str, Markup]:
    def daily() -> Markup:
        days = figures.daily(version)
        series = {"congestion rents": days["congestion_rents"], "TCC payments": days["tcc_payments"]}
        return charts.lines("Daily rents against TCC payments", days["day"].dt.to_string("%b %-d").to_list(), series)

    def ranked(title: str, rows: pl.DataFrame, by: pl.Expr) -> Markup | None:
        return charts.ranked(title, rows.with_columns(name=by), "name") if rows.height else None

    def threshold() -> Markup | None:
        settings, found = settings_in(version["settings"], version.month), version["dcr_threshold"].row(0, named=True)
        if found["reading"] not in ("magnitudes", "signed"):
            return None
        return charts.threshold(
            threshold_curve(version["dam_residuals"]["dcr_raw"], settings), found, settings.dcr_threshold
        )

    return figures.where_possible(
        {
            "From rents to NCR_m": lambda: charts.waterfall(figures.waterfall(version)),
            "Daily rents against TCC payments": daily,
            "Charges and payments by outage": lambda: ranked(
                "By outage", figures.by_outage(version), pl.format("{} {}", "facility", "change")
            ),
            "Charges and payments by constraint": lambda: ranked(
                "By constraint", figures.by_constraint(version), pl.col("constraint_id")
            ),
            "The DCR Allocation Threshold and its cap": threshold,
        }
    )


def _headlines(version: Version) -> dict[str, float]:
    return figures.where_possible(
        {
            "Congestion rents": lambda: float(version["congestion_rents"]["congestion_rents"].sum()),
            "TCC payments": lambda: float(version["holder_payments"]["payment"].sum()),
            "Net Congestion Rents": lambda: float(version["net_congestion_rents"]["ncr"].sum()),
        }
    )


def _notices(version: Version, *, routine: bool) -> list[str]:
    rows = version.notices(routine=routine)
    more = [f"{rows.height - _NOTICES:,} more are in the table notices."] * (rows.height > _NOTICES)
    return [describe(row) for row in rows.drop("routine").head(_NOTICES).iter_rows(named=True)] + more


def _paths(versions: list[Version]) -> Paths:
    """A study that lacks the payments or the awards has none."""
    return figures.if_possible(lambda: settled_paths(versions)) or _NO_PATHS


def _constraints(versions: list[Version]) -> dict[str, Any]:
    """The funding of the months that have it, or else their payments alone."""
    rows, said = None, [line for version in versions for line in by_constraint.cautions(version)]
    if funded := [version for version in versions if "constraint_funding" in version]:
        rows = by_constraint.funding(funded, _CONSTRAINTS)
    elif split := [version["payments_by_constraint"] for version in versions if "payments_by_constraint" in version]:
        rows = by_constraint.payments(pl.concat(split), _CONSTRAINTS)
    return {"rows": None if rows is None else rows.drop("constraint_id"), "cautions": said}


def _holders_constraints(version: Version) -> dict[str, pl.DataFrame]:
    if "payments_by_constraint" not in version:
        return {}
    rows, size = version["payments_by_constraint"], pl.col("payment").abs()
    sizes = rows.select("holder", size.to_physical().cast(pl.Int64)).with_row_index().filter(size > 0)
    places = sizes.group_by("holder").agg(pl.col("index").top_k_by(["payment", "index"], _DRILLED))
    top = rows[places["index"].explode().drop_nulls().sort()]
    factor = pl.col("shift_factor").round(4).cast(pl.Decimal(18, 4))
    return {
        "TCC payments by constraint": by_constraint.payments(rows, _DRILLED, "holder"),
        "The largest, by path and constraint": top.drop("month").with_columns(factor).sort(-size, maintain_order=True),
    }


def _month(version: Version, *, brief: bool) -> dict[str, Any]:
    def largest(party: object) -> dict[str, pl.DataFrame]:
        return {
            title: own.drop("party").sort(pl.col("amount").abs(), descending=True).head(_DRILLED)
            for title, rows in behind.items()
            if (own := rows.filter(party=party)).height
        }

    lines = figures.statement(version)
    behind = figures.where_possible(
        {
            "Largest Day-Ahead amounts by outage": lambda: figures.by_outage(version),
            "And by constraint": lambda: figures.by_constraint(version),
        }
    )
    brief = brief and sum(version.stored(table).height for table in _WORKING) > _BRIEF
    owners, (paths, counted, lacking) = owners_of(version), _NO_PATHS if brief else _paths([version])
    trees, ncr = ({}, []) if brief else whole_statement(version)
    paid = {} if brief or "path_payments" not in version else drill.payment_hours(version)
    split = _holders_constraints(version)
    parties = [
        {
            "name": party,
            "owner": party in owners,
            "total": own["amount"].sum(),
            "lines": own.drop("party").with_columns(pl.col("line").str.replace_all("_", " ")),
            "opened": [drill.statement_line(node, paid.get(str(party))) for node in trees.get(str(party), ())],
            "largest": largest(party),
            "constraints": {
                title: held.drop("holder", "constraint_id")
                for title, rows in split.items()
                if (held := rows.filter(holder=party)).height
            },
            "paths": paths.filter(holder=party).drop("holder", "month"),
        }
        for (party,), own in lines.group_by("party", maintain_order=True)
    ]
    return {
        "version": version,
        "manifest": version.manifest,
        "informational": "off" in version.stored("dcr_threshold")["reading"],
        "headlines": _headlines(version),
        "charts": _charts(version),
        "parties": sorted(parties, key=lambda party: not party["owner"]),
        "zeroed": figures.zeroed(version),
        "auctions": version.stored("net_auction_revenue"),
        "left_out": version.study.get("left_out", {}),
        "customers": figures.customer_charges(version),
        "gates": pl.DataFrame(version.manifest["gates"]).select(
            "stage", pl.col("gate").str.replace_all("_", " "), "passed", "warnings"
        ),
        "checks": figures.checks_by_step(version),
        "verdicts": dict(version["gate_results"]["verdict"].value_counts().rows()),
        "notices": {"Warnings": _notices(version, routine=False), "Notes": _notices(version, routine=True)},
        "brief": brief,
        "counted": counted,
        "lacking": lacking,
        "ncr": drill.opened(group("NCR_m, by B-1", ncr)) if ncr else None,
        "timeline": figures.if_possible(lambda: timeline(version)),
    }


def _range(versions: list[Version]) -> dict[str, Any]:
    months, owners = (
        pl.DataFrame({"month": [str(version.month) for version in versions]}),
        figures.owners_by_month(versions),
    )
    by_owner = {
        str(party): months.join(own, "month", "left", maintain_order="left")["amount"].cast(pl.Float64)
        for (party,), own in owners.group_by("party", maintain_order=True)
    }

    def trend(title: str, series: dict[str, str]) -> Markup:
        rows = figures.trend(versions)
        return charts.lines(title, months["month"].to_list(), {label: rows[name] for label, name in series.items()})

    shared = " and share of NCR_m" * all("ncr_allocations" in version for version in versions)
    drawn = figures.where_possible(
        {
            "Rents against TCC payments": lambda: trend(
                "Rents", {"congestion rents": "congestion_rents", "TCC payments": "tcc_payments"}
            ),
            "Net Congestion Rents": lambda: trend("NCR_m", {"NCR_m": "ncr", "allocations": "owner_allocations"}),
            f"Each owner's allocations{shared}": lambda: (
                charts.lines("By owner", months["month"].to_list(), by_owner) if by_owner else None
            ),
            "The costliest facilities": lambda: charts.ranked(
                "By facility", pl.concat(map(figures.by_outage, versions)), "facility"
            ),
        }
    )
    totals = (
        pl.concat(map(figures.statement, versions))
        .group_by("party", "line", maintain_order=True)
        .agg(pl.col("amount").sum())
    )
    paths, counted, lacking = _paths(versions)
    return {
        "holders": {
            holder: own.drop("holder")
            for (holder,), own in paths.sort(pl.col("holder"), maintain_order=True).group_by(
                "holder", maintain_order=True
            )
        },
        "counted": counted,
        "lacking": lacking,
        "charts": drawn,
        "trend": figures.where_possible({"By month": lambda: figures.trend(versions)}),
        "totals": totals.sort("party", maintain_order=True),
    }


def rendered(page: str, **values: object) -> bytes:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "cell": _cell,
        "is_numeric": lambda dtype: dtype.is_numeric(),
        "usd": lambda amount: usd(float(amount)),
    }
    return environment.get_template(page).render(**values).encode()


def html_report(versions: list[Version], *, brief: bool = False) -> bytes:
    """One month in detail, or the trends over several. `brief` leaves the working of a large month out."""
    single, study = len(versions) == 1, versions[0].store.study
    months = str(versions[0].month) if single else f"{versions[0].month} to {versions[-1].month}"
    return rendered(
        "page.html",
        title=f"Study {study}, {months}" if study else f"Congestion settlement, {months}",
        caveats=[caveat for version in versions for caveat in caveats(version)] + in_report_of(versions),
        single=single,
        constraints=_constraints(versions),
        **(_month(versions[0], brief=brief) if single else _range(versions)),
    )
