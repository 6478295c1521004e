"""The journal: every seal and mark, in order. Each entry holds the hash of the one before, so the last vouches for all.

An entry is first written to a file of its own. It counts from the moment that its version's folder is there, so a
crash can leave neither a version without an entry nor an entry without a version.
"""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from tccsettle.core.findings import Refusal
from tccsettle.core.months import Month
from tccsettle.store.files import sha256, sync_folder, write_atomically

FILE, PENDING, LOCK = "journal.jsonl", "journal.pending.json", "journal.lock"
SEAL, MARK = "seal", "mark"
INITIAL, TRUE_UP, CLOSE_OUT = LABELS = ("initial", "true-up", "close-out")
Entry = Mapping[str, Any]


def _hash_of(entry: Entry) -> str:
    return sha256(json.dumps({key: entry[key] for key in entry if key != "hash"}, sort_keys=True).encode())


def _line(entry: Entry) -> bytes:
    return json.dumps(entry, sort_keys=True).encode() + b"\n"


def _chained(previous: str | None, facts: Entry) -> Entry:
    entry = {"at": datetime.now(UTC).isoformat(timespec="seconds"), **facts, "previous": previous}
    return entry | {"hash": _hash_of(entry)}


def _following(previous: str | None, line: bytes) -> Entry | None:
    """The line's entry, if it is whole and comes next."""
    with suppress(ValueError, KeyError, TypeError):
        entry: Entry = json.loads(line)
        if entry["hash"] == _hash_of(entry) and entry["previous"] == previous:
            return entry if entry.keys() >= {"at", "event", "month", "version", "seal"} else None
    return None


@dataclass(frozen=True)
class Chain:
    """A journal's entries, as far as they are sound."""

    entries: tuple[Entry, ...] = ()
    kept: bool = True  # a study has no journal, and nor has a store of format 1
    fault: str = ""
    size: int = field(default=0, repr=False)  # of the sound part of the file, in bytes
    unwritten: Entry | None = None  # the last entry, if it is only in the pending file

    @property
    def head(self) -> str | None:
        return self.entries[-1]["hash"] if self.entries else None

    @cached_property
    def by_month(self) -> dict[str, list[Entry]]:
        months: dict[str, list[Entry]] = {}
        for entry in self.entries:
            months.setdefault(entry["month"], []).append(entry)
        return months

    def _events(self, month: Month, event: str) -> list[Entry]:
        return [entry for entry in self.by_month.get(str(month), ()) if entry["event"] == event]

    def seals(self, month: Month) -> dict[int, str | None]:
        """Each version's seal. It is None if the manifest could not be read when the journal began."""
        return {entry["version"]: entry["seal"] for entry in self._events(month, SEAL)}

    def every_mark(self, month: Month) -> list[tuple[Entry, bool]]:
        """In the order that they were made, each with whether it was later moved."""
        made = self._events(month, MARK)
        moved = {entry.get("replaces") for entry in made}
        return [(entry, entry["hash"] in moved) for entry in made]

    def marks(self, month: Month) -> list[Entry]:
        """Those that stand."""
        self.demand_sound()
        return [entry for entry, moved in self.every_mark(month) if not moved]

    def marked(self, month: Month, label: str) -> int | None:
        """The version with this label. Of several true-ups it is the last."""
        return max((entry["version"] for entry in self.marks(month) if entry["label"] == label), default=None)

    def demand_sound(self) -> None:
        if self.fault:
            raise Refusal(self.fault)


def _remedy(fault: str) -> str:
    return f"{fault}; restore it from a backup, or begin a new one as docs/store.md describes"


@lru_cache(maxsize=4)
def _parsed(path: Path, data: bytes) -> Chain:
    entries: list[Entry] = []
    size = 0
    for number, line in enumerate(data.splitlines(keepends=True), 1):
        if not (entry := _following(entries[-1]["hash"] if entries else None, line)):
            fault = f"the journal {path} is damaged or altered at line {number}"
            return Chain(tuple(entries), fault=_remedy(fault), size=size)
        entries.append(entry)
        size += len(line)
    return Chain(tuple(entries), size=size)


def _bytes_of(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


class Journal:
    def __init__(self, root: Path, has_version: Callable[[Entry], bool]) -> None:
        self._root, self._has_version = root, has_version
        self.required = False  # the store sets it, where its format has a journal

    def read(self) -> Chain:
        """It takes no lock, so a fault is looked for twice: the first look may have met an entry being written."""
        chain = self._read()
        return self._read() if chain.fault else chain

    def _read(self) -> Chain:
        path = self._root / FILE
        pending, data = _bytes_of(self._root / PENDING), _bytes_of(path)
        if data is None:
            return Chain(fault=_remedy(f"the journal {path} is missing")) if self.required else Chain(kept=False)
        chain = _parsed(path, data)
        if pending and pending.startswith(data[chain.size :]):
            entry = _following(chain.head, pending)
            if entry and self._has_version(entry):
                return replace(chain, entries=(*chain.entries, entry), fault="", unwritten=entry)
        return chain

    @contextmanager
    def locked(self) -> Iterator[None]:
        from filelock import FileLock  # the commands that only read need not import it

        with FileLock(self._root / LOCK):
            yield

    def begin(self, found: Iterable[Entry]) -> None:
        """Start it, if there is none, with the versions that the store has. The caller holds the lock."""
        if not (self._root / FILE).exists():
            previous, lines = None, []
            for facts in found:
                entry = _chained(previous, facts)
                previous = entry["hash"]
                lines.append(_line(entry))
            (self._root / PENDING).unlink(missing_ok=True)
            write_atomically(self._root / FILE, b"".join(lines))
            sync_folder(self._root)

    def append(self, facts: Entry, commit: Callable[[], None] = lambda: None) -> None:
        """`commit` puts the entry's version in place. The caller holds the lock."""
        chain = self._read()
        chain.demand_sound()
        self._write_out(chain)
        write_atomically(self._root / PENDING, _line(_chained(chain.head, facts)))
        sync_folder(self._root)
        commit()
        with suppress(OSError):  # on a full disk the pending file stands for it, until the next entry
            self._write_out(self._read())

    def _write_out(self, chain: Chain) -> None:
        """Move the pending entry into the file, after any part of it that a crash left there."""
        with (self._root / FILE).open("a+b") as file:
            file.seek(max(chain.size - 1, 0))
            ended, begun = file.read(min(chain.size, 1)) in (b"", b"\n"), len(file.read())
            file.write(b"\n" * (not ended) + (_line(chain.unwritten)[begun:] if chain.unwritten else b""))
            file.flush()
            os.fsync(file.fileno())
        (self._root / PENDING).unlink(missing_ok=True)
