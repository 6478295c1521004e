"""States of the network, and flows in states that may lie on different models."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tccsettle.core.findings import some
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.rounds import Round
from tccsettle.market.directions import carried
from tccsettle.market.model import Model, Solution, State
from tccsettle.market.networks import facilities_of, ties_to_missing_buses
from tccsettle.market.outages import PAR_SEPARATOR, outage_hours, round_outages


def model_of(tables: MonthTables, round_: Round | None) -> Model:
    """A round's model or, for None, the Day-Ahead month's. Those that share a network share one."""
    facilities = facilities_of(tables, round_)
    if facilities.is_empty():
        where = f"round {round_.round_id}" if round_ else str(tables.month)
        tables.findings.stop(f"{where} has no network model; add reference/facilities, or supply its flows")
    which = ("model", None if facilities is tables["facilities"] else round_ or "dam")
    if which not in tables.memo:
        tables.memo[which] = Model(tables, pl.concat([facilities, ties_to_missing_buses(tables, facilities)]))
    model: Model = tables.memo[which]
    return model


def par_schedules(tables: MonthTables, round_: Round) -> dict[str, float]:
    return dict(round_.rows(tables["round_par_schedules"]).select("facility", "mw").iter_rows())


def with_outages(state: State, outages: pl.DataFrame) -> State:
    """These facilities are out too, and the PARs that they free hold no schedule."""
    freed = outages["free_flowing"].str.split(PAR_SEPARATOR).explode().drop_nulls()
    return replace(state, out=state.out.union(outages["facility"])).freeing(freed)


def auction_state(tables: MonthTables, round_: Round) -> State:
    """A round's model, as of its first day, with its outages and PAR schedules."""
    state = model_of(tables, round_).on(round_.first.first_day)
    return with_outages(replace(state, schedules=par_schedules(tables, round_)), round_outages(tables, round_))


def dam_states(tables: MonthTables) -> tuple[list[State], pl.DataFrame]:
    """The month's distinct Day-Ahead models, with the auction's PAR schedules, and each hour's `state`."""
    model, reference = model_of(tables, None), tables.reference
    schedules = carried(tables, auction_state(tables, reference).schedules, reference, None)
    by_hour = (
        outage_hours(tables)
        .group_by("hour")
        .agg("facility", freed=pl.col("free_flowing").drop_nulls().str.split(PAR_SEPARATOR).explode().drop_nulls())
    )
    hours = tables.hours.join(by_hour, "hour", "left", maintain_order="left")
    days = {day: model.on(day) for day in hours["day"].unique()}
    distinct: dict[tuple[frozenset[str], frozenset[str], frozenset[tuple[str, int]]], int] = {}
    numbers = [
        distinct.setdefault((days[day].out.union(out or ()), frozenset(freed or ()), days[day].unbuilt), len(distinct))
        for day, out, freed in hours.select("day", "facility", "freed").iter_rows()
    ]
    states = [State(model, out, schedules, unbuilt=unbuilt).freeing(freed) for out, freed, unbuilt in distinct]
    return states, tables.hours.with_columns(state=pl.Series(numbers, dtype=pl.Int64))


def tcc_flows(
    tables: MonthTables, states: Sequence[State], questions: pl.DataFrame, sets: Sequence[pl.DataFrame], where: str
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
        tables.findings.notice(f"{where}: left with no parallel path, these PARs flowed freely: {some(sorted(freed))}")
    if moved.height:
        pairs = moved.select(pl.format("{} to {}", "bus", "to_bus").unique().sort()).to_series().to_list()
        tables.findings.notice(
            f"{where}: injections at cut-off buses moved to the nearest energised bus: {some(pairs)}"
        )
    return Solution(mw, angles, moved, freed)
