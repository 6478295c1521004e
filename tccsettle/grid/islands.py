"""Which buses an outage cuts off, and where their injections go (reading 4). All by graph search."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from tccsettle.grid.network import GridError, Mask, Network

_CORE = -1  # stands for every bus that no switching can cut off
NONE: frozenset[int] = frozenset()

Move = tuple[int, tuple[int, ...]]  # a cut-off bus, and the nearest energised buses, which share its injection
_Length = tuple[int, float]  # of a path: how far from existing its facilities are, then their reactance


class Cut(NamedTuple):
    """What opening some facilities does to one pocket."""

    dead: frozenset[int]  # buses
    moves: tuple[Move, ...]
    kept: frozenset[int]  # opened facilities to leave closed: each ties on one island, and carries nothing
    rivals: frozenset[frozenset[int]]  # the largest parts, if several are as large as each other


class Islands:
    """Splits a network into a core that stays energised and small pockets that switching can cut off.

    Pockets touch only the core, so each is searched alone, once per state of its own facilities.
    """

    def __init__(
        self,
        network: Network,
        absent: frozenset[int],
        switched: frozenset[int],
        injected: Mask,
        unbuilt: Mapping[int, int],
        anchor: int | None,
    ) -> None:
        self._network, self._absent, self._injected = network, absent, injected
        self._unbuilt, self._anchor = unbuilt, anchor
        part = network.components(network.without(absent | switched))
        core = part == np.bincount(part).argmax()
        pocket = network.components(~core[network.from_bus] & ~core[network.to_bus])
        if np.bincount(pocket[~core], minlength=1).max() >= core.sum():  # a pocket could outgrow the core
            core[:], pocket[:] = False, 0
        self._node: list[int] = np.where(core, _CORE, np.arange(len(core))).tolist()
        self._buses: dict[int, list[int]] = defaultdict(list)
        for bus, label in zip(np.flatnonzero(~core).tolist(), pocket[~core].tolist(), strict=True):
            self._buses[label].append(bus)
        outer = np.where(core[network.from_bus], network.to_bus, network.from_bus)
        inside = np.flatnonzero(~core[outer])
        self.pocket_of: dict[int, int] = dict(zip(inside.tolist(), pocket[outer[inside]].tolist(), strict=True))
        self._facilities = self.by_pocket(self.pocket_of)
        self._has_core = bool(core.any())
        self._cuts: dict[tuple[int, frozenset[int]], Cut] = {}
        self._labels: dict[tuple[int, frozenset[int]], dict[int, int]] = {}
        self.always_cut = [label for label in self._buses if self.cut(label, NONE).dead]

    def by_pocket(self, facilities: Iterable[int]) -> dict[int, frozenset[int]]:
        """Group facilities by pocket. Those inside the core are left out."""
        groups: dict[int, list[int]] = defaultdict(list)
        for facility in self.pocket_of.keys() & facilities:
            groups[self.pocket_of[facility]].append(facility)
        return {pocket: frozenset(group) for pocket, group in groups.items()}

    def cut(self, pocket: int, opened: frozenset[int]) -> Cut:
        """Without a core, the part with the most buses stays energised."""
        if (pocket, opened) not in self._cuts:
            label = self._parts(pocket, opened)
            parts: dict[int, set[int]] = defaultdict(set)
            for bus in self._buses[pocket]:
                parts[label[bus]].add(bus)
            most = max(map(len, parts.values()))
            largest = [] if self._has_core else [frozenset(part) for part in parts.values() if len(part) == most]
            live = (
                next((part for part in largest if self._anchor in part), largest[0]) if largest else parts[label[_CORE]]
            )
            dead = frozenset(self._buses[pocket]) - live
            rivals = frozenset(largest if len(largest) > 1 and most > 1 else ())  # nothing flows on a lone bus
            self._cuts[pocket, opened] = Cut(dead, self._moves(pocket, dead), self.ties(pocket, opened, opened), rivals)
        return self._cuts[pocket, opened]

    def ties(self, pocket: int, opened: frozenset[int], among: frozenset[int]) -> frozenset[int]:
        """The fewest facilities of `among` that rejoin what `opened` splits."""
        label = self._parts(pocket, opened)
        parent = {part: part for part in label.values()}
        return frozenset(f for f in sorted(among) if _join(parent, *(label[end] for end in self._nodes(f))))

    def unparalleled(self, pocket: int, opened: frozenset[int], held: frozenset[int]) -> frozenset[int]:
        """The held PARs whose ends no other path joins. A path through another held PAR does not count."""
        label = self._parts(pocket, opened | held)
        return frozenset(par for par in held if len({label[end] for end in self._nodes(par)}) == 2)

    def _nodes(self, facility: int) -> tuple[int, int]:
        one, other = self._network.ends[facility]
        return self._node[one], self._node[other]

    def _parts(self, pocket: int, opened: frozenset[int]) -> dict[int, int]:
        if (pocket, opened) not in self._labels:
            parent = {node: node for node in [*self._buses[pocket], _CORE]}
            for facility in self._facilities.get(pocket, NONE) - opened - self._absent:
                _join(parent, *self._nodes(facility))
            self._labels[pocket, opened] = {node: _root(parent, node) for node in parent}
        return self._labels[pocket, opened]

    def _moves(self, pocket: int, dead: frozenset[int]) -> tuple[Move, ...]:
        """Dijkstra's search inward from the energised edge, over open facilities too.

        One that does not exist is taken only to a bus that nothing else reaches, and then the nearest to existing.
        """
        movers = sorted(bus for bus in dead if self._injected[bus])
        if not movers:
            return ()
        neighbours: dict[int, list[tuple[_Length, int]]] = defaultdict(list)
        for facility in self._facilities.get(pocket, NONE):
            ends = self._network.ends[facility]
            length = (self._unbuilt.get(facility, 0), abs(float(self._network.reactance[facility])))
            for one, other in (ends, ends[::-1]):
                if other in dead:
                    neighbours[one].append((length, other))
        frontier = sorted(((0, 0.0), bus, bus) for bus in neighbours if bus not in dead)
        least: dict[int, _Length] = {}
        nearest: dict[int, set[int]] = defaultdict(set)
        while frontier:
            (away, reactance), source, bus = heapq.heappop(frontier)
            best = least.setdefault(bus, (away, reactance))
            if source not in nearest[bus] and away == best[0] and math.isclose(reactance, best[1]):
                nearest[bus].add(source)
                for (further, longer), other in neighbours[bus]:
                    heapq.heappush(frontier, ((away + further, reactance + longer), source, other))
        if lost := [self._network.buses[bus] for bus in movers if bus not in nearest]:
            raise GridError(f"no facility joins bus {lost[0]} to the main network")
        return tuple((bus, tuple(sorted(nearest[bus]))) for bus in movers)


def _root(parent: dict[int, int], node: int) -> int:
    while parent[node] != node:
        parent[node] = node = parent[parent[node]]
    return node


def _join(parent: dict[int, int], one: int, other: int) -> bool:
    """Merge two sets. False if they were one already."""
    one, other = _root(parent, one), _root(parent, other)
    parent[one] = other
    return one != other
