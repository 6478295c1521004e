"""Whether a round's feeds agree with each other: its solution should fill every constraint that binds."""

import numpy as np
import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.money import sign_change
from tccsettle.core.months import ALL_HOURS, in_period
from tccsettle.core.noise import NOISE_MW, exceeds
from tccsettle.core.rounds import Round
from tccsettle.market import positions
from tccsettle.market.basecase import flowed_rounds
from tccsettle.market.limits import ConstraintLimits
from tccsettle.market.networks import NetworkModels
from tccsettle.market.periods import in_each, periods_of, sets_of
from tccsettle.market.positions import Holdings
from tccsettle.market.states import auction_state, tcc_flows
from tccsettle.stages.model_fit import ROUNDING
from tccsettle.tables.results.auctions import AUCTION_FIT


def _solutions(holdings: Holdings, round_: Round, period: str) -> list[pl.DataFrame]:
    """The round's solution, and the same with the rights of each part of its term. Any may be the one that binds."""
    tccs = positions.tcc_set(holdings, round_.first, [*holdings.calendar.before(round_), round_], round_.last)
    own = pl.col("kind").eq("award") & pl.col("origin").eq(round_.round_id)
    tccs = tccs.with_columns(mw=pl.col("mw") * pl.when(own).then(holdings.calendar.scaling(round_)).otherwise(1))
    parts = periods_of(tccs, round_.first.first_day, round_.last.last_day)
    parts = parts if period == ALL_HOURS else parts.filter(in_period(period, "peak"))
    later = sets_of(in_each(tccs, parts), parts) if parts.height > 1 else []
    return [positions.solution(holdings, round_, period), *later]


def auction_fit(
    round_binding: pl.DataFrame,
    networks: NetworkModels,
    limits: ConstraintLimits,
    holdings: Holdings,
    findings: Findings,
) -> pl.DataFrame:
    """Tests the scaled solution of B-17 and B-28 against the binding limits."""
    found = []
    for round_ in flowed_rounds(networks.calendar):
        binding = (
            round_.rows(round_binding).filter(pl.col("shadow_price") != 0).join(limits.of(round_), "constraint_id")
        )
        in_part = round_.capacity_pct < 100 if round_.reconfiguration else not round_.capacity_pct  # of each limit
        if binding.is_empty() or in_part or networks.of(round_).facilities.is_empty():
            continue
        state = auction_state(networks.of(round_))
        for rows in binding.partition_by("period"):
            sets = _solutions(holdings, round_, rows["period"][0])
            mw = tcc_flows([state], rows.with_columns(state=0), sets, "", Findings()).mw
            mw = mw * rows.select(sign_change(pl.col("shadow_price"))).to_numpy()
            nearest = np.abs(mw - rows.select("limit_mw").to_numpy()).round(6).argmin(axis=1)
            found.append(rows.with_columns(flow=mw[np.arange(rows.height), nearest]))
    if not found:
        return AUCTION_FIT.empty()
    rows, gap = pl.concat(found), (pl.col("flow") - pl.col("limit_mw")).abs().round(6)
    apart = rows.filter(exceeds(gap, ROUNDING["MW"], NOISE_MW)).sort(-gap, "constraint_id", "period")
    findings.warn(
        apart.with_columns(others=pl.len().over("round_id") - 1).unique("round_id", keep="first", maintain_order=True),
        "constraint_id",
        pl.format(
            "it binds at {} MW, but the round's scaled solution puts {} on it{}; check the round's capacity_pct, "
            "which is a part of what earlier auctions left, and its awards, limits and model",
            "limit_mw",
            pl.col("flow").round(2),
            pl.when(pl.col("others") > 0).then(pl.format(" ({} more in auction_fit)", "others")).otherwise(pl.lit("")),
        ),
    )
    return rows
