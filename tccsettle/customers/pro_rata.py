"""The one pro-rata rule behind 6.1.3, 6.1.6 to 6.1.14 and 6.5.1, and its station-power charge and credit."""

from collections.abc import Iterator

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.months import ISO_8601, NEW_YORK
from tccsettle.core.noise import NOISE_DOLLARS, nonzero
from tccsettle.customers.usage import POT, Usage, area_of
from tccsettle.tables.rate_schedule import CREDIT, STATION_POWER, Period, Recovery


def entered(costs: pl.DataFrame, recovery: Recovery) -> pl.DataFrame:
    """The rows of `costs` behind a line, with `cost` in dollars that customers owe."""
    rows = costs.filter(pl.col("cost").is_in(list(recovery.weights)))
    weight = pl.col("cost").replace_strict(dict(recovery.weights), return_dtype=pl.Float64)
    return rows.with_columns(entry="cost", cost=pl.col("amount") * weight)


def _costs(costs: pl.DataFrame, usage: Usage, recovery: Recovery, period: Period) -> pl.DataFrame:
    rows = entered(costs, recovery)
    if recovery.monthly:
        starts = usage.calendar.hours.select(start=usage.start_of(period, pl.col("hour"))).unique(maintain_order=True)
        rows = rows.join(starts, how="cross", maintain_order="left_right").with_columns(pl.col("cost") / starts.height)
    else:
        when = pl.coalesce("hour", pl.col("day").cast(pl.Datetime("us")).dt.replace_time_zone(NEW_YORK))
        rows = rows.with_columns(start=usage.start_of(period, when))
    pots = rows.with_columns(area=area_of(recovery)).group_by(POT)
    summed = pots.agg(pl.col("cost").sum(), pl.col("source_file", "source_row").first())
    return summed.filter(nonzero(pl.col("cost"), NOISE_DOLLARS))


def share_out(
    costs: pl.DataFrame, units: pl.DataFrame, carriers: pl.DataFrame, line: str, section: str, findings: Findings
) -> pl.DataFrame:
    """cost x the customer's units / all the `carriers`' units. A cost with none to carry it is refused."""
    pots = costs.join(carriers.group_by(POT).agg(total_units=pl.col("units").sum()), POT, "left")
    when = pl.col("start").dt.to_string(ISO_8601)
    message = pl.format(
        f"{line} ({section}) has no billing units to carry it in {{}} from {{}}; add them, or correct the cost",
        "area",
        when,
    )
    findings.block(pots.filter(pl.col("total_units").is_null()).sort(POT), "cost", message)
    shares = pots.drop_nulls("total_units").join(units, POT).with_columns(rate=pl.col("cost") / pl.col("total_units"))
    return shares.with_columns(line=pl.lit(line), section=pl.lit(section), value=-pl.col("rate") * pl.col("units"))


def recover(recovery: Recovery, entries: pl.DataFrame, usage: Usage, findings: Findings) -> Iterator[pl.DataFrame]:
    """The charge. Station power then pays the day's average rate, and what it pays is credited to the rest."""
    if (costs := _costs(entries, usage, recovery, recovery.period)).is_empty():
        return
    units = usage.billed(recovery, recovery.period, recovery.kinds)
    yield share_out(costs, units, units, recovery.line, recovery.section, findings)
    if recovery.station_power and not findings.blocked:
        daily, station = (usage.billed(recovery, "day", kinds) for kinds in (recovery.kinds, ("station_power",)))
        charges = share_out(
            _costs(entries, usage, recovery, "day"),
            station,
            daily,
            recovery.line + STATION_POWER,
            recovery.station_power[0],
            findings,
        )
        collected = (
            charges.sort("customer")
            .group_by(POT)
            .agg(pl.col("source_file", "source_row").first(), cost=pl.col("value").sum())
        )
        yield charges
        if recovery.section == "6.5.1" and usage.calendar.settings.reserve_credit_reading == "all_exports":
            daily = usage.billed(recovery, "day", (*recovery.kinds, "cts_export"))
        yield share_out(collected, daily, daily, recovery.line + CREDIT, recovery.station_power[1], findings)
