"""Which of a model's buses a posted station's name may mean. Postings cut names short, and either side may misspell."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from rapidfuzz import fuzz, process
from rapidfuzz.distance import LCSseq

from tccsettle.feeds.columns.titles import fold
from tccsettle.feeds.networks.description import Bus, Description

EXACT, LEAST = 100, 75  # percent alike
_CUT = 8  # the characters that a posting keeps of a name
_BEGINS, _SHORTEST = 85, 4  # the likeness of a name that begins another, if it has so many characters
_OTHER_WORD = 8  # what it costs to lack the initial of a later word, which is how ELDER P differs from ELDER F
_A_SLIP = 80  # the likeness of five letters, one of them wrong
_AT_ONCE = 500
_COMPASS = frozenset(map(fold, ("N", "S", "E", "W", "NO", "SO", "NORTH", "SOUTH", "EAST", "WEST")))
_POINT = "(?P<point>north|south|east|west|[nsew])"
_FACING = re.compile(f"{_POINT}(?P<rest>.+)"), re.compile(f"(?P<rest>.+?){_POINT}")


class Likeness(NamedTuple):
    percent: int
    characters: int  # how many were compared
    whole: bool  # the model's name was not cut for it


class _Words(NamedTuple):
    """What sets a station apart from its namesakes."""

    initials: list[tuple[int, str]]  # of each word but the first, with its place in the folded name
    compass: set[str]
    numbers: list[str]

    @classmethod
    def of(cls, name: str) -> "_Words":
        words = [word for word in map(fold, re.split(r"[\W_]+", name)) if word]
        initials = [(at, word[0]) for at, word in zip(accumulate(map(len, words)), words[1:], strict=False)]
        parts = [part for word in words for part in re.findall("[0-9]+|[^0-9]+", word)]
        return cls(
            initials, {part[0] for part in parts if part in _COMPASS}, [part for part in parts if part.isdigit()]
        )

    def contradict(self, other: "_Words", *, cut: bool) -> bool:
        """North is not South, and 82 is not 89. A name that is `cut` may have lost its last digits."""
        agree = any(one == two or (cut and two.startswith(one)) for one in self.numbers for two in other.numbers)
        return bool(self.compass and other.compass and not self.compass & other.compass) or bool(
            self.numbers and other.numbers and not agree
        )


def _face_apart(one: str, other: str) -> bool:
    """Whether two folded names differ only in a point of the compass, at either end."""
    pairs = ((form.fullmatch(one), form.fullmatch(other)) for form in _FACING)
    return any(a and b and a["rest"] == b["rest"] and a["point"][0] != b["point"][0] for a, b in pairs)


def _bare(bus: Bus) -> str:
    """Its name without its voltage."""
    return re.sub(rf"(?i)[\W_]*(?<![0-9])({bus.kv:g}|{int(bus.kv)})\s*(kv)?$", "", bus.name)


def _spellings(bus: Bus) -> Iterator[tuple[str, bool]]:
    """A bus's name, with and without its voltage, whole and cut in either of NYISO's ways."""
    for name in (bus.name, _bare(bus)):
        yield from (
            (spelling, spelling == fold(name)) for spelling in (fold(name), fold(name[:_CUT]), fold(name)[:_CUT])
        )


class Stations:
    def __init__(self, model: Description) -> None:
        self.model, self.switched_off = model, {each.facility for each in model.branches if not each.in_service}
        self._buses: dict[str, dict[str, bool]] = defaultdict(dict)
        for number, bus in model.buses.items():
            for spelling, whole in _spellings(bus):
                self._buses[spelling][number] = whole or self._buses[spelling].get(number, False)
        self._buses.pop("", None)
        self._words = {number: _Words.of(_bare(bus)) for number, bus in model.buses.items()}
        self._known = sorted(self._buses)
        self._beginning: dict[str, list[str]] = defaultdict(list)
        for spelling in self._known:
            for length in range(_SHORTEST, len(spelling)):
                self._beginning[spelling[:length]].append(spelling)

    def alike(self, posted: Iterable[str]) -> dict[str, dict[str, Likeness]]:
        """For each name, the buses that are at all like it. An abbreviation keeps the first letter; a slip may not."""
        names, found = sorted(set(posted)), {}
        for start in range(0, len(names), _AT_ONCE):
            part = names[start : start + _AT_ONCE]
            folded = [*map(fold, part)]
            rows = process.cdist(folded, self._known, scorer=fuzz.ratio, score_cutoff=LEAST, dtype=np.uint8)
            shared = process.cdist(folded, self._known, scorer=LCSseq.similarity, dtype=np.uint8)
            for name, own, row, letters in zip(part, folded, rows, shared, strict=True):
                within = np.flatnonzero(letters == len(own)) if len(own) >= _CUT - 1 else ()  # with letters dropped
                ratios = {self._known[at]: _A_SLIP - 1 for at in within}
                ratios |= {self._known[at]: int(row[at]) for at in np.flatnonzero(row)}
                kept = {each: ratio for each, ratio in ratios.items() if ratio >= _A_SLIP or each[0] == own[0]}
                found[name] = self._at_buses(name, kept)
        return found

    def _at_buses(self, written: str, percents: dict[str, int]) -> dict[str, Likeness]:
        name, words = fold(written), _Words.of(written)
        cut = len(written) >= _CUT and written[-1].isdigit()
        shorter = (name[:length] for length in range(_SHORTEST, len(name)) if name[:length] in self._buses)
        for spelling in (*shorter, *self._beginning.get(name, ())):
            percents[spelling] = max(percents.get(spelling, 0), _BEGINS)
        buses: dict[str, Likeness] = {}
        for spelling, percent in percents.items():
            compared = min(len(name), len(spelling))
            for bus, whole in self._buses[spelling].items():
                own = self._words[bus]
                if percent < EXACT and (words.contradict(own, cut=cut) or _face_apart(name, spelling)):
                    continue
                lacks = _A_SLIP <= percent < EXACT and (
                    any(
                        letter not in name[at - 1 : at + 2]
                        for at, letter in own.initials
                        if at <= len(name) and at < len(spelling)
                    )
                    or any(letter not in fold(self.model.buses[bus].name)[at - 1 :] for at, letter in words.initials)
                )
                likeness = Likeness(percent - _OTHER_WORD * lacks, compared, whole)
                if likeness.percent >= LEAST:
                    buses[bus] = max(likeness, buses.get(bus, likeness))
        return buses

    def label(self, bus: str) -> str:
        return f"{_bare(self.model.buses[bus]) or 'bus ' + bus} {self.model.buses[bus].kv:g}"
