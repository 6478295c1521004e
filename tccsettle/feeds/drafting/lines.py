"""The model's branch for a posted line or transformer, by its stations, voltage and circuit."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from rapidfuzz import fuzz

from tccsettle.core.findings import some
from tccsettle.feeds.columns.titles import fold
from tccsettle.feeds.drafting.stations import EXACT, Likeness, Stations
from tccsettle.feeds.spellings import End, Line, line_of

_NEAR = 15  # a station that is less alike than the best by more than this is none of its meanings
_CIRCUIT = 5  # what the same circuit adds to the two stations' likeness
_WORTH_A_LOOK = 40  # percent alike


class Guess(NamedTuple):
    facility: str | None
    direction: int | None
    why: str


class _Candidate(NamedTuple):
    facility: str
    direction: int
    one: str  # the buses, in the posted order
    other: str
    circuit: str
    likeness: int = 0  # of both stations
    least: int = 0  # of the one that is less alike
    same_circuit: bool = False

    @property
    def score(self) -> int:
        return self.likeness + _CIRCUIT * self.same_circuit


def _ways_out(stations: Stations) -> dict[str, list[_Candidate]]:
    """Each bus's branches. Between two windings of three, the leg at the higher voltage stands for the transformer."""
    buses, ways = stations.model.buses, defaultdict(list)
    for facility, ((own, *others), circuit, _, _) in stations.model.details.items():
        for other in others:
            if not others[1:] or (buses[own].kv, own) > (buses[other].kv, other):
                ways[own].append(_Candidate(facility, 1, own, other, fold(circuit)))
                ways[other].append(_Candidate(facility, -1, other, own, fold(circuit)))
    return ways


def _meanings(end: End, alike: Mapping[str, Likeness], stations: Stations, *, any_voltage: bool) -> dict[str, int]:
    """The buses at this voltage that the station may be. A name that the model has exactly means nothing else."""
    kvs = ((bus, stations.model.buses[bus].kv) for bus in alike)
    percents = {
        bus: alike[bus].percent for bus, kv in kvs if any_voltage or not kv or abs(kv - end.kv) <= max(1, 0.05 * kv)
    }
    best = max(percents.values(), default=0)
    return {bus: percent for bus, percent in percents.items() if percent >= (best if best == EXACT else best - _NEAR)}


def _best(
    line: Line, alike: Mapping[str, Mapping[str, Likeness]], ways: Mapping[str, list[_Candidate]], stations: Stations
) -> list[_Candidate]:
    """The branches that fit best, all equally. Within one station, a name may give only one of the voltages."""
    ones = _meanings(line.one, alike[line.written[0]], stations, any_voltage=False)
    others = _meanings(line.other, alike[line.written[1]], stations, any_voltage=line.one == line.other)
    found = [
        way._replace(
            likeness=ones[bus] + others[way.other],
            least=min(ones[bus], others[way.other]),
            same_circuit=way.circuit == line.circuit,
        )
        for bus in ones
        for way in ways.get(bus, ())
        if way.other in others
    ]
    best = max((each.score for each in found), default=0)
    return sorted(each for each in found if each.score == best)


def _told(each: _Candidate, stations: Stations) -> str:
    return f"{stations.label(each.one)} to {stations.label(each.other)} circuit {each.circuit.upper()}"


def _option(each: _Candidate, stations: Stations) -> str:
    return f"{each.facility} with direction {each.direction} ({_told(each, stations)})"


def _unmatched(
    line: Line, alike: Mapping[str, Mapping[str, Likeness]], ways: Mapping[str, list[_Candidate]], stations: Stations
) -> Guess:
    """Where one station fits, its branches are the place to look, so it names those whose far ends are most alike."""
    options = []
    for (end, written), far, turn in (
        ((line.one, line.written[0]), line.other, 1),
        ((line.other, line.written[1]), line.one, -1),
    ):
        for bus in _meanings(end, alike[written], stations, any_voltage=False):
            for way in ways.get(bus, ()):
                ratio = fuzz.ratio(far.station, fold(stations.model.buses[way.other].name)[: len(far.station)])
                posted = way if turn > 0 else way._replace(direction=-way.direction, one=way.other, other=way.one)
                options.append((-ratio, _option(posted, stations)))
    near = [option for ratio, option in sorted(set(options)) if -ratio >= _WORTH_A_LOOK][:3]
    why = "no branch of the model joins stations of these names at this voltage"
    return Guess(None, None, why + f"; at one of them the model has {', and '.join(near)}" * bool(near))


