"""MATPOWER case files, format 2. The file is parsed, never run."""

from collections import Counter
from collections.abc import Iterator

from tccsettle.feeds.formats.sheets import Unreadable
from tccsettle.feeds.networks.branch import Branch, Parsed, Record
from tccsettle.feeds.networks.matrices import matrices

_ISOLATED = 4


def _limit(record: Record, name: str) -> float | None:
    return None if record.text(5, "").lower() in ("inf", "+inf") else record.number(5, name) or None


def _switches(records: list[Record], kinds: dict[int, float]) -> Iterator[Branch]:
    """PowerModels' switches are counted apart, as FROM-TO_Sn, so that they rename no branch."""
    circuits: Counter[frozenset[int]] = Counter()
    for record in records:
        one, other = record.bus(0, "f_bus", kinds), record.bus(1, "t_bus", kinds)
        circuits[pair := frozenset((one, other))] += 1
        state, status = record.code(4, "state", None, (0, 1)), record.code(6, "status", None, (0, 1))
        closed = state == status == 1 and _ISOLATED not in (kinds[one], kinds[other])
        name, limit = f"{one}-{other}_S{circuits[pair]}", _limit(record, "thermal_rating")
        yield Branch(name, str(one), str(other), 0.0, "breaker", limit, closed, record.row)


def parse(source: str) -> Parsed:
    """A facility is named FROM-TO_n, where n counts the branches between those buses in the file's order."""
    case = matrices(source)
    if "bus" not in case or "branch" not in case:
        raise Unreadable("it has no mpc.bus and mpc.branch matrices; save it with MATPOWER's savecase")
    kinds = {bus.bus(0, "BUS_I"): bus.number(1, "BUS_TYPE") for bus in case["bus"]}
    circuits: Counter[frozenset[int]] = Counter()
    branches = []
    for row_ in case["branch"]:
        one, other = row_.bus(0, "F_BUS", kinds), row_.bus(1, "T_BUS", kinds)
        circuits[pair := frozenset((one, other))] += 1
        tap, shifts = row_.number(8, "TAP"), row_.number(9, "SHIFT") != 0
        reactance = row_.number(3, "BR_X") * (tap or 1)
        kind = "par" if shifts else "transformer" if tap else "line" if reactance else "breaker"
        closed = row_.number(10, "BR_STATUS") > 0 and _ISOLATED not in (kinds[one], kinds[other])
        name, limit = f"{one}-{other}_{circuits[pair]}", _limit(row_, "RATE_A")
        branches.append(Branch(name, str(one), str(other), reactance, kind, limit, closed, row_.row))
    branches += _switches(case.get("switch", []), kinds)
    return Parsed(branches, [f"{len(lines)} DC lines"] if (lines := case.get("dcline")) else [])
