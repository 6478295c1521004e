"""Which of a model's buses a posted station's name may mean. Postings cut names short, and either side may misspell."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from rapidfuzz import fuzz, process

from tccsettle.feeds.networks.description import Bus, Description
from tccsettle.feeds.titles import fold

EXACT, LEAST = 100, 75  # percent alike
_CUT = 8  # the characters that a posting keeps of a name
_BEGINS, _SHORTEST = 85, 4  # the likeness of a name that begins another, if it has so many characters
_OTHER_WORD = 8  # what it costs to lack the initial of a later word, which is how ELDER P differs from ELDER F
_AT_ONCE = 500


class Likeness(NamedTuple):
    percent: int
    characters: int  # how many were compared
    whole: bool  # the model's name was not cut for it


def _spellings(bus: Bus) -> Iterator[tuple[str, bool]]:
    """A bus's name, with and without its voltage, whole and cut in either of NYISO's ways."""
    bare = re.sub(rf"(?i)[\W_]*(?<![0-9])({bus.kv:g}|{int(bus.kv)})\s*(kv)?$", "", bus.name)
    for name in (bus.name, bare):
        yield from (
            (spelling, spelling == fold(name)) for spelling in (fold(name), fold(name[:_CUT]), fold(name)[:_CUT])
        )


def _later_initials(name: str) -> list[tuple[int, str]]:
    """The first letter of each word but the first, with its place in the folded name."""
    words = [word for word in map(fold, re.split(r"[\W_]+", name)) if word]
    return [(at, word[0]) for at, word in zip(accumulate(map(len, words)), words[1:], strict=False)]


class Stations:
    def __init__(self, model: Description) -> None:
        self.model = model
        self._buses: dict[str, dict[str, bool]] = defaultdict(dict)
        for number, bus in model.buses.items():
            for spelling, whole in _spellings(bus):
                self._buses[spelling][number] = whole or self._buses[spelling].get(number, False)
        self._buses.pop("", None)
        self._initials = {number: _later_initials(bus.name) for number, bus in model.buses.items()}
        self._known = sorted(self._buses)
        self._beginning: dict[str, list[str]] = defaultdict(list)
        for spelling in self._known:
            for length in range(_SHORTEST, len(spelling)):
                self._beginning[spelling[:length]].append(spelling)

    def alike(self, posted: Iterable[str]) -> dict[str, dict[str, Likeness]]:
        """For each folded name, the buses that are at all like it."""
        names, found = sorted(set(posted)), {}
        for start in range(0, len(names), _AT_ONCE):
            part = names[start : start + _AT_ONCE]
            ratios = process.cdist(part, self._known, scorer=fuzz.ratio, score_cutoff=LEAST, dtype=np.uint8)
            for name, row in zip(part, ratios, strict=True):
                found[name] = self._at_buses(name, {self._known[at]: int(row[at]) for at in np.flatnonzero(row)})
        return found

    def _at_buses(self, name: str, percents: dict[str, int]) -> dict[str, Likeness]:
        shorter = (name[:length] for length in range(_SHORTEST, len(name)) if name[:length] in self._buses)
        for spelling in (*shorter, *self._beginning.get(name, ())):
            percents[spelling] = max(percents.get(spelling, 0), _BEGINS)
        buses: dict[str, Likeness] = {}
        for spelling, percent in percents.items():
            for bus, whole in self._buses[spelling].items():
                initials = (
                    (at, letter) for at, letter in self._initials[bus] if at < min(len(name) + 1, len(spelling))
                )
                lacks = percent < EXACT and any(letter not in name[at - 1 : at + 2] for at, letter in initials)
                likeness = Likeness(percent - _OTHER_WORD * lacks, min(len(name), len(spelling)), whole)
                buses[bus] = max(likeness, buses.get(bus, likeness))
        return buses

    def label(self, bus: str) -> str:
        return f"{self.model.buses[bus].name or 'bus ' + bus} {self.model.buses[bus].kv:g}"
