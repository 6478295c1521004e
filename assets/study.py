"""Runs a study, and seals it apart from the settlements."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from assets.in_memory import Worked, work_out
from assets.seal import facts_of
from tccsettle.core.findings import NOTICES, Refusal, some
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.feeds.month import FolderSource
from tccsettle.ledger.caveats import omissions
from tccsettle.store.cache import StoreCache
from tccsettle.store.files import parquet_bytes, sha256
from tccsettle.store.store import Store, demand_study_name
from tccsettle.store.version import Version
from tccsettle.studies.changes import Changes, local
from tccsettle.studies.omissions import lines_left_out, tables_left_out
from tccsettle.studies.to_date import months_to_date
from tccsettle.studies.trust import trust_in
from tccsettle.tables.catalog import DEFINED, INPUTS
from tccsettle.tables.results import RESULTS
from tccsettle.tables.results.gates import GATE_RESULTS
from tccsettle.tables.results.studies import GUESSES


@dataclass(frozen=True)
class Study:
    name: str
    months: list[Month]
    changes: Changes
    through: str | None = None


class Studied(NamedTuple):
    month: Month
    version: Version | None
    remark: str = ""  # why it was refused, or why it cannot be compared with itself unchanged


def studied(empty: MonthTables) -> Worked:
    """All that the feeds allow. It is refused if a gate fails, or if that is no line at all."""
    worked = work_out(empty, lenient=True)
    if (findings := worked.findings).blocked:
        raise Refusal(findings.report())
    if "statement" not in worked.frames:
        raise Refusal(f"no line can be worked out; add {some(sorted(worked.lacking['statement']))}")
    return worked


def _publish(store: Store, month: Month, worked: Worked, changes: Changes, unchanged: int | None = None) -> Version:
    """A study that comes to the same again adds no version."""
    tables, findings = MonthTables(month, worked.frames), worked.findings
    trust = trust_in(tables, lines := lines_left_out(tables, worked.lacking))
    for sentence in (*omissions(lines), *trust.cautions):
        findings.notice(sentence)
    frames = worked.frames | {
        "statement": trust.marking(tables["statement"]),
        **({GUESSES.name: trust.guesses} if trust.guesses.height else {}),
        NOTICES.name: NOTICES.conform(findings.frame),
        GATE_RESULTS.name: worked.gate_results,
    }
    data = {name: parquet_bytes(rows) for name, rows in frames.items() if name in DEFINED}
    study = {
        "name": store.study,
        "changes": changes.described(),
        "adds_outages": bool(changes.outages),
        "unchanged": unchanged,  # the version of the same study without them
        "days": month.days,
        "left_out": tables_left_out(tables, worked.lacking),
        "lines_left_out": lines,
        "cautions": trust.cautions,
    }
    gates = ((stage.step.name, stage.gate.__name__, found.frame.height) for stage, found in worked.judged)
    facts = facts_of(tables, gates) | {"study": study}
    with FileLock(store.lock_path(month)):
        current = store.intact(month)
        if (
            current
            and (current.study, current.manifest["fingerprint"]) == (study, facts["fingerprint"])
            and all(current.hashes.get(name) == sha256(data[name]) for name in INPUTS if name in data)
        ):
            return current
        inputs, results = ({name: data[name] for name in data if name in kind} for kind in (INPUTS, RESULTS))
        return store.publish(month, inputs, results, facts)


def _month(study: Study, month: Month, store: Store, changed: FolderSource, unchanged: FolderSource) -> Studied:
    def work(source: FolderSource) -> Worked:
        return studied(MonthTables(month, {}, cache=StoreCache(store), source=source, sealing=True))

    worked, before, remark = work(changed), None, ""
    if study.changes.outages and (missing := worked.lacking.get("dam_allocations")):
        raise Refusal(f"--outage has no charges to change without {some(sorted(missing))}")
    own = store.of_study(study.name, create=True)
    if study.changes != Changes():
        try:
            before = _publish(own.unchanged(create=True), month, work(unchanged), Changes()).number
        except Refusal as refusal:
            remark = f"without its changes the study is refused, so it is not compared with that. {refusal}"
    return Studied(month, _publish(own, month, worked, study.changes, before), remark)


def _demand_outages_within(changes: Changes, months: list[Month]) -> None:
    first, last = months[0].hours()["hour"][0], months[-1].hours()["hour"].dt.offset_by("1h")[-1]
    for facility, start, end in changes.outages:
        if end <= first or start >= last:
            raise Refusal(
                f"--outage {facility}: {local(start)} to {local(end)} is outside the days that the study covers"
            )


def run_study(study: Study, inputs: Path, store: Store) -> Iterator[Studied]:
    """Each month in turn. One that is refused stops no other."""
    demand_study_name(study.name)
    with study.changes.applied_to(inputs) as changed, Changes().applied_to(inputs) as unchanged:
        months = months_to_date(changed, study.months, study.through, StoreCache(store))
        _demand_outages_within(study.changes, months)
        for month in months:
            try:
                yield _month(study, month, store, changed, unchanged)
            except Refusal as refusal:
                yield Studied(month, None, str(refusal))
