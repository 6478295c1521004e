"""States of the network, and flows in states that may lie on different models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from tccsettle.core.findings import Findings, some
from tccsettle.core.shared import Shared, remembered
from tccsettle.market.directions import carried
from tccsettle.market.model import Model, Solution, State
from tccsettle.market.networks import Network, NetworkModels
from tccsettle.market.outages import PAR_SEPARATOR, outage_hours, round_outages


def with_outages(state: State, outages: pl.DataFrame) -> State:
    """These facilities are out too, and the PARs that they free hold no schedule."""
    freed = outages["free_flowing"].str.split(PAR_SEPARATOR).explode().drop_nulls()
    return replace(state, out=state.out.union(outages["facility"])).freeing(freed)


@remembered
def auction_state(network: Network) -> State:
    """A round's model, as of its first day, with its outages and PAR schedules."""
    state = replace(network.model.on(network.first_day), schedules=network.par_schedules)
    return with_outages(state, round_outages(network))


@dataclass(frozen=True, eq=False)
class HourlyStates(Shared, asset="hourly_states"):
    """What is out in each Day-Ahead hour, and so the model on which FLOW_DAM of B-5 is measured."""

    networks: NetworkModels
    dam_outages: pl.DataFrame

    @cached_property
    def network(self) -> Network:
        return Network(self.networks, None, self.dam_outages)

    @property
    def auction(self) -> Network:
        """The reference auction's network, which every hour is compared with."""
        return self.networks.of(self.networks.calendar.reference)

    @cached_property
    def outages(self) -> pl.DataFrame:
        return outage_hours(self.network)

    @cached_property
    def states(self) -> tuple[list[State], pl.DataFrame]:
        """The month's distinct models, with the auction's PAR schedules, and each hour's `state`."""
        schedules = carried(auction_state(self.auction).schedules, self.auction, self.network)
        return _distinct_states(self.network.model, schedules, self.outages, self.networks.calendar.hours)


def _distinct_states(
    model: Model, schedules: dict[str, float], outages: pl.DataFrame, hours: pl.DataFrame
) -> tuple[list[State], pl.DataFrame]:
    by_hour = outages.group_by("hour").agg(
        "facility", freed=pl.col("free_flowing").drop_nulls().str.split(PAR_SEPARATOR).explode().drop_nulls()
    )
    hourly = hours.join(by_hour, "hour", "left", maintain_order="left")
    days = {day: model.on(day) for day in hours["day"].unique()}
    distinct: dict[tuple[frozenset[str], frozenset[str], frozenset[tuple[str, int]]], int] = {}
    numbers = [
        distinct.setdefault((days[day].out.union(out or ()), frozenset(freed or ()), days[day].unbuilt), len(distinct))
        for day, out, freed in hourly.select("day", "facility", "freed").iter_rows()
    ]
    states = [State(model, out, schedules, unbuilt=unbuilt).freeing(freed) for out, freed, unbuilt in distinct]
    return states, hours.with_columns(state=pl.Series(numbers, dtype=pl.Int64))


def tcc_flows(
    states: Sequence[State], questions: pl.DataFrame, sets: Sequence[pl.DataFrame], where: str, findings: Findings
) -> Solution:
    """`Model.solve` for sets of TCCs. It says where readings 3 and 4 changed the model."""
    mw, moves, freed = np.empty((questions.height, len(sets))), [], set()
    angles: list[dict[str, np.ndarray]] = [{} for _ in states]
    for model in dict.fromkeys(state.model for state in states):
        own = np.array([state.model is model for state in states])
        rows = own[questions["state"].to_numpy()]
        solution = model.solve(states, questions.filter(rows), model.injections(sets))
        mw[rows] = solution.mw
        angles = [known or found for known, found in zip(angles, solution.angles, strict=True)]
        moves.append(solution.moves)
        freed |= solution.freed
    moved = pl.concat(moves)
    if freed:
        findings.notice(f"{where}: left with no parallel path, these PARs flowed freely: {some(sorted(freed))}")
    if moved.height:
        pairs = moved.select(pl.format("{} to {}", "bus", "to_bus").unique().sort()).to_series().to_list()
        findings.note(
            f"{where}: injections at cut-off buses moved to the nearest energised bus: {some(pairs)} (reading 4)"
        )
    return Solution(mw, angles, moved, freed)
