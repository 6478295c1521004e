"""The store: sealed, numbered versions of each month, in Parquet. docs/store.md has the layout."""

import json
import logging
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tccsettle.core.findings import Refusal, some
from tccsettle.core.months import Month
from tccsettle.store.files import PARTIAL, beside, json_bytes, sha256, sync_folder, write_atomically
from tccsettle.store.journal import FILE, LABELS, SEAL, Entry, Journal
from tccsettle.store.version import MANIFEST, Version, seal_of

FORMAT = 2
_UPGRADED = f"warning: the store now has format {FORMAT}; add its {FILE} to your backups (docs/operations.md)"


def demand_study_name(name: str) -> None:
    """It becomes a folder's."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", name):
        raise Refusal(f"{name!r} cannot name a study; use up to 64 letters, digits, dots, hyphens and underscores")


class Store:
    """The settlements' store or, with `study`, that of one study inside it. Neither opens as the other."""

    def __init__(self, root: Path | str, *, create: bool = False, study: str | None = None) -> None:
        self.root, self.study = Path(root).absolute(), study
        marker, journal = self.root / "format.json", self.root / FILE
        self.journal = Journal(self.root, self._has_folder)
        if ((self.root / "months").is_dir() or (journal.is_file() and journal.stat().st_size)) and not marker.is_file():
            raise Refusal(f"the store at {root} is damaged: {marker} is missing; restore it from a backup")
        if create and not marker.exists():
            if study:
                write_atomically(marker, json_bytes({"format": FORMAT, "study": study}))
            else:
                with self.journal.locked():
                    self._upgrade()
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
        self.journal.required = found > 1 and not study

    def _has_folder(self, entry: Entry) -> bool:
        return Version(self, Month.parse(entry["month"]), entry["version"]).folder.is_dir()

    def _upgrade(self) -> None:
        """Format 2 is format 1 and a journal, which begins with the versions that are found there."""
        versions = (Version(self, month, number) for month in self.months() for number in self.numbers(month))
        self.journal.begin(version.entry(SEAL, found=True) for version in versions)
        write_atomically(self.root / "format.json", json_bytes({"format": FORMAT}))
        self.journal.required = True

    @contextmanager
    def writing(self, month: Month) -> Iterator[Journal]:
        """The journal, locked, to add to. Only this upgrades a store: reading never changes one."""
        with self.journal.locked():
            if not self.journal.required:
                self._upgrade()
                logging.getLogger("tccsettle").warning(_UPGRADED)
            self.demand_journaled(month, self.numbers(month))
            yield self.journal

    def demand_journaled(self, month: Month, numbers: list[int]) -> None:
        chain = self.journal.read()
        if chain.kept and not chain.fault and (strays := set(numbers) - chain.seals(month).keys()):
            stray = Version(self, month, min(strays))
            raise Refusal(
                f"{stray} is not in the journal; if the journal has been cut short, restore it from a backup, "
                f"and otherwise move {stray.folder} out of the store"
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

    def work_folder(self, month: Month) -> Path:
        return self.root / "work" / str(month)

    def lock_path(self, month: Month | str) -> Path:
        return self.root / "locks" / f"{month}.lock"

    def unsealed_mark(self, month: Month) -> Path:
        """This file is there from a run's first step until the month is sealed, or found to be unchanged."""
        return self.work_folder(month) / "unsealed"

    def months(self) -> list[Month]:
        names = {path.name for path in (self.root / "months").glob("[12][0-9][0-9][0-9]-[01][0-9]")}
        months = map(Month.parse, names | self.journal.read().by_month.keys())
        return [month for month in sorted(months) if self.numbers(month)]

    def numbers(self, month: Month) -> list[int]:
        """A version that the journal names counts even if it has been removed, so no earlier one passes as current."""
        names = (path.name for path in self.month_folder(month).glob("v*"))
        there = {int(name[1:]) for name in names if re.fullmatch(r"v[0-9]{4,}", name)}
        return sorted(there | self.journal.read().seals(month).keys())

    def marked(self, month: Month, label: str) -> Version | None:
        number = self.journal.read().marked(month, label)
        return Version(self, month, number) if number else None

    def version(self, month: Month, number: int | str | None = None) -> Version:
        """By its number or its label. The current version is the highest, so there is no pointer to go stale."""
        numbers = self.numbers(month)
        if not numbers and self.study:
            raise Refusal(f"the study {self.study} has no {month}; it has {some(self.months()) or 'no month'}")
        if not numbers:
            raise Refusal(f"{month} is not settled in {self.root}; `tccsettle run` settles it")
        if isinstance(number, str):
            if number not in LABELS:
                raise Refusal(f"{number!r} is no label; use a version's number, or one of {', '.join(LABELS)}")
            if version := self.marked(month, number):
                return version
            raise Refusal(f"{month} has no version marked {number}; `tccsettle history` lists the marks")
        if number is not None and number not in numbers:
            raise Refusal(f"{month} has no version {number}; it has {', '.join(map(str, numbers))}")
        return Version(self, month, number or numbers[-1])

    def intact(self, month: Month) -> Version | None:
        """The current version, if there is one and none of its files is damaged."""
        try:
            current = self.version(month)
            for table in current:
                current.checked_bytes(table)
        except (Refusal, FileNotFoundError):
            return None
        return current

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

        def commit() -> None:
            partial.rename(version.folder)
            for parent in (folder, folder.parent):
                sync_folder(parent)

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
            if self.study:
                commit()
            else:
                with self.writing(month) as journal:
                    journal.append(version.entry(SEAL, seal=seal_of(manifest)), commit)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
        return version
