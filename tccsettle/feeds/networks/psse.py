"""PSS/E RAW files, versions 32 to 35, as a bus-branch model."""

import math
import re
from collections.abc import Iterator
from itertools import islice

from tccsettle.feeds.networks.branch import Branch, Parsed, Record
from tccsettle.feeds.sheets import Unreadable

_FIELD = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)"|([^\s,/'"]+))\s*,?|\s*,""")
_ISOLATED = 4
_SHIFTING = (3, 5)  # control modes that hold MW
_WINDING_OUT = {4: 0, 2: 1, 3: 2}  # by STAT
# The sections after the transformers, in order. Those with a name change flows, and are not modelled.
_LATER = (None, "two-terminal DC lines", "VSC DC lines", "impedance correction tables", "multi-terminal DC lines")
_LATEST = (*[None] * 4, "FACTS devices", None, "GNE devices", None, "substations' node-breaker detail")


def _fields(line: str) -> list[str]:
    """Fields are separated by commas or spaces. A slash outside quotes starts a comment."""
    fields, at = [], 0
    while match := _FIELD.match(line, at):
        fields.append(match[1] or match[2] or match[3] or "")
        at = match.end()
    return fields


class _Raw:
    def __init__(self, source: str) -> None:
        lines = ((row, line) for row, line in enumerate(source.split("\n"), 1) if not line.lstrip().startswith("@!"))
        heading = [Record(row, _fields(line)) for row, line in islice(lines, 3)]
        if len(heading) < 3:
            raise Unreadable("it is too short to be a RAW file")
        heading[0].code(0, "IC, which must mark a whole case,", 0, [0])
        self.base_mva = heading[0].positive(1, "SBASE", 100)
        self.modern = heading[0].code(2, "REV", None, range(32, 36)) >= 34  # twelve ratings, and switching devices
        self._records = [record for row, line in lines if (record := Record(row, _fields(line))).fields][::-1]
        self.kv: dict[int, float] = {}
        self.isolated: set[int] = set()

    def take(self) -> Record:
        if not self._records:
            raise Unreadable("it ends before its transformer data does; the file is cut short")
        return self._records.pop()

    def section(self, *, optional: bool = False) -> Iterator[Record]:
        while not (optional and not self._records) and list((record := self.take()).fields[:1]) != ["0"]:
            if record.text(0, "").upper() == "Q" and len(record.fields) == 1:
                self._records = [record]
                return
            yield record

    def skip(self, *, optional: bool = False) -> int:
        return sum(1 for _ in self.section(optional=optional))

    def read_buses(self) -> None:
        if self.modern and self._records and not re.fullmatch(r"[1-9][0-9]*", self._records[-1].text(0, "")):
            self.skip()  # system-wide data
        for record in self.section():
            self.kv[bus := record.bus(0, "I")] = record.number(2, "BASKV", 0)
            if record.number(3, "IDE", 1) == _ISOLATED:
                self.isolated.add(bus)

    def two_ended(self, record: Record, kind: str, reactance_at: int, rating_at: int, status_at: int) -> Branch:
        ends = record.bus(0, "I", self.kv), record.bus(1, "J", self.kv)
        closed = record.number(status_at, "STAT", 1) != 0 and self.isolated.isdisjoint(ends)
        name = f"{ends[0]}-{ends[1]}_{record.text(2, '1')}"
        reactance, rating = record.number(reactance_at, "X"), record.number(rating_at, "RATE", 0) or None
        return Branch(name, str(ends[0]), str(ends[1]), reactance, kind, rating, closed, record.row)

    def _reactance(self, record: Record, pair: int, code: int) -> float:
        """CZ 1 is per unit on the system base, 2 on the winding's, and 3 gives load loss in watts with |Z|."""
        reactance = record.number(3 * pair + 1, "X")
        if code == 1:
            return reactance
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

    def transformer(self, head: Record) -> list[Branch]:
        """A three-winding transformer becomes three legs to a star bus that takes its name."""
        buses = [head.bus(at, name, self.kv) for at, name in enumerate("IJK") if at < 2 or head.number(at, name, 0)]
        impedances, windings = self.take(), [self.take() for _ in buses]
        ratio_code, code = head.code(4, "CW", 1, (1, 2, 3)), head.code(5, "CZ", 1, (1, 2, 3))
        status, name = head.code(11, "STAT", 1, range(5)), f"{'-'.join(map(str, buses))}_{head.text(3, '1')}"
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


def parse(source: str) -> Parsed:
    """A facility is named FROM-TO_CKT, and a three-winding transformer's legs I-J-K_CKT_w1 to _w3."""
    raw = _Raw(source)
    raw.read_buses()
    for _ in ("loads", "fixed shunts", "generators"):
        raw.skip()
    layout = (4, 7, 23) if raw.modern else (4, 6, 13)
    branches = [raw.two_ended(record, "line", *layout) for record in raw.section()]
    if raw.modern:
        branches += [raw.two_ended(record, "breaker", 3, 4, 16) for record in raw.section()]
    for head in raw.section():
        branches += raw.transformer(head)
    return Parsed(branches, [name for name in (*_LATER, *_LATEST) if raw.skip(optional=True) and name])
