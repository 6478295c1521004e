"""Seals a month whose gates have all passed."""

import json
import math
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple

import polars as pl

from assets.chain import nodes_for
from assets.stage import Stage
from resources.work import WorkFolder
from tccsettle.core.findings import NOTICES, THE_STORE, Findings, Refusal
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.ledger.failures import failures_of
from tccsettle.ledger.initial import marks_due, marks_held
from tccsettle.ledger.round_copies import Holder, about, other_copies
from tccsettle.ledger.standing import remember, settles_the_same
from tccsettle.store.files import parquet_bytes
from tccsettle.store.provenance import code_version, fingerprint, library_versions, source_hashes
from tccsettle.store.store import Store
from tccsettle.store.version import Version
from tccsettle.tables.feeds.customers import has_customers
from tccsettle.tables.results import RESULTS
from tccsettle.tables.results.gates import GATE_RESULTS, gate_results


class Sealed(NamedTuple):
    version: Version
    new: bool
    warnings: Findings  # of this run


def seal(month: Month, work: WorkFolder, store: Store, run_id: str) -> Sealed:
    """A run that changes nothing that the month uses adds no version."""
    sealed = _seal(month, work, store, run_id)
    work.unsealed_mark.unlink(missing_ok=True)
    return sealed


def _seal(month: Month, work: WorkFolder, store: Store, run_id: str) -> Sealed:
    rules, files = work.rules(), work.gated("feed_files")
    nodes = [node for node in nodes_for(rules, has_customers(files)) if isinstance(node.work, Stage)]
    names = {name: node.qualified(name) for node in nodes for name in node.makes}
    hashes = work.gated_hashes(names.values())
    verdicts = {node.name: work.verdict(node.full_name) for node in nodes}
    warnings = Findings(verdict.findings.frame for verdict in verdicts.values() if verdict.warnings)
    data = {name: work.judged_bytes(own, hashes[own]) for name, own in names.items()}
    tables = MonthTables(month, dict(zip(names, work.load(hashes).values(), strict=True)))
    held, due = marks_held(tables.frames, month), marks_due(store, tables.scope)
    if moved := [each for each in held | due if held.get(each) != due.get(each)]:
        raise Refusal(
            f"{min(moved)} has been marked `initial` since these feeds were read; materialise the whole month"
        )
    if (current := store.intact(month)) and settles_the_same(
        current, tables, {name: hashes[own] for name, own in names.items()}
    ):
        remember(current, tables, warnings.lines(blocks=False))
        return Sealed(current, False, warnings)

    checks = ((step, verdict.gate, *check) for step, verdict in verdicts.items() for check in verdict.checks)
    holder, notices = Holder(month, str(month), tables.frames, math.inf), Findings([warnings.frame])
    for words in about([month], other_copies(store, holder)):
        notices.notice(words, THE_STORE)
    data[NOTICES.name] = parquet_bytes(NOTICES.conform(notices.frame))
    data[GATE_RESULTS.name] = parquet_bytes(gate_results(checks))
    results = {name: data.pop(name) for name in list(data) if name in RESULTS}
    gates = [(step, verdict.gate, len(verdict.warnings)) for step, verdict in verdicts.items()]
    facts = facts_of(tables, gates) | {"run_id": run_id, "formula_failures": failures_of(tables)}
    facts["rounds"] = {name: settled._asdict() for name, settled in holder.rounds.items()}
    version = store.publish(month, data, results, facts)
    remember(version, tables, warnings.lines(blocks=False))
    return Sealed(version, True, warnings)


def facts_of(tables: MonthTables, gates: Iterable[tuple[str, str, int]]) -> dict[str, object]:
    """What every manifest says. `gates` has each step, the gate that it passed, and its number of warnings."""
    in_force = tables["settings"].filter(pl.col("from_month").fill_null("") <= str(tables.month))
    sources = source_hashes(tables["feed_files"])
    return {
        "sealed_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "rules": tables.settings.rules,
        "code_version": code_version(),
        "libraries": library_versions(),
        "fingerprint": fingerprint(sources, tables["settings"]),
        "sources": sources,
        "settings": {name: json.loads(value) for name, value in in_force.select("name", "value").iter_rows()},
        "gates": [{"stage": step, "gate": gate, "passed": True, "warnings": count} for step, gate, count in gates],
    }
