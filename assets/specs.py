"""How a table looks in Dagster: its key, its column schema and its totals."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import dagster as dg
import polars as pl

from tccsettle.core.schema import Table
from tccsettle.ledger.provenance import code_version
from tccsettle.tables.catalog import INPUTS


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
        kinds={"polars", "parquet"},
        code_version=code_version(),
        partitions_def=months,
        skippable=True,  # a stage that fails its gate, or belongs to another rule set, materialises nothing
    )
