"""The last two assets: the sealed version of a month whose gates have all passed, and its report."""

import json
import logging
from datetime import UTC, datetime
from typing import Any

import dagster as dg
import polars as pl

from assets import customers
from assets.chain import CHAINS, PREFIXES, in_rule_set, stages_for
from assets.specs import key, spec, summary
from assets.wiring import report_link, rules_of
from resources import ParquetStore
from resources.work import WorkFolder, warnings_of
from tccsettle.core.findings import NOTICES, Findings, Refusal
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.ledger.failures import failure_notices, failures_of
from tccsettle.ledger.files import parquet_bytes, write_atomically
from tccsettle.ledger.provenance import code_version, fingerprint, source_hashes
from tccsettle.ledger.store import Store, Version
from tccsettle.tables.feeds.customers import has_customers
from tccsettle.tables.results import RESULTS

SETTLEMENT, REPORT = "settlement", "report"
_FAILURES_FROM = ("rounds", "dam_allocations", "auction_allocations")
_LOG = logging.getLogger("tccsettle")


def seal(month: Month, work: WorkFolder, store: Store, run_id: str) -> tuple[Version, bool, Findings]:
    """The month's version, whether it is new, and this run's warnings. An unchanged rerun adds no version."""
    about, rules = work.load(work.gated_hashes(["feed_files", "settings"])), rules_of(work, month)
    stages = stages_for(rules, has_customers(about["feed_files"]))
    tables = {name: stage.qualified(name) for stage in stages for name in stage.makes}
    hashes = work.gated_hashes(tables.values())
    verdicts, sources = work.verdicts(hashes), source_hashes(about["feed_files"])
    warnings, identity = warnings_of(verdicts), fingerprint(sources, about["settings"])
    if current := store.unchanged(month, identity):
        return current, False, warnings

    files = {name: work.judged_bytes(table, hashes[table]) for name, table in tables.items()}
    files[NOTICES.name] = parquet_bytes(NOTICES.conform(warnings.frame))
    results = {name: files.pop(name) for name in list(files) if name in RESULTS}
    allocated = {name: pl.read_parquet(data) for name, data in (files | results).items() if name in _FAILURES_FROM}
    in_force = about["settings"].filter(about["settings"]["from_month"].fill_null("") <= str(month))
    facts = {
        "sealed_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "run_id": run_id,
        "rules": rules,
        "code_version": code_version(),
        "fingerprint": identity,
        "sources": sources,
        "formula_failures": failures_of(MonthTables(month, allocated)),
        "settings": {name: json.loads(value) for name, value in in_force.select("name", "value").iter_rows()},
        "gates": [
            {"stage": v.stage, "gate": v.gate, "passed": v.passed, "warnings": len(v.warnings)} for v in verdicts
        ],
    }
    return store.publish(month, files, results, facts), True, warnings


def closing_assets(rules: str, months: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    stages, group = (*CHAINS[rules], *customers.STAGES), PREFIXES[rules] or "statement"
    needed = {name for stage in stages for name in stage.needs}
    ends = [stage.qualified(stage.makes[0]) for stage in stages if needed.isdisjoint(stage.makes)]
    sealed, page = in_rule_set(rules, SETTLEMENT), in_rule_set(rules, REPORT)
    about = "The sealed, numbered version: every table of B-1 to B-32, its inputs and its gates' verdicts."

    @dg.multi_asset(name=sealed.replace(".", "_"), specs=[spec(sealed, NOTICES, about, group, ends, months)])
    def settlement(context: dg.AssetExecutionContext, store: ParquetStore) -> dg.MaterializeResult[Any]:
        month = Month.parse(context.partition_key)
        work = store.work(month, context)
        _LOG.info("%s: seal", month)
        try:
            version, new, warnings = seal(month, work, store.sealed(), context.run.run_id)
        except Refusal as refusal:
            raise dg.Failure(str(refusal), allow_retries=False) from None
        notes = warnings.lines(blocks=False)
        facts: dict[str, Any] = {"version": version.number, "new": new, "seal": version.manifest["seal"]}
        facts |= {"folder": dg.MetadataValue.path(version.folder), "warnings": dg.MetadataValue.text("\n".join(notes))}
        if over_months := failure_notices(store.sealed()):
            facts["formula failures over months"] = dg.MetadataValue.text("\n".join(over_months))
        metadata = facts | summary(NOTICES, version[NOTICES.name])
        return dg.MaterializeResult(
            asset_key=key(sealed), metadata=metadata, data_version=dg.DataVersion(version.manifest["seal"])
        )

    about = "One self-contained page on the current version: the statement, and how B-1 to B-32 gave it."

    @dg.multi_asset(
        name=page.replace(".", "_"), specs=[spec(page, RESULTS["statement"], about, group, [sealed], months)]
    )
    def report(context: dg.AssetExecutionContext, store: ParquetStore) -> dg.MaterializeResult[Any]:
        from tccsettle.ledger.report.page import html_report

        month, sealed_store = Month.parse(context.partition_key), store.sealed()
        store.work(month, context)
        _LOG.info("%s: report", month)
        version, path = sealed_store.version(month), sealed_store.report_path(month)
        if not path.is_file() or version.manifest["seal"].encode() not in path.read_bytes():
            write_atomically(path, html_report([version]), durable=False)
        return dg.MaterializeResult(
            asset_key=key(page), metadata={"report": report_link(path), "version": version.number}
        )

    return [settlement, report]
