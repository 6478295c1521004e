"""The buses of each posted zone and node."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tccsettle.core.findings import some
from tccsettle.feeds.columns.titles import fold
from tccsettle.feeds.drafting.stations import EXACT, Likeness, Stations
from tccsettle.feeds.drafting.zones import Zoning, zoning_of
from tccsettle.feeds.networks.description import Description

_LEAST, _SHORTEST = 80, 3  # percent alike, over so many characters
_STATIONS = {fold("NYISO_LBMP_REFERENCE"): ("MARCY", 345)}  # the reference bus, with its voltage
_STAND_INS = 10  # the buses that stand for a node which no station fits


class Node(NamedTuple):
    name: str
    ptid: str | None
    zone: str | None  # as NYISO lists it
    is_zone: bool
    traded: bool  # a TCC begins or ends there


class Place(NamedTuple):
    weights: dict[str, float]  # by bus, in any scale
    zone: str
    why: str


def _main_network(model: Description) -> set[str]:
    """The buses that branches in service join to the largest part."""
    pairs = np.array([(b.from_bus, b.to_bus) for b in model.branches if b.in_service]).reshape(-1, 2)
    buses, ends = np.unique(pairs, return_inverse=True)
    if not len(buses):
        return set()
    graph = sparse.coo_array((np.ones(len(pairs)), tuple(ends.reshape(-1, 2).T)), (len(buses),) * 2)
    part = connected_components(graph, directed=False)[1]
    return set(buses[part == np.bincount(part).argmax()].tolist())


def _beginnings(name: str) -> Iterator[str]:
    """A node is named for its station and then its unit, so each run of its first words may be the station."""
    name = _STATIONS.get(fold(name), (name,))[0]
    words = re.findall(r"[^\W_]+", name)
    return (" ".join(words[: count + 1]) for count in range(len(words)))


class Places:
    """Finds each node's station. The surest of those then tell which zone each area is."""

    def __init__(self, stations: Stations, nodes: Sequence[Node]) -> None:
        self._stations, self._model, self._joined = stations, stations.model, _main_network(stations.model)
        self._alike = stations.alike(text for node in nodes if not node.is_zone for text in _beginnings(node.name))
        found = ((self._buses(node, None), node.zone) for node in nodes if node.zone and not node.is_zone)
        self._listed = [(buses[0], zone) for buses, zone in found if len(buses) == 1]
        self.zoning = zoning_of(self._model, self._listed)

    def _buses(self, node: Node, zoning: Zoning | None) -> list[str]:
        """The likeliest, all equally: by the length of what matches, then the zone, then a generator there."""

        def rank(bus: str, likeness: Likeness) -> tuple[float, bool] | None:
            elsewhere = bool(zoning and node.zone and zoning.at(bus) not in (node.zone, None))
            if likeness.percent < (EXACT if elsewhere else _LEAST) or likeness.characters < _SHORTEST:
                return None
            matched = likeness.characters * (2 * likeness.percent - EXACT)
            return matched * (6 if elsewhere else 10) * (10 if bus in self._model.generators else 8), likeness.whole

        ranks: dict[str, tuple[float, bool]] = {}
        kv = _STATIONS.get(fold(node.name), ("", None))[1]
        for text in _beginnings(node.name):
            for bus, likeness in self._alike[text].items():
                if bus in self._joined and kv in (None, self._model.buses[bus].kv) and (found := rank(bus, likeness)):
                    ranks[bus] = max(found, ranks.get(bus, found))
        best = max(ranks.values(), default=None)
        return sorted(bus for bus in ranks if ranks[bus] == best)

    def _zone(self, zone: str) -> Place | None:
        loads: dict[str, float] = defaultdict(float)
        for bus, mw, groups in self._model.loads:
            if bus in self._joined and self.zoning.of(groups) == zone:
                loads[bus] += mw
        if weights := {bus: mw for bus, mw in loads.items() if mw > 0}:
            return Place(weights, zone, f"by the loads of {self.zoning.told(zone)}")
        if buses := sorted(bus for bus in self._joined if self.zoning.at(bus) == zone):
            return Place(
                dict.fromkeys(buses, 1), zone, f"all buses alike, as there is no load in {self.zoning.told(zone)}"
            )
        if buses := sorted({bus for bus, listed in self._listed if listed == zone}):
            return Place(dict.fromkeys(buses, 1), zone, "no area is this zone, so it is put at its generators' buses")
        return None

    def of(self, node: Node) -> Place | None:
        """A traded node that no station fits is put with its zone's load, which is nearer the truth than nowhere."""
        if node.is_zone:
            return self._zone(str(node.zone))
        if buses := self._buses(node, self.zoning):
            told = [f"bus {bus} ({self._stations.label(bus)})" for bus in buses]
            why = f"by its name it is at {told[0]}" + ", which has no generator" * (
                buses[0] not in self._model.generators
            )
            if buses[1:]:
                why = f"these fit equally, so it is spread over them until you choose: {some(told, 4)}"
            area = f"area {self._model.buses[buses[0]].groups['area']}"
            return Place(dict.fromkeys(buses, 1), node.zone or self.zoning.at(buses[0]) or area, why)
        if node.traded and node.zone and (zone := self._zone(node.zone)):
            largest = sorted(zone.weights.items(), key=lambda item: (-item[1], item[0]))[:_STAND_INS]
            why = f"no station fits its name, so it is spread over the largest loads of Zone {node.zone}"
            return Place(dict(largest), node.zone, why)
        return None
