"""The flows of Formulas B-17, B-18 and B-21: a round against its base case."""

from dataclasses import replace

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.months import ALL_HOURS, periods_in
from tccsettle.core.rounds import Round
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.steps import step
from tccsettle.market import positions
from tccsettle.market.basecase import BaseCase, BaseCases, modelled_as
from tccsettle.market.directions import adjustment, carried
from tccsettle.market.outages import freed_pars, round_outages
from tccsettle.market.positions import Holdings
from tccsettle.market.states import auction_state, tcc_flows, with_outages
from tccsettle.market.supplied import supplied
from tccsettle.stages import supplied_impacts
from tccsettle.stages.auction_fit import auction_fit
from tccsettle.tables.feeds.supplied import ROUND_FLOWS
from tccsettle.tables.results.auctions import AUCTION_FIT, AUCTION_FLOWS, AUCTION_IMPACTS


def _binding(round_: Round, base_cases: BaseCases) -> pl.DataFrame:
    """The round's binding constraints, with their limits in it and in its base case."""
    limits = base_cases.limits
    base_limits = limits.of(modelled_as(base_cases.calendar, round_)).select(
        "constraint_id", basecase_limit_mw="limit_mw"
    )
    binding = round_.rows(base_cases.round_binding).join(limits.of(round_), "constraint_id")
    return binding.join(base_limits, "constraint_id").sort("constraint_id", "period")


def _computed(
    round_: Round, binding: pl.DataFrame, changes: pl.DataFrame, base: BaseCase, holdings: Holdings, findings: Findings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`binding` has the constraints of one period."""
    period = binding["period"][0]
    if period == ALL_HOURS and periods_in(round_.rows(holdings.round_awards)) != [ALL_HOURS]:
        findings.notice(
            f"round {round_.round_id} has on-peak or off-peak awards but a shadow price for all hours, so its "
            "residuals and the charges for outages are estimates (reading 44); give each row of its binding a `period`"
        )
    network = base.network.models.of(round_)
    actual = auction_state(network)
    changes = round_.rows(changes).select("facility", "free_flowing").unique().sort("facility")
    one_offs = [base.state.toggled(facility).freeing(freed_pars(freed)) for facility, freed in changes.iter_rows()]
    schedules = carried(base.state.schedules, base.network, network)
    with_base_schedules = with_outages(replace(actual, schedules=schedules), round_outages(network))  # which free PARs
    states = [actual, with_base_schedules, base.state, *one_offs]
    questions = pl.DataFrame({"state": range(len(states))}).join(binding, how="cross", maintain_order="left_right")
    sets = [positions.solution(holdings, round_, period), positions.in_auction(round_, *base.tccs, period=period)]
    solution = tcc_flows(states, questions, sets, f"round {round_.round_id}", findings)

    on_solution, on_base = solution.mw.T.reshape(2, len(states), binding.height)
    turn = binding.with_columns(turn=adjustment(binding["monitored"], base.network, network))["turn"].to_numpy()
    on_base_model = on_base[2:] * turn
    flows = binding.with_columns(flow_actual=on_solution[0], flow_basecase=on_base[1], flow_base_model=on_base_model[0])
    impacts = (
        changes.select("facility")
        .join(
            flows.select(*AUCTION_FLOWS.key, base_flow="flow_base_model"),
            how="cross",
            maintain_order="left_right",
        )
        .with_columns(one_off_flow=on_base_model[1:].ravel())
        .with_columns(impact_mw=pl.col("base_flow") - pl.col("one_off_flow"), **dict.fromkeys(SOURCE_NAMES))
    )
    return flows, impacts


@step(AUCTION_FLOWS, AUCTION_IMPACTS, AUCTION_FIT, by_term=True)
def auction_flows(
    base_cases: BaseCases,
    holdings: Holdings,
    simulated_awards: pl.DataFrame,
    auction_status_changes: pl.DataFrame,
    feed_files: pl.DataFrame,
    round_supplied_flows: pl.DataFrame,
    round_supplied_impacts: pl.DataFrame,
    findings: Findings,
) -> tuple[pl.DataFrame, ...]:
    """B-17: the round's scaled solution and its base case, on the round's model.

    B-21: FlowImpact = BaseCaseFlow - One-OffFlow. One solve gives both. The solution should fill each binding limit.
    """
    found = []
    for round_ in base_cases.measured:
        binding = _binding(round_, base_cases)
        if supplied(feed_files, ROUND_FLOWS.table, round_):
            flows = binding.drop(SOURCE_NAMES).join(round_supplied_flows, AUCTION_FLOWS.key)
            impacts = supplied_impacts.at_auction(
                auction_status_changes, binding, round_supplied_impacts, round_, findings
            )
            found.append((flows, impacts))
        else:
            base = base_cases.of(round_, holdings, simulated_awards)
            for rows in binding.partition_by("period"):
                found.append(_computed(round_, rows, auction_status_changes, base, holdings, findings))
    fit = auction_fit(base_cases.round_binding, base_cases.networks, base_cases.limits, holdings, findings)
    return AUCTION_FLOWS.concat(own for own, _ in found), AUCTION_IMPACTS.concat(own for _, own in found), fit
