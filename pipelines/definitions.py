"""The assets, partitions and jobs."""

from collections.abc import Iterable
from datetime import datetime
from zoneinfo import ZoneInfo

import dagster as dg

from assets.chain import in_rule_set, nodes_for
from assets.io_manager import gated_tables
from assets.settlement import closing_assets
from assets.specs import CLOSING, IO_MANAGER, key
from assets.wiring import step_assets
from resources import Inputs, ParquetStore
from tccsettle.core.months import NEW_YORK, Month
from tccsettle.core.settings import CURRENT

JOB, ANY_RULES_JOB = "settle_month", "settle_under_any_rules"
MARKET_OPENED = Month(1999, 11)
_TAGS = {"dagster/retry_strategy": "ALL_STEPS"}  # a retry reads the feeds afresh


def this_month() -> Month:
    return Month.of(datetime.now(ZoneInfo(NEW_YORK)))


def partitions(including: Month | None = None) -> dg.TimeWindowPartitionsDefinition:
    """New York months, up to this one. A simulated market's month may lie outside that, and widens it."""
    now = this_month()
    return dg.MonthlyPartitionsDefinition(
        start_date=str(min(MARKET_OPENED, including or now)),
        timezone=NEW_YORK,
        fmt="%Y-%m",
        end_offset=max(1, len(now.through(including or now))),
    )


def selection(rules: str, with_customers: bool) -> list[dg.AssetKey]:
    """The assets that settle a month under one rule set."""
    tables = [node.qualified(name) for node in nodes_for(rules, with_customers) for name in node.makes]
    return [key(name) for name in (*tables, *(in_rule_set(rules, name) for name in CLOSING))]


def definitions(
    inputs: Inputs,
    store: ParquetStore,
    rule_sets: Iterable[str] = (CURRENT,),
    with_customers: bool = True,
    including: Month | None = None,
    freshness: dg.FreshnessPolicy | None = None,
) -> dg.Definitions:
    """`settle_month` runs the first of `rule_sets`. With several, a second job runs whichever a month is under."""
    months, chosen = partitions(including), list(rule_sets)
    nodes = [node for rules in chosen for node in nodes_for(rules, with_customers)]
    jobs = {JOB: (chosen[:1], "Settle one month, from its feeds to a sealed version.")}
    if len(chosen) > 1:
        jobs[ANY_RULES_JOB] = (chosen, "The same, under whichever rule set settings.toml gives the month.")
    return dg.Definitions(
        assets=[
            *step_assets(nodes, months),
            *(a for rules in chosen for a in closing_assets(rules, with_customers, months, freshness)),
        ],
        jobs=[
            dg.define_asset_job(
                name,
                dg.AssetSelection.assets(*{k for rules in sets for k in selection(rules, with_customers)}),
                description=about,
                tags=_TAGS,
            )
            for name, (sets, about) in jobs.items()
        ],
        resources={"inputs": inputs, "store": store, IO_MANAGER: gated_tables},
        executor=dg.in_process_executor,  # a month is one process; months are what run side by side
    )
