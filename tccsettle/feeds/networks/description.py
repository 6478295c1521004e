"""What a RAW file says besides what a power flow needs: stations, areas, loads, generators and owners."""

from dataclasses import dataclass, field
from typing import NamedTuple

from tccsettle.feeds.networks.branch import Branch, Record
from tccsettle.feeds.networks.psse import parse_with_sections
from tccsettle.feeds.networks.raw import Line, Raw

GROUPINGS = ("area", "zone")  # PSS/E's two ways to group buses


class Bus(NamedTuple):
    name: str
    kv: float
    groups: dict[str, int]
    owner: int


class Load(NamedTuple):
    bus: str
    mw: float
    groups: dict[str, int]


class Details(NamedTuple):
    buses: tuple[str, ...]  # a three-winding transformer's leg has all three, its own first
    circuit: str
    owners: dict[int, float]  # their shares, which sum to 1; none if its record names none
    emergency_mw: float | None  # the second rating


@dataclass(frozen=True)
class Description:
    """A model in another format has an empty one."""

    branches: list[Branch]
    buses: dict[str, Bus] = field(default_factory=dict)
    loads: list[Load] = field(default_factory=list)
    generators: set[str] = field(default_factory=set)  # their buses
    details: dict[str, Details] = field(default_factory=dict)  # by facility
    names: dict[str, dict[int, str]] = field(default_factory=dict)  # of each area, zone and owner


def _whole(record: Record, at: int, name: str, default: int) -> int:
    return int(record.number(at, name, default))


def _bus(record: Record, version: int) -> Bus:
    area, owner = (6, 10) if version == 30 else (4, 6)
    groups = {"area": _whole(record, area, "AREA", 1), "zone": _whole(record, area + 1, "ZONE", 1)}
    name = " ".join(record.text(1, "").split())
    return Bus(name, record.number(2, "BASKV", 0), groups, _whole(record, owner, "OWNER", 1))


def _loads(lines: list[Line], buses: dict[str, Bus]) -> list[Load]:
    """Those in service, with their constant power, current and admittance parts."""
    loads = []
    for record in (line.record() for line in lines):
        if (bus := str(record.bus(0, "I"))) in buses and record.number(2, "STATUS", 1):
            mw = sum(record.number(at, name, 0) for at, name in ((5, "PL"), (7, "IP"), (9, "YP")))
            own = buses[bus].groups
            groups = {name: _whole(record, at, name.upper(), own[name]) for at, name in enumerate(GROUPINGS, 3)}
            loads.append(Load(bus, mw, groups))
    return loads


def _owners(record: Record, first: int) -> dict[int, float]:
    """PSS/E scales the fractions to sum to 1."""
    shares: dict[int, float] = {}
    for at in range(first, first + 8, 2):
        if (owner := _whole(record, at, "an owner", 0)) and (share := record.number(at + 1, "a fraction", 1)) > 0:
            shares[owner] = shares.get(owner, 0) + share
    return {owner: share / sum(shares.values()) for owner, share in shares.items()}


def _details(branch: Branch, raw: Raw, place: int) -> Details:
    line = raw.lines[place]
    record, ends = line.record(), (branch.from_bus, branch.to_bus)
    if branch.kind == "breaker":
        return Details(ends, record.text(2, "1"), {}, None)
    if branch.kind == "line":
        bypass = raw.version == 36 and len(line.written) % 2
        rating, first = (8, 26 + bypass) if raw.version >= 34 else (7, 15 if raw.version == 30 else 16)
        return Details(ends, record.text(2, "1"), _owners(record, first), record.number(rating, "RATE", 0) or None)
    windings = [str(bus) for at in range(3) if (bus := record.bus(at, "I"))]
    leg = windings.index(branch.from_bus)
    emergency = raw.lines[place + 2 + leg].record().number(4, "RATE", 0) or None
    owners = _owners(record, 12)
    return Details((*windings[leg:], *windings[:leg]), record.text(3, "1"), owners, emergency)


def _names(lines: list[Line], at: int) -> dict[int, str]:
    """A name whose quotes do not balance is left out, as it would be from the flows' reading."""
    records = (line.record() for line in lines if not line.broken and line.numeric(0))
    return {_whole(record, 0, "I", 0): name for record in records if (name := " ".join(record.text(at, "").split()))}


def describe(source: str) -> Description:
    parsed, sections = parse_with_sections(raw := Raw(source))
    buses = {str((record := line.record()).bus(0, "I")): _bus(record, raw.version) for line in sections["bus"]}
    places = {line.row: at for at, line in enumerate(raw.lines)}
    return Description(
        parsed.branches,
        buses,
        _loads(sections["load"], buses),
        {line.written[0] for line in sections["generator"] if line.written},
        {branch.facility: _details(branch, raw, places[branch.source_row]) for branch in parsed.branches},
        {name: _names(sections[name], at) for name, at in (("area", 4), ("zone", 1), ("owner", 1))},
    )
