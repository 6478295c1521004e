"""The last asset: it seals a month whose gates have all passed."""

import json
from datetime import UTC, datetime
from typing import Any

import dagster as dg

from assets import feeds
from assets.chain import STAGES
from assets.wiring import key, spec, summary
from resources import ParquetStore
from resources.work import Work, warnings_of
from tccsettle.findings import NOTICES, Refusal
from tccsettle.ledger.files import parquet_bytes
from tccsettle.ledger.provenance import code_version, fingerprint, source_hashes
from tccsettle.ledger.store import Store, Version
from tccsettle.months import Month

NAME = "settlement"
_RESULTS = tuple(name for stage in STAGES for name in stage.makes)
_ENDS = tuple(stage.makes[0] for stage in STAGES if not any(set(stage.makes) & set(other.needs) for other in STAGES))


def seal(month: Month, work: Work, store: Store, run_id: str) -> tuple[Version, bool]:
    """The month's version, and whether it is new. An unchanged rerun adds none."""
    hashes = work.demand((*feeds.NAMES, *_RESULTS))
    about = work.load({name: hashes[name] for name in ("feed_files", "settings")})
    sources = source_hashes(about["feed_files"])
    identity = fingerprint(sources, about["settings"])
    if current := store.unchanged(month, identity):
        return current, False
    verdicts = work.verdicts(hashes)
    inputs, results = (
        {name: work.judged_bytes(name, hashes[name]) for name in names} for names in (feeds.NAMES, _RESULTS)
    )
    results[NOTICES.name] = parquet_bytes(NOTICES.conform(warnings_of(verdicts).frame))
    in_force = about["settings"].filter(about["settings"]["from_month"].fill_null("") <= str(month))
    facts = {
        "sealed_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "run_id": run_id,
        "code_version": code_version(),
        "fingerprint": identity,
        "sources": sources,
        "settings": {name: json.loads(value) for name, value in in_force.select("name", "value").iter_rows()},
        "gates": [
            {"stage": v.stage, "gate": v.gate, "passed": v.passed, "warnings": len(v.warnings)} for v in verdicts
        ],
    }
    return store.publish(month, inputs, results, facts), True


def settlement_asset(months: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    about = "The sealed, numbered version of the month: every table of B-1 to B-32, its inputs and its gates' verdicts."
    described = spec(NOTICES, NAME, "statement", "", _ENDS, months)
    described = described.replace_attributes(
        key=key(NAME), description=f"{about} Its own rows are the run's notices.", skippable=False
    )

    @dg.multi_asset(name=NAME, specs=[described])
    def settlement(context: dg.AssetExecutionContext, store: ParquetStore) -> dg.MaterializeResult[Any]:
        month = Month.parse(context.partition_key)
        try:
            version, new = seal(month, store.work(month), store.sealed(), context.run.run_id)
        except Refusal as refusal:
            raise dg.Failure(str(refusal), allow_retries=False) from None
        facts: dict[str, Any] = {"version": version.number, "new": new, "folder": dg.MetadataValue.path(version.folder)}
        return dg.MaterializeResult(
            asset_key=key(NAME),
            metadata=facts | summary(NOTICES, version[NOTICES.name]),
            data_version=dg.DataVersion(version.manifest["seal"]),
        )

    return settlement
