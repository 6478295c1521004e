"""The one pro-rata rule behind 6.1.3, 6.1.6 to 6.1.14 and 6.5.1, and its station-power charge and credit."""

from collections.abc import Iterator

import polars as pl

from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import INSTANT, ISO_8601, NEW_YORK
from tccsettle.core.noise import NOISE_DOLLARS, nonzero
from tccsettle.tables.rate_schedule import Period, Recovery

STATION_POWER, CREDIT = "_station_power", "_station_power_credit"
_POT = ["start", "area"]


def start_of(tables: MonthTables, period: Period, hour: pl.Expr) -> pl.Expr:
    """When the period of each hour begins. A week runs from Saturday, and is cut at the month's ends (reading 33)."""
    first = pl.lit(tables.hours["hour"][0], INSTANT)
    if period == "Billing Period" and tables.settings.billing_period == "week":
        return pl.max_horizontal(first, hour.dt.truncate("1d").dt.offset_by("2d").dt.truncate("1w").dt.offset_by("-2d"))
    if period in ("Billing Period", "month"):
        return first
    return hour.dt.truncate("1d") if period == "day" else hour


def _area(recovery: Recovery) -> pl.Expr:
    return pl.col("subzone") if recovery.area == "subzone" else pl.lit(recovery.area or "NYCA")


def billed_units(tables: MonthTables, recovery: Recovery, period: Period, kinds: tuple[str, ...]) -> pl.DataFrame:
    units = tables["customer_true_up_units" if recovery.true_up else "customer_billing_units"].filter(
        pl.col("kind").is_in(kinds)
    )
    units = units.filter(district=recovery.area) if recovery.area not in (None, "subzone") else units
    placed = units.with_columns(start=start_of(tables, period, pl.col("hour")), area=_area(recovery))
    return (
        placed.group_by(*_POT, "customer")
        .agg(units=pl.col("mwh").sum())
        .filter(pl.col("units") > 0)
        .sort(*_POT, "customer")
    )


def entered(tables: MonthTables, recovery: Recovery) -> pl.DataFrame:
    """The rows of `costs` behind a line, with `cost` in dollars that customers owe."""
    rows = tables["customer_costs"].filter(pl.col("cost").is_in(list(recovery.weights)))
    weight = pl.col("cost").replace_strict(dict(recovery.weights), return_dtype=pl.Float64)
    return rows.with_columns(entry="cost", cost=pl.col("amount") * weight)


def _costs(tables: MonthTables, recovery: Recovery, period: Period) -> pl.DataFrame:
    rows = entered(tables, recovery)
    if recovery.monthly:
        starts = tables.hours.select(start=start_of(tables, period, pl.col("hour"))).unique(maintain_order=True)
        rows = rows.join(starts, how="cross", maintain_order="left_right").with_columns(pl.col("cost") / starts.height)
    else:
        when = pl.coalesce("hour", pl.col("day").cast(pl.Datetime("us")).dt.replace_time_zone(NEW_YORK))
        rows = rows.with_columns(start=start_of(tables, period, when))
    pots = rows.with_columns(area=_area(recovery)).group_by(_POT)
    summed = pots.agg(pl.col("cost").sum(), pl.col("source_file", "source_row").first())
    return summed.filter(nonzero(pl.col("cost"), NOISE_DOLLARS))


def share_out(
    tables: MonthTables, costs: pl.DataFrame, units: pl.DataFrame, carriers: pl.DataFrame, line: str, section: str
) -> pl.DataFrame:
    """cost x the customer's units / all the `carriers`' units. A cost with none to carry it is refused."""
    pots = costs.join(carriers.group_by(_POT).agg(total_units=pl.col("units").sum()), _POT, "left")
    when = pl.col("start").dt.to_string(ISO_8601)
    message = pl.format(
        f"{line} ({section}) has no billing units to carry it in {{}} from {{}}; add them, or correct the cost",
        "area",
        when,
    )
    tables.findings.block(pots.filter(pl.col("total_units").is_null()).sort(_POT), "cost", message)
    shares = pots.drop_nulls("total_units").join(units, _POT).with_columns(rate=pl.col("cost") / pl.col("total_units"))
    return shares.with_columns(line=pl.lit(line), section=pl.lit(section), value=-pl.col("rate") * pl.col("units"))


def recover(tables: MonthTables, recovery: Recovery) -> Iterator[pl.DataFrame]:
    """The charge. Station power then pays the day's average rate, and what it pays is credited to the rest."""
    if (costs := _costs(tables, recovery, recovery.period)).is_empty():
        return
    units = billed_units(tables, recovery, recovery.period, recovery.kinds)
    yield share_out(tables, costs, units, units, recovery.line, recovery.section)
    if recovery.station_power and not tables.findings.blocked:
        daily, station = (
            billed_units(tables, recovery, "day", kinds) for kinds in (recovery.kinds, ("station_power",))
        )
        charges = share_out(
            tables,
            _costs(tables, recovery, "day"),
            station,
            daily,
            recovery.line + STATION_POWER,
            recovery.station_power[0],
        )
        collected = (
            charges.sort("customer")
            .group_by(_POT)
            .agg(pl.col("source_file", "source_row").first(), cost=pl.col("value").sum())
        )
        yield charges
        yield share_out(tables, collected, daily, daily, recovery.line + CREDIT, recovery.station_power[1])
