"""Makes the two passes from which `outage-cost` prices every window."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, timedelta
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import polars as pl

from assets.in_memory import Worked, work_out
from tccsettle.core.cache import Cache
from tccsettle.core.findings import Refusal, some
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month, overlaps
from tccsettle.core.settings import RULES_2000
from tccsettle.feeds.columns.titles import fold
from tccsettle.feeds.month import FolderSource
from tccsettle.feeds.naming import directory
from tccsettle.feeds.nyiso import daily
from tccsettle.market.facilities import monitored_facilities
from tccsettle.market.outages import binding_while_out, by_hour
from tccsettle.market.owners import disagreeing
from tccsettle.market.states import HourlyStates
from tccsettle.market.supplied import SuppliedFlows
from tccsettle.studies.assumptions import assumptions
from tccsettle.studies.changes import NO_MODEL, Changes, Outage, outage_rows
from tccsettle.studies.to_date import months_to_date
from tccsettle.studies.windows import TwoPasses, hours_within, ranked, windows_in
from tccsettle.tariff.causes import with_root_causes

_RESULT = "dam_allocations"


class Costs(NamedTuple):
    owners: list[str]
    windows: pl.DataFrame
    left_out: dict[str, list[str]]  # by reason, the days on which those windows start
    warnings: list[str]
    assumed: Sequence[str] = ()  # what the Day-Ahead charges assume


def _worked(empty: MonthTables, *tables: str) -> Worked:
    worked = work_out(empty, lenient=True, only_for=tables)
    if (findings := worked.findings).blocked:
        raise Refusal(f"{empty.month} cannot be studied. {findings.report()}")
    if _RESULT in tables and _RESULT not in worked.frames:
        raise Refusal(f"{empty.month} has no outage charges without {some(sorted(worked.lacking[_RESULT]))}")
    return worked


def _warnings(read: Worked, *passes: Worked) -> Iterator[str]:
    """Those on the feeds and on the model. The passes' other warnings are about months that never were."""
    yield from read.findings.lines(blocks=False)
    if missing := passes[0].lacking.get("model_fit"):
        yield f"the model is not tested against the prices, for want of {some(sorted(missing))}"
    for stage, findings in (each for worked in passes for each in worked.judged):
        if stage.step.name in ("dam_flows", "model_fit"):
            yield from findings.lines(blocks=False)


def _in_the_other_hours(facility: str, hours: pl.DataFrame, already_out: pl.Series) -> pl.DataFrame:
    """Outages that fill each run of hours in which the facility is not out already."""
    out = pl.col("hour").is_in(already_out.implode())
    free = hours.select(pl.col("hour").dt.convert_time_zone("UTC"), run=out.cum_sum(), out=out).filter(~pl.col("out"))
    runs = free.group_by("run", maintain_order=True).agg(first=pl.min("hour"), last=pl.max("hour")).drop("run")
    return outage_rows(
        [Outage(facility, first.astimezone(UTC), last + timedelta(hours=1)) for first, last in runs.rows()],
        "outage-cost",
    )


class PastMonth:
    """A month as it was, worked out once, into which any facility's outage can be put."""

    def __init__(self, month: Month, source: FolderSource) -> None:
        self._read = _worked(MonthTables(month, {}, source=source))
        self.tables = tables = MonthTables(month, self._read.frames)
        if tables.settings.rules == RULES_2000:
            raise Refusal(f"{month} is under the 2000 tariff, which charges nobody for outages")
        if tables.shared(SuppliedFlows).given:
            raise Refusal(NO_MODEL)
        self.as_it_was = self.run("model_fit")
        self.assumed = assumptions(tables, ()).get("dam_outage_charges", [])

    def run(self, *also: str, **frames: pl.DataFrame) -> Worked:
        """With no threshold, so that every residual has its shares."""
        value = pl.when(pl.col("name") == "apply_threshold").then(pl.lit("false")).otherwise("value")
        given = {**self.tables.frames, "settings": self.tables["settings"].with_columns(value=value), **frames}
        return _worked(replace(self.tables, frames={}, source=lambda *_: given), _RESULT, *also)

    def warnings(self, *passes: Worked) -> list[str]:
        return list(_warnings(self._read, self.as_it_was, *passes))


