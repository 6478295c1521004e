"""The flows of Formulas B-17, B-18 and B-21: a round against its base case."""

import polars as pl

from tccsettle.books import Books, Tables
from tccsettle.market import positions
from tccsettle.market.basecase import base_case, limits, measured_rounds
from tccsettle.market.model import Model, State
from tccsettle.market.prices import round_prices
from tccsettle.results import gathered
from tccsettle.rounds import Round


def auction_prices(books: Books) -> Tables:
    model, given = Model(books, books["facilities"]), set(books["round_prices"]["round_id"])
    rounds = books.scope.priced + [round_ for round_ in books.scope.spare if round_.round_id in given]
    return {"auction_prices": gathered("auction_prices", (round_prices(books, model, round_) for round_ in rounds))}


def _round_flows(books: Books, model: Model, round_: Round) -> tuple[pl.DataFrame, pl.DataFrame]:
    base, actual = base_case(books, model, round_), model.auction_state(round_)
    binding = (
        round_.rows(books["round_binding"])
        .join(limits(books, round_), "constraint_id")
        .join(base.limits.select("constraint_id", basecase_limit_mw="limit_mw"), "constraint_id")
        .sort("constraint_id")
    )
    changed = round_.rows(books["auction_status_changes"])["facility"].unique().sort()
    states = [actual, State(actual.out, base.state.schedules), base.state, *map(base.state.toggled, changed)]
    questions = pl.DataFrame({"state": range(len(states))}).join(binding, how="cross", maintain_order="left_right")
    solution = model.solve(states, questions, model.injections([positions.solution(books, round_), base.tccs]))
    model.report(solution, f"round {round_.round_id}")

    on_solution, on_base = solution.mw.T.reshape(2, len(states), binding.height)
    flows = binding.with_columns(flow_actual=on_solution[0], flow_basecase=on_base[1], flow_base_model=on_base[2])
    impacts = (
        changed.to_frame()
        .join(
            flows.select("round_id", "constraint_id", base_flow="flow_base_model"),
            how="cross",
            maintain_order="left_right",
        )
        .with_columns(one_off_flow=on_base[3:].ravel())
        .with_columns(impact_mw=pl.col("base_flow") - pl.col("one_off_flow"))
    )
    return flows, impacts


def auction_flows(books: Books) -> Tables:
    model = Model(books, books["facilities"])
    rounds = [_round_flows(books, model, round_) for round_ in measured_rounds(books)]
    return {
        "auction_flows": gathered("auction_flows", (flows for flows, _ in rounds)),
        "auction_impacts": gathered("auction_impacts", (impacts for _, impacts in rounds)),
    }
