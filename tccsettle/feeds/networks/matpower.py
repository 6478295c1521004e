"""MATPOWER case files, format 2. The file is parsed, never run."""

import re
from collections import Counter

from tccsettle.feeds.networks.branch import Branch, Parsed, Record
from tccsettle.feeds.sheets import Unreadable

_ISOLATED = 4


def _matrix(text: str, name: str) -> list[Record] | None:
    starts = list(re.finditer(rf"^[ \t]*\w+\.{name}[ \t]*=[ \t]*\[", text, re.MULTILINE))
    if not starts:
        return None
    first, end = text.count("\n", 0, starts[-1].start()) + 1, text.find("]", starts[-1].end())
    if end < 0:
        raise Unreadable(f"the {name} matrix never closes; the file is cut short", first)
    records, carried = [], ""
    for row, line in enumerate(text[starts[-1].end() : end].split("\n"), first):
        head, continued, _ = line.partition("...")
        carried += " " + head
        if not continued:
            records += [
                Record(row, fields) for part in carried.split(";") if (fields := part.replace(",", " ").split())
            ]
            carried = ""
    if ragged := next((record for record in records if len(record.fields) != len(records[0].fields)), None):
        raise Unreadable(f"{len(ragged.fields)} values, where the first row has {len(records[0].fields)}", ragged.row)
    return records


def parse(source: str) -> Parsed:
    """A facility is named FROM-TO_n, where n counts the branches between those buses in the file's order."""
    text = re.sub(r"(?ms)^[ \t]*%\{[ \t]*$.*?(^[ \t]*%\}[ \t]*$|\Z)", lambda block: "\n" * block[0].count("\n"), source)
    text = re.sub(r"[%#].*", "", text)
    buses, rows = _matrix(text, "bus"), _matrix(text, "branch")
    if buses is None or rows is None:
        raise Unreadable("it has no mpc.bus and mpc.branch matrices; save it with MATPOWER's savecase")
    if edit := re.search(r"^[ \t]*\w+\.branch[ \t]*\(", text, re.MULTILINE):
        row = text.count("\n", 0, edit.start()) + 1
        raise Unreadable("code here changes the branches, and is not run; load it and save it with savecase", row)
    kinds = {bus.bus(0, "BUS_I"): bus.number(1, "BUS_TYPE") for bus in buses}
    circuits: Counter[frozenset[int]] = Counter()
    branches = []
    for row_ in rows:
        one, other = row_.bus(0, "F_BUS", kinds), row_.bus(1, "T_BUS", kinds)
        circuits[pair := frozenset((one, other))] += 1
        tap, shifts = row_.number(8, "TAP"), row_.number(9, "SHIFT") != 0
        reactance = row_.number(3, "BR_X") * (tap or 1)
        kind = "par" if shifts else "transformer" if tap else "line" if reactance else "breaker"
        closed = row_.number(10, "BR_STATUS") > 0 and _ISOLATED not in (kinds[one], kinds[other])
        name, limit = f"{one}-{other}_{circuits[pair]}", row_.number(5, "RATE_A") or None
        branches.append(Branch(name, str(one), str(other), reactance, kind, limit, closed, row_.row))
    return Parsed(branches, [f"{len(lines)} DC lines"] if (lines := _matrix(text, "dcline")) else [])
