"""Security-constrained clearing of bids and offers (19.8.4, 19.8.5; readings 17 and 18)."""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from tccsettle.auction import program
from tccsettle.auction.security import Security, path_matrix
from tccsettle.core.months import in_period, periods_in
from tccsettle.core.rounds import Round, of_rounds
from tccsettle.market import positions
from tccsettle.market.basecase import BaseCases, modelled_as
from tccsettle.market.limits import ConstraintLimits
from tccsettle.market.networks import NetworkModels
from tccsettle.market.periods import in_each, periods_of, sets_of
from tccsettle.market.positions import Holdings
from tccsettle.market.prices import bus_prices_from_shadow_prices
from tccsettle.market.states import auction_state
from tccsettle.tables.feeds.auctions import AWARDS

_ALIKE = ["poi", "pow", "side", "price", "period"]


class Cleared(NamedTuple):
    awards: pl.DataFrame  # the bids that won, with the MW awarded, unscaled
    binding: pl.DataFrame  # the constraints that bind, in each `period` that was bid

    @property
    def objective(self) -> float:
        """The bid value of what was bought, less the offer cost of what was sold."""
        return float(self.awards.select((positions.SIGNED_MW * pl.col("price")).sum()).item())


def clear(what: str, bids: pl.DataFrame, security: Security, scaling: float = 1.0) -> Cleared:
    """Award the most valuable bids whose scaled MW are feasible beside the fixed rights (reading 45).

    With on-peak or off-peak bids, each period has its own limits, and an all-hours bid uses both.
    """
    blocks = bids.filter(pl.col("mw") > 0).group_by(_ALIKE).agg(offered=pl.col("mw").sort().sum()).sort(_ALIKE)
    direction = np.where((blocks["side"] == "buy").to_numpy(), 1.0, -1.0)
    locations, paths = path_matrix(blocks["poi"], blocks["pow"], direction)
    points = security.state.model.at_locations(locations)
    periods = periods_in(blocks)
    if periods[1:]:
        flowing = (blocks.select(in_period(period)).to_series().to_numpy().astype(float) for period in periods)
        paths = sparse.vstack([paths @ sparse.diags_array(hours) for hours in flowing], format="csr")
    value, most = direction * blocks["price"].to_numpy(), blocks["offered"].to_numpy() * scaling
    with security.explaining(what):
        mw, prices = program.clear(
            value, most, paths, (security.limits_by_period if periods[1:] else security.limits)(points)
        )
    awards = bids.join(blocks.with_columns(won=mw / most), _ALIKE).with_columns(
        mw=(pl.col("mw") * pl.col("won")).round(10)
    )
    binding = pl.concat(
        security.constraints.with_columns(shadow_price=own, period=pl.lit(period)).filter(pl.col("shadow_price") != 0)
        for period, own in zip(periods, prices.reshape(len(periods), -1), strict=True)
    )
    return Cleared(awards.filter(pl.col("mw") > 0).select(*AWARDS.schema, "price").sort(pl.all()), binding)


def round_security(round_: Round, networks: NetworkModels, limits: ConstraintLimits, holdings: Holdings) -> Security:
    """A round's awards must fit on every day of their term, beside the rights and awards that are valid then."""
    tccs = positions.tcc_set(holdings, round_.first, holdings.calendar.overlapping(round_), round_.last)
    periods = periods_of(tccs, round_.first.first_day, round_.last.last_day)
    only_offers = round_.stage == 2 and round_.capacity_pct == 0
    offered = round_.capacity_pct / 100 if round_.reconfiguration or only_offers else 1.0
    state, constraints = auction_state(networks.of(round_)), limits.at_auction(round_)
    return Security(state, constraints, sets_of(in_each(tccs, periods), periods), periods["peak"].to_list(), offered)


def clear_round(
    round_: Round, networks: NetworkModels, limits: ConstraintLimits, holdings: Holdings, round_bids: pl.DataFrame
) -> tuple[Cleared, pl.DataFrame]:
    """A round's result, and its bus prices."""
    security, bids = round_security(round_, networks, limits, holdings), round_.rows(round_bids)
    cleared = clear(f"round {round_.round_id}", bids, security, holdings.calendar.scaling(round_))
    return cleared, bus_prices_from_shadow_prices(round_, security.state, cleared.binding)


def simulated_auction(
    first: Round, base_cases: BaseCases, holdings: Holdings, round_bids: pl.DataFrame
) -> pl.DataFrame:
    """B-17(b): every stage 1 bid of the sub-auction, unscaled, with everything in service and fully rated."""
    bids = of_rounds(round_bids, holdings.calendar.sub_auction(first))
    sets = positions.by_period(positions.tcc_set(holdings, first.first, holdings.calendar.before(first)), first.first)
    limits = base_cases.limits.at_auction(modelled_as(holdings.calendar, first))
    security = Security(base_cases.all_in_service(first), limits, [*sets.values()], [*sets])
    return clear(f"the simulated auction of {first.round_id}", bids, security).awards
