"""The store: sealed, numbered versions of each month, in Parquet. docs/store.md has the layout."""

import json
import re
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from tccsettle.core.findings import LeftOut, Refusal, nearest, some
from tccsettle.core.months import Month
from tccsettle.ledger.files import PARTIAL, beside, json_bytes, sha256, sync_folder, write_atomically
from tccsettle.tables.catalog import DEFINED

FORMAT = 1
MANIFEST = "manifest.json"


def seal_of(manifest: Mapping[str, Any]) -> str:
    """The hash of everything else in a manifest, and so of every file that it names."""
    return sha256(json_bytes({key: value for key, value in manifest.items() if key != "seal"}))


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

    @cached_property
    def manifest(self) -> dict[str, Any]:
        try:
            manifest: dict[str, Any] = json.loads((self.folder / MANIFEST).read_bytes())
            intact = manifest["seal"] == seal_of(manifest)
        except (OSError, ValueError, KeyError, TypeError):
            intact = False
        if not intact or (manifest["month"], manifest["version"]) != (str(self.month), self.number):
            raise Refusal(f"{self}: {MANIFEST} is missing, damaged or altered; restore {self.folder} from a backup")
        return manifest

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

    def path(self, table: str) -> Path:
        if table in self.manifest["results"]:
            return self.folder / f"{table}.parquet"
        return self.store.input_path(self.hashes[table])

    def __getitem__(self, table: str) -> pl.DataFrame:
        if missing := self.study.get("left_out", {}).get(table):
            raise LeftOut(f"{self} has no {table}, which needs {some(missing)}")
        return self.stored(table)

    def stored(self, table: str) -> pl.DataFrame:
        """The rows that it holds, which for a table that a study left out are not all that there should be."""
        if table not in self.hashes and table in DEFINED:  # this month had no use for it
            return DEFINED[table].empty()
        if table not in self.hashes:
            raise Refusal(f"{self} has no table {table!r}; the nearest is {nearest(table, self.hashes)}")
        if table not in self._read:
            path = self.path(table)
            data = path.read_bytes() if path.is_file() else b""
            if sha256(data) != self.hashes[table]:
                raise Refusal(f"{self}: {table} is missing or does not match its hash; restore {path} from a backup")
            self._read[table] = pl.read_parquet(data)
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


def demand_study_name(name: str) -> None:
    """It becomes a folder's."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", name):
        raise Refusal(f"{name!r} cannot name a study; use up to 64 letters, digits, dots, hyphens and underscores")


class Store:
    """The settlements' store or, with `study`, that of one study inside it. Neither opens as the other."""

    def __init__(self, root: Path | str, *, create: bool = False, study: str | None = None) -> None:
        self.root, self.study = Path(root).absolute(), study
        marker = self.root / "format.json"
        if create and not marker.exists():
            write_atomically(marker, json_bytes({"format": FORMAT, **({"study": study} if study else {})}))
        if not marker.is_file():
            raise Refusal(f"there is no store at {root}; `tccsettle run` creates one")
        try:
            about = json.loads(marker.read_bytes())
            found, holds = int(about["format"]), about.get("study")
        except (ValueError, KeyError, TypeError):
            raise Refusal(f"{marker} is damaged; restore it from a backup") from None
        if holds != study:
            raise Refusal(f"{root} holds the study {holds!r}; give the store that it is in, and that name as the study")
        if found > FORMAT:
            raise Refusal(
                f"the store at {root} has format {found}, newer than this release's {FORMAT}; upgrade tccsettle"
            )

    def of_study(self, name: str | None, *, create: bool = False) -> "Store":
        """A study's own store. With no name, it is this one."""
        if name is None:
            return self
        demand_study_name(name)
        known = sorted(path.parent.name for path in self.root.glob("studies/*/format.json"))
        if not create and name not in known:
            raise Refusal(f"{self.root} has no study {name!r}; it has {some(known) or 'none'}")
        return Store(self.root / "studies" / name, create=create, study=name)

    def unchanged(self, *, create: bool = False) -> "Store":
        """Where a study keeps what it comes to without its changes."""
        return Store(self.root / "unchanged", create=create, study=f"{self.study} without its changes")

    def month_folder(self, month: Month) -> Path:
        return self.root / "months" / str(month)

    def input_path(self, digest: str) -> Path:
        return self.root / "inputs" / f"{digest}.parquet"

    def report_path(self, month: Month) -> Path:
        return self.root / "reports" / f"{month}.html"

    def has_report_of(self, version: Version) -> bool:
        """The page ends with its version's seal."""
        path = self.report_path(version.month)
        return path.is_file() and version.manifest["seal"].encode() in path.read_bytes()

    def work_folder(self, month: Month) -> Path:
        return self.root / "work" / str(month)

    def unsealed_mark(self, month: Month) -> Path:
        """This file is there from a run's first step until the month is sealed, or found to be unchanged."""
        return self.work_folder(month) / "unsealed"

    def months(self) -> list[Month]:
        names = (path.name for path in (self.root / "months").glob("[12][0-9][0-9][0-9]-[01][0-9]"))
        return [month for month in sorted(map(Month.parse, names)) if self.numbers(month)]

    def numbers(self, month: Month) -> list[int]:
        names = (path.name for path in self.month_folder(month).glob("v*"))
        return sorted(int(name[1:]) for name in names if re.fullmatch(r"v[0-9]{4,}", name))

    def version(self, month: Month, number: int | None = None) -> Version:
        """The current version is the highest. There is no pointer to go stale."""
        numbers = self.numbers(month)
        if not numbers and self.study:
            raise Refusal(f"the study {self.study} has no {month}; it has {some(self.months()) or 'no month'}")
        if not numbers:
            raise Refusal(f"{month} is not settled in {self.root}; `tccsettle run` settles it")
        if number is not None and number not in numbers:
            raise Refusal(f"{month} has no version {number}; it has {', '.join(map(str, numbers))}")
        return Version(self, month, number or numbers[-1])

    def intact(self, month: Month) -> Version | None:
        """The current version, if there is one and none of its files is damaged."""
        try:
            current = self.version(month)
            whole = all(sha256(current.path(name).read_bytes()) == digest for name, digest in current.hashes.items())
        except (Refusal, FileNotFoundError):
            return None
        return current if whole else None

    def publish(
        self, month: Month, inputs: Mapping[str, bytes], results: Mapping[str, bytes], facts: Mapping[str, Any]
    ) -> Version:
        """Seal a new version: one rename makes all of it visible. The caller holds the month's lock."""
        folder = self.month_folder(month)
        for leftover in folder.glob(f"{PARTIAL}*"):
            shutil.rmtree(leftover, ignore_errors=True)
        version = Version(self, month, max(self.numbers(month), default=0) + 1)
        manifest = {
            **facts,
            "format": FORMAT,
            "month": str(month),
            "version": version.number,
            "inputs": {name: sha256(data) for name, data in inputs.items()},
            "results": {name: sha256(data) for name, data in results.items()},
        }
        partial = beside(version.folder)
        partial.mkdir(parents=True)
        try:
            for name, data in inputs.items():
                path = self.input_path(manifest["inputs"][name])
                if not path.is_file() or path.read_bytes() != data:
                    write_atomically(path, data, scratch=partial)
            for name, data in results.items():
                write_atomically(partial / f"{name}.parquet", data)
            write_atomically(partial / MANIFEST, json_bytes({**manifest, "seal": seal_of(manifest)}))
            for written in (self.root / "inputs", partial):
                sync_folder(written)
            partial.rename(version.folder)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
        for parent in (folder, folder.parent):
            sync_folder(parent)
        return version
