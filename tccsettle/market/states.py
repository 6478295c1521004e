"""States of the network, and flows in states that may lie on different models."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tccsettle.books import Books
from tccsettle.findings import some
from tccsettle.market.model import Model, Solution, State
from tccsettle.market.networks import facilities_of, idle, own_facilities
from tccsettle.rounds import Round


def model_of(books: Books, round_: Round | None) -> Model:
    """A round's model or, for None, the Day-Ahead month's. Those that share a network share one."""
    which = ("model", (round_ or "dam") if own_facilities(books, round_).height else None)
    if which not in books.memo:
        if (facilities := facilities_of(books, round_)).is_empty():
            where = f"round {round_.round_id}" if round_ else str(books.month)
            books.findings.stop(f"{where} has no network model; add reference/facilities, or supply its flows")
        books.memo[which] = Model(books, facilities)
    model: Model = books.memo[which]
    return model


def par_schedules(books: Books, round_: Round) -> dict[str, float]:
    return dict(round_.rows(books["round_par_schedules"]).select("facility", "mw").iter_rows())


def auction_state(books: Books, round_: Round) -> State:
    """A round's model, as of its first day, with its PAR schedules."""
    model = model_of(books, round_)
    out = idle(model.facilities, round_.first.first_day).union(round_.rows(books["round_outages"])["facility"])
    return State(model, out, par_schedules(books, round_))


def tcc_flows(
    books: Books, states: Sequence[State], questions: pl.DataFrame, sets: Sequence[pl.DataFrame], where: str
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
        books.findings.notice(f"{where}: left with no parallel path, these PARs flowed freely: {some(sorted(freed))}")
    if moved.height:
        pairs = moved.select(pl.format("{} to {}", "bus", "to_bus").unique().sort()).to_series().to_list()
        books.findings.notice(f"{where}: injections at cut-off buses moved to the nearest energised bus: {some(pairs)}")
    return Solution(mw, angles, moved, freed)
