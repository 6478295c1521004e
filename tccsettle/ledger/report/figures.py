"""The summaries that the page and the workbook share."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import polars as pl

from tccsettle.core.findings import NOT_RUN, LeftOut
from tccsettle.core.money import sign
from tccsettle.core.shared import remembered
from tccsettle.store.version import Version
from tccsettle.tables.rate_schedule import CUSTOMER_LINES
from tccsettle.tables.results.studies import ASSUMES
from tccsettle.tariff.lines import ORDER
from tccsettle.tariff.zeroing import owners_only

FLOWS = ("congestion_rents", "tcc_payments", "owner_allocations", "ncr")
_T = TypeVar("_T")


def if_possible(make: Callable[[], _T]) -> _T | None:
    """None if it needs a table which a study left out."""
    try:
        return make()
    except LeftOut:
        return None


def where_possible(parts: Mapping[str, Callable[[], _T | None]]) -> dict[str, _T]:
    """Each part but those that are empty or not possible."""
    return {name: part for name, make in parts.items() if (part := if_possible(make)) is not None}


def statement(version: Version) -> pl.DataFrame:
    place = pl.col("line").replace_strict({line: at for at, line in enumerate(ORDER)}, default=len(ORDER))
    assumes = [ASSUMES] if version.study else []
    lines = version["statement"]
    if assumes and ASSUMES not in lines.columns:  # an earlier release did not say
        lines = lines.with_columns(pl.lit(None, pl.String).alias(ASSUMES))
    return lines.sort("party", place).select("party", "line", "formula", "amount", *assumes)


def customer_charges(version: Version) -> pl.DataFrame:
    """What all customers were billed on each line, named in words, in the tariff's order."""
    totals = version.stored("customer_charges").group_by("section", "line").agg(pl.col("amount").sum())
    in_order = totals.sort(pl.col("section").str.split(".").cast(pl.List(pl.Int64)), "line")
    return in_order.select(pl.col("line").replace(CUSTOMER_LINES).alias("charge"), "section", "amount")


def waterfall(version: Version) -> dict[str, float]:
    """The steps from Congestion Rents to NCR_m."""
    totals = version["net_congestion_rents"].select(pl.col(FLOWS).sum()).row(0, named=True)
    settled = owners_only(version["dam_allocations"])["settled"]
    return {
        "Congestion rents": totals["congestion_rents"],
        "TCC payments": -totals["tcc_payments"],
        "Charges to owners": -float(settled.clip(upper_bound=0).sum()),
        "Payments to owners": -float(settled.clip(0).sum()),
    }


def daily(version: Version) -> pl.DataFrame:
    return version["net_congestion_rents"].group_by(day=pl.col("hour").dt.date()).agg(pl.col(FLOWS).sum()).sort("day")


@remembered
def billed_contributions(version: Version) -> pl.DataFrame:
    """The Day-Ahead contributions that reached an owner's statement."""
    kept = owners_only(version["dam_allocations"]).filter(pl.col("zeroed_by").is_null())
    return version["dam_contributions"].join(kept, ["hour", "constraint_id", "party", "kind"], "semi")


@remembered
def by_outage(version: Version) -> pl.DataFrame:
    """What owners were billed Day-Ahead, by the facility whose change of status caused it."""
    parts = billed_contributions(version)
    return parts.group_by("party", "facility", "change").agg(pl.col("amount").sum()).sort("amount", "party", "facility")


@remembered
def by_constraint(version: Version) -> pl.DataFrame:
    settled = owners_only(version["dam_allocations"]).group_by("party", "constraint_id")
    return settled.agg(amount=pl.col("settled").sum()).sort("amount", "party", "constraint_id")


def zeroed(version: Version) -> pl.DataFrame:
    """What was set to zero, and why, in the tables that it has."""
    small = version.stored("dam_residuals").filter(pl.col("dcr") == 0, sign(pl.col("dcr_raw")) != 0)
    reasons = {"B-14": "B-14: an outage would earn, or a return cost", "B-27": "B-27: the same, at auction"}
    reasons |= {"missing_data": "formula failure: missing data", "cost_causation": "formula failure: cost causation"}
    parts = [small.select(why=pl.lit("at or below the threshold"), party=pl.lit("no one"), amount="dcr_raw")]
    for table in ("dam_allocations", "auction_allocations"):
        parts.append(
            version.stored(table)
            .drop_nulls("zeroed_by")
            .select(why=pl.col("zeroed_by").replace(reasons), party="party", amount="amount")
        )
    totals = {
        "count": pl.len(),
        "charges": pl.col("amount").clip(upper_bound=0).sum(),
        "payments": pl.col("amount").clip(0).sum(),
    }
    return pl.concat(parts).group_by("why", "party").agg(**totals).sort("why", "party")


def trend(versions: list[Version]) -> pl.DataFrame:
    months = (
        version["net_congestion_rents"].select(
            pl.lit(str(version.month)).alias("month"), pl.lit(version.number).alias("version"), pl.col(FLOWS).sum()
        )
        for version in versions
    )
    return pl.concat(months)


def owners_by_month(versions: list[Version]) -> pl.DataFrame:
    """Each owner's Day-Ahead allocations and share of NCR_m, together."""
    day_ahead = pl.col("line").str.starts_with("dam_") | (pl.col("line") == "net_congestion_rents")
    months = (v["statement"].filter(day_ahead).with_columns(month=pl.lit(str(v.month))) for v in versions)
    return pl.concat(months).group_by("party", "month").agg(pl.col("amount").sum()).sort("party", "month")


def checks_by_step(version: Version) -> dict[str, pl.DataFrame]:
    """What each step's gate checked. A version that the first releases sealed has no such record."""
    results = version["gate_results"].with_columns(pl.col("verdict").replace(NOT_RUN, "not run"))
    return {
        str(step): own.select("table", "check", "column", "verdict", "rows_judged", "observed")
        for (step,), own in results.group_by("step", maintain_order=True)
    }
