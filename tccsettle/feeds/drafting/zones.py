"""NYISO's zones in a model's areas, and the interfaces that part them."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl
from rapidfuzz import fuzz

from tccsettle.core.findings import some
from tccsettle.core.zones import ZONES, nyiso_zone
from tccsettle.feeds.columns.titles import fold
from tccsettle.feeds.networks.description import GROUPINGS, Description

_LETTERS = "".join(zone.letter or "" for zone in ZONES)
_LIKE_ENOUGH = 80
# By how each posted name begins: the zones that it runs from, and to.
_INTERFACES = {
    "DYSINGER EAST": ("A", "B"),
    "WEST CENTRAL": ("B", "C"),
    "VOLNEY EAST": ("C", "E"),
    "MOSES SOUTH": ("D", "E"),
    "CENTRAL EAST": ("E", "F"),
    "TOTAL EAST": ("ABCDE", "FGHIJK"),
    "UPNY SENY": ("ABCDEF", "GHIJK"),
    "UPNY CONED": ("ABCDEFG", "HIJK"),
    "MILLWOOD SOUTH": ("H", "I"),
    "SPR/DUN-SOUTH": ("I", "J"),
    "CONED-LIPA": ("IJ", "K"),
}


@dataclass(frozen=True)
class Zoning:
    """Which zone each area is, or each of the model's own zones where those fit better."""

    model: Description
    grouping: str
    zones: dict[int, tuple[str, str]]  # by number: the zone, and why

    def of(self, groups: Mapping[str, int]) -> str | None:
        return self.zones.get(groups[self.grouping], (None,))[0]

    def at(self, bus: str) -> str | None:
        return self.of(self.model.buses[bus].groups) if bus in self.model.buses else None

    def told(self, zone: str) -> str:
        names = self.model.names[self.grouping]
        own = [(number, why) for number, (label, why) in sorted(self.zones.items()) if label == zone]
        return some(
            [f"{self.grouping} {number} {names.get(number, '')}".strip() + f" ({why})" for number, why in own], 3
        )


def _likeness(name: str, spelling: str) -> float:
    return 90 if len(name) > 3 and spelling.startswith(name) else fuzz.ratio(name, spelling)


def _by_spelling(name: str) -> str | None:
    """The one zone whose name is most like this one."""
    scores = {z.label: max(_likeness(fold(name), fold(each)) for each in (z.name, *z.spellings)) for z in ZONES}
    best = [zone for zone, score in scores.items() if score == max(scores.values()) and score >= _LIKE_ENOUGH]
    return best[0] if len(best) == 1 else None


def _zones_by(grouping: str, model: Description, listed: list[tuple[str, str]]) -> Zoning:
    names, numbers = model.names.get(grouping, {}), sorted({bus.groups[grouping] for bus in model.buses.values()})
    votes: dict[int, Counter[str]] = defaultdict(Counter)
    for bus, zone in listed:
        votes[model.buses[bus].groups[grouping]][zone] += 1
    written = pl.DataFrame({"name": [names.get(number) for number in numbers]}, {"name": pl.String})
    zones = {}
    for number, named in zip(numbers, written.select(nyiso_zone(pl.col("name"))).to_series(), strict=True):
        voted, count = (votes[number].most_common(1) or [("", 0)])[0]
        ways = (
            (named, "by its name"),
            (3 * count > 2 * votes[number].total() and voted, "by its generators' zone"),
            (_by_spelling(names.get(number, "")), "by the likeness of its name"),
        )
        if found := next(((zone, why) for zone, why in ways if zone), None):
            zones[number] = found
    in_order = dict(enumerate(_LETTERS, 1))
    if in_order.keys() <= set(numbers) and all(in_order.get(n, zone) == zone for n, (zone, _) in zones.items()):
        zones = {number: (zone, "by its number") for number, zone in in_order.items()} | zones
    return Zoning(model, grouping, zones)


def zoning_of(model: Description, listed: list[tuple[str, str]]) -> Zoning:
    """`listed` has buses with the zones that NYISO gives their generators."""
    both = (_zones_by(grouping, model, listed) for grouping in GROUPINGS)
    return max(both, key=lambda zoning: len({zone for zone, _ in zoning.zones.values()}))


def interface_rows(posted: str, zoning: Zoning) -> list[dict[str, object]]:
    """The branches between the zones that a named interface parts. None for any other name."""
    known = [name for name in _INTERFACES if fuzz.ratio(fold(posted)[: len(fold(name))], fold(name)) >= 90]
    if len(known) != 1:
        return []
    near, far = map(set, _INTERFACES[known[0]])
    why = f"by its name it is every branch from Zone {', '.join(sorted(near))} to Zone {', '.join(sorted(far))}"
    rows: list[dict[str, object]] = []
    for branch in zoning.model.branches:
        star = branch.facility.rpartition("_w")[0] == branch.to_bus  # it lies with its transformer's first winding
        ends = zoning.at(branch.from_bus), zoning.at(branch.to_bus.partition("-")[0] if star else branch.to_bus)
        if direction := (ends[0] in near and ends[1] in far) - (ends[0] in far and ends[1] in near):
            rows.append({"interface": posted, "facility": branch.facility, "direction": direction, "review": why})
    return rows
