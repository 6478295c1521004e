"""The facility flow-based methodology: Formula B-28's terms, and Formulas B-30 to B-32."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.months import ALL_HOURS
from tccsettle.core.noise import NOISE_MW, nonzero
from tccsettle.core.rounds import Round
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.scope import Scope
from tccsettle.core.steps import step
from tccsettle.core.terms import Term
from tccsettle.market import positions
from tccsettle.market.basecase import flowed_rounds
from tccsettle.market.limits import ConstraintLimits
from tccsettle.market.model import State
from tccsettle.market.networks import NetworkModels
from tccsettle.market.owners import ownership_in
from tccsettle.market.positions import Holdings
from tccsettle.market.states import auction_state, tcc_flows
from tccsettle.market.supplied import RoundFeedFiles, supplied
from tccsettle.tables.feeds.supplied import FACILITY_FLOWS, HFPTCC_FLOWS
from tccsettle.tables.results.shares import FACILITY_VALUES, HFPTCC_ALLOCATIONS, HFPTCC_VALUES
from tccsettle.tariff import shares


def _bus_prices(auction_prices: pl.DataFrame, weights: dict[Round, float]) -> pl.DataFrame:
    """The weighted sum of some rounds' bus prices, at the buses that all of them price."""
    prices = auction_prices.filter(period=ALL_HOURS).drop_nulls("bus")
    parts = pl.concat(round_.rows(prices).select("bus", pl.col("price") * weight) for round_, weight in weights.items())
    return parts.group_by("bus").agg(pl.col("price").sum(), rounds=pl.len()).filter(rounds=len(weights)).drop("rounds")


def _with_prices(
    round_: Round, flows: pl.DataFrame, prices: pl.DataFrame, ownership: pl.DataFrame, findings: Findings
) -> pl.DataFrame:
    """The owned facilities whose flow differs, with the prices at their ends."""
    rows = flows.filter(nonzero(pl.col("flow") - pl.col("other_flow"), NOISE_MW))
    rows = rows.join(ownership_in(ownership, round_), "facility", "semi", maintain_order="left")
    for end in ("from", "to"):
        at_end = prices.select(pl.col("bus").alias(f"{end}_bus"), pl.col("price").alias(f"{end}_price"))
        rows = rows.join(at_end, f"{end}_bus", "left", maintain_order="left")
        message = (
            f"round {round_.round_id} needs a price at this bus; add one, or one at a location that it alone makes"
        )
        findings.block(rows.filter(pl.col(f"{end}_price").is_null()).unique(f"{end}_bus"), f"{end}_bus", message)
    if findings.blocked:
        findings.stop("a missing price is never taken as zero", f"auctions/{round_.round_id}/prices at every bus")
    return rows.with_columns(round_id=pl.lit(round_.round_id), **dict.fromkeys(SOURCE_NAMES))


@step(FACILITY_VALUES, by_term=True)
def facility_values(
    networks: NetworkModels,
    holdings: Holdings,
    round_releases: pl.DataFrame,
    auction_prices: pl.DataFrame,
    ownership: pl.DataFrame,
    feed_files: pl.DataFrame,
    round_facility_flows: pl.DataFrame,
    term: Term,
    findings: Findings,
) -> pl.DataFrame:
    """B-28: |(FLOW_n - FLOW_IC) x (Price_y - Price_x)| on each owned facility."""
    releases, found = positions.released(holdings.rights, round_releases), []
    for round_ in (round_ for round_ in flowed_rounds(networks.calendar) if round_ in term.rounds):
        if supplied(feed_files, FACILITY_FLOWS.table, round_):
            found.append(round_.rows(round_facility_flows))
            continue
        state = auction_state(networks.of(round_))
        sets = [positions.solution(holdings, round_), positions.initial_condition(holdings, round_, releases)]
        mw = tcc_flows([state], state.model.every_facility, sets, f"round {round_.round_id}", findings).mw
        flows = state.model.facilities.with_columns(flow=mw[:, 0], other_flow=mw[:, 1])
        found.append(_with_prices(round_, flows, _bus_prices(auction_prices, {round_: 1}), ownership, findings))
    return FACILITY_VALUES.concat(rows.with_columns(value=shares.facility_value()) for rows in found)


def _sets(scope: Scope, round_: Round) -> list[pl.DataFrame]:
    """Each Set of Historic Fixed Price TCCs that the round allocates."""
    return scope.fixed_price.filter(capability_period=round_.first.first_day).partition_by("poi", "pow")


