"""Simulated side feeds for the bundled market: customer feeds that bill every section, and MW-miles."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

from tccsettle.core.months import ISO_8601, Month
from tccsettle.tables.rate_schedule import COSTS, PASS_THROUGH

_ZONES = {"A": "Western", "C": "Western", "E": "Upstate", "G": "Hudson", "J": "Metro", "K": "Island"}
_UNITS = (
    ("Muni One", "load", 300, "G1", "other"),
    ("Retail One", "load", 900, "J1", "con_edison"),
    ("Retail Two", "load", 400, "J1", "con_edison"),
    ("Retail Two", "load", 350, "K1", "lipa"),
    ("Power Supply", "station_power", 12, "J1", "con_edison"),
    ("Power Supply", "injection", 1900, None, None),
    ("Trader 1", "export", 80, None, None),
    ("Trader 1", "cts_export", 40, None, None),
    ("Trader 2", "cts_injection", 60, None, None),
    ("Trader 2", "wheel_through", 25, None, None),
    ("Trader 3", "virtual", 150, None, None),
    ("Retail One", "demand_response", 2, None, None),
)
_TRANSACTIONS = (
    ("T1", "Retail One", "internal", True, "GEN_C1", "ZONE_J", 30, 34, None, None, None, None, None),
    ("T2", "Muni One", "import", False, "GEN_A1", "ZONE_G", 0, 20, 5, "ieso", "ieso", None, None),
    ("T3", "Trader 1", "export", True, "GEN_E1", "GEN_G3", 80, 80, 10, None, None, "pjm", "pjm"),
    ("T4", "Trader 2", "wheel_through", True, "GEN_A1", "GEN_K1", 25, 25, None, "hq", "hq", "isone", "isone"),
)


def _frame(names: str, rows: Sequence[Sequence[object]]) -> pl.DataFrame:
    return pl.DataFrame(rows, names.split(), orient="row", infer_schema_length=None)


def _costs(month: Month, rng: np.random.Generator) -> pl.DataFrame:
    hours = month.hours()
    periods = {
        "hour": hours.select("hour")[::6],
        "day": hours.select("day").unique().sort("day"),
        "month": pl.DataFrame({"reference": "sample"}),
    }
    periods["Billing Period"] = periods["month"]
    scale = {"hour": 200, "day": 2000, "Billing Period": 40_000, "month": 40_000}
    parts = (
        periods[rule.entered_by].with_columns(
            cost=pl.lit(name),
            amount=(
                rng.uniform(0.5, 1.5, periods[rule.entered_by].height)
                * scale[rule.entered_by]
                / (4 if "receipts" in name else 1)
            ).round(2),
            subzone=pl.lit("J1" if rule.area == "subzone" else None, pl.String),
        )
        for name, rule in COSTS.items()
    )
    return pl.concat(parts, how="diagonal").select("cost", "amount", "hour", "day", "subzone", "reference")


def write_extras(folder: Path, month: Month) -> None:
    rng, hours, year = np.random.default_rng(0), month.hours().select("hour"), month.year
    units = hours.join(_frame("customer kind mwh subzone district", _UNITS), how="cross", maintain_order="left_right")
    columns = "transaction_id customer type firm poi pow day_ahead_mwh real_time_mwh curtailed_mwh"
    columns += " source enters_from exits_to sink"
    transactions = hours[::12].join(_frame(columns, _TRANSACTIONS), how="cross", maintain_order="left_right")
    congestion = pl.read_csv(folder / "dam" / str(month) / "prices.csv").filter(
        pl.col("hour").is_in(hours[::12]["hour"].dt.to_string(ISO_8601).implode())
    )
    history = [
        (str(Month(year - 1, 6) + -back), name, revenue, mwh)
        for back in range(36)
        for name, revenue, mwh in (("virtual", 9000, 105_000), ("tcc", 70_000, 1_900_000))
    ]
    files = {
        "customers/reference/years": _frame(
            "year iso_budget estimated_mwh estimated_cts_mwh voltage_payments voltage_adjustment voltage_mwh",
            [(year - back, 20e6 - 600e3 * back, 18e6, 350e3, 7e6, -150e3, 18.2e6) for back in range(3)],
        ),
        "customers/reference/activity_rates": _frame(
            "year activity rate requirement",
            [(year - back, *row) for back in (1, 2) for row in (("virtual", 0.09, 110e3), ("tcc", 0.037, 850e3))],
        ),
        "customers/reference/activity_history": _frame("billed_in activity revenue mwh", history),
        f"customers/{month}/billing_units": units.with_columns(
            (pl.col("mwh") * rng.uniform(0.8, 1.2, units.height)).round(1)
        ),
        f"customers/{month}/true_up_units": _frame(
            "customer kind mwh",
            [("Muni One", "load", 210e3), ("Retail One", "load", 650e3), ("Trader 1", "export", 55e3)],
        ),
        f"customers/{month}/costs": _costs(month, rng),
        f"customers/{month}/pass_through": _frame(
            "customer line charge", [("Retail One", line, 1250.0) for line in PASS_THROUGH]
        ),
        f"customers/{month}/transactions": transactions,
        f"customers/{month}/lbmps": congestion.select(
            "hour",
            "location",
            day_ahead=(30 + pl.col("congestion")).round(2),
            real_time=(28 + 1.1 * pl.col("congestion")).round(2),
        ),
        "mw_mile/interfaces": _frame(
            "interface from_location to_location",
            [(f"{a}_TO_{b}", f"ZONE_{a}", f"ZONE_{b}") for a, b in pairwise(_ZONES)],
        ),
        "mw_mile/circuits": _frame(
            "zone owner mw_miles",
            [
                (zone, name, miles)
                for zone, owner in _ZONES.items()
                for name, miles in ((owner, 9000), ("Authority", 2000))
            ],
        ),
    }
    for name, rows in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        rows.write_csv(folder / f"{name}.csv", datetime_format=ISO_8601, float_scientific=False)
