"""PSS/E RAW files, versions 30 to 36, as a bus-branch model."""

import math
from collections.abc import Sequence

from tccsettle.core.findings import some
from tccsettle.feeds.formats.sheets import Unreadable
from tccsettle.feeds.networks.branch import Branch, Parsed, Record
from tccsettle.feeds.networks.raw import Line, Raw

_ISOLATED = 4
_FACTS = "FACTS devices"
_SHIFTING = (3, 5)  # control modes that hold MW
_WINDING_OUT = {4: 0, 2: 1, 3: 2}  # by STAT


class _Network:
    def __init__(self, raw: Raw) -> None:
        self.raw = raw
        self.partial = raw.heading.code(0, "IC", 0, (0, 1)) == 1  # it is marked as changes to another case
        self.base_mva = raw.heading.positive(1, "SBASE", 100)
        self.modern = raw.version >= 34  # twelve ratings, and switching devices
        self.kv: dict[int, float] = {}
        self.isolated: set[int] = set()
        self.circuits: set[tuple[frozenset[int], str]] = set()
        self.repeated: list[str] = []
        self.unrated = 0

    def bus(self, line: Line) -> None:
        record = self.raw.whole(line, 1, 3, "IDE")
        self.kv[bus := record.bus(0, "I")] = record.number(2, "BASKV", 0)
        if record.number(3, "IDE", 1) == _ISOLATED:
            self.isolated.add(bus)

    def _ends(self, record: Record, names: str) -> list[int]:
        for at, name in enumerate(names):
            if self.partial and (bus := record.bus(at, name)) not in self.kv:
                raise Unreadable(
                    f"bus {bus} is not in this file, which holds changes to another case (IC is 1); "
                    "save the whole case",
                    record.row,
                )
        return [record.bus(at, name, self.kv) for at, name in enumerate(names)]

    def _name(self, record: Record, buses: Sequence[int], at: int) -> str:
        """A circuit id that these buses already have gets a suffix: _2, _3 and so on."""
        circuit = written = record.text(at, "1")
        count = 1
        while (frozenset(buses), circuit) in self.circuits:
            count += 1
            circuit = f"{written}_{count}"
        self.circuits.add((frozenset(buses), circuit))
        name = f"{'-'.join(map(str, buses))}_{circuit}"
        if count > 1:
            if self.partial:
                raise Unreadable(
                    f"circuit {written!r} is repeated, and may amend the first, as IC is 1; save the whole case",
                    record.row,
                )
            self.repeated.append(f"{name} (row {record.row})")
        return name

    def _two_ended(self, record: Record, kind: str, reactance_at: int, rating: float, status_at: int) -> Branch:
        ends = self._ends(record, "IJ")
        closed = record.number(status_at, "STAT", 1) != 0 and self.isolated.isdisjoint(ends)
        name, reactance = self._name(record, ends, 2), record.number(reactance_at, "X")
        return Branch(name, str(ends[0]), str(ends[1]), reactance, kind, rating or None, closed, record.row)

    def line(self, line: Line) -> Branch:
        """Until 34, field 7 is a rating and there are at most 24 fields. From then on it is a name."""
        count = len(line.written)
        other = line.numeric(6) and count <= 24 if self.modern else line.quoted(6) or count > 25
        if not line.broken and (other or any(map(line.quoted, (0, 1, 3, 4)))):
            self.raw.misplaced(line, "a branch")
        rating_at, status_at = (7, 23) if self.modern else (6, 13)
        record = self.raw.whole(line, 5, status_at, "STAT")
        # Some files of 36 put BP before MET, which makes the number of fields odd.
        if self.raw.version == 36 and count % 2 and line.written[24:26] in (["1", "1"], ["1", "2"]):
            raise Unreadable("BP (field 25) is 1, and a bypass is not modelled; save the case as version 35", line.row)
        return self._two_ended(record, "line", 4, record.number(rating_at, "RATE", 0), status_at)

    def switch(self, line: Line) -> Branch:
        """In 36, the name of a set of ratings may stand for the twelve ratings."""
        named = line.quoted(4) or (self.raw.version == 36 and not line.numeric(4) and len(line.written) <= 10)
        if any(map(line.quoted, (0, 1, 3, 6))) or (named and self.raw.version < 36):
            self.raw.misplaced(line, "a switching device")
        status_at = 5 if named else 16
        record = self.raw.whole(line, 4, status_at, "STAT")
        self.unrated += named and bool(record.text(4, ""))
        return self._two_ended(record, "breaker", 3, 0 if named else record.number(4, "RATE", 0), status_at)

    def _numbers(self) -> Line:
        """A transformer's next line. Only its first has text."""
        line = self.raw.take()
        if any(map(line.quoted, range(4))):
            raise Unreadable("the transformer before this row lacks a line; save the case again", line.row)
        return line

    def _winding(self, at: int, windings: int) -> Record:
        line = self._numbers()
        if (at, windings) == (1, 2):
            return self.raw.whole(line, 1, 1, "NOMV")
        if at and self.raw.version == 30:  # only the first winding has controls
            return self.raw.whole(line, 2, 3, "RATE")
        record, count = self.raw.whole(line, 2, 15 if self.modern else 6, "COD"), len(line.written)
        # Until 34 there are at most 17 fields, and the 13th counts the taps.
        if (count <= 17 and record.number(12, "RATE", 0)) if self.modern else count > 18:
            self.raw.misplaced(line, "a winding")
        return record

    def _reactance(self, record: Record, pair: int, code: int) -> float:
        """CZ 1 is per unit on the system base, 2 on the winding's, and 3 gives load loss in watts with |Z|."""
        reactance = record.number(3 * pair + 1, "X")
        if code == 1:
            return reactance
        if len(record.fields) <= 3 * pair + 2:
            self.raw.defaulted.append(record.row)
        mva = record.positive(3 * pair + 2, "SBASE", self.base_mva)
        if code == 3:
            resistance = record.number(3 * pair, "R", 0) / 1e6 / mva
            if abs(reactance) < abs(resistance):
                raise Unreadable("the load loss is more than this impedance allows; correct one", record.row)
            reactance = math.copysign(math.sqrt(reactance**2 - resistance**2), reactance)
        return reactance * self.base_mva / mva

    def _ratio(self, winding: Record, bus: int, code: int) -> float:
        """CW 1 is per unit of the bus's voltage, 2 is kV, and 3 per unit of the winding's."""
        nominal = winding.number(1, "NOMV", 0)
        if code == 1 or (code == 3 and not nominal):
            return winding.positive(0, "WINDV", 1)
        if self.kv[bus] < 1e-9:
            raise Unreadable(f"this winding is in kV, but bus {bus} has no BASKV; give it one", winding.row)
        return (
            winding.positive(0, "WINDV", self.kv[bus]) if code == 2 else winding.positive(0, "WINDV", 1) * nominal
        ) / self.kv[bus]

    def _kind(self, winding: Record) -> str:
        control = abs(winding.number(15 if self.modern else 6, "COD", 0))
        return "par" if control in _SHIFTING or winding.number(2, "ANG", 0) else "transformer"

    def transformer(self, line: Line) -> list[Branch]:
        """A three-winding transformer becomes three legs to a star bus that takes its name."""
        if line.quoted(2) or line.quoted(4):
            self.raw.misplaced(line, "a transformer")
        head = self.raw.whole(line, 4, 11, "STAT")
        buses = self._ends(head, "IJK" if head.number(2, "K", 0) else "IJ")
        impedances = self._numbers().record()
        windings = [self._winding(at, len(buses)) for at in range(len(buses))]
        ratio_code, code = head.code(4, "CW", 1, (1, 2, 3)), head.code(5, "CZ", 1, (1, 2, 3))
        status, name = head.code(11, "STAT", 1, range(5)), self._name(head, buses, 3)
        ratios = [self._ratio(winding, bus, ratio_code) for winding, bus in zip(windings, buses, strict=True)]
        if len(buses) == 2:
            legs = [
                (
                    name,
                    str(buses[1]),
                    self._reactance(impedances, 0, code) * ratios[1],
                    status != 0 and buses[1] not in self.isolated,
                )
            ]
        else:
            pairs = [self._reactance(impedances, pair, code) for pair in range(3)]  # 1-2, 2-3, 3-1
            legs = [
                (
                    f"{name}_w{at + 1}",
                    name,
                    round(sum(pairs) / 2 - pairs[(at + 1) % 3], 11),
                    status != 0 and _WINDING_OUT.get(status) != at,
                )
                for at in range(3)
            ]
        return [
            Branch(
                leg,
                str(bus),
                end,
                reactance * ratio,
                self._kind(winding),
                winding.number(3, "RATE", 0) or None,
                closed and bus not in self.isolated,
                head.row,
            )
            for (leg, end, reactance, closed), bus, ratio, winding in zip(legs, buses, ratios, windings, strict=False)
        ]


