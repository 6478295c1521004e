"""How a table looks in Dagster: its key, its column schema and its totals."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import dagster as dg
import polars as pl

from assets.chain import in_rule_set
from assets.current_rules import CUSTOMER_GROUPS, GROUPS
from tccsettle.core.months import Month
from tccsettle.core.schema import Column, Table, text
from tccsettle.store.provenance import code_version
from tccsettle.tables.catalog import INPUTS
from tccsettle.tables.results.gates import GATE_RESULTS

SETTLEMENT, _, REPORT = CLOSING = ("settlement", GATE_RESULTS.name, "report")
IO_MANAGER = "settlement_tables"
SHARED_CONTENTS = Table(
    "contents",
    "The tables that a shared object is made of.",
    (text("table", "The table."), Column("rows", "integer", "How many rows it has.")),
)


def in_turn(place: str, prefix: str = "") -> dict[str, int]:
    """The op tags that keep a group or a closing asset in order, even in a selection that leaves out what links them.

    A user's assets in the same run come last, once the month is sealed.
    """
    order = [*GROUPS, *CUSTOMER_GROUPS, *CLOSING]
    return {"dagster/priority": 2 * (len(order) - order.index(place)) - bool(prefix)}


def key(table: str) -> dg.AssetKey:
    """`table` may be qualified, as in `rules_2000.statement`."""
    return dg.AssetKey(["feeds", table] if table in INPUTS else table.split("."))


@cache
def column_schema(table: Table) -> dg.TableSchema:
    columns = [
        dg.TableColumn(c.name, str(c.dtype.base_type()), c.meaning, dg.TableColumnConstraints(nullable=c.optional))
        for c in table.columns
    ]
    return dg.TableSchema(columns, dg.TableConstraints([f"key: {', '.join(table.key)}"] if table.key else []))


def summary(table: Table, frame: pl.DataFrame) -> dict[str, Any]:
    """The row count, and the total of each column of dollars."""
    money = [column.name for column in table.columns if column.kind in ("dollars", "cents")]
    facts: dict[str, Any] = {f"total {name} ($)": round(float(frame[name].sum()), 2) for name in money}
    if "line" in frame.columns and "amount" in money:
        lines = frame.group_by("line").agg(pl.col("amount").sum()).sort("line")
        facts |= {f"{line} ($)": float(amount) for line, amount in lines.iter_rows()}
    return {"dagster/row_count": frame.height, **facts}


def spec(
    name: str, table: Table, about: str, group: str, needs: Iterable[str], months: dg.PartitionsDefinition
) -> dg.AssetSpec:
    return dg.AssetSpec(
        key(name),
        deps=[key(needed) for needed in needs],
        description=about,
        metadata={"dagster/column_schema": column_schema(table)},
        group_name=group,
        kinds={"python"} if table is SHARED_CONTENTS else {"polars"},
        code_version=code_version(),
        partitions_def=months,
        skippable=True,  # a step that fails its gate materialises nothing
    ).with_io_manager_key(IO_MANAGER)


def report_link(path: Path) -> dg.UrlMetadataValue:
    return dg.MetadataValue.url(path.as_uri())


def not_used(name: str, month: Month, rules: str) -> dg.MaterializeResult[Any]:
    """Another rule set's asset has nothing to make. It says so, since a backfill takes silence for failure."""
    note = f"{month} is settled under the rules {rules}. See {key(in_rule_set(rules, 'statement')).to_user_string()}."
    return dg.MaterializeResult(
        asset_key=key(name), metadata={"not used": note}, data_version=dg.DataVersion("not used")
    )
