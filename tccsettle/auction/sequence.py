"""Clears rounds one after another, each with the awards before it fixed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import polars as pl

from tccsettle.auction.clearing import clear_round
from tccsettle.auction.reduction import reduce_rights
from tccsettle.books import Books, Tables
from tccsettle.feeds.definitions import AWARDS, RELEASABLE, RELEASES, ROUND_BINDING, ROUND_PRICES, Feed
from tccsettle.market.basecase import supplied
from tccsettle.rounds import Round


@dataclass(frozen=True)
class Result:
    round: Round
    objective: float
    feeds: dict[Feed, pl.DataFrame]  # as users write them

    def rows(self, name: str) -> pl.DataFrame:
        return next(rows for feed, rows in self.feeds.items() if feed.name == name)


def with_rows(books: Books, feeds: dict[Feed, pl.DataFrame], round_: Round | None = None) -> Books:
    """The books with these rows in place of a round's, or of a whole feed's."""
    tables: Tables = dict(books.tables)
    for feed, rows in feeds.items():
        new = feed.filled(rows.with_columns(round_id=pl.lit(round_.round_id)) if round_ else rows)
        others = books[feed.table].filter(pl.col("round_id") != round_.round_id) if round_ else new.clear()
        tables[feed.table] = pl.concat([others, new])
    return replace(books, tables=tables)


def clear_in_turn(books: Books, rounds: list[Round]) -> Iterator[Result]:
    """A stage 1 round with no `releases` feed releases its `capacity_pct` of what the reduction leaves.

    Whatever part of 100% an auction does not offer stays unsold, for Reconfiguration Auctions.
    """
    for one, following in pairwise(rounds):
        if one.auction == following.auction and not one.reconfiguration and following.months > one.months:
            books.findings.stop(
                f"{following.round_id} is held after a shorter sub-auction; 19.8.4 sells the longest first"
            )
    available: dict[str, pl.DataFrame] = {}
    for round_ in rounds:
        feeds = {}
        if not round_.reconfiguration and round_.stage == 1 and not supplied(books, RELEASES.table, round_):
            if round_.auction not in available:
                available[round_.auction] = _releasable(books, round_)
            if available[round_.auction].height:
                feeds[RELEASES] = available[round_.auction].with_columns(
                    mw=(pl.col("mw") * round_.capacity_pct / 100).round(9)
                )
        cleared, prices = clear_round(books, round_)
        feeds |= {
            AWARDS: cleared.awards.drop("period", "price"),
            ROUND_PRICES: prices,
            ROUND_BINDING: cleared.binding.select("constraint_id", "shadow_price"),
        }
        books = with_rows(books, feeds, round_)
        yield Result(round_, cleared.objective, feeds)


def _releasable(books: Books, round_: Round) -> pl.DataFrame:
    if not books["rights"]["kind"].is_in(RELEASABLE).any():
        return books["rights"].select("right_id", "mw").clear()
    reduction = reduce_rights(books, books.calendar.opening(round_.auction))
    grandfathered = books["rights"].filter(kind="grandfathered_tcc").join(reduction.causes, "right_id", "semi")
    books.findings.warn(
        grandfathered, "mw", "19.8.2 reduces this right, but it is fixed in full; `tccsettle reduce` gives its MW"
    )
    return reduction.available
