"""The stages that a run would go through, with no Dagster and no store: for `check`, `verify` and studies."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import polars as pl

from assets.chain import stages_for
from assets.current_rules import FEEDS_STAGE
from assets.stage import Stage
from checks.day_ahead import hours_and_holders_agree
from checks.shares import rounding_is_within_a_cent
from tccsettle.core.findings import Findings
from tccsettle.core.month_tables import Frames, MonthTables, Source
from tccsettle.core.months import Month
from tccsettle.core.settings import settings_in
from tccsettle.market.supplied import lacking, supplied
from tccsettle.stages.rents import given_congestion_rents
from tccsettle.stages.statement import partial_statement
from tccsettle.tables.feeds.customers import has_customers
from tccsettle.tables.results.gates import GATE_RESULTS, gate_results
from tccsettle.tariff.lines import LINES

_GIVEN_RENTS = Stage(given_congestion_rents, hours_and_holders_agree)
WHOLE_MONTH = "the whole month"  # what customer charges lack in a month to date


@dataclass
class Worked:
    """How far a month got."""

    frames: Frames = field(default_factory=dict)
    judged: list[tuple[Stage, Findings]] = field(default_factory=list)
    lacking: dict[str, set[str]] = field(
        default_factory=dict
    )  # each table that cannot be used, and the feeds behind that

    @property
    def findings(self) -> Findings:
        return Findings(findings.frame for _, findings in self.judged)

    @property
    def gate_results(self) -> pl.DataFrame:
        return gate_results(row for stage, findings in self.judged for row in stage.results(findings))

    def behind(self, stage: Stage) -> set[str]:
        """The missing feeds that keep a stage from running."""
        tables = {*stage.needs, *stage.makes}.difference(stage.does_without)
        return {file for name in tables for file in self.lacking.get(name, ())}


def _stand_in(stage: Stage, worked: Worked) -> Stage:
    """What a study runs in place of a stage that lacks feeds, if anything."""
    if stage.makes == _GIVEN_RENTS.makes and supplied(worked.frames["feed_files"], "dam_rents"):
        return _GIVEN_RENTS if "dam_schedules" in worked.lacking else stage
    if stage.makes == ("statement",) and any(line.source.table in worked.frames for line in LINES):
        return Stage(partial_statement(worked.frames), rounding_is_within_a_cent)
    return stage


def _leading_to(stages: list[Stage], tables: Collection[str] | None) -> list[Stage]:
    wanted, kept = set(tables or ()), []
    for stage in reversed(stages):
        if tables is None or wanted.intersection(stage.makes):
            wanted.update(stage.needs)
            kept.append(stage)
    return kept[::-1]


def work_out(empty: MonthTables, *, lenient: bool = False, only_for: Collection[str] | None = None) -> Worked:
    """Run each stage whose tables are there, or only those that lead to some tables.

    `lenient` is for a study. A missing feed then refuses nothing, and what needs it is left out.
    """
    worked = Worked()

    def attempt(stage: Stage) -> None:
        if all(name in worked.frames for name in stage.needs):
            made = stage.run(replace(empty, frames=worked.frames, findings=(findings := Findings(lenient=lenient))))
            worked.frames.update({} if findings.blocked else made)
            worked.judged.append((stage, findings))
            worked.lacking |= lacking(made["feed_files"], findings) if "feed_files" in made else findings.lacking

    attempt(FEEDS_STAGE)
    if not worked.frames:
        return worked
    rules, billed = (
        settings_in(worked.frames["settings"], empty.month).rules,
        has_customers(worked.frames["feed_files"]),
    )
    for usual in _leading_to(stages_for(rules, billed)[1:], only_for):
        stage = _stand_in(usual, worked) if worked.behind(usual) else usual
        too_early = bool(empty.month.days) and stage.step.name == "customer_feeds"
        if missing := worked.behind(stage) | ({WHOLE_MONTH} if too_early else set()):
            worked.lacking |= dict.fromkeys(stage.makes, missing)
        else:
            attempt(stage)
    return worked


def run_in_memory(month: Month, source: Source, *, lenient: bool = False) -> tuple[Frames, Findings]:
    worked = work_out(MonthTables(month, {}, source=source), lenient=lenient)
    return worked.frames | {GATE_RESULTS.name: worked.gate_results}, worked.findings
