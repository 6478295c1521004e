"""The stages that settle a month, in order, under each rule set."""

from collections.abc import Sequence
from dataclasses import replace
from graphlib import TopologicalSorter

from assets import auctions, customers, day_ahead, earlier_rules, feeds, statement
from assets.stage import Stage
from tccsettle.core.findings import Findings
from tccsettle.core.month_tables import Frames, MonthTables, Source
from tccsettle.core.months import Month
from tccsettle.core.settings import CURRENT, RULES_2000, RULES_2003, settings_in
from tccsettle.tables.feeds.customers import has_customers

STAGES = (feeds.STAGE, *day_ahead.STAGES, *auctions.STAGES, *statement.STAGES)
PREFIXES = {CURRENT: "", RULES_2003: "rules_2003_draft", RULES_2000: "rules_2000"}


def _variant(prefix: str, own: Sequence[Stage], without: Sequence[str]) -> tuple[Stage, ...]:
    """Today's stages with some replaced. Those, and all downstream of them, become assets under `prefix`."""
    stages = (
        {stage.name: stage for stage in STAGES if stage.name not in without} | {stage.name: stage for stage in own}
    ).values()
    makers = {table: stage for stage in stages for table in stage.makes}
    prefixes: dict[str, str] = {}
    chain = []
    for stage in TopologicalSorter(
        {stage: [makers[table] for table in stage.needs] for stage in stages}
    ).static_order():
        apart = stage in own or any(table in prefixes for table in stage.needs)
        prefixes |= dict.fromkeys(stage.makes if apart else (), prefix)
        chain.append(
            replace(stage, name=f"{prefix}_{stage.name}", group=prefix, prefixes=dict(prefixes)) if apart else stage
        )
    return tuple(chain)


CHAINS = {
    CURRENT: STAGES,
    RULES_2003: _variant(PREFIXES[RULES_2003], earlier_rules.DRAFT_2003, earlier_rules.WITHOUT_2003),
    RULES_2000: _variant(PREFIXES[RULES_2000], earlier_rules.TARIFF_2000, earlier_rules.WITHOUT_2000),
}


def in_rule_set(rules: str, name: str) -> str:
    return f"{PREFIXES[rules]}.{name}".lstrip(".")


def stages_for(rules: str, with_customers: bool) -> tuple[Stage, ...]:
    return CHAINS[rules] + (customers.STAGES if with_customers else ())


def run_in_memory(month: Month, source: Source) -> tuple[Frames, Findings]:
    """The same stages and gates as the assets, in memory, to check or verify a month. It stores nothing."""
    frames: Frames = {}
    found = []

    def attempt(stage: Stage) -> None:
        if all(name in frames for name in stage.needs):
            tables = MonthTables(month, frames, source=source)
            made = stage.run(tables)
            frames.update({} if tables.findings.blocked else made)
            found.append(tables.findings.frame)

    attempt(feeds.STAGE)
    if frames:
        for stage in stages_for(settings_in(frames["settings"], month).rules, has_customers(frames["feed_files"]))[1:]:
            attempt(stage)
    return frames, Findings(found)
