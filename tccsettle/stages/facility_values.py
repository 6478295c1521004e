"""The facility flow-based methodology: Formula B-28's terms, and Formulas B-30 to B-32."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.months import ALL_HOURS
from tccsettle.core.noise import NOISE_MW, nonzero
from tccsettle.core.rounds import Round
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.scope import historic_rights
from tccsettle.market import positions
from tccsettle.market.basecase import flowed_rounds, supplied
from tccsettle.market.owners import ownership_in
from tccsettle.market.states import auction_state, tcc_flows
from tccsettle.tables.results.shares import FACILITY_VALUES, HFPTCC_ALLOCATIONS, HFPTCC_VALUES
from tccsettle.tariff import shares


def _bus_prices(tables: MonthTables, weights: dict[Round, float]) -> pl.DataFrame:
    """The weighted sum of some rounds' bus prices, at the buses that all of them price."""
    prices = tables["auction_prices"].filter(period=ALL_HOURS).drop_nulls("bus")
    parts = pl.concat(round_.rows(prices).select("bus", pl.col("price") * weight) for round_, weight in weights.items())
    return parts.group_by("bus").agg(pl.col("price").sum(), rounds=pl.len()).filter(rounds=len(weights)).drop("rounds")


def _with_prices(tables: MonthTables, round_: Round, flows: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """The owned facilities whose flow differs, with the prices at their ends."""
    rows = flows.filter(nonzero(pl.col("flow") - pl.col("other_flow"), NOISE_MW))
    rows = rows.join(ownership_in(tables, round_), "facility", "semi", maintain_order="left")
    for end in ("from", "to"):
        at_end = prices.select(pl.col("bus").alias(f"{end}_bus"), pl.col("price").alias(f"{end}_price"))
        rows = rows.join(at_end, f"{end}_bus", "left", maintain_order="left")
        message = (
            f"round {round_.round_id} needs a price at this bus; add one, or one at a location that it alone makes"
        )
        tables.findings.block(rows.filter(pl.col(f"{end}_price").is_null()).unique(f"{end}_bus"), f"{end}_bus", message)
    if tables.findings.blocked:
        tables.findings.stop("a missing price is never taken as zero")
    return rows.with_columns(round_id=pl.lit(round_.round_id), **dict.fromkeys(SOURCE_NAMES))


def _round_flows(tables: MonthTables, round_: Round) -> pl.DataFrame:
    if supplied(tables, "round_facility_flows", round_):
        return round_.rows(tables["round_facility_flows"])
    state = auction_state(tables, round_)
    sets = [positions.solution(tables, round_), positions.initial_condition(tables, round_)]
    mw = tcc_flows(tables, [state], state.model.every_facility, sets, f"round {round_.round_id}").mw
    flows = state.model.facilities.with_columns(flow=mw[:, 0], other_flow=mw[:, 1])
    return _with_prices(tables, round_, flows, _bus_prices(tables, {round_: 1}))


def facility_values(tables: MonthTables) -> Frames:
    valued = (
        _round_flows(tables, round_).with_columns(value=shares.facility_value()) for round_ in flowed_rounds(tables)
    )
    return {"facility_values": FACILITY_VALUES.concat(valued)}


def _set_flows(tables: MonthTables, round_: Round, sets: list[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """1YrFlow and Mod1YrFlow. Without a Set, an `optimized_par` keeps its angle and a `par` its MW (reading 25)."""
    if supplied(tables, "round_hfptcc_flows", round_):
        given = round_.rows(tables["round_hfptcc_flows"])
        yield from (given.filter(poi=tccs["poi"][0], pow=tccs["pow"][0]) for tccs in sets)
        return
    state = auction_state(tables, round_)
    solved, own = positions.one_year_sets(tables, round_, sets)
    model, whole = state.model, state.model.injections([solved])
    solution = model.solve([state], model.every_facility, whole)
    optimized = set(model.facilities.filter(kind="optimized_par")["facility"])
    angles = {par: np.repeat(angle, len(sets)) for par, angle in solution.angles[0].items() if par in optimized}
    without = whole[:, [0] * len(sets)] - model.injections(own)
    modified = model.solve([replace(state.freeing(optimized), angles=angles)], model.every_facility, without).mw
    clipped, own_prices = (
        shares.modified_flow(pl.col("other_flow"), pl.col("limit_mw")),
        _bus_prices(tables, {round_: 1}),
    )
    for tccs, mw in zip(sets, modified.T, strict=True):
        borrowed = tables.calendar.long_island_prices() if tccs["long_island_2013"].any() else None
        flows = model.facilities.with_columns(flow=solution.mw[:, 0], other_flow=mw).with_columns(other_flow=clipped)
        priced = _with_prices(tables, round_, flows, _bus_prices(tables, borrowed) if borrowed else own_prices)
        yield priced.with_columns(poi=pl.lit(tccs["poi"][0]), pow=pl.lit(tccs["pow"][0]))


def hfptcc_allocations(tables: MonthTables) -> Frames:
    values, allocations = [], []
    rights = historic_rights(tables["rights"], tables["locations"])
    for round_ in tables.scope.historic:
        sets = rights.filter(capability_period=round_.first.first_day).partition_by("poi", "pow")
        round_pct, ownership = tables.calendar.share(round_), ownership_in(tables, round_)
        for tccs, flows in zip(sets, _set_flows(tables, round_, sets), strict=True):
            values.append(flows.with_columns(value=shares.facility_value()))
            owners = shares.flow_based_coefficients(values[-1], ownership)
            if shares.has_no_total(owners):
                message = f"in round {round_.round_id} this path loads no owned facility with a price across it"
                paid = tccs.filter(pl.col("payment") > 0)
                tables.findings.block(paid, "right_id", f"{message}, so B-31 cannot share its payment")
                continue
            terms = tccs.select(
                pl.col("poi", "pow", "capability_period").first(),
                round_id=pl.lit(round_.round_id),
                round_pct=round_pct,
                revenue=shares.hfptcc_revenue(pl.col("payment"), round_pct),
            )
            amount = shares.hfptcc_allocation(pl.col("revenue"), pl.col("coefficient"))
            allocations.append(owners.join(terms, how="cross").with_columns(amount=amount))
    return {
        "hfptcc_allocations": HFPTCC_ALLOCATIONS.concat(allocations),
        "hfptcc_values": HFPTCC_VALUES.concat(values),
    }
