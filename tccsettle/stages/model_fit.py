"""How well the network model explains the posted results. Only the ISO's own model would agree exactly."""

import numpy as np
import polars as pl
from scipy import sparse

from tccsettle.core.findings import Findings
from tccsettle.core.money import sign_change
from tccsettle.core.months import ISO_8601, in_period, overlaps
from tccsettle.core.noise import NOISE_MW, exceeds
from tccsettle.core.steps import step
from tccsettle.grid.network import Floats
from tccsettle.market.limits import ConstraintLimits
from tccsettle.market.positions import by_period
from tccsettle.market.states import HourlyStates, auction_state
from tccsettle.market.supplied import SuppliedFlows
from tccsettle.stages.constraint_fit import constraint_fit, location_fit, warn_of_bad_fits
from tccsettle.tables.results.day_ahead import CONSTRAINT_FIT, LOCATION_FIT, MODEL_FIT

ROUNDING = {"$/MWh": 0.05, "MW": 1.0}


def _measured(findings: Findings, measure: str, unit: str, gaps: pl.DataFrame, *where: pl.Expr) -> pl.DataFrame:
    gap = pl.col("gap").abs()
    worst = gaps.filter(~exceeds(gap.max(), gap, NOISE_MW)).select(pl.concat_str(where, separator=" at ").min()).item()
    row = gaps.select(
        measure=pl.lit(measure),
        unit=pl.lit(unit),
        compared=pl.len(),
        beyond=exceeds(gap, ROUNDING[unit], NOISE_MW).sum(),
        mean_gap=gap.mean().fill_null(0),
        largest_gap=gap.max().fill_null(0),
        largest_at=pl.lit(worst, pl.String),
    )
    found = row.row(0, named=True)
    if found["beyond"]:
        findings.notice(
            f"{measure}: {found['beyond']:,} of {found['compared']:,} differ, by {found['mean_gap']:,.2f} {unit} on "
            f"average and {found['largest_gap']:,.2f} at most ({worst})"
        )
    return row


def _numbered(rows: pl.DataFrame, hours: pl.DataFrame, locations: pl.Series) -> pl.DataFrame:
    hours, places = hours.select("hour").with_row_index("h"), locations.to_frame().with_row_index("l")
    return rows.join(hours, "hour", maintain_order="left").join(places, "location", maintain_order="left")


def _price_gaps(
    prices: pl.DataFrame, binding: pl.DataFrame, factors: Floats, hours: int, findings: Findings
) -> pl.DataFrame:
    """Congestion is the sum of shadow prices times shift factors, give or take a constant in each hour."""
    where = (binding["h"].to_numpy(), np.arange(binding.height))
    explained = sparse.csr_array((binding["shadow_price"].to_numpy(), where), (hours, binding.height)) @ factors
    prices = prices.with_columns(model=explained[prices["h"].to_numpy(), prices["l"].to_numpy()])

    def gap(sign: int) -> pl.Expr:
        difference = pl.col("congestion") - sign * pl.col("model")
        return difference - difference.median().over("h")

    gaps = prices.with_columns(gap=gap(1), reversed=gap(-1))
    better = exceeds(pl.col("gap").abs().mean(), 2 * pl.col("reversed").abs().mean(), NOISE_MW)
    if gaps.select(better).item():
        findings.notice(
            "THE SIGN LOOKS REVERSED: prices fit far better with every shadow price negated; check the signs of "
            "the Day-Ahead binding and prices feeds before using these figures"
        )
    return gaps


def _scheduled(
    schedules: pl.DataFrame, bilaterals: pl.DataFrame, tccs: pl.DataFrame, hours: pl.DataFrame
) -> pl.DataFrame:
    """The MW injected by hour and location.

    Withdrawals are scaled to cover losses. Grandfathered Rights, which no feed schedules, are taken as fully used.
    """
    mwh, injects = pl.col("mwh"), pl.col("side") == "injection"
    cover = ((mwh * injects).sum().over("hour") / (mwh * ~injects).sum().over("hour")).fill_nan(0).clip(0, 1e6)
    rights = tccs.filter(kind="grandfathered_right").rename({"period": "held"}).join(hours, how="cross")
    used = rights.filter(overlaps(pl.col("day"), pl.col("day")), in_period(pl.col("period"), "held")).rename(
        {"mw": "mwh"}
    )
    bilaterals = pl.concat(frame.select("hour", "poi", "pow", "mwh") for frame in (bilaterals, used))
    ends = [
        schedules.select("hour", "location", mw=pl.when(injects).then(mwh).otherwise(-mwh * cover)),
        bilaterals.select("hour", location="poi", mw=mwh),
        bilaterals.select("hour", location="pow", mw=-mwh),
    ]
    return pl.concat(ends)


