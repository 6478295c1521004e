"""The network in the feeds' own names, and flows on it as frames."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl
from scipy import sparse

from tccsettle import grid
from tccsettle.books import Books
from tccsettle.findings import some
from tccsettle.grid.network import Floats, Ints
from tccsettle.months import overlaps
from tccsettle.rounds import Round


@dataclass(frozen=True, eq=False)
class State:
    """What is out, and what the PARs hold."""

    out: frozenset[str]
    schedules: Mapping[str, float] = field(default_factory=dict)
    angles: Mapping[str, Floats] = field(default_factory=dict)

    def freeing(self, pars: Iterable[str]) -> "State":
        freed = set(pars)
        return State(self.out, {par: mw for par, mw in self.schedules.items() if par not in freed})

    def toggled(self, facility: str) -> "State":
        """The model of a One-OffFlow: that one facility taken out, or put back."""
        return State(self.out ^ {facility}, self.schedules)


@dataclass(frozen=True)
class Solution:
    mw: Floats  # a row per question, a column per set of injections
    angles: list[dict[str, Floats]]  # of the held PARs, per state
    moves: pl.DataFrame  # state, contingency, bus, to_bus
    freed: set[str]


def _index(names: Iterable[str]) -> dict[str, int]:
    return {name: at for at, name in enumerate(names)}


def _codes(names: pl.Series, index: Mapping[str, int], default: int = -1) -> Ints:
    return names.replace_strict(dict(index), default=default, return_dtype=pl.Int64).to_numpy().astype(np.intp)


def not_built(facilities: pl.DataFrame, day: date) -> frozenset[str]:
    return frozenset(facilities.filter(~overlaps(day, day, "exists_from", "exists_to"))["facility"])


def monitored_facilities(constraints: pl.DataFrame, interfaces: pl.DataFrame) -> pl.DataFrame:
    """Each constraint's facility, or those of its interface."""
    members = constraints.join(interfaces, left_on="monitored", right_on="interface", how="left")
    return members.select("constraint_id", facility=pl.coalesce("facility", "monitored"))


