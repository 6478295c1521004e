"""Turns a group of steps into one Dagster op, with an asset for each table and a blocking check for each gate."""

import inspect
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import dagster as dg
import polars as pl

from assets.chain import CHAINS, Node, in_rule_set
from assets.specs import SHARED_CONTENTS, in_turn, key, not_used, report_link, spec, summary
from assets.stage import Stage
from assets.verdicts import check_results, check_specs
from resources import Inputs, ParquetStore
from resources.work import Verdict, WorkFolder
from tccsettle.core.findings import STUDY_HINT, Findings, Refusal
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.months import Month
from tccsettle.ledger.initial import as_billed
from tccsettle.market.supplied import lacking
from tccsettle.store.cache import StoreCache
from tccsettle.store.files import json_bytes, sha256
from tccsettle.tables.catalog import DEFINED

Events = Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]
RULES_TAG = "tccsettle/rules"  # on a run, it overrides settings.toml
_LOG = logging.getLogger("tccsettle")


@contextmanager
def refusing() -> Iterator[None]:
    """A refusal fails the run, and would only be refused again."""
    try:
        yield
    except Refusal as refusal:
        raise dg.Failure(str(refusal), allow_retries=False) from None


def is_in_run(context: dg.AssetExecutionContext, rules: str, name: str) -> bool:
    return key(in_rule_set(rules, name)) in context.job_def.asset_layer.executable_asset_keys


def _run_shared(node: Node, work: WorkFolder) -> Events:
    """Steps build the object from its tables when they ask for it. The asset records that those have passed."""
    used, name = work.gated_hashes(map(node.qualified, node.needs)), node.qualified(node.name)
    rows = [(table, frame.height) for table, frame in work.load(used).items()]
    work.record(name, "", {name: pl.DataFrame(rows, SHARED_CONTENTS.schema, orient="row")}, used, Findings())
    yield dg.MaterializeResult(
        asset_key=key(name),
        metadata={f"rows of {table}": height for table, height in rows},
        data_version=dg.DataVersion(sha256(json_bytes(used))),
    )


def judged(node: Node, stage: Stage, work: WorkFolder, empty: MonthTables) -> tuple[Frames, Findings, Verdict]:
    """A step may find its tables in the cache. Its gate judges them all the same."""
    used, name = work.gated_hashes(map(node.qualified, stage.needs)), node.full_name
    given = replace(empty, frames=dict(zip(stage.needs, work.load(used).values(), strict=True)), findings=Findings())
    work.withdraw(name)
    try:
        made = stage.run(given)
    except Exception as error:  # Dagster would name only the group
        raise dg.Failure(f"step {name} failed: {error!r}") from error
    qualified = {node.qualified(table): rows for table, rows in made.items()}
    return made, given.findings, work.record(name, stage.gate.__name__, qualified, used, given.findings)


def _run_stage(node: Node, stage: Stage, work: WorkFolder, empty: MonthTables, report: Path) -> Events:
    made, findings, verdict = judged(node, stage, work, empty)
    for table in stage.makes if verdict.passed else ():
        links = {"report": report_link(report)} if table == "statement" else {}
        yield dg.MaterializeResult(
            asset_key=key(node.qualified(table)),
            metadata=summary(DEFINED[table], made[table]) | links,
            data_version=dg.DataVersion(verdict.made[node.qualified(table)]),
        )
    yield from check_results(node, stage, made, findings)
    if findings.blocked:
        lacks = "feed_files" in made and bool(lacking(made["feed_files"], findings))
        raise Refusal(findings.report() + STUDY_HINT * lacks)


def _run(context: dg.AssetExecutionContext, nodes: list[Node], inputs: Inputs, store: ParquetStore) -> Events:
    """A step always runs and is judged whole. Selecting some of its tables only narrows what is reported."""
    month = Month.parse(context.partition_key)
    work = store.work(month, context)
    source = as_billed(inputs.source(context.run.tags.get(RULES_TAG)), store.sealed())
    empty = MonthTables(month, {}, cache=StoreCache(store.sealed()), source=source, sealing=True, memo=work.memo)
    wanted = {*context.selected_asset_keys, *(check.asset_key for check in context.selected_asset_check_keys)}
    announce = cache(partial(_LOG.info, "%s: %s", month))
    for node in nodes:
        older = [node.work.runs_with] if isinstance(node.work, Stage) and node.work.runs_with else []
        if wanted.isdisjoint(key(node.qualified(name)) for name in (*node.makes, *older)):
            continue
        if not all(node in chain for chain in CHAINS.values()) and node not in CHAINS[rules := work.rules()]:
            if not is_in_run(context, rules, "statement"):  # a run may hold other sets' assets, but not those alone
                raise Refusal(
                    f"{month} is settled under the rules {rules}; use settle_under_any_rules, or `tccsettle run`"
                )
            yield from (not_used(node.qualified(name), month, rules) for name in node.makes)
        elif isinstance(node.work, Stage):
            announce(node.group)
            yield from _run_stage(node, node.work, work, empty, store.sealed().report_path(month))
        else:
            yield from _run_shared(node, work)


def _is_selected(context: dg.AssetExecutionContext, event: dg.MaterializeResult[Any] | dg.AssetCheckResult) -> bool:
    if isinstance(event, dg.MaterializeResult):
        return event.asset_key in context.selected_asset_keys
    return any(
        (check.asset_key, check.name) == (event.asset_key, event.check_name)
        for check in context.selected_asset_check_keys
    )


def _specs(node: Node, months: dg.PartitionsDefinition) -> Iterator[dg.AssetSpec]:
    for name in node.makes:
        if isinstance(node.work, Stage):
            table, about = DEFINED[name], f"{DEFINED[name].meaning}\n\n{node.work.formulas or node.work.step.formulas}"
        else:
            table, about = SHARED_CONTENTS, inspect.getdoc(node.work) or ""
        parents = map(node.qualified, node.parents(name))
        yield spec(node.qualified(name), table, about, node.prefix or node.group, parents, months)


def _group_assets(name: str, nodes: list[Node], months: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    specs = [each for node in nodes for each in _specs(node, months)]
    checks = [check for node in nodes if isinstance(node.work, Stage) for check in check_specs(node, node.work, months)]

    @dg.multi_asset(
        name=name, specs=specs, check_specs=checks, can_subset=True, op_tags=in_turn(nodes[0].group, nodes[0].prefix)
    )
    def run_group(context: dg.AssetExecutionContext, inputs: Inputs, store: ParquetStore) -> Events:
        with refusing():
            for event in _run(context, nodes, inputs, store):
                if _is_selected(context, event):
                    yield event

    return run_group


def step_assets(nodes: Iterable[Node], months: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    groups: dict[str, list[Node]] = {}
    for node in dict.fromkeys(nodes):
        groups.setdefault(f"{node.prefix}_{node.group}".lstrip("_"), []).append(node)
    return [_group_assets(name, members, months) for name, members in groups.items()]