def _flow_gaps(net: pl.DataFrame, binding: pl.DataFrame, factors: Floats, offset: Floats, hours: int) -> pl.DataFrame:
    """The hour's schedules should load a binding constraint fully."""
    where = (net["h"].to_numpy(), net["l"].to_numpy())
    injected = sparse.coo_array((net["mw"].to_numpy(), where), (hours, factors.shape[1])).toarray()
    flow = offset + np.einsum("bl,bl->b", factors, injected[binding["h"].to_numpy()])
    gap = pl.col("flow") + sign_change(pl.col("shadow_price")) * pl.col("limit_mw")
    return binding.with_columns(flow=flow).filter(pl.col("shadow_price") != 0).with_columns(gap=gap)


@step(MODEL_FIT, CONSTRAINT_FIT, LOCATION_FIT)
def model_fit(
    dam_binding: pl.DataFrame,
    dam_prices: pl.DataFrame,
    dam_schedules: pl.DataFrame,
    dam_bilaterals: pl.DataFrame,
    unmodelled: pl.DataFrame,
    tcc_set: pl.DataFrame,
    hourly: HourlyStates,
    limits: ConstraintLimits,
    supplied: SuppliedFlows,
    findings: Findings,
) -> tuple[pl.DataFrame, ...]:
    """Tests the model behind B-5 against the prices, the binding limits and the feasibility of the TCC set."""
    if supplied.given:
        findings.notice("the Day-Ahead flows are supplied, so they are not tested against a network model")
        return MODEL_FIT.empty(), CONSTRAINT_FIT.empty(), LOCATION_FIT.empty()
    calendar, model, auction = hourly.networks.calendar, hourly.network.model, auction_state(hourly.auction)
    states, hours = hourly.states
    binding = dam_binding.join(limits.constraints.drop("limit_mw"), "constraint_id", maintain_order="left").join(
        hours.with_row_index("h"), "hour", maintain_order="left"
    )
    beyond = hourly.networks.locations.filter(~pl.col("bus").is_in(model.buses.filter(model.joined).implode()))
    locations = dam_prices.select("location").unique().join(beyond, "location", "anti")["location"].sort()
    offset, factors = model.shift_factors(states, binding, model.at_locations(locations))

    enforced = limits.at_auction(calendar.reference).with_columns(state=0)
    sets = list(by_period(tcc_set, calendar.month).values())
    loading = auction.model.solve([auction], enforced, auction.model.injections(sets)).mw
    overloads = enforced.with_columns(flow=np.abs(loading).max(axis=1)).with_columns(
        gap=(pl.col("flow") - pl.col("limit_mw")).clip(0)
    )

    hour, constraint = pl.col("hour").dt.to_string(ISO_8601), pl.col("constraint_id")
    posted = _numbered(dam_prices.select("hour", "location", "congestion"), hours, locations)
    prices = _price_gaps(posted, binding, factors, hours.height, findings)
    rows = [
        _measured(
            findings, "prices against shadow prices times shift factors", "$/MWh", prices, pl.col("location"), hour
        ),
    ]
    if dam_schedules.height:  # a study may lack them
        net = _numbered(_scheduled(dam_schedules, dam_bilaterals, tcc_set, calendar.hours), hours, locations)
        flows = _flow_gaps(net, binding, factors, offset, hours.height)
        measure = "scheduled flows on binding constraints against their limits"
        rows.append(_measured(findings, measure, "MW", flows, constraint, hour))
    measure = "the TCC set's flows over the reference auction's limits"
    rows.append(_measured(findings, measure, "MW", overloads, constraint))
    left_out = unmodelled.join(hours.select("hour").with_row_index("h"), "hour")
    fits = constraint_fit(prices, binding, factors, left_out, hours.height)
    warn_of_bad_fits(fits, limits.constraints, findings)
    return MODEL_FIT.concat(rows), fits, location_fit(prices)
