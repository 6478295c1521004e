"""What the network formats have in common."""

import math
from collections.abc import Container, Sequence
from typing import NamedTuple

from tccsettle.feeds.formats.sheets import Unreadable


class Branch(NamedTuple):
    facility: str
    from_bus: str
    to_bus: str
    reactance: float  # per unit on the system base, with its taps taken in
    kind: str
    limit_mw: float | None
    in_service: bool
    source_row: int


class Parsed(NamedTuple):
    branches: list[Branch]
    left_out: list[str]
    warnings: Sequence[str] = ()


class Record(NamedTuple):
    """One line's fields."""

    row: int
    fields: Sequence[str]

    def text(self, at: int, default: str) -> str:
        return (self.fields[at].strip() if at < len(self.fields) else "") or default

    def number(self, at: int, name: str, default: float | None = None) -> float:
        written = self.text(at, "")
        if not written and default is not None:
            return default
        try:
            value = float(written)
        except ValueError:
            value = math.nan
        if not abs(value) < 1e12:
            raise Unreadable(f"{name} (field {at + 1}) is {written[:40]!r}, not a number; correct it", self.row)
        return value

    def positive(self, at: int, name: str, default: float | None = None) -> float:
        if (value := self.number(at, name, default)) < 1e-9:
            raise Unreadable(f"{name} (field {at + 1}) is {value:g}; it must be positive", self.row)
        return value

    def code(self, at: int, name: str, default: int | None, allowed: Sequence[int]) -> int:
        if (value := self.number(at, name, default)) not in allowed:
            raise Unreadable(f"{name} (field {at + 1}) is {value:g}, not one of {list(allowed)}; correct it", self.row)
        return int(value)

    def bus(self, at: int, name: str, known: Container[int] | None = None) -> int:
        """A negative number only marks the metered end."""
        value = abs(self.number(at, name))
        if value != int(value) or (known is not None and value not in known):
            raise Unreadable(f"{name} (field {at + 1}) is {value:g}, which is no bus in this file", self.row)
        return int(value)
