"""How well the network model explains the posted results. Only the ISO's own model would agree exactly."""

import numpy as np
import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.money import sign_change
from tccsettle.core.months import ISO_8601, in_period, overlaps
from tccsettle.core.noise import NOISE_MW, exceeds
from tccsettle.core.steps import step
from tccsettle.market.positions import by_period
from tccsettle.market.schedules import scheduled_mw
from tccsettle.market.shift_factors import ShiftFactors
from tccsettle.market.states import auction_state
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


def _price_gaps(posted: pl.DataFrame, shifts: ShiftFactors, findings: Findings) -> pl.DataFrame:
    """Congestion is the sum of shadow prices times shift factors, give or take a constant in each hour."""
    prices, explained = shifts.numbered(posted), shifts.prices(shifts.binding["shadow_price"])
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
    """The MW injected by hour and location. Grandfathered Rights, which no feed schedules, are taken as fully used."""
    rights = tccs.filter(kind="grandfathered_right").rename({"period": "held"}).join(hours, how="cross")
    used = rights.filter(overlaps(pl.col("day"), pl.col("day")), in_period(pl.col("period"), "held")).rename(
        {"mw": "mwh"}
    )
    bilaterals = pl.concat(frame.select("hour", "poi", "pow", "mwh") for frame in (bilaterals, used))
    return scheduled_mw(schedules, bilaterals)


def _flow_gaps(injections: pl.DataFrame, shifts: ShiftFactors) -> pl.DataFrame:
    """The hour's schedules should load a binding constraint fully."""
    flow = shifts.par_flows + shifts.flows(injections)
    gap = pl.col("flow") + sign_change(pl.col("shadow_price")) * pl.col("limit_mw")
    return shifts.binding.with_columns(flow=flow).filter(pl.col("shadow_price") != 0).with_columns(gap=gap)


@step(MODEL_FIT, CONSTRAINT_FIT, LOCATION_FIT)
def model_fit(
    dam_prices: pl.DataFrame,
    dam_schedules: pl.DataFrame,
    dam_bilaterals: pl.DataFrame,
    unmodelled: pl.DataFrame,
    tcc_set: pl.DataFrame,
    shifts: ShiftFactors,
    findings: Findings,
) -> tuple[pl.DataFrame, ...]:
    """Tests the model behind B-5 against the prices, the binding limits and the feasibility of the TCC set."""
    if shifts.supplied.given:
        findings.notice("the Day-Ahead flows are supplied, so they are not tested against a network model")
        return MODEL_FIT.empty(), CONSTRAINT_FIT.empty(), LOCATION_FIT.empty()
    calendar, limits, auction = shifts.hourly.networks.calendar, shifts.limits, auction_state(shifts.hourly.auction)
    enforced = limits.at_auction(calendar.reference).with_columns(state=0)
    sets = list(by_period(tcc_set, calendar.month).values())
    loading = auction.model.solve([auction], enforced, auction.model.injections(sets)).mw
    overloads = enforced.with_columns(flow=np.abs(loading).max(axis=1)).with_columns(
        gap=(pl.col("flow") - pl.col("limit_mw")).clip(0)
    )

    hour, constraint = pl.col("hour").dt.to_string(ISO_8601), pl.col("constraint_id")
    prices = _price_gaps(dam_prices.select("hour", "location", "congestion"), shifts, findings)
    rows = [
        _measured(
            findings, "prices against shadow prices times shift factors", "$/MWh", prices, pl.col("location"), hour
        ),
    ]
    if dam_schedules.height:  # a study may lack them
        flows = _flow_gaps(_scheduled(dam_schedules, dam_bilaterals, tcc_set, calendar.hours), shifts)
        measure = "scheduled flows on binding constraints against their limits"
        rows.append(_measured(findings, measure, "MW", flows, constraint, hour))
    measure = "the TCC set's flows over the reference auction's limits"
    rows.append(_measured(findings, measure, "MW", overloads, constraint))
    left_out = unmodelled.join(shifts.hours.select("hour", "h"), "hour")
    fits = constraint_fit(prices, shifts.binding, shifts.factors, left_out, shifts.hours.height)
    warn_of_bad_fits(fits, limits.constraints, findings)
    return MODEL_FIT.concat(rows), fits, location_fit(prices)
