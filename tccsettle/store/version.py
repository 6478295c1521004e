"""One sealed version of a month: its manifest and its tables, each checked as it is read."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from tccsettle.core.findings import NOTICES, THE_STORE, LeftOut, Refusal, nearest, some
from tccsettle.core.month_tables import MonthTables, tables_behind
from tccsettle.core.months import Month
from tccsettle.core.scope import Scope
from tccsettle.core.settings import RULES_2000
from tccsettle.store.files import json_bytes, sha256
from tccsettle.store.journal import LABELS, Entry
from tccsettle.tables.catalog import DEFINED
from tccsettle.tables.results import RESULTS
from tccsettle.tables.results.by_constraint import BY_CONSTRAINT

if TYPE_CHECKING:
    from tccsettle.store.store import Store

MANIFEST = "manifest.json"


def seal_of(manifest: Mapping[str, Any]) -> str:
    """The hash of everything else in a manifest, and so of every file that it names."""
    return sha256(json_bytes({key: value for key, value in manifest.items() if key != "seal"}))


def titled(number: int, labels: list[str]) -> str:
    return f"version {number}" + (f" ({', '.join(labels)})" if labels else "")


@dataclass(frozen=True, eq=False)
class Version(Mapping[str, pl.DataFrame]):
    """One sealed settlement, as a mapping of its input and result tables. Each is checked against its hash."""

    store: "Store"
    month: Month
    number: int

    def __str__(self) -> str:
        return f"{self.month} version {self.number}" + (f" of the study {self.store.study}" if self.store.study else "")

    @property
    def folder(self) -> Path:
        return self.store.month_folder(self.month) / f"v{self.number:04}"

    def _own_manifest(self) -> dict[str, Any] | None:
        """The manifest, if it agrees with its own seal and its place."""
        try:
            manifest: dict[str, Any] = json.loads((self.folder / MANIFEST).read_bytes())
            about = (manifest["seal"], manifest["month"], manifest["version"])
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return manifest if about == (seal_of(manifest), str(self.month), self.number) else None

    @cached_property
    def manifest(self) -> dict[str, Any]:
        restore = f"restore {self.folder} from a backup"
        if not self.folder.exists():
            raise Refusal(f"{self} has been removed; {restore}")
        if (manifest := self._own_manifest()) is None:
            raise Refusal(f"{self}: {MANIFEST} is missing, damaged or altered; {restore}")
        self.store.demand_journaled(self.month, [self.number])
        if self.store.journal.read().seals(self.month).get(self.number) not in (manifest["seal"], None):
            raise Refusal(f"{self} has been replaced: its seal is not the one in the journal; {restore}")
        return manifest

    @property
    def labels(self) -> list[str]:
        """What it is marked as. A damaged journal gives none."""
        chain = self.store.journal.read()
        own = [] if chain.fault else [mark for mark in chain.marks(self.month) if mark["version"] == self.number]
        return [label for label in LABELS if any(mark["label"] == label for mark in own)]

    @property
    def title(self) -> str:
        return f"{self.month} {titled(self.number, labels)}" if (labels := self.labels) else str(self)

    def entry(self, event: str, **facts: object) -> Entry:
        """What the journal says of it."""
        seal = (self._own_manifest() or {}).get("seal")
        return {"event": event, "month": str(self.month), "version": self.number, "seal": seal, **facts}

    @cached_property
    def hashes(self) -> dict[str, str]:
        return {**self.manifest["inputs"], **self.manifest["results"]}

    @property
    def study(self) -> dict[str, Any]:
        """What a study's manifest says of it. A settlement has nothing."""
        return dict(self.manifest.get("study", {}))

    @property
    def span(self) -> Month:
        """Its month, or the days of it that a study covers."""
        return replace(self.month, days=self.study.get("days"))

    @cached_property
    def scope(self) -> Scope:
        frames = {name: DEFINED[name].widened(self.stored(name)) for name in tables_behind([Scope])}
        return MonthTables(self.month, frames).scope

    def notices(self, *, routine: bool) -> pl.DataFrame:
        """Its routine notes, or its warnings. Earlier releases had only warnings.

        What was found of the rest of the store is left out, since it is found afresh.
        """
        own = pl.col("file").ne_missing(THE_STORE)
        return NOTICES.widened(self["notices"]).filter(own, pl.col("routine").fill_null(False) == routine)

    def path(self, table: str) -> Path:
        if table in self.manifest["results"]:
            return self.folder / f"{table}.parquet"
        return self.store.input_path(self.hashes[table])

    def checked_bytes(self, table: str) -> bytes:
        path = self.path(table)
        data = path.read_bytes() if path.is_file() else b""
        if sha256(data) != self.hashes[table]:
            raise Refusal(f"{self}: {table} is missing or does not match its hash; restore {path} from a backup")
        return data

    def __getitem__(self, table: str) -> pl.DataFrame:
        if missing := self.study.get("left_out", {}).get(table):
            raise LeftOut(f"{self} has no {table}, which needs {some(missing)}")
        if table in BY_CONSTRAINT and table not in self.hashes:  # an empty one would read as no congestion
            rules = self.manifest["rules"]
            why = f"the {rules} rules use no Day-Ahead model" if rules == RULES_2000 else "an earlier release sealed it"
            raise LeftOut(f"{self} has no {table}, because {why}")
        return self.stored(table)

    def stored(self, table: str) -> pl.DataFrame:
        """The rows that it holds, which for a table that a study left out are not all that there should be.

        A keyword that a later release added to a result has its default.
        """
        if table not in self.hashes and table in DEFINED:  # this month had no use for it
            return DEFINED[table].empty()
        if table not in self.hashes:
            raise Refusal(f"{self} has no table {table!r}; the nearest is {nearest(table, self.hashes)}")
        if table not in self._read:
            rows = pl.read_parquet(self.checked_bytes(table))
            later = (c for c in RESULTS[table].columns if c.name not in rows.columns) if table in RESULTS else ()
            self._read[table] = rows.with_columns(pl.lit(c.default).alias(c.name) for c in later if c.default)
        return self._read[table]

    @cached_property
    def _read(self) -> dict[str, pl.DataFrame]:
        return {}

    def __contains__(self, table: object) -> bool:
        return table in self.hashes

    def __iter__(self) -> Iterator[str]:
        return iter(self.hashes)

    def __len__(self) -> int:
        return len(self.hashes)
