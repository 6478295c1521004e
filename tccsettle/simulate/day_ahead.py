"""The simulated Day-Ahead Market: outages, and a least-cost dispatch of each hour on that hour's model."""

import numpy as np
import polars as pl
from scipy import sparse

from tccsettle.auction.limits import Limits, Optimum
from tccsettle.auction.program import maximise
from tccsettle.auction.sequence import with_rows
from tccsettle.core.month_tables import MonthTables
from tccsettle.grid.network import Floats
from tccsettle.market.limits import ConstraintLimits
from tccsettle.market.states import HourlyStates
from tccsettle.simulate.auctions import OUTAGE, outage_rows
from tccsettle.simulate.system import World
from tccsettle.tables.feeds.day_ahead import BILATERALS, DAM_BINDING, DAM_OUTAGES, DAM_PRICES, SCHEDULES
from tccsettle.tables.feeds.feed import Feed

_LOAD = np.repeat([0.7, 0.65, 0.85, 1.0, 1.05, 0.9], 4)  # by hour of the day
_BILATERAL_MW = 3.0
_AT_ONCE = 5_000_000  # shift factors


def _outages(tables: MonthTables, rng: np.random.Generator, world: World) -> pl.DataFrame:
    """New outages that each last about a tenth of the month. The auction's own end part of the way through it."""
    hours = tables.hours["hour"].append(tables.hours["hour"].tail(1).dt.offset_by("1h"))
    earlier = tables.calendar.reference.rows(tables["round_outages"]).select(OUTAGE)
    free = world.switchable.filter(~world.switchable.is_in(earlier["facility"].implode()))
    new = outage_rows(rng, tables, free.gather(rng.choice(len(free), min(world.outages, len(free)), replace=False)))
    length = rng.integers(24, 135, new.height)
    start = rng.integers(1 - length, len(hours) - 1)
    starts = np.concatenate([np.zeros(earlier.height, dtype=int), start])
    ends = np.concatenate([rng.integers(1, len(hours), earlier.height), start + length])
    times = {
        name: hours.gather(np.clip(at, 0, len(hours) - 1)) for name, at in (("start_time", starts), ("end_time", ends))
    }
    return pl.concat([earlier, new]).with_columns(**times)


def _dispatch(world: World, load: float, costs: Floats, factors: Floats, fixed: Floats, limit: Floats) -> Optimum:
    """Loads give way at their price, so there is always a dispatch. `fixed` is the flow that nothing can move."""
    injects, mw = world.points["injects"].to_numpy(), world.points["mw"].to_numpy()
    value = np.where(injects, -costs, world.points["price"].to_numpy())
    room = Limits(
        -limit - fixed, limit - fixed, lambda net: factors @ net, lambda rows: factors[rows], np.arange(len(limit))
    )
    return maximise(
        value, np.where(injects, mw, mw * load), sparse.diags_array(np.where(injects, 1.0, -1.0), format="csr"), room
    )


def run(tables: MonthTables, rng: np.random.Generator, world: World) -> dict[Feed, pl.DataFrame]:
    outages = _outages(tables, rng, world)
    tables = with_rows(tables, {DAM_OUTAGES: outages})
    hourly = tables.shared(HourlyStates)
    states, hours = hourly.states
    model, points, constraints = states[0].model, world.points, tables.shared(ConstraintLimits).of(None)
    right = tables["rights"].filter(kind="grandfathered_right").head(1)
    path = np.select([(points["location"] == right[end][0]).to_numpy() for end in ("poi", "pow")], [1.0, -1.0])

    # Where a round raised a limit to honour what was sold, the Day-Ahead limit is still the physical one.
    derated = (
        hourly.outages.join(world.ratings, "facility").group_by("hour", "constraint_id").agg(pl.col("change_mw").sum())
    )
    grid = hours.join(constraints, how="cross", maintain_order="left_right").join(
        derated, ["hour", "constraint_id"], "left", maintain_order="left"
    )
    grid = grid.with_columns((pl.col("limit_mw") + pl.col("change_mw").fill_null(0)).round(1))
    limit = grid["limit_mw"].to_numpy().reshape(hours.height, -1).copy()
    costs = points["price"].to_numpy() * rng.uniform(0.85, 1.15, (32, points.height))  # by day

    mw, prices = np.empty((2, hours.height, points.height))
    shadow, unit = np.empty_like(limit), model.at_locations(points["location"])
    step = max(1, _AT_ONCE // (constraints.height * points.height))
    clock = hours.select("state", pl.col("hour").dt.day().alias("day"), pl.col("hour").dt.hour()).to_numpy()
    for first in range(0, len(states), step):
        some = states[first : first + step]
        questions = pl.DataFrame({"state": range(len(some))}).join(
            constraints, how="cross", maintain_order="left_right"
        )
        offsets, every = model.shift_factors(some, questions, unit)
        solved: dict[tuple[int, int, float], Optimum] = {}
        for at in np.flatnonzero((clock[:, 0] >= first) & (clock[:, 0] < first + step)):
            state, day, hour = clock[at]
            rows = slice((state - first) * constraints.height, (state - first + 1) * constraints.height)
            factors = every[rows] - every[rows, :1]
            fixed = offsets[rows] + factors @ path * (right["mw"][0] + _BILATERAL_MW)
            limit[at] = np.maximum(limit[at], np.ceil(np.abs(fixed)))
            if (key := (state, day, _LOAD[hour])) not in solved:
                solved[key] = _dispatch(world, _LOAD[hour], costs[day], factors, fixed, limit[at])
            mw[at], shadow[at] = solved[key].mw, -solved[key].shadow_prices
            prices[at] = shadow[at] @ factors

    by_point = hours.select("hour").join(points, how="cross", maintain_order="left_right")
    side = pl.when("injects").then(pl.lit("injection")).otherwise(pl.lit("withdrawal"))
    binding = grid.with_columns(shadow_price=shadow.ravel().round(9), limit_mw=limit.ravel()).filter(
        pl.col("shadow_price") != 0
    )
    return {
        DAM_OUTAGES: outages,
        DAM_BINDING: binding,
        DAM_PRICES: by_point.with_columns(congestion=prices.ravel().round(7) + 0.0),
        SCHEDULES: by_point.with_columns(side=side, mwh=mw.ravel().round(7)),
        BILATERALS: hours.select("hour").join(
            right.select("poi", "pow", mwh=_BILATERAL_MW), how="cross", maintain_order="left"
        ),
    }
