"""The annual reset of the virtual and TCC rates: 6.1.2.4.4."""

from dataclasses import dataclass

import polars as pl

from tccsettle.core.findings import Findings, some
from tccsettle.core.months import Month
from tccsettle.core.settings import Settings
from tccsettle.core.shared import Shared

FIRST_YEAR = 2012  # the tariff states this year's rates and requirements


@dataclass(frozen=True, eq=False)
class AnnualRates(Shared, asset="annual_rates"):
    """The ISO's annual figures, and the virtual and TCC rates that 6.1.2.4.4 resets from them."""

    customer_years: pl.DataFrame
    customer_activity_rates: pl.DataFrame
    customer_activity_history: pl.DataFrame
    settings: Settings

    def annual(self, year: int, column: str) -> float:
        values = self.customer_years.filter(year=year)[column].drop_nulls()
        if values.is_empty():
            Findings().stop(f"customers/reference/years needs {column} for {year}; add it, even if it is 0")
        return float(values[0])

    def _stated(self, activity: str, year: int, column: str) -> float | None:
        values = self.customer_activity_rates.filter(year=year, activity=activity)[column].drop_nulls()
        if len(values):
            return float(values[0])
        if year < FIRST_YEAR:
            Findings().stop(f"customers/reference/activity_rates needs the {activity} {column} for {year}")
        return float(getattr(self.settings, f"{activity}_{column}_2012")) if year == FIRST_YEAR else None

    def requirement(self, activity: str, year: int) -> float:
        """The year before's, escalated by the change in the ISO's budget from two years before to one."""
        if (stated := self._stated(activity, year, "requirement")) is not None:
            return stated
        last, before = (self.annual(year - back, "iso_budget") for back in (1, 2))
        if not before:
            Findings().stop(
                f"customers/reference/years gives no budget for {year - 2}, so there is no escalation factor"
            )
        return self.requirement(activity, year - 1) * last / before

    def _history(self, activity: str, column: str, first: Month, last: Month) -> float:
        wanted = [month.first_day for month in first.through(last)]
        rows = self.customer_activity_history.filter(pl.col("billed_in").is_in(wanted), activity=activity).drop_nulls(
            column
        )
        if missing := [str(Month.of(day)) for day in wanted if day not in rows["billed_in"]]:
            Findings().stop(
                f"customers/reference/activity_history needs the {activity} {column} of {some(missing)}; "
                f"add them, or give the rate for {last.year + 1} in activity_rates"
            )
        return float(rows[column].sum())

    def activity_rate(self, activity: str, year: int) -> float:
        """(requirement - overcollection from July to June) / three years' mean units, within 25% of the last rate."""
        if (stated := self._stated(activity, year, "rate")) is not None:
            return stated
        june = Month(year - 1, 6)
        mwh = self._history(activity, "mwh", june + -35, june) / 3
        if not mwh:
            Findings().stop(
                f"no {activity} MWh in the three years to {june}; give the rate for {year} in activity_rates"
            )
        due = (self.requirement(activity, year - 2) + self.requirement(activity, year - 1)) / 2
        overcollected = self._history(activity, "revenue", june + -11, june) - due
        last, most = self.activity_rate(activity, year - 1), self.settings.rate_reset_limit
        return min(max((self.requirement(activity, year) - overcollected) / mwh, last * (1 - most)), last * (1 + most))
