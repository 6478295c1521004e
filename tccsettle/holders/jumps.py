"""Where a path's shift factor jumped, what that was worth, and which posted outages began or ended then."""

from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl

from tccsettle.core.findings import Findings, some
from tccsettle.core.money import as_decimal, cents
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import NEW_YORK
from tccsettle.feeds.nyiso.daily import OUTAGES
from tccsettle.feeds.nyiso.outages import in_force
from tccsettle.grid.network import Floats, Ints
from tccsettle.holders.fit.factors import Dollars, Fit
from tccsettle.holders.payments import PaidMonth
from tccsettle.tables.feeds.account import POSTED_DAYS
from tccsettle.tariff.holders import PATH

_HOUR, _TIME = pl.duration(hours=1), pl.Datetime("us", NEW_YORK)
JUMPS = pl.Schema(
    dict.fromkeys(["month", *PATH, "limiting_facility", "contingency"], pl.String())
    | dict.fromkeys(["last_hour_before", "hour", "until"], _TIME)
    | dict.fromkeys(["factor_before", "factor_after"], pl.Float64())
    | {"worth": pl.Decimal(18, 2), "outages": pl.String()}
)
LEAST_JUMP = 0.01


def outage_changes(tables: MonthTables, month: PaidMonth, outages: pl.DataFrame) -> pl.DataFrame:
    """Each `hour` in which something is out that was not in the hour before, or the reverse, and the `change`."""
    if (posted := outages.drop_nulls("posted_at")).height:
        scratch = replace(tables, month=month.month, findings=Findings())
        outages = pl.concat([outages.filter(pl.col("posted_at").is_null()), in_force(posted, scratch)[outages.columns]])
        if tables.noted(POSTED_DAYS).filter(pl.col("day") <= month.hours["day"][0], report=OUTAGES).is_empty():
            tables.findings.notice(f"{month.month} begins before the first posting of outages, so some may be misdated")
    first, last = month.hours["hour"].sort().gather([0, -1])
    start, end = pl.max_horizontal("start_time", first), pl.min_horizontal("end_time", last + _HOUR)
    spans = outages.filter(start < end).select(
        "equipment",
        hour=pl.datetime_ranges(
            start.dt.convert_time_zone("UTC").dt.truncate("1h"), end.dt.convert_time_zone("UTC"), "1h", closed="left"
        ),
    )
    out = spans.explode("hour").drop_nulls().unique().with_columns(pl.col("hour").dt.convert_time_zone(NEW_YORK))
    later = out.with_columns(pl.col("hour") + _HOUR)
    changes = pl.concat(
        one.join(other, ["equipment", "hour"], "anti").select("hour", "equipment", change=pl.col("equipment") + word)
        for one, other, word in ((out, later, " went out"), (later, out, " came back"))
    )
    if out.is_empty():
        tables.findings.notice(f"none of the outages is in {month.month}")
    return changes.filter(pl.col("hour").is_between(first, last, closed="right")).sort("hour", "change")


def jumps_of(fit: Fit, found: Dollars, mw: Floats, names: pl.DataFrame, hours: pl.Series, paths: Ints) -> pl.DataFrame:
    """A jump is worth its size times the cost and the MW, until that factor next jumps or the month ends."""
    parts, alone = [], np.bincount(fit.groups)[fit.groups] == 1
    for c, (at, factors) in enumerate(zip(fit.bound, found.factors, strict=True)):
        steps = np.diff(factors, axis=0)
        path, before = np.nonzero(((np.abs(steps) >= LEAST_JUMP) & fit.seen[c][1:, None] & alone[c]).T)
        until = np.where(np.r_[path[1:], -1][: len(path)] == path, np.r_[before[1:], 0][: len(path)], len(at) - 1)
        paid = np.cumsum(fit.costs[at, c, None] * mw[at], axis=0)
        times = {"last_hour_before": before, "hour": before + 1, "until": until}
        own = {
            "path": paths[path],
            **{name: hours.gather(at[where]) for name, where in times.items()},
            "factor_before": factors[before, path],
            "factor_after": factors[before + 1, path],
            "worth": steps[before, path] * (paid[until, path] - paid[before, path]),
        }
        parts.append(pl.DataFrame(own).filter(mw[at[before + 1], path] != 0).join(names[c], how="cross"))
    return pl.concat(parts).filter(cents(pl.col("worth")) != 0)


def _net(changes: list[tuple[str, str]]) -> list[str]:
    """What went out and came back is as it was."""
    times = Counter(equipment for equipment, _ in changes)
    return [change for equipment, change in dict(changes).items() if times[equipment] % 2]


def with_outages(jumps: pl.DataFrame, changes: pl.DataFrame | None) -> pl.DataFrame:
    """The changes since the constraint last bound. A jump shows only when it binds."""
    window = ["last_hour_before", "hour"]
    named = jumps.select(window).unique().with_columns(outages=pl.lit(None, pl.String))
    if changes is not None:
        first, last = (changes["hour"].search_sorted(named[end], "right") for end in window)
        said = changes["equipment", "change"].rows()
        within = [some(_net(said[start:end]), 8) or "none is posted" for start, end in zip(first, last, strict=True)]
        named = named.with_columns(outages=pl.Series(within, dtype=pl.String))
    rows = jumps.join(named, window).sort("path", "hour", "limiting_facility", "contingency")
    rounded = pl.col("factor_before", "factor_after").round(4) + 0.0
    return rows.with_columns(rounded, as_decimal(cents(pl.col("worth")))).select(JUMPS.names())