def _passes(past: PastMonth, facility: str) -> tuple[TwoPasses, set[str], list[str]]:
    """The month's two passes, the facility's owners in it, and the warnings."""
    tables, month, hourly = past.tables, past.tables.month, past.tables.shared(HourlyStates)
    facility = dict(directory(tables, "facility").drop_nulls("name")["posted", "name"].rows()).get(facility, facility)
    already_out = hourly.outages.filter(facility=facility)["hour"]
    added = _in_the_other_hours(facility, tables.hours, already_out)
    throughout = past.run(dam_outages=pl.concat([tables["dam_outages"], added]))
    if (
        hourly.auction.facilities.filter(facility=facility, in_service=False).height
        and hourly.auction.can_qualify(added).is_empty()
    ):
        raise Refusal(f"the model has {facility} switched off, so its outage costs nothing; put it in service there")
    newly_out = by_hour(hourly.network, added)
    if already_out.is_empty() and newly_out.is_empty():
        raise Refusal(f"{facility} does not exist in the model of {month}")
    owned = tables["ownership"].filter(
        overlaps(month.first_day, month.last_day), pl.col("share") > 0, facility=facility
    )
    listed = by_hour(hourly.network, with_root_causes(tables["dam_outages"]).filter(facility=facility)).with_columns(
        cause_other=pl.lit("owner"),
        **dict.fromkeys(("responsible_other", "causing_facility_other"), pl.lit(None, pl.String)),
    )
    anothers = disagreeing(tables["ownership"], listed)["hour"]
    missing = daily.unposted(tables["posted_days"], tables.hours).filter(report=daily.CONSTRAINTS)
    unposted = tables.hours.join(missing, "day", "semi")["hour"]
    monitored = monitored_facilities(tables["constraints"], tables["interfaces"])
    all_out = pl.concat(rows.select("hour", "facility") for rows in (hourly.outages, newly_out))
    own = binding_while_out(tables["dam_binding"], monitored, all_out).join(
        monitored.filter(facility=facility), "constraint_id", "semi"
    )
    passes = TwoPasses(
        tables, past.as_it_was.frames, throughout.frames, already_out, anothers, unposted, own["hour", "constraint_id"]
    )
    return passes, set(owned["owner"]), past.warnings(throughout)


def past_months(months: list[Month], inputs: Path, changes: Changes, through: str | None) -> list[PastMonth]:
    with changes.applied_to(inputs) as source:
        return [PastMonth(month, source) for month in months_to_date(source, months, through, Cache())]


def outage_costs(
    facility: str,
    hours: int,
    clock_hour: int,
    months: list[Month],
    inputs: Path,
    changes: Changes,
    through: str | None = None,
) -> Costs:
    """What the facility's owners would be charged Day-Ahead for an outage that starts on each day."""
    return costs_in(past_months(months, inputs, changes, through), facility, hours, clock_hour)


def costs_in(past: list[PastMonth], facility: str, hours: int, clock_hour: int, only: str | None = None) -> Costs:
    """For all the facility's owners together, or for `only` one of them."""
    months = [each.tables.month for each in past]
    windows, end = windows_in(months, hours, clock_hour), months[-1].hours()["day"][-1]
    if windows["last"].null_count() == windows.height:
        raise Refusal(f"no outage of {hours:,} hours ends by {end}; give a later --to")
    passes, owned, warnings = zip(*(_passes(each, facility) for each in past), strict=True)
    if not (owners := sorted(name for name in set().union(*owned) if not only or fold(name) == fold(only))):
        raise Refusal(
            f"{facility} has no owner in reference/ownership, so its outage falls to the ISO and is charged to nobody"
        )
    reasons = {
        f"would end after {end}": windows["last"].is_null(),
        "touch a day that has no file of constraints": hours_within(windows, (each.unposted for each in passes)) > 0,
        "overlap an outage of it for which another party answers": hours_within(
            windows, (each.anothers for each in passes)
        )
        > 0,
        "lie within an outage that it has already": hours_within(windows, (each.already_out for each in passes))
        == hours,
    }
    windows = windows.with_columns(why=pl.coalesce(pl.when(where).then(pl.lit(why)) for why, where in reasons.items()))
    days = windows.drop_nulls("why").group_by("why", maintain_order=True).agg(pl.col("start").dt.to_string("%Y-%m-%d"))
    if (priced := windows.filter(pl.col("why").is_null())).is_empty():
        raise Refusal(f"no window of {facility} can be priced, since they {', or '.join(days['why'])}")
    said = list(dict.fromkeys(chain(*warnings)))
    return Costs(owners, ranked(passes, priced, owners), dict(days.rows()), said, assumed_in(past))


def assumed_in(past: list[PastMonth]) -> list[str]:
    return sorted({words for each in past for words in each.assumed})