def _later_sections(version: int, extended: bool) -> list[str | None]:
    """The sections after the areas, in order. Those with a name change flows, and are not modelled."""
    return [
        "two-terminal DC lines",
        "VSC DC lines",
        *[None] * (version == 30),  # switched shunts
        "impedance correction tables",
        "multi-terminal DC lines",
        *[None] * 4,  # multi-section lines, zones, transfers and owners
        _FACTS,
        None,
        "GNE devices",
        *[None] * (4 if extended else 1),  # induction machines, then load types, interfaces and their elements
        "substations' node-breaker detail",
    ]


def _warnings(network: _Network) -> list[str]:
    warnings = []
    if network.partial:
        warnings.append("IC is 1, which marks changes to another case; it has all its buses, so it is read as whole")
    if rows := network.raw.defaulted:
        warnings.append(
            f"these rows stop early and took defaults, such as in service with no rating: {some(sorted(rows))}"
        )
    if network.repeated:
        warnings.append(
            "these repeat a circuit id between the same buses, so each is kept with a suffix: "
            f"{some(network.repeated)}; give each an id of its own, so that no name depends on the order of rows"
        )
    return warnings


def parse(source: str) -> Parsed:
    """A facility is named FROM-TO_CKT, and a three-winding transformer's legs I-J-K_CKT_w1 to _w3."""
    return parse_with_sections(Raw(source))[0]


def parse_with_sections(raw: Raw) -> tuple[Parsed, dict[str, list[Line]]]:
    """The branches, and the records that name and group them."""
    network = _Network(raw)
    raw.skip_system_data()
    buses = []
    for line in raw.section():
        network.bus(line)
        buses.append(line)
    injections = [raw.skip("the loads, shunts or generators") for _ in range(raw.sections_before_branches())]
    branches = [network.line(line) for line in raw.section()]
    if network.modern:
        branches += [network.switch(line) for line in raw.section()]
    for line in raw.section():
        branches += network.transformer(line)
    areas, extended = raw.skip("an area", optional=True), len(injections) > 3
    names = _later_sections(raw.version, extended)
    later = [list(raw.section(optional=True)) for _ in names]
    left_out = [name for name, lines in zip(names, later, strict=True) if lines and name]
    if network.unrated:
        left_out.append(f"the rating sets of {network.unrated:,} switching devices")
    zones, _, owners = later[names.index(_FACTS) - 3 :][:3]
    sections = {"bus": buses, "load": injections[0], "generator": injections[-2 if extended else -1]}
    return Parsed(branches, left_out, _warnings(network)), sections | {"area": areas, "zone": zones, "owner": owners}
