"""The billing units that most charges are shared by."""

from dataclasses import dataclass

import polars as pl

from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.months import INSTANT
from tccsettle.core.shared import Shared
from tccsettle.tables.rate_schedule import Period, Recovery

POT = ["start", "area"]


def area_of(recovery: Recovery) -> pl.Expr:
    return pl.col("subzone") if recovery.area == "subzone" else pl.lit(recovery.area or "NYCA")


@dataclass(frozen=True, eq=False)
class Usage(Shared, asset="customer_usage"):
    """Each customer's Billing Units (6.1), by hour, day, Billing Period or month."""

    calendar: MonthCalendar
    customer_billing_units: pl.DataFrame
    customer_true_up_units: pl.DataFrame

    def start_of(self, period: Period, hour: pl.Expr) -> pl.Expr:
        """When each hour's period begins. A week runs from Saturday, and is cut at the month's ends (reading 33)."""
        first = pl.lit(self.calendar.hours["hour"][0], INSTANT)
        if period == "Billing Period" and self.calendar.settings.billing_period == "week":
            return pl.max_horizontal(
                first, hour.dt.truncate("1d").dt.offset_by("2d").dt.truncate("1w").dt.offset_by("-2d")
            )
        if period in ("Billing Period", "month"):
            return first
        return hour.dt.truncate("1d") if period == "day" else hour

    def billed(self, recovery: Recovery, period: Period, kinds: tuple[str, ...]) -> pl.DataFrame:
        units = (self.customer_true_up_units if recovery.true_up else self.customer_billing_units).filter(
            pl.col("kind").is_in(kinds)
        )
        units = units.filter(district=recovery.area) if recovery.area not in (None, "subzone") else units
        placed = units.with_columns(start=self.start_of(period, pl.col("hour")), area=area_of(recovery))
        return (
            placed.group_by(*POT, "customer")
            .agg(units=pl.col("mwh").sum())
            .filter(pl.col("units") > 0)
            .sort(*POT, "customer")
        )