def _guess(line: Line, best: list[_Candidate], stations: Stations, *, numbered_alike: bool) -> Guess:
    """A posted circuit is often a line's own number, which tells nothing against a model's only circuit."""
    if len({each.facility for each in best}) > 1:
        return Guess(None, None, f"these fit equally, so choose one: {some([_option(e, stations) for e in best], 4)}")
    found = best[-1]
    numbers = (line.circuit + found.circuit).isdigit() and len(line.circuit) == len(found.circuit)
    if numbers and (numbered_alike or len(line.circuit) > 1) and not found.same_circuit:
        return Guess(None, None, f"the model has no such circuit; the nearest is {_option(found, stations)}")
    doubts = [
        *[f"a station's name is only {found.least}% alike"] * (found.least < EXACT),
        *["the circuit differs, but it is the only one"] * (not found.same_circuit),
        *["the names fit in both directions, so check this one"] * (len(best) > 1),
        *["the model has it switched off, so its outages cost nothing"] * (found.facility in stations.switched_off),
    ]
    return Guess(
        found.facility, found.direction, "; ".join([f"by its stations it is {_told(found, stations)}", *doubts])
    )


def guess_lines(posted: Mapping[str, str | None], stations: Stations) -> dict[str, Guess]:
    """A guess for each posted name, given with its PTID. Two equal matches are both named, and neither is picked."""
    lines = {name: line for name in posted if (line := line_of(name))}
    alike = stations.alike(station for line in lines.values() for station in line.written)
    ways = _ways_out(stations)
    best = {name: _best(line, alike, ways, stations) for name, line in lines.items()}

    # Where most circuits are numbered as in the model, one that is not is another line.
    agreeing = defaultdict(list)
    for name in (name for name in best if len(best[name]) == 1):
        agreeing[lines[name].spaced].append(best[name][0].same_circuit)
    numbered_alike = {spaced: 2 * sum(same) > len(same) for spaced, same in agreeing.items()}
    guesses = {
        name: _guess(line, best[name], stations, numbered_alike=numbered_alike.get(line.spaced, False))
        if best[name]
        else _unmatched(line, alike, ways, stations)
        for name, line in lines.items()
    }
    _settle_rivals(guesses, posted, lines, best)
    unlike = Guess(None, None, "its name is not that of a line or a transformer")
    return {name: guesses.get(name, unlike) for name in posted}


def _settle_rivals(
    guesses: dict[str, Guess],
    ptids: Mapping[str, str | None],
    lines: Mapping[str, Line],
    best: Mapping[str, list[_Candidate]],
) -> None:
    """Names with one PTID are one branch. Names with two, in one spelling, are two, so only the likelier keeps it."""
    claims, by_ptid = defaultdict(list), defaultdict(set)
    for name, guess in guesses.items():
        if guess.facility and ptids[name]:
            claims[guess.facility, lines[name].spaced].append(name)
    for (facility, _), names in claims.items():
        for name in names:
            score = best[name][0].score
            rivals = [other for other in names if ptids[other] != ptids[name] and best[other][0].score >= score]
            if rivals and score < 2 * EXACT + _CIRCUIT:
                why = f"it is like {facility}, but {some(rivals, 2)} has another PTID and fits that as well"
                guesses[name] = Guess(None, None, why)
            else:
                by_ptid[ptids[name]].add(facility)
    for name, guess in guesses.items():
        shared = [each for each in best[name] if {each.facility} == by_ptid.get(ptids[name])]
        if not guess.facility and len(shared) == 1:
            guesses[name] = Guess(shared[0].facility, shared[0].direction, "by its stations, and another name's PTID")
