"""A month's work in progress: each step's tables, and its gate's verdict on exactly those bytes.

A blocking asset check stops only its own run. So a table is handed out only with the verdicts of all before it.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import polars as pl

from tccsettle.core.cache import with_digest
from tccsettle.core.findings import FINDINGS, CheckResult, Findings, Refusal, some
from tccsettle.core.month_tables import Frames
from tccsettle.core.months import Month
from tccsettle.core.settings import settings_in
from tccsettle.store.files import PARTIAL, parquet_bytes, sha256, write_atomically
from tccsettle.store.provenance import code_version
from tccsettle.store.store import Store


@dataclass(frozen=True)
class Verdict:
    step: str
    gate: str
    passed: bool
    code: str
    made: dict[str, str]  # the hash of each table that the gate judged
    used: dict[str, str]  # and of each table that they came from
    warnings: list[list[object]]
    checks: list[list[Any]]

    @property
    def findings(self) -> Findings:
        found = Findings([pl.DataFrame(self.warnings, FINDINGS.schema, orient="row")] if self.warnings else [])
        found.checks += (CheckResult(*check) for check in self.checks)
        return found


def _hash_of(verdict: dict[str, Any]) -> str:
    return sha256(json.dumps(verdict).encode())


class WorkFolder:
    """Use it only under the month's lock."""

    def __init__(self, store: Store, month: Month) -> None:
        folder = store.work_folder(month)
        self._folder, self._month, self.unsealed_mark = folder, month, store.unsealed_mark(month)
        self.memo: dict[Any, Any] = {}  # the shared objects, which a run builds once
        self._loaded: dict[str, pl.DataFrame] = {}
        for leftover in folder.glob(f"{PARTIAL}*"):
            leftover.unlink()
        self._verdicts: dict[str, Verdict] = {}
        for path in folder.glob("*.json"):
            try:
                digest, verdict = json.loads(path.read_bytes())
                if digest != _hash_of(verdict):
                    raise ValueError
                self._verdicts[path.stem] = Verdict(**verdict)
            except (ValueError, TypeError):  # damaged, or another release's: as good as never run
                path.unlink()

    @property
    def begun(self) -> bool:
        """Whether this release has run any step of the month here."""
        return any(verdict.code == code_version() for verdict in self._verdicts.values())

    def withdraw(self, step: str) -> None:
        """Take a step's verdict back, so that dying in it counts as failing it."""
        self._folder.mkdir(parents=True, exist_ok=True)
        self.unsealed_mark.touch()
        self._verdicts.pop(step, None)
        (self._folder / f"{step}.json").unlink(missing_ok=True)

    def record(self, step: str, gate: str, tables: Frames, used: dict[str, str], findings: Findings) -> Verdict:
        made, passed = {}, not findings.blocked
        for name, frame in (tables if passed else {}).items():
            data, path = parquet_bytes(frame), self._folder / f"{name}.parquet"
            write_atomically(path, data, durable=False)
            made[name] = sha256(data)
        warnings = [list(row) for row in findings.frame.rows()] if passed else []
        checks = [[*check] for check in findings.checks]
        verdict = Verdict(step, gate, passed, code_version(), made, used, warnings, checks)
        content = json.dumps([_hash_of(vars(verdict)), vars(verdict)])
        write_atomically(self._folder / f"{verdict.step}.json", content.encode(), durable=False)
        self._verdicts[verdict.step] = verdict
        return verdict

    def gated_hashes(self, tables: Iterable[str]) -> dict[str, str]:
        """The tables' hashes, if their gates and all gates upstream passed, on what is here now."""
        own = [verdict for verdict in self._verdicts.values() if verdict.code == code_version()]
        makers = {table: verdict for verdict in own for table in verdict.made}
        wanted = list(dict.fromkeys(tables))
        queue, seen = list(wanted), set(wanted)
        while queue:
            table = queue.pop()
            if table not in makers:
                why = (
                    f"the step {some(sorted(self.failed))} failed"
                    if self.failed
                    else "this release has not materialised it"
                )
                raise Refusal(f"{table} has not passed its gate: {why}; materialise the whole month")
            verdict = makers[table]
            stale = [
                name for name, digest in verdict.used.items() if name in makers and makers[name].made[name] != digest
            ]
            if stale:
                raise Refusal(f"{table} is older than {stale[0]}; materialise the whole month")
            queue += verdict.used.keys() - seen
            seen.update(verdict.used)
        return {table: makers[table].made[table] for table in wanted}

    def judged_bytes(self, table: str, digest: str) -> bytes:
        path = self._folder / f"{table}.parquet"
        data = path.read_bytes() if path.is_file() else b""
        if sha256(data) != digest:
            raise Refusal(f"{table} is not what its gate judged; materialise the whole month")
        return data

    def load(self, hashes: dict[str, str]) -> Frames:
        """A table is read once in a run, however many steps ask for it."""
        for table, digest in hashes.items():
            if digest not in self._loaded:
                self._loaded[digest] = with_digest(pl.read_parquet(self.judged_bytes(table, digest)), digest)
        return {table: self._loaded[digest] for table, digest in hashes.items()}

    def gated(self, table: str) -> pl.DataFrame:
        return self.load(self.gated_hashes([table]))[table]

    def rules(self) -> str:
        return settings_in(self.gated("settings"), self._month).rules

    @property
    def failed(self) -> set[str]:
        """The steps that this release refused when it last ran them."""
        return {
            step for step, verdict in self._verdicts.items() if not verdict.passed and verdict.code == code_version()
        }

    def verdict(self, step: str) -> Verdict:
        return self._verdicts[step]
