"""The IO manager: it hands a month's gated table to any asset that takes it as a parameter."""

from collections.abc import Sequence

import dagster as dg
import polars as pl

from assets.chain import RULES, nodes_for
from assets.specs import IO_MANAGER, REPORT, SETTLEMENT, SHARED_CONTENTS
from resources import ParquetStore
from tccsettle.core.findings import NOTICES, Refusal, some
from tccsettle.core.months import Month
from tccsettle.tables.catalog import DEFINED
from tccsettle.tables.feeds.customers import has_customers
from tccsettle.tables.results.by_constraint import BY_CONSTRAINT
from tccsettle.tables.results.gates import GATE_RESULTS
from tccsettle.tables.results.shares import STATEMENT

_SEALED_ONLY = {SETTLEMENT: NOTICES.name, REPORT: STATEMENT.name, GATE_RESULTS.name: GATE_RESULTS.name}


class GatedTables(dg.IOManager):
    def __init__(self, store: ParquetStore) -> None:
        self._store = store

    def handle_output(self, context: dg.OutputContext, obj: object) -> None:
        """A table is stored together with its gate's verdict, which only a stage has."""
        raise dg.Failure(
            f"{IO_MANAGER} holds only tables that have passed a gate; give your asset another IO manager",
            allow_retries=False,
        )

    def load_input(self, context: dg.InputContext) -> pl.DataFrame:
        months = context.asset_partition_keys if context.has_asset_partitions else []
        try:
            if len(months) != 1:
                raise Refusal(
                    "a table is handed over one month at a time; give your asset partitions_def=MONTHS, "
                    "from pipelines.location"
                )
            return self._load(context.asset_key.path, Month.parse(months[0]))
        except Refusal as refusal:
            raise dg.Failure(f"{context.asset_key.to_user_string()}: {refusal}", allow_retries=False) from None

    def _load(self, path: Sequence[str], month: Month) -> pl.DataFrame:
        """What was last materialised, sealed yet or not. Without that, as after an upgrade, what is sealed."""
        table = path[-1]
        with self._store.reading(month) as work:
            if table in _SEALED_ONLY and work.begun and work.unsealed_mark.exists():
                raise Refusal(f"the last run of {month} did not reach its seal; materialise the whole month")
            if table in _SEALED_ONLY or not work.begun:
                version = self._store.sealed().version(month)
                _demand_rules(path, month, version.manifest["rules"])
                return version[_SEALED_ONLY.get(table, table)]
            _demand_rules(path, month, rules := work.rules())
            nodes = nodes_for(rules, has_customers(work.gated("feed_files")))
            if failed := [node.name for node in nodes if node.full_name in work.failed]:  # it may have judged this too
                raise Refusal(f"{month} was refused at the step {some(failed)}; correct that, and run it again")
            if names := [node.qualified(table) for node in nodes if table in node.makes]:
                return work.gated(names[-1]).clone()
            if table in BY_CONSTRAINT:
                raise Refusal(f"{month} is settled under the rules {rules}, so it has no such table")
            return DEFINED.get(table, SHARED_CONTENTS).empty()  # the month has no use for it, as in `read_table`


def _demand_rules(path: Sequence[str], month: Month, rules: str) -> None:
    """A key with no prefix gives the month's table under any rules. An earlier set's key gives only its own."""
    if len(path) > 1 and path[0] not in ("feeds", RULES[rules].prefix):
        raise Refusal(f"{month} is settled under the rules {rules}, so it has no such table")


@dg.io_manager(required_resource_keys={"store"}, description="Hands a month's gated tables to your own assets.")
def gated_tables(context: dg.InitResourceContext) -> GatedTables:
    return GatedTables(context.resources.store)
