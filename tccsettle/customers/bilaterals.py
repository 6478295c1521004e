"""Transmission Usage Charges on Bilateral Transactions, with the adjustments of 16.3.4."""

from collections.abc import Iterator

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.noise import NOISE_MW, nonzero
from tccsettle.tariff.rents import with_path_price

_TYPE, _CURTAILED = pl.col("type"), pl.col("curtailed_mwh").fill_null(0)
FOLLOWS_OUTPUT = (
    (_TYPE == "internal") & pl.col("follows_output").fill_null(False) & ~pl.col("bid_reserves").fill_null(False)
)


def real_time_service() -> pl.Expr:
    """16.3.4: firm internal and import service is never reduced. 16.3.4.2: some Generators' follows their output."""
    never_reduced = pl.col("firm") & _TYPE.is_in(["internal", "import"])
    scheduled = pl.when(never_reduced).then("real_time_mwh").otherwise(pl.col("real_time_mwh") - _CURTAILED)
    return pl.when(FOLLOWS_OUTPUT).then("real_time_energy_mwh").otherwise(scheduled)


def imbalance_mwh() -> pl.Expr:
    """16.3.4.1 and 16.3.4.2: service that the source's energy did not cover, in the worse of the two markets."""
    delivered = pl.coalesce("real_time_energy_mwh", pl.col("real_time_mwh") - _CURTAILED)
    short = pl.max_horizontal(
        0, pl.col("day_ahead_mwh") - pl.col("day_ahead_energy_mwh"), real_time_service() - delivered
    )
    return pl.when(_TYPE == "wheel_through").then(0.0).otherwise(short)


def usage_charges(
    rows: pl.DataFrame, prices: pl.DataFrame, pass_through: pl.DataFrame, findings: Findings
) -> Iterator[pl.DataFrame]:
    """TUC = MWh x (LBMP at POW - LBMP at POI). In real time it is on the change from the Day-Ahead schedule.

    Non-firm service pays real-time congestion on its Day-Ahead MWh too, for as long as it is not reduced.
    """
    day_ahead, real_time = (with_path_price(rows, prices, ["hour"], market) for market in ("day_ahead", "real_time"))
    replaced = pl.when(~pl.col("firm") & (_TYPE == "import")).then(_CURTAILED).otherwise(0.0)
    kept = pl.when(~pl.col("firm")).then(pl.min_horizontal(real_time_service(), "day_ahead_mwh")).otherwise(0.0)
    congested = with_path_price(rows.filter(kept > 0), prices, ["hour"], "real_time_congestion")
    message = "lbmps has no real_time_congestion at its ends, so it is not charged under 16.3.3.6"
    findings.warn(congested.filter(pl.col("path_price").is_null()), "transaction_id", message)
    for priced, line, section, units, rate in (
        (day_ahead, "day_ahead_tuc", "16.3.3", pl.col("day_ahead_mwh"), "path_price"),
        (real_time, "real_time_tuc", "16.3.4", real_time_service() - pl.col("day_ahead_mwh"), "path_price"),
        (congested.filter(pl.col("path_price") > 0), "non_firm_congestion", "16.3.3.6", kept, "path_price"),
        (real_time, "replacement_energy", "16.3.4.3", replaced, "pow_price"),
    ):
        terms = priced.with_columns(
            line=pl.lit(line), section=pl.lit(section), start="hour", area="transaction_id", units=units, rate=rate
        )
        yield terms.filter(nonzero(pl.col("units"), NOISE_MW)).with_columns(value=-pl.col("units") * pl.col("rate"))

    short = rows.group_by("customer").agg(mwh=imbalance_mwh().sum()).filter(nonzero(pl.col("mwh"), NOISE_MW))
    unbilled = short.join(pass_through.filter(line="energy_imbalance"), "customer", "anti")
    for customer, mwh in unbilled.sort("customer").iter_rows():
        findings.notice(
            f"{customer} is {mwh:,.3f} MWh short of its service, but pass_through has no energy_imbalance for it"
        )
