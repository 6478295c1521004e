"""A month's work in progress: each step's tables, and its gate's verdict on exactly those bytes.

A blocking asset check stops only its own run. So a table is handed out only with the verdicts of all before it.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import polars as pl

from tccsettle.core.findings import Findings, Refusal, some
from tccsettle.core.month_tables import Frames
from tccsettle.core.months import Month
from tccsettle.core.settings import settings_in
from tccsettle.ledger.files import PARTIAL, json_bytes, parquet_bytes, sha256, write_atomically
from tccsettle.ledger.provenance import code_version


@dataclass(frozen=True)
class Verdict:
    step: str
    gate: str
    passed: bool
    code: str
    made: dict[str, str]  # the hash of each table that the gate judged
    used: dict[str, str]  # and of each table that they came from
    warnings: list[list[object]]
    checks: list[list[object]]


class WorkFolder:
    """Use it only under the month's lock."""

    def __init__(self, folder: Path, month: Month) -> None:
        self._folder, self._month = folder, month
        self.memo: dict[Any, Any] = {}  # the shared objects, which a run builds once
        self._loaded: dict[str, pl.DataFrame] = {}
        for leftover in folder.glob(f"{PARTIAL}*"):
            leftover.unlink()
        self._verdicts: dict[str, Verdict] = {}
        for path in folder.glob("*.json"):
            try:
                self._verdicts[path.stem] = Verdict(**json.loads(path.read_bytes()))
            except (ValueError, TypeError):  # torn by a power cut, or another release's: as good as never run
                path.unlink()

    @property
    def begun(self) -> bool:
        """Whether this release has run any step of the month here."""
        return any(verdict.code == code_version() for verdict in self._verdicts.values())

    def withdraw(self, step: str) -> None:
        """Take a step's verdict back, so that dying in it counts as failing it."""
        self._verdicts.pop(step, None)
        (self._folder / f"{step}.json").unlink(missing_ok=True)

    def record(self, step: str, gate: str, tables: Frames, used: dict[str, str], findings: Findings) -> Verdict:
        made, passed = {}, not findings.blocked
        for name, frame in (tables if passed else {}).items():
            data = parquet_bytes(frame)
            write_atomically(self._folder / f"{name}.parquet", data, durable=False)
            made[name] = sha256(data)
        warnings = [list(row) for row in findings.frame.rows()] if passed else []
        verdict = Verdict(
            step, gate, passed, code_version(), made, used, warnings, [[*check] for check in findings.checks]
        )
        write_atomically(self._folder / f"{step}.json", json_bytes(asdict(verdict)), durable=False)
        self._verdicts[step] = verdict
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
                self._loaded[digest] = pl.read_parquet(self.judged_bytes(table, digest))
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
