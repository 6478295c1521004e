"""Makes the two passes from which `outage-cost` prices every window."""

from dataclasses import replace
from datetime import UTC, timedelta
from pathlib import Path
from typing import NamedTuple

import polars as pl

from assets.in_memory import work_out
from tccsettle.core.findings import Refusal, some
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.months import Month, overlaps
from tccsettle.core.settings import RULES_2000
from tccsettle.feeds.month import FolderSource
from tccsettle.feeds.naming import directory
from tccsettle.market.outages import by_hour
from tccsettle.market.owners import disagreeing
from tccsettle.market.states import HourlyStates
from tccsettle.market.supplied import SuppliedFlows
from tccsettle.studies.changes import NO_MODEL, Changes, Outage, outage_rows
from tccsettle.studies.windows import TwoPasses, hours_within, ranked, windows_in


class Costs(NamedTuple):
    owners: list[str]
    windows: pl.DataFrame
    left_out: dict[str, list[str]]  # by reason, the days on which those windows start
    warnings: list[str]


def _worked(empty: MonthTables, table: str, warnings: list[str]) -> Frames:
    worked = work_out(empty, lenient=True, only_for=table)
    if (findings := worked.findings).blocked:
        raise Refusal(f"{empty.month} cannot be studied. {findings.report()}")
    if table not in worked.frames:
        raise Refusal(f"{empty.month} has no outage charges without {some(sorted(worked.lacking[table]))}")
    warnings += findings.lines(blocks=False)
    return worked.frames


def _in_the_other_hours(facility: str, hours: pl.DataFrame, already_out: pl.Series) -> pl.DataFrame:
    """Outages that fill each run of hours in which the facility is not out already."""
    out = pl.col("hour").is_in(already_out.implode())
    free = hours.select(pl.col("hour").dt.convert_time_zone("UTC"), run=out.cum_sum(), out=out).filter(~pl.col("out"))
    runs = free.group_by("run", maintain_order=True).agg(first=pl.min("hour"), last=pl.max("hour")).drop("run")
    return outage_rows(
        [Outage(facility, first.astimezone(UTC), last + timedelta(hours=1)) for first, last in runs.rows()],
        "outage-cost",
    )


def _passes(facility: str, month: Month, source: FolderSource, warnings: list[str]) -> tuple[TwoPasses, set[str]]:
    tables = MonthTables(month, _worked(MonthTables(month, {}, source=source), "settings", warnings))
    if tables.settings.rules == RULES_2000:
        raise Refusal(f"{month} is under the 2000 tariff, which charges nobody for outages")
    if tables.shared(SuppliedFlows).given:
        raise Refusal(NO_MODEL)
    name = pl.col("name")
    unthresholded = tables["settings"].with_columns(
        value=pl.when(name == "apply_threshold").then(pl.lit("false")).otherwise("value")
    )

    def run(**frames: pl.DataFrame) -> Frames:
        given = {**tables.frames, "settings": unthresholded, **frames}
        return _worked(replace(tables, frames={}, source=lambda *_: given), "dam_allocations", [])

    as_it_was, hourly = run(), tables.shared(HourlyStates)
    facility = dict(directory(tables, "facility").drop_nulls("name")["posted", "name"].rows()).get(facility, facility)
    already_out = hourly.outages.filter(facility=facility)["hour"]
    added = _in_the_other_hours(facility, tables.hours, already_out)
    throughout = run(dam_outages=pl.concat([tables["dam_outages"], added]))
    if already_out.is_empty() and by_hour(hourly.network, added).is_empty():
        raise Refusal(f"{facility} does not exist in the model of {month}")
    owned = tables["ownership"].filter(
        overlaps(month.first_day, month.last_day), pl.col("share") > 0, facility=facility
    )
    listed = by_hour(hourly.network, tables["dam_outages"].filter(facility=facility)).with_columns(
        cause_other=pl.lit("owner"),
        **dict.fromkeys(("responsible_other", "causing_facility_other"), pl.lit(None, pl.String)),
    )
    anothers = disagreeing(tables["ownership"], listed)["hour"]
    return TwoPasses(tables, as_it_was, throughout, already_out, anothers), set(owned["owner"])


def outage_costs(
    facility: str, hours: int, clock_hour: int, months: list[Month], inputs: Path, changes: Changes
) -> Costs:
    """What the facility's owners would be charged Day-Ahead for an outage that starts on each day."""
    windows, warnings = windows_in(months, hours, clock_hour), list[str]()
    if windows["last"].null_count() == windows.height:
        raise Refusal(f"no outage of {hours:,} hours ends within {months[-1]}; give a later --to")
    with changes.applied_to(inputs) as source:
        passes, owned = zip(*(_passes(facility, month, source, warnings) for month in months), strict=True)
    if not (owners := sorted(set().union(*owned))):
        raise Refusal(
            f"{facility} has no owner in reference/ownership, so its outage falls to the ISO and is charged to nobody"
        )
    whole = windows.drop_nulls()
    clashes = hours_within(whole, (each.anothers for each in passes)) > 0  # a study of one would be refused
    if clashes.all():
        raise Refusal(f"every window overlaps an outage of {facility} for which another party answers")
    reasons = {
        f"would end after {months[-1]}": windows.filter(pl.col("last").is_null()),
        "overlap an outage of it for which another party answers": whole.filter(clashes),
    }
    left_out = {why: rows["start"].dt.to_string("%Y-%m-%d").to_list() for why, rows in reasons.items() if rows.height}
    return Costs(owners, ranked(passes, whole.filter(~clashes), owners), left_out, list(dict.fromkeys(warnings)))
