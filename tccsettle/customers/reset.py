"""The annual reset of the virtual and TCC rates: 6.1.2.4.4."""

import polars as pl

from tccsettle.core.findings import some
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month

FIRST_YEAR = 2012  # the tariff states this year's rates and requirements


def annual(tables: MonthTables, year: int, column: str) -> float:
    values = tables["customer_years"].filter(year=year)[column].drop_nulls()
    if values.is_empty():
        tables.findings.stop(f"customers/reference/years needs {column} for {year}; add it, even if it is 0")
    return float(values[0])


def _stated(tables: MonthTables, activity: str, year: int, column: str) -> float | None:
    values = tables["customer_activity_rates"].filter(year=year, activity=activity)[column].drop_nulls()
    if len(values):
        return float(values[0])
    if year < FIRST_YEAR:
        tables.findings.stop(f"customers/reference/activity_rates needs the {activity} {column} for {year}")
    return float(getattr(tables.settings, f"{activity}_{column}_2012")) if year == FIRST_YEAR else None


def requirement(tables: MonthTables, activity: str, year: int) -> float:
    """The year before's, escalated by the change in the ISO's budget from two years before to one."""
    if (stated := _stated(tables, activity, year, "requirement")) is not None:
        return stated
    last, before = (annual(tables, year - back, "iso_budget") for back in (1, 2))
    if not before:
        tables.findings.stop(
            f"customers/reference/years gives no budget for {year - 2}, so there is no escalation factor"
        )
    return requirement(tables, activity, year - 1) * last / before


def _history(tables: MonthTables, activity: str, column: str, first: Month, last: Month) -> float:
    wanted = [month.first_day for month in first.through(last)]
    rows = (
        tables["customer_activity_history"]
        .filter(pl.col("billed_in").is_in(wanted), activity=activity)
        .drop_nulls(column)
    )
    if missing := [str(Month.of(day)) for day in wanted if day not in rows["billed_in"]]:
        tables.findings.stop(
            f"customers/reference/activity_history needs the {activity} {column} of {some(missing)}; "
            f"add them, or give the rate for {last.year + 1} in activity_rates"
        )
    return float(rows[column].sum())


def activity_rate(tables: MonthTables, activity: str, year: int) -> float:
    """(requirement - overcollection from July to June) / three years' average units, within 25% of the last rate."""
    if (stated := _stated(tables, activity, year, "rate")) is not None:
        return stated
    june = Month(year - 1, 6)
    mwh = _history(tables, activity, "mwh", june + -35, june) / 3
    if not mwh:
        tables.findings.stop(
            f"no {activity} MWh in the three years to {june}; give the rate for {year} in activity_rates"
        )
    due = (requirement(tables, activity, year - 2) + requirement(tables, activity, year - 1)) / 2
    overcollected = _history(tables, activity, "revenue", june + -11, june) - due
    last, most = activity_rate(tables, activity, year - 1), tables.settings.rate_reset_limit
    return min(max((requirement(tables, activity, year) - overcollected) / mwh, last * (1 - most)), last * (1 + most))
