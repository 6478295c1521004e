"""What an outage would cost in each of many windows, from two passes over the month.

An hour's flows, residuals and shares depend on nothing but that hour. So each window takes its hours from a month with
the facility out throughout, and the rest from the month as it was. Only the threshold, and the zeroing that follows it,
span hours. They are worked out again for each window, by the settlement's own steps.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from tccsettle.core.findings import Findings, usd
from tccsettle.core.money import as_decimal, cents, sign
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.months import Month
from tccsettle.core.settings import CURRENT
from tccsettle.stages import residuals, zeroing
from tccsettle.tariff.lines import LINES

_HOURLY = ("dam_raw_residuals", "dam_contributions", "dam_raw_allocations", "dam_status_changes", "dam_rating_changes")
_LINES = [line for line in LINES if line.source.table == "dam_allocations"]
_NAMED = 3  # constraints for each window


@dataclass(frozen=True)
class TwoPasses:
    """Both passes are made with no threshold, so that every residual has its shares. `tables` has the real settings."""

    tables: MonthTables
    as_it_was: Frames
    throughout: Frames
    already_out: pl.Series  # the hours
    anothers: pl.Series  # those of them for which another party answers
    unposted: pl.Series  # the hours of days that have no file of constraints
    own_constraints: pl.DataFrame  # each hour and constraint that would bind though it monitors only what is out

    def allocations(self, window: pl.Expr) -> pl.DataFrame:
        """`dam_allocations` with the facility out in the hours that `window` picks."""

        def spliced(name: str) -> pl.DataFrame:
            return pl.concat([self.as_it_was[name].filter(~window), self.throughout[name].filter(window)])

        if self.tables.settings.rules != CURRENT:
            return spliced("dam_allocations")
        frames = {**self.tables.frames, **{name: spliced(name) for name in _HOURLY}}
        tables = MonthTables(self.tables.month, frames, Findings())
        for step in (residuals.dcr_threshold, residuals.dam_residuals):
            frames |= step(tables)
        kept = frames["dam_residuals"].filter(pl.col("dcr") != 0)
        for name in ("dam_contributions", "dam_raw_allocations"):
            frames[name] = frames[name].join(kept, ["hour", "constraint_id"], "semi")
        return zeroing.dam_allocations(tables)["dam_allocations"]


def windows_in(months: Sequence[Month], length: int, clock_hour: int) -> pl.DataFrame:
    """The `start` and `last` hour of each day's window. One that runs past the months has no `last`."""
    hours = pl.concat(month.hours() for month in months).select(
        "day", start="hour", last=pl.col("hour").shift(1 - length)
    )
    return (
        hours.filter(pl.col("start").dt.hour() >= clock_hour)
        .unique("day", keep="first", maintain_order=True)
        .drop("day")
    )


def hours_within(windows: pl.DataFrame, hours: Iterable[pl.Series]) -> pl.Series:
    """How many of these hours each window has."""
    ordered = pl.concat(hours).unique().sort()
    return (
        ordered.search_sorted(windows["last"].fill_null(windows["start"]), "right")
        - ordered.search_sorted(windows["start"], "left")
    ).cast(pl.Int64)


def _changes(passes: TwoPasses, windows: pl.DataFrame, owners: Sequence[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """What each window adds to the owners' lines of one month, in whole cents, and to each constraint."""
    hours, epoch = passes.tables.hours["hour"], pl.col("hour").dt.epoch()
    touching = windows.filter(pl.col("last") >= hours.first(), pl.col("start") <= hours.last())
    picks = {
        at: epoch.is_between(first, last)
        for at, first, last in touching.select("at", pl.col("start", "last").dt.epoch()).rows()
    }
    own = pl.concat(
        passes.allocations(window).filter(pl.col("party").is_in(owners)).with_columns(at=pl.lit(at, pl.Int64))
        for at, window in ({-1: pl.lit(False)} | picks).items()
    )
    lines = pl.concat(
        line.among(own, passes.tables.calendar).group_by("at", "party").agg(value=cents(pl.col("value").sum()))
        for line in _LINES
    )

    def less_as_it_was(rows: pl.DataFrame) -> pl.DataFrame:
        before = rows.filter(at=-1).drop("at").with_columns(-pl.col("value")).join(touching.select("at"), how="cross")
        return pl.concat([rows.filter(pl.col("at") >= 0), before], how="diagonal")

    marked = own.join(passes.own_constraints.with_columns(itself=True), ["hour", "constraint_id"], "left")
    return less_as_it_was(lines), less_as_it_was(marked.select("at", "constraint_id", "itself", value="settled"))


def ranked(months: Sequence[TwoPasses], windows: pl.DataFrame, owners: Sequence[str]) -> pl.DataFrame:
    """Each window with what it changes in the owners' Day-Ahead charges and payments, the cheapest first.

    A window in which the facility's own constraint binds comes last, ranked without the amount `on_itself`.
    """
    windows = windows.with_columns(at=pl.int_range(pl.len()))
    lines, constraints = (
        pl.concat(parts) for parts in zip(*(_changes(each, windows, owners) for each in months), strict=True)
    )
    largest = (
        constraints.group_by("at", "constraint_id")
        .agg(pl.col("value").sum())
        .filter(sign(pl.col("value")) != 0)
        .sort(cents(pl.col("value")).abs(), "constraint_id", descending=[True, False])
    )
    named = {
        at: ", ".join(f"{name} {usd(value)}" for name, value in own["constraint_id", "value"].head(_NAMED).rows())
        + (f" and {own.height - _NAMED} more" if own.height > _NAMED else "")
        for (at,), own in largest.group_by("at", maintain_order=True)
    }
    binds = hours_within(windows, (each.own_constraints["hour"] for each in months)) > 0
    itself = constraints.filter("itself").group_by("at").agg(on_itself=cents(pl.col("value").sum()))
    return (
        windows.with_columns(
            hours_already_out=hours_within(windows, (each.already_out for each in months)), binds=binds
        )
        .join(lines.group_by("at").agg(pl.col("value").sum()), "at", "left")
        .join(itself, "at", "left")
        .with_columns(pl.col("value", "on_itself").fill_null(0))  # a window with no allocation has nothing to sum
        .sort("binds", pl.col("on_itself") * pl.col("binds") - pl.col("value"), "start")
        .select(
            "start",
            end=pl.col("last").dt.offset_by("1h"),
            amount=as_decimal(pl.col("value")),
            on_itself=pl.when("binds").then(as_decimal(pl.col("on_itself"))),
            hours_already_out="hours_already_out",
            constraints=pl.col("at").replace_strict(named, default="", return_dtype=pl.String),
        )
    )