def _on_path(rows: pl.DataFrame, round_: Round, tccs: pl.DataFrame) -> pl.DataFrame:
    return round_.rows(rows).filter(poi=tccs["poi"][0], pow=tccs["pow"][0])


def _set_flows(
    state: State, rated: pl.DataFrame, solved: pl.DataFrame, sets: list[pl.DataFrame]
) -> Iterator[pl.DataFrame]:
    """1YrFlow and Mod1YrFlow. Without a Set, an `optimized_par` keeps its angle and a `par` its MW (reading 25)."""
    model, whole = state.model, state.model.injections([solved])
    solution = model.solve([state], model.every_facility, whole)
    optimized = set(model.facilities.filter(kind="optimized_par")["facility"])
    angles = {par: np.repeat(angle, len(sets)) for par, angle in solution.angles[0].items() if par in optimized}
    without = whole[:, [0] * len(sets)] - model.injections(sets)
    modified = model.solve([replace(state.freeing(optimized), angles=angles)], model.every_facility, without).mw
    clipped = shares.modified_flow(pl.col("other_flow"), pl.col("limit_mw"))
    for mw in modified.T:
        yield rated.with_columns(flow=solution.mw[:, 0], other_flow=mw).with_columns(other_flow=clipped)


@step(HFPTCC_VALUES)
def hfptcc_values(
    networks: NetworkModels,
    limits: ConstraintLimits,
    holdings: Holdings,
    scope: Scope,
    auction_prices: pl.DataFrame,
    ownership: pl.DataFrame,
    feed_files: RoundFeedFiles,
    round_hfptcc_flows: pl.DataFrame,
    findings: Findings,
) -> pl.DataFrame:
    """B-31 values each facility's flow in a one-year round, with and without a Set."""
    found: list[pl.DataFrame] = []
    for round_ in scope.historic:
        sets = _sets(scope, round_)
        if supplied(feed_files, HFPTCC_FLOWS.table, round_):
            found += (_on_path(round_hfptcc_flows, round_, tccs) for tccs in sets)
            continue
        state, own_prices = auction_state(networks.of(round_)), _bus_prices(auction_prices, {round_: 1})
        rated = limits.on_facilities(round_, state.model.facilities)
        for tccs, flows in zip(
            sets, _set_flows(state, rated, *positions.one_year_sets(holdings, round_, sets)), strict=True
        ):
            borrowed = scope.calendar.long_island_prices() if tccs["long_island_2013"].any() else None
            prices = _bus_prices(auction_prices, borrowed) if borrowed else own_prices
            rows = _with_prices(round_, flows, prices, ownership, findings)
            found.append(rows.with_columns(poi=pl.lit(tccs["poi"][0]), pow=pl.lit(tccs["pow"][0])))
    return HFPTCC_VALUES.concat(rows.with_columns(value=shares.facility_value()) for rows in found)


@step(HFPTCC_ALLOCATIONS)
def hfptcc_allocations(
    hfptcc_values: pl.DataFrame, ownership: pl.DataFrame, scope: Scope, findings: Findings
) -> pl.DataFrame:
    """B-30 spreads a Set's fixed price over the one-year rounds. B-32 shares that by the coefficients of B-31."""
    allocations = []
    for round_ in scope.historic:
        round_pct, owned = scope.calendar.share(round_), ownership_in(ownership, round_)
        for tccs in _sets(scope, round_):
            owners = shares.flow_based_coefficients(_on_path(hfptcc_values, round_, tccs), owned)
            if shares.has_no_total(owners):
                message = f"in round {round_.round_id} this path loads no owned facility with a price across it"
                paid = tccs.filter(pl.col("payment") > 0)
                findings.block(paid, "right_id", f"{message}, so B-31 cannot share its payment")
                continue
            terms = tccs.select(
                pl.col("poi", "pow", "capability_period").first(),
                round_id=pl.lit(round_.round_id),
                round_pct=round_pct,
                revenue=shares.hfptcc_revenue(pl.col("payment"), round_pct),
            )
            amount = shares.hfptcc_allocation(pl.col("revenue"), pl.col("coefficient"))
            allocations.append(owners.join(terms, how="cross").with_columns(amount=amount))
    return HFPTCC_ALLOCATIONS.concat(allocations)
