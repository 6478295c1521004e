"""What `setup` has drafted and placed before, so that it can tell a row that was deleted from one that is new."""

import json
from collections.abc import Collection, Iterable
from pathlib import Path

from tccsettle.core.findings import Refusal
from tccsettle.feeds.finding.outline import SETUP_RECORD
from tccsettle.feeds.finding.paths import place_in
from tccsettle.store.files import json_bytes, sha256, write_atomically
from tccsettle.tables.feeds.feed import Feed


class Record:
    def __init__(self, root: Path, present: Collection[str]) -> None:
        """A feed that is no longer `present` is drafted afresh."""
        self._root, self._path = root, root / SETUP_RECORD
        try:
            kept = json.loads(self._path.read_bytes()) if self._path.exists() else {"drafted": {}, "placed": {}}
            self._drafted = {feed: set(keys) for feed, keys in kept["drafted"].items() if feed in present}
            self._placed = dict(kept["placed"])
        except (ValueError, LookupError, TypeError, AttributeError):
            raise Refusal(
                f"{self._path} is damaged; delete it, and rows that you deleted may be drafted again"
            ) from None

    def has(self, feed: Feed, key: str) -> bool:
        return key in self._drafted.get(feed.table, ())

    def drafted(self, feed: Feed, keys: Iterable[str]) -> None:
        self._drafted.setdefault(feed.table, set()).update(keys)

    def placed(self, path: str, data: bytes) -> None:
        self._placed[path] = sha256(data)

    def unedited(self, path: str) -> bool:
        return bool(self._placed.get(path) == sha256(place_in(self._root, path).read_bytes()))

    def save(self) -> None:
        drafted = {feed: sorted(keys) for feed, keys in self._drafted.items() if keys}
        write_atomically(self._path, json_bytes({"drafted": drafted, "placed": self._placed}))
