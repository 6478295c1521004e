"""The network in the feeds' own names, and flows on it as frames."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse

from tccsettle import grid
from tccsettle.core.findings import Findings
from tccsettle.core.shared import remembered
from tccsettle.grid.network import Floats, Ints, Mask
from tccsettle.market.facilities import idle, unbuilt

_FEW = 2000  # names, which are quicker to look up one by one


@dataclass(frozen=True, eq=False)
class State:
    """What is out, and what the PARs hold."""

    model: "Model"
    out: frozenset[str]
    schedules: Mapping[str, float] = field(default_factory=dict)
    angles: Mapping[str, Floats] = field(default_factory=dict)
    unbuilt: frozenset[tuple[str, int]] = frozenset()

    def freeing(self, pars: Iterable[str]) -> "State":
        freed = set(pars)
        return replace(self, schedules={par: mw for par, mw in self.schedules.items() if par not in freed})

    def toggled(self, facility: str) -> "State":
        """The model of a One-OffFlow: that one facility taken out, or put back."""
        return replace(self, out=self.out ^ {facility})


@dataclass(frozen=True)
class Solution:
    mw: Floats  # a row per question, a column per set of injections
    angles: list[dict[str, Floats]]  # of the held PARs, per state
    moves: pl.DataFrame  # state, contingency, bus, to_bus
    freed: set[str]


def _index(names: Iterable[str]) -> dict[str, int]:
    return {name: at for at, name in enumerate(names)}


def _codes(names: pl.Series, index: Mapping[str, int], default: int = -1) -> Ints:
    distinct = names if len(names) < _FEW else names.unique()
    codes = np.array([index.get(name, default) for name in distinct.to_list()], dtype=np.intp)
    return codes if distinct is names else names.replace_strict(distinct, codes).to_numpy().astype(np.intp)


class Model:
    """Everything is numbered in the order of its name, so no result depends on the order of rows."""

    def __init__(
        self, facilities: pl.DataFrame, interfaces: pl.DataFrame, contingencies: pl.DataFrame, locations: pl.DataFrame
    ) -> None:
        self._locations = locations
        self.facilities = facilities.sort("facility")
        self.buses = pl.concat([facilities["from_bus"], facilities["to_bus"]]).unique().sort().rename("bus")
        self._names = self.facilities["facility"].to_list()
        self._bus, self._facility = _index(self.buses), _index(self._names)
        ends = (_codes(self.facilities[end], self._bus) for end in ("from_bus", "to_bus"))
        self.network = grid.Network(
            self.buses.to_list(), next(ends), next(ends), self.facilities["reactance"].to_numpy()
        )

        own = self.facilities.select(interface="facility", facility="facility", direction=pl.lit(1, pl.Int64))
        members = pl.concat([own, interfaces.select(own.columns)]).join(own, "facility", "semi")
        self._monitor = _index(
            [*self._names, *members["interface"].filter(members["interface"] != members["facility"]).unique().sort()]
        )
        where = (_codes(members["interface"], self._monitor), _codes(members["facility"], self._facility))
        shape = (len(self._monitor) + 1, len(self._names))  # the last row is for what this model lacks
        self._monitors = sparse.csr_array((members["direction"].cast(pl.Float64).to_numpy(), where), shape=shape)

        lost = contingencies.group_by("contingency").agg("facility").sort("contingency")
        self._contingency = _index(lost["contingency"])
        self._contingencies = [self._numbers(elements) for elements in lost["facility"]]

    @remembered
    def on(self, day: date) -> State:
        """The model as it stands on a day, with no outage and no PAR held."""
        rows = self._not_always_in
        return State(self, idle(rows, day), unbuilt=unbuilt(rows, day)) if rows.height else State(self, frozenset())

    @cached_property
    def _not_always_in(self) -> pl.DataFrame:
        return self.facilities.filter(
            pl.any_horizontal(pl.col("exists_from", "exists_to").is_not_null(), ~pl.col("in_service"))
        )

    @cached_property
    def every_facility(self) -> pl.DataFrame:
        """The questions that ask for every facility's flow in one state, in the order of `facilities`."""
        return self.facilities.select(state=0, monitored="facility", contingency=None)

    @cached_property
    def joined(self) -> Mask:
        """The buses that some path joins to the main network."""
        part = self.network.components(np.ones(len(self._names), dtype=np.bool_))
        return np.asarray(part == np.bincount(part).argmax())

    def at_locations(self, locations: pl.Series) -> sparse.csr_array:
        """One MW injected at each location: a column each, over the buses."""
        weights = self._locations.join(locations.rename("location").to_frame(), "location", "semi")
        weights = weights.filter(pl.col("weight") > 0)
        buses = _codes(weights["bus"], self._bus)
        if (buses < 0).any():
            found = Findings()
            found.block(
                weights.filter(pl.Series(buses < 0)),
                "bus",
                "no model that this month uses has it; add its lines to reference/facilities, with exists_from",
            )
            found.stop("every model needs the buses of each location in use")
        exact = weights.select(pl.col("weight") / pl.col("weight").sum().over("location")).to_series().to_numpy()
        where = (buses, _codes(weights["location"], _index(locations)))
        return sparse.csr_array((exact, where), shape=(len(self.buses), len(locations)))

    def at_buses(self, buses: pl.Series) -> sparse.csr_array:
        """One MW injected at each bus. A null gives an empty column."""
        named = buses.is_not_null().arg_true().to_numpy()
        where = (_codes(buses.drop_nulls(), self._bus), named)
        return sparse.csr_array((np.ones(len(named)), where), shape=(len(self.buses), len(buses)))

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

    def shift_factors(
        self, states: Sequence[State], questions: pl.DataFrame, unit: sparse.csr_array
    ) -> tuple[Floats, Floats]:
        """Each question's flow from the PAR schedules alone, and from each column of `unit`, up to a constant."""
        columns = sparse.hstack([sparse.csr_array((len(self.buses), 1)), unit], format="csr")
        mw = self.solve(states, questions, columns, scheduled=np.eye(1, columns.shape[1])[0]).mw
        return mw[:, 0], mw[:, 1:]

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
        gone = {
            names: frozenset((self._facility[name], away) for name, away in names)
            for names in {states[at].unbuilt for at in asked}
        }
        cases = [
            grid.Case(
                monitors[rows[at]],
                lost[rows[at]],
                self._numbers(states[at].out),
                {self._facility[par]: mw for par, mw in states[at].schedules.items() if par in self._facility},
                {self._facility[par]: angle for par, angle in states[at].angles.items()},
                gone[states[at].unbuilt],
            )
            for at in asked
        ]
        try:
            results = grid.study(
                self.network, self._monitors, self._contingencies, cases, injections, scheduled, evenly=True
            )
        except grid.GridError as error:
            Findings().stop(f"{error}; correct the network model")
        mw = np.empty((questions.height, injections.shape[1]))
        angles: list[dict[str, Floats]] = [{} for _ in states]
        for at, result in zip(asked, results, strict=True):
            mw[rows[at]] = result.mw
            angles[at] = {self._names[par]: angle for par, angle in result.angles.items()}
        freed = {self._names[par] for result in results for par in result.freed}
        return Solution(mw, angles, self._moves(asked, results), freed)

    def _numbers(self, facilities: Iterable[str]) -> frozenset[int]:
        return frozenset(map(self._facility.__getitem__, self._facility.keys() & facilities))

    def _moves(self, asked: list[int], results: list[grid.Flows]) -> pl.DataFrame:
        moves = np.array([move for result in results for move in result.moves], dtype=np.int64).reshape(-1, 3)
        if not len(moves):
            return pl.DataFrame(
                schema={"state": pl.Int64, **dict.fromkeys(("contingency", "bus", "to_bus"), pl.String)}
            )
        contingencies = pl.Series([None, *self._contingency], dtype=pl.String)
        return pl.DataFrame(
            {
                "state": np.repeat(np.array(asked, dtype=np.int64), [len(result.moves) for result in results]),
                "contingency": contingencies.gather(moves[:, 0] + 1),
                "bus": self.buses.gather(moves[:, 1]),
                "to_bus": self.buses.gather(moves[:, 2]),
            }
        )
