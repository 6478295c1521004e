"""A month's work in progress: each stage's tables, and its gate's verdict on exactly those bytes.

A blocking asset check stops only its own run. So every stage demands the verdicts of all before it.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

import polars as pl

from tccsettle.core.findings import FINDINGS, Findings, Refusal
from tccsettle.core.month_tables import Frames
from tccsettle.ledger.files import PARTIAL, json_bytes, parquet_bytes, sha256, write_atomically
from tccsettle.ledger.provenance import code_version


@dataclass(frozen=True)
class Verdict:
    stage: str
    gate: str
    passed: bool
    code: str
    made: dict[str, str]  # the hash of each table that the gate judged
    used: dict[str, str]  # and of each table that they came from
    warnings: list[list[object]]


class WorkFolder:
    """Use it only under the month's lock."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        for leftover in folder.glob(f"{PARTIAL}*"):
            leftover.unlink()
        self._verdicts: dict[str, Verdict] = {}
        for path in folder.glob("*.json"):
            try:
                self._verdicts[path.stem] = Verdict(**json.loads(path.read_bytes()))
            except (ValueError, TypeError):  # torn by a power cut: as good as never run
                path.unlink()

    def begin(self, stage: str) -> None:
        """Withdraw a stage's verdict, so that dying in it counts as failing it."""
        self._verdicts.pop(stage, None)
        (self._folder / f"{stage}.json").unlink(missing_ok=True)

    def record(self, stage: str, gate: str, tables: Frames, used: dict[str, str], findings: Findings) -> Verdict:
        made = {}
        for name, frame in ({} if findings.blocked else tables).items():
            data = parquet_bytes(frame)
            write_atomically(self._folder / f"{name}.parquet", data, durable=False)
            made[name] = sha256(data)
        warnings = [] if findings.blocked else [list(row) for row in findings.frame.rows()]
        verdict = Verdict(stage, gate, not findings.blocked, code_version(), made, used, warnings)
        write_atomically(self._folder / f"{stage}.json", json_bytes(asdict(verdict)), durable=False)
        self._verdicts[stage] = verdict
        return verdict

    def gated_hashes(self, tables: Iterable[str]) -> dict[str, str]:
        """The tables' hashes, if their gates and all gates upstream passed, on what is here now."""
        makers = {table: verdict for verdict in self._verdicts.values() for table in verdict.made}
        wanted = list(dict.fromkeys(tables))
        queue, seen = list(wanted), set(wanted)
        while queue:
            table = queue.pop()
            if table not in makers:
                failed = [verdict.stage for verdict in self._verdicts.values() if not verdict.passed]
                why = f"the gate of {', '.join(sorted(failed))} failed" if failed else "it has not been materialised"
                raise Refusal(f"{table} has not passed its gate: {why}; materialise the whole month")
            verdict = makers[table]
            stale = [
                name for name, digest in verdict.used.items() if name in makers and makers[name].made[name] != digest
            ]
            if stale or verdict.code != code_version():
                raise Refusal(
                    f"{table} is older than {stale[0] if stale else 'this code'}; materialise the whole month"
                )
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
        return {table: pl.read_parquet(self.judged_bytes(table, digest)) for table, digest in hashes.items()}

    def verdicts(self, tables: Iterable[str]) -> list[Verdict]:
        wanted = set(tables)
        return [verdict for _, verdict in sorted(self._verdicts.items()) if wanted & verdict.made.keys()]


def warnings_of(verdicts: Iterable[Verdict]) -> Findings:
    return Findings(pl.DataFrame(verdict.warnings, FINDINGS.schema, orient="row") for verdict in verdicts)
