"""Turns a stage into Dagster assets, one per table, with a blocking check."""

import logging
from collections.abc import Iterator
from typing import Any

import dagster as dg
import polars as pl

from assets import feeds
from assets.stage import Stage
from resources import Inputs, ParquetStore
from tccsettle.feeds.month import TABLES
from tccsettle.findings import Findings, Refusal
from tccsettle.ledger.provenance import code_version
from tccsettle.months import Month
from tccsettle.results import RESULTS
from tccsettle.schema import Table

Events = Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]
DEFINED: dict[str, Table] = {table.name: table for table in TABLES} | RESULTS
_LOG = logging.getLogger("tccsettle")


def key(table: str) -> dg.AssetKey:
    return dg.AssetKey(["feeds", table] if table in feeds.NAMES else [table])


def column_schema(table: Table) -> dg.TableSchema:
    return dg.TableSchema(
        [
            dg.TableColumn(c.name, str(c.dtype.base_type()), c.meaning, dg.TableColumnConstraints(nullable=c.optional))
            for c in table.columns
        ],
        dg.TableConstraints([f"key: {', '.join(table.key)}"] if table.key else []),
    )


def summary(table: Table, frame: pl.DataFrame) -> dict[str, Any]:
    """The row count, and the total of each column of dollars."""
    money = [column.name for column in table.columns if column.kind in ("dollars", "cents")]
    facts: dict[str, Any] = {f"total {name} ($)": round(float(frame[name].sum()), 2) for name in money}
    if table.name == "statement":
        lines = frame.group_by("line").agg(pl.col("amount").sum()).sort("line")
        facts |= {f"{line} ($)": float(amount) for line, amount in lines.iter_rows()}
    return {"dagster/row_count": frame.height, "dagster/column_schema": column_schema(table), **facts}


def spec(
    table: Table, stage: str, group: str, formulas: str, needs: tuple[str, ...], months: dg.PartitionsDefinition
) -> dg.AssetSpec:
    return dg.AssetSpec(
        key(table.name),
        deps=[key(name) for name in needs],
        description=f"{table.meaning}\n\n{formulas}",
        metadata={"dagster/column_schema": column_schema(table)},
        group_name=group,
        tags={"stage": stage},
        kinds={"polars", "parquet"},
        code_version=code_version(),
        partitions_def=months,
        skippable=True,  # a stage that fails its gate materialises nothing
    )


def _checked(stage: Stage) -> tuple[str, ...]:
    """Each feed shows its own verdict. Another stage's stands on its first table."""
    return stage.makes if stage.name == "feeds" else stage.makes[:1]


def _blamed(table: str, files: pl.DataFrame | None, findings: Findings) -> Findings:
    """The findings in one feed's files. `feed_files`, like a result, answers for all that the stage found."""
    if files is None or table == "feed_files":
        return findings
    place = r"^((?:reference|(?:auctions|dam)/[^/]+)/[^/.]+|settings)"
    own = files.filter(feed=table)["file"].str.extract(place).implode()
    return Findings([findings.frame.filter(pl.col("file").str.extract(place).is_in(own))])


def _materialise(context: dg.AssetExecutionContext, stage: Stage, store: ParquetStore) -> Events:
    """A stage always runs and is judged whole. Selecting part of it only narrows what is reported."""
    month = Month.parse(context.partition_key)
    work, findings, gate = store.work(month), Findings(), stage.gate.__name__
    _LOG.info("%s: %s", month, stage.name.replace("_", " "))
    work.begin(stage.name)
    try:
        used = work.demand(stage.needs)
        made = stage.run(month, work.load(used), findings, store.cached)
    except Refusal as refusal:
        used, made = {}, {}
        findings.problem(str(refusal))
    for name, digest in work.record(stage.name, gate, made, used, findings).made.items():
        if key(name) in context.selected_asset_keys:
            yield dg.MaterializeResult(
                asset_key=key(name), metadata=summary(DEFINED[name], made[name]), data_version=dg.DataVersion(digest)
            )
    for name in _checked(stage):
        if dg.AssetCheckKey(key(name), gate) in context.selected_asset_check_keys:
            own = _blamed(name, made.get("feed_files"), findings)
            notes = {"problems": own.report() if own.blocked else "", "warnings": "\n".join(own.lines(blocks=False))}
            metadata = {title: dg.MetadataValue.text(text) for title, text in notes.items() if text}
            yield dg.AssetCheckResult(passed=not own.blocked, asset_key=key(name), check_name=gate, metadata=metadata)
    if findings.blocked:
        raise dg.Failure(findings.report(), allow_retries=False)


def stage_assets(stage: Stage, months: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    checks = [
        dg.AssetCheckSpec(
            stage.gate.__name__, asset=key(name), description=stage.gate.__doc__, blocking=True, partitions_def=months
        )
        for name in _checked(stage)
    ]
    specs = [spec(DEFINED[name], stage.name, stage.group, stage.formulas, stage.needs, months) for name in stage.makes]

    @dg.multi_asset(name=stage.name, specs=specs, check_specs=checks, can_subset=True)
    def run_stage(context: dg.AssetExecutionContext, inputs: Inputs, store: ParquetStore) -> Events:
        yield from _materialise(context, feeds.reading(inputs.read) if stage.name == "feeds" else stage, store)

    return run_stage
