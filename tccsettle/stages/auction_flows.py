"""The flows of Formulas B-17, B-18 and B-21: a round against its base case."""

from dataclasses import replace

import polars as pl

from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.months import ALL_HOURS
from tccsettle.core.rounds import Round
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.market import positions
from tccsettle.market.basecase import base_case, limits, measured_rounds, rated_as, supplied
from tccsettle.market.directions import adjustment, carried
from tccsettle.market.outages import freed_pars
from tccsettle.market.prices import round_prices
from tccsettle.market.states import auction_state, tcc_flows
from tccsettle.stages import supplied_impacts
from tccsettle.tables.results.auctions import AUCTION_FLOWS, AUCTION_IMPACTS, AUCTION_PRICES


def auction_prices(tables: MonthTables) -> Frames:
    given = set(tables["round_prices"]["round_id"])
    rounds = tables.scope.priced + [round_ for round_ in tables.scope.spare if round_.round_id in given]
    return {"auction_prices": AUCTION_PRICES.concat(round_prices(tables, round_) for round_ in rounds)}


def _round_flows(tables: MonthTables, round_: Round) -> tuple[pl.DataFrame, pl.DataFrame]:
    base_limits = limits(tables, rated_as(tables, round_)).select("constraint_id", basecase_limit_mw="limit_mw")
    binding = (
        round_.rows(tables["round_binding"])
        .join(limits(tables, round_), "constraint_id")
        .join(base_limits, "constraint_id")
        .sort("constraint_id")
    )
    if supplied(tables, "round_supplied_flows", round_):
        flows = binding.drop(SOURCE_NAMES).join(tables["round_supplied_flows"], ["round_id", "constraint_id"])
        return flows, supplied_impacts.at_auction(tables, round_)

    if (round_.rows(tables["round_awards"])["period"] != ALL_HOURS).any():
        tables.findings.notice(
            f"round {round_.round_id} has on-peak or off-peak awards but one shadow price for each constraint, so its "
            "residuals and the charges for outages are estimates (reading 44); supply its flows for exact ones"
        )
    base, actual = base_case(tables, round_), auction_state(tables, round_)
    changes = round_.rows(tables["auction_status_changes"]).select("facility", "free_flowing").unique().sort("facility")
    one_offs = [base.state.toggled(facility).freeing(freed_pars(freed)) for facility, freed in changes.iter_rows()]
    schedules = carried(tables, base.state.schedules, base.drawn_by, round_)
    states = [actual, replace(actual, schedules=schedules), base.state, *one_offs]
    questions = pl.DataFrame({"state": range(len(states))}).join(binding, how="cross", maintain_order="left_right")
    sets = [positions.solution(tables, round_), base.tccs]
    solution = tcc_flows(tables, states, questions, sets, f"round {round_.round_id}")

    on_solution, on_base = solution.mw.T.reshape(2, len(states), binding.height)
    turn = binding.with_columns(turn=adjustment(tables, binding["monitored"], base.drawn_by, round_))["turn"].to_numpy()
    on_base_model = on_base[2:] * turn
    flows = binding.with_columns(flow_actual=on_solution[0], flow_basecase=on_base[1], flow_base_model=on_base_model[0])
    impacts = (
        changes.select("facility")
        .join(
            flows.select("round_id", "constraint_id", base_flow="flow_base_model"),
            how="cross",
            maintain_order="left_right",
        )
        .with_columns(one_off_flow=on_base_model[1:].ravel())
        .with_columns(impact_mw=pl.col("base_flow") - pl.col("one_off_flow"), **dict.fromkeys(SOURCE_NAMES))
    )
    return flows, impacts


def auction_flows(tables: MonthTables) -> Frames:
    rounds = [_round_flows(tables, round_) for round_ in measured_rounds(tables)]
    return {
        "auction_flows": AUCTION_FLOWS.concat((flows for flows, _ in rounds)),
        "auction_impacts": AUCTION_IMPACTS.concat((impacts for _, impacts in rounds)),
    }
