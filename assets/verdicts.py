"""A gate as Dagster's asset checks, each with the table of what was checked."""

import warnings
from collections.abc import Iterator
from typing import Any

import dagster as dg
import polars as pl

from assets.chain import Node
from assets.current_rules import FEEDS_STAGE
from assets.specs import key
from assets.stage import Stage
from tccsettle.core.findings import FAILED, PASSED, CheckResult, Findings
from tccsettle.core.month_tables import Frames
from tccsettle.tables.feeds import FEEDS
from tccsettle.tables.results.gates import GATE_RESULTS

_PLACE = r"^((?:reference|mw_mile|[a-z]+/[^/]+)/[^/.]+|settings)"  # a feed's file or folder, without its suffix
_USUAL = (*(feed.table for feed in FEEDS if feed.usual), "settings", "feed_files")
_SHOWN = GATE_RESULTS.schema.names()[2:]

# This is the one preview that we use, and why Dagster is capped at the tested minor release.
warnings.filterwarnings("ignore", "Specifying a partitions_def on an AssetCheckSpec", dg.PreviewWarning)


def _checked(stage: Stage) -> tuple[str, ...]:
    """Each usual feed shows its own verdict, and a rarer one's is on feed_files. A result's is on the first table."""
    return _USUAL if stage is FEEDS_STAGE else stage.makes[:1]


def check_specs(node: Node, stage: Stage, months: dg.PartitionsDefinition) -> list[dg.AssetCheckSpec]:
    gate = stage.gate
    return [
        dg.AssetCheckSpec(
            gate.__name__,
            asset=key(node.qualified(name)),
            description=gate.__doc__,
            blocking=True,
            partitions_def=months,
        )
        for name in _checked(stage)
    ]


def _about(table: str, made: Frames, findings: Findings) -> tuple[Findings, list[CheckResult]]:
    """What was found in one feed. `feed_files`, like a result, answers for all that the stage found."""
    if (files := made.get("feed_files")) is None or table == "feed_files":
        return findings, findings.checks
    checks = [check for check in findings.checks if check.table is None or table in check.table.split(", ")]
    if made[table].is_empty():  # a check across feeds then passed on the others' rows alone
        checks = [check for check in checks if check.verdict != PASSED]
    if findings.frame.is_empty():
        return findings, checks
    own = files.filter(feed=table)["file"].str.extract(_PLACE).implode()
    found = Findings([findings.frame.filter(pl.col("file").str.extract(_PLACE).is_in(own))])
    return found, [check for check in checks if found.blocked or check.verdict != FAILED]  # a failure is another feed's


def check_results(node: Node, stage: Stage, made: Frames, findings: Findings) -> Iterator[dg.AssetCheckResult]:
    """A gate that had nothing to judge, because its step stopped or a problem kept its feed unread, gives no result."""
    for name in _checked(stage) if made else ():
        own, checks = _about(name, made, findings)
        if findings.blocked and not own.blocked and made[name].is_empty():
            continue
        notes = {"problems": own.report() if own.blocked else "", "warnings": "\n".join(own.lines(blocks=False))}
        metadata: dict[str, Any] = {title: dg.MetadataValue.text(text) for title, text in notes.items() if text}
        records = [dg.TableRecord(check._asdict()) for check in checks]
        metadata[GATE_RESULTS.name] = dg.MetadataValue.table(
            records, dg.TableSchema([dg.TableColumn(name) for name in _SHOWN])
        )
        yield dg.AssetCheckResult(
            passed=not own.blocked,
            asset_key=key(node.qualified(name)),
            check_name=stage.gate.__name__,
            metadata=metadata,
        )