class Model:
    """Everything is numbered in the order of its name, so no result depends on the order of rows."""

    def __init__(self, books: Books, facilities: pl.DataFrame) -> None:
        self._books = books
        self.facilities = facilities.sort("facility")
        self.buses = pl.concat([facilities["from_bus"], facilities["to_bus"]]).unique().sort().rename("bus")
        self._names = self.facilities["facility"].to_list()
        self._bus, self._facility = _index(self.buses), _index(self._names)
        ends = (_codes(self.facilities[end], self._bus) for end in ("from_bus", "to_bus"))
        self.network = grid.Network(
            self.buses.to_list(), next(ends), next(ends), self.facilities["reactance"].to_numpy()
        )

        own = self.facilities.select(interface="facility", facility="facility", direction=pl.lit(1, pl.Int64))
        members = pl.concat([own, books["interfaces"].select(own.columns)]).join(own, "facility", "semi")
        self._monitor = _index(
            [*self._names, *members["interface"].filter(members["interface"] != members["facility"]).unique().sort()]
        )
        where = (_codes(members["interface"], self._monitor), _codes(members["facility"], self._facility))
        shape = (len(self._monitor) + 1, len(self._names))  # the last row is for what this model lacks
        self._monitors = sparse.csr_array((members["direction"].cast(pl.Float64).to_numpy(), where), shape=shape)

        lost = books["contingencies"].group_by("contingency").agg("facility").sort("contingency")
        self._contingency = _index(lost["contingency"])
        self._contingencies = [self._numbers(elements) for elements in lost["facility"]]

    def auction_state(self, round_: Round) -> State:
        """A round's model, as of its first day, with its PAR schedules."""
        out = frozenset(round_.rows(self._books["round_outages"])["facility"])
        schedules = round_.rows(self._books["round_par_schedules"]).select("facility", "mw")
        return State(out | not_built(self.facilities, round_.first.first_day), dict(schedules.iter_rows()))

    def at_locations(self, locations: pl.Series) -> sparse.csr_array:
        """One MW injected at each location: a column each, over the buses."""
        weights = self._books["locations"].join(locations.rename("location").to_frame(), "location", "semi")
        buses = _codes(weights["bus"], self._bus)
        if (buses < 0).any():
            self._books.findings.block(weights.filter(pl.Series(buses < 0)), "bus", "not in this network model")
            self._books.findings.stop("every model needs the buses of each location in use")
        exact = weights.select(pl.col("weight") / pl.col("weight").sum().over("location")).to_series().to_numpy()
        where = (buses, _codes(weights["location"], _index(locations)))
        return sparse.csr_array((exact, where), shape=(len(self.buses), len(locations)))

    def injections(self, sets: Sequence[pl.DataFrame]) -> sparse.csr_array:
        """Each set of TCCs (poi, pow, mw) as a column of injections by bus."""
        ends = [
            tccs.select(location=end, mw=pl.col("mw") * sign, column=pl.lit(at, pl.Int64))
            for at, tccs in enumerate(sets)
            for end, sign in (("poi", 1), ("pow", -1))
        ]
        net = pl.concat(ends).group_by("location", "column").agg(pl.col("mw").sort().sum()).sort("location", "column")
        locations = net["location"].unique().sort()
        where = (_codes(net["location"], _index(locations)), net["column"].to_numpy())
        by_location = sparse.csr_array((net["mw"].to_numpy(), where), (len(locations), len(sets)))
        return sparse.csr_array(self.at_locations(locations) @ by_location)

    def solve(
        self,
        states: Sequence[State],
        questions: pl.DataFrame,
        injections: sparse.csr_array,
        scheduled: Floats | None = None,
    ) -> Solution:
        """Answer each question: the flow on `monitored`, after `contingency`, in the state numbered `state`."""
        number = questions["state"].to_numpy()
        monitors = _codes(questions["monitored"], self._monitor, len(self._monitor))
        lost = _codes(questions["contingency"].cast(pl.String), self._contingency, grid.BASE_CASE)
        order = np.argsort(number, kind="stable")
        rows = np.split(order, np.searchsorted(number[order], np.arange(1, len(states))))
        asked = [at for at in range(len(states)) if len(rows[at])]
        cases = [
            grid.Case(
                monitors[rows[at]],
                lost[rows[at]],
                self._numbers(states[at].out),
                {self._facility[par]: mw for par, mw in states[at].schedules.items() if par in self._facility},
                {self._facility[par]: angle for par, angle in states[at].angles.items()},
            )
            for at in asked
        ]
        try:
            results = grid.study(self.network, self._monitors, self._contingencies, cases, injections, scheduled)
        except grid.GridError as error:
            self._books.findings.stop(f"{error}; correct the network model")
        mw = np.empty((questions.height, injections.shape[1]))
        angles: list[dict[str, Floats]] = [{} for _ in states]
        for at, result in zip(asked, results, strict=True):
            mw[rows[at]] = result.mw
            angles[at] = {self._names[par]: angle for par, angle in result.angles.items()}
        freed = {self._names[par] for result in results for par in result.freed}
        return Solution(mw, angles, self._moves(asked, results), freed)

    def facility_flows(self, state: State, injections: sparse.csr_array) -> Solution:
        """The flow on every facility, in the order of `facilities`."""
        return self.solve([state], self.facilities.select(state=0, monitored="facility", contingency=None), injections)

    def report(self, solution: Solution, where: str) -> None:
        """Say where readings 3 and 4 changed the model."""
        findings = self._books.findings
        if solution.freed:
            findings.notice(
                f"{where}: left with no parallel path, these PARs flowed freely: {some(sorted(solution.freed))}"
            )
        if solution.moves.height:
            pairs = solution.moves.select(pl.format("{} to {}", "bus", "to_bus").unique().sort()).to_series().to_list()
            findings.notice(f"{where}: injections at cut-off buses moved to the nearest energised bus: {some(pairs)}")

    def _numbers(self, facilities: Iterable[str]) -> frozenset[int]:
        return frozenset(map(self._facility.__getitem__, self._facility.keys() & facilities))

    def _moves(self, asked: list[int], results: list[grid.Flows]) -> pl.DataFrame:
        moves = np.array([move for result in results for move in result.moves], dtype=np.int64).reshape(-1, 3)
        contingencies = pl.Series([None, *self._contingency], dtype=pl.String)
        return pl.DataFrame(
            {
                "state": np.repeat(np.array(asked, dtype=np.int64), [len(result.moves) for result in results]),
                "contingency": contingencies.gather(moves[:, 0] + 1),
                "bus": self.buses.gather(moves[:, 1]),
                "to_bus": self.buses.gather(moves[:, 2]),
            }
        )
