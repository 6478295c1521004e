"""The last assets: the sealed version of a month, what its gates found, and its report."""

import logging
from collections.abc import Callable
from typing import Any

import dagster as dg

from assets.chain import RULES, in_rule_set, nodes_for
from assets.seal import seal
from assets.specs import CLOSING, SETTLEMENT, in_turn, key, not_used, report_link, spec, summary
from assets.wiring import is_in_run, refusing
from resources import ParquetStore
from resources.work import WorkFolder
from tccsettle.core.findings import NOTICES
from tccsettle.core.months import Month
from tccsettle.ledger.failures import failure_notices
from tccsettle.ledger.round_copies import other_copies
from tccsettle.ledger.standing import report_is_current
from tccsettle.store.files import write_atomically
from tccsettle.store.store import Store
from tccsettle.store.version import Version
from tccsettle.tables.results.gates import GATE_RESULTS
from tccsettle.tables.results.shares import STATEMENT

_LOG = logging.getLogger("tccsettle")
_Facts = tuple[Version, dict[str, Any]]


def _settlement(month: Month, work: WorkFolder, store: Store, run_id: str) -> _Facts:
    """The sealed, numbered version: every table of B-1 to B-32, its inputs and its gates' verdicts."""
    _LOG.info("%s: seal", month)
    version, new, warnings = seal(month, work, store, run_id)
    facts: dict[str, Any] = {
        "new": new,
        "seal": version.manifest["seal"],
        "folder": dg.MetadataValue.path(version.folder),
    }
    facts["warnings"] = dg.MetadataValue.text("\n".join(warnings.lines(blocks=False)))
    if over_months := failure_notices(store):
        facts["formula failures over months"] = dg.MetadataValue.text("\n".join(over_months))
    if copies := other_copies(store):
        facts["other copies of rounds"] = dg.MetadataValue.text("\n".join(each.words for each in copies))
    return version, facts | summary(NOTICES, NOTICES.widened(version[NOTICES.name]))


def _gate_results(month: Month, work: WorkFolder, store: Store, run_id: str) -> _Facts:
    """Every check that the sealed version went through, from its feeds to B-32, with what it saw and its verdict."""
    version = store.version(month)
    results = version[GATE_RESULTS.name]
    return version, summary(GATE_RESULTS, results) | dict(results["verdict"].value_counts().rows())


def _report(month: Month, work: WorkFolder, store: Store, run_id: str) -> _Facts:
    """One self-contained page on the current version: the statement, and how B-1 to B-32 gave it."""
    from tccsettle.ledger.report.page import html_report

    _LOG.info("%s: report", month)
    version, path = store.version(month), store.report_path(month)
    if not report_is_current(version):
        write_atomically(path, html_report([version], brief=True), durable=False)
    return version, {"report": report_link(path)}


def _asset(
    rules: str, own: dg.AssetSpec, make: Callable[[Month, WorkFolder, Store, str], _Facts]
) -> dg.AssetsDefinition:
    @dg.multi_asset(name="_".join(own.key.path), specs=[own], op_tags=in_turn(own.key.path[-1]))
    def close(context: dg.AssetExecutionContext, store: ParquetStore) -> dg.MaterializeResult[Any]:
        month = Month.parse(context.partition_key)
        with refusing():
            work = store.work(month, context)
            others = [other for other in RULES if other != rules and is_in_run(context, other, SETTLEMENT)]
            if others and work.rules() in others:
                return not_used(".".join(own.key.path), month, work.rules())
            version, facts = make(month, work, store.sealed(), context.run.run_id)
        return dg.MaterializeResult(
            asset_key=own.key,
            metadata={"version": version.number} | facts,
            data_version=dg.DataVersion(version.manifest["seal"]),
        )

    return close


def closing_assets(
    rules: str, with_customers: bool, months: dg.PartitionsDefinition, freshness: dg.FreshnessPolicy | None
) -> list[dg.AssetsDefinition]:
    nodes, sealed = nodes_for(rules, with_customers), in_rule_set(rules, SETTLEMENT)
    needed = {name for node in nodes for name in node.parents(node.makes[0])}
    ends = [node.qualified(node.makes[0]) for node in nodes if needed.isdisjoint(node.makes)]
    group, assets = RULES[rules].prefix or "statement", []
    for name, table, make in zip(
        CLOSING, (NOTICES, GATE_RESULTS, STATEMENT), (_settlement, _gate_results, _report), strict=True
    ):
        own = spec(
            in_rule_set(rules, name), table, make.__doc__ or "", group, ends if name == SETTLEMENT else [sealed], months
        )
        if own.key == key(SETTLEMENT):
            own = own.replace_attributes(freshness_policy=freshness)
        assets.append(_asset(rules, own, make))
    return assets
