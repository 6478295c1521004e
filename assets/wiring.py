"""Turns a stage into Dagster assets, one per table, with a blocking check."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dagster as dg
import polars as pl

from assets import customers, feeds
from assets.chain import CHAINS, in_rule_set
from assets.specs import key, spec, summary
from assets.stage import Stage
from resources import Inputs, ParquetStore
from resources.work import WorkFolder
from tccsettle.core.findings import Findings, Refusal
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.core.settings import settings_in
from tccsettle.tables.catalog import DEFINED

Events = Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]
RULES_TAG = "tccsettle/rules"  # on a run, it overrides settings.toml
_PLACE = r"^((?:reference|mw_mile|[a-z]+/[^/]+)/[^/.]+|settings)"  # a feed's file or folder, without its suffix
_LOG = logging.getLogger("tccsettle")


def rules_of(work: WorkFolder, month: Month) -> str:
    return settings_in(work.load(work.gated_hashes(["settings"]))["settings"], month).rules


def _applies(context: dg.AssetExecutionContext, stage: Stage, work: WorkFolder, month: Month) -> bool:
    """A run may hold several rule sets' assets. Only the month's own do anything."""
    if stage in customers.STAGES or all(stage in chain for chain in CHAINS.values()):
        return True
    if stage in CHAINS[rules := rules_of(work, month)]:
        return True
    if key(in_rule_set(rules, "statement")) in context.job_def.asset_layer.executable_asset_keys:
        return False
    raise Refusal(f"{month} is settled under the rules {rules}; use the job settle_under_any_rules, or `tccsettle run`")


def _checked(stage: Stage) -> tuple[str, ...]:
    """Each usual feed shows its own verdict. Another stage's stands on its first table."""
    return feeds.CHECKED if stage is feeds.STAGE else stage.makes[:1]


def _blamed(table: str, files: pl.DataFrame | None, findings: Findings) -> Findings:
    """The findings in one feed's files. `feed_files`, like a result, answers for all that the stage found."""
    if files is None or table == "feed_files" or findings.frame.is_empty():
        return findings
    own = files.filter(feed=table)["file"].str.extract(_PLACE).implode()
    return Findings([findings.frame.filter(pl.col("file").str.extract(_PLACE).is_in(own))])


def _materialise(context: dg.AssetExecutionContext, stage: Stage, inputs: Inputs, store: ParquetStore) -> Events:
    """A stage always runs and is judged whole. Selecting part of it only narrows what is reported."""
    month = Month.parse(context.partition_key)
    work, findings, gate = store.work(month, context), Findings(), stage.gate.__name__
    try:
        if not _applies(context, stage, work, month):
            return
        _LOG.info("%s: %s", month, stage.name.replace("_", " "))
        work.begin(stage.name)
        used = work.gated_hashes(map(stage.qualified, stage.needs))
        given = dict(zip(stage.needs, work.load(used).values(), strict=True))
        made = stage.run(
            MonthTables(month, given, findings, store.cached, inputs.source(context.run.tags.get(RULES_TAG)))
        )
    except Refusal as refusal:
        used, made = {}, {}
        findings.problem(str(refusal))
    verdict = work.record(
        stage.name, gate, {stage.qualified(name): rows for name, rows in made.items()}, used, findings
    )
    for name in stage.makes if verdict.passed else ():
        if (asset := key(stage.qualified(name))) in context.selected_asset_keys:
            links = {"report": report_link(store.sealed().report_path(month))} if name == "statement" else {}
            version = dg.DataVersion(verdict.made[stage.qualified(name)])
            yield dg.MaterializeResult(
                asset_key=asset, metadata=summary(DEFINED[name], made[name]) | links, data_version=version
            )
    for name in _checked(stage):
        if dg.AssetCheckKey(asset := key(stage.qualified(name)), gate) in context.selected_asset_check_keys:
            own = _blamed(name, made.get("feed_files"), findings)
            notes = {"problems": own.report() if own.blocked else "", "warnings": "\n".join(own.lines(blocks=False))}
            metadata = {title: dg.MetadataValue.text(text) for title, text in notes.items() if text}
            yield dg.AssetCheckResult(passed=not own.blocked, asset_key=asset, check_name=gate, metadata=metadata)
    if findings.blocked:
        raise dg.Failure(findings.report(), allow_retries=False)


def report_link(path: Path) -> dg.UrlMetadataValue:
    return dg.MetadataValue.url(path.as_uri())


def stage_assets(stage: Stage, months: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    gate, needs = stage.gate, [stage.qualified(name) for name in stage.needs]
    checks = [
        dg.AssetCheckSpec(
            gate.__name__,
            asset=key(stage.qualified(name)),
            description=gate.__doc__,
            blocking=True,
            partitions_def=months,
        )
        for name in _checked(stage)
    ]
    specs = [
        spec(
            stage.qualified(name),
            DEFINED[name],
            f"{DEFINED[name].meaning}\n\n{stage.formulas}",
            stage.group,
            needs,
            months,
        )
        for name in stage.makes
    ]

    @dg.multi_asset(name=stage.name, specs=specs, check_specs=checks, can_subset=True)
    def run_stage(context: dg.AssetExecutionContext, inputs: Inputs, store: ParquetStore) -> Events:
        yield from _materialise(context, stage, inputs, store)

    return run_stage
