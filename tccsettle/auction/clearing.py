"""Security-constrained clearing of bids and offers (19.8.4, 19.8.5; readings 17 and 18)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from tccsettle.auction.security import Security, path_matrix
from tccsettle.books import Books
from tccsettle.feeds.definitions import AWARDS
from tccsettle.market import positions
from tccsettle.market.basecase import all_in_service, auction_constraints
from tccsettle.market.prices import bus_prices_from_shadow_prices
from tccsettle.market.states import auction_state
from tccsettle.months import ALL_HOURS, Month
from tccsettle.rounds import Round, of_rounds
from tccsettle.schema import SOURCE_NAMES

_ALIKE = ["poi", "pow", "side", "price"]


class Cleared(NamedTuple):
    awards: pl.DataFrame  # the bids that won, with the MW awarded, unscaled
    binding: pl.DataFrame

    @property
    def objective(self) -> float:
        """The bid value of what was bought, less the offer cost of what was sold."""
        return float(self.awards.select((positions.SIGNED_MW * pl.col("price")).sum()).item())


def clear(books: Books, what: str, bids: pl.DataFrame, security: Security, scaling: float = 1.0) -> Cleared:
    """Award the most valuable bids whose scaled MW are feasible beside the fixed rights.

    Bids on one path at one price share pro rata. Other ties fall by the names of the paths, never by row order.
    """
    books.findings.block(
        bids.filter(pl.col("period") != ALL_HOURS),
        "period",
        "only all-hours bids can be cleared; supply the awards instead",
    )
    if books.findings.blocked:
        books.findings.stop(f"{what} cannot be cleared")
    blocks = bids.filter(pl.col("mw") > 0).group_by(_ALIKE).agg(offered=pl.col("mw").sort().sum()).sort(_ALIKE)
    direction = np.where((blocks["side"] == "buy").to_numpy(), 1.0, -1.0)
    locations, paths = path_matrix(blocks["poi"], blocks["pow"], direction)
    value, most = direction * blocks["price"].to_numpy(), blocks["offered"].to_numpy() * scaling
    optimum = security.maximise(what, value, most, paths, security.state.model.at_locations(locations))
    awards = bids.join(blocks.with_columns(won=optimum.mw / most), _ALIKE).with_columns(
        mw=(pl.col("mw") * pl.col("won")).round(10)
    )
    binding = security.constraints.with_columns(shadow_price=optimum.shadow_prices).filter(pl.col("shadow_price") != 0)
    return Cleared(awards.filter(pl.col("mw") > 0).select(*AWARDS.schema, "price").sort(pl.all()), binding)


def fixed_sets(books: Books, round_: Round, months: list[Month], left_out: Sequence[str] = ()) -> list[pl.DataFrame]:
    """The distinct sets of earlier rights and awards in these months, on-peak and off-peak, less some rights."""
    earlier, stays = books.calendar.earlier(round_), (pl.col("kind") == "award") | ~pl.col("origin").is_in(left_out)
    sets: list[pl.DataFrame] = []
    for month in months:
        tccs = positions.tcc_set(books, month, [other for other in earlier if other.valid_in(month)])
        for held in positions.by_period(tccs.filter(stays), month).values():
            sets += [] if any(held.equals(known) for known in sets) else [held]
    return sets


def round_security(books: Books, round_: Round) -> Security:
    """A round's awards must fit in every month of their term."""
    fixed = fixed_sets(books, round_, round_.first.through(round_.last))
    return Security(auction_state(books, round_), auction_constraints(books, round_), fixed)


def clear_round(books: Books, round_: Round) -> tuple[Cleared, pl.DataFrame]:
    """A round's result, and its bus prices."""
    security, bids = round_security(books, round_), round_.rows(books["round_bids"])
    cleared = clear(books, f"round {round_.round_id}", bids, security, books.calendar.scaling(round_))
    return cleared, bus_prices_from_shadow_prices(security.state, cleared.binding)


def simulated_auction(books: Books, first: Round) -> pl.DataFrame:
    """B-17(b): every stage 1 bid of the sub-auction, unscaled, with everything in service and fully rated."""
    bids = of_rounds(books["round_bids"], books.calendar.sub_auction(first))
    security = Security(
        all_in_service(books, first), auction_constraints(books, None), fixed_sets(books, first, [first.first])
    )
    state = security.state
    inputs = [
        bids,
        *security.fixed,
        security.constraints,
        state.model.facilities.with_columns(
            out=pl.col("facility").is_in(list(state.out)),
            held=pl.col("facility").replace_strict(dict(state.schedules), default=None, return_dtype=pl.Float64),
        ),
        *(books[table] for table in ("locations", "interfaces", "contingencies")),
    ]
    what = f"the simulated auction of {first.round_id}"
    return books.cache(
        [frame.drop(SOURCE_NAMES, strict=False) for frame in inputs], lambda: clear(books, what, bids, security).awards
    )
