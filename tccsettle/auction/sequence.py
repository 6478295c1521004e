"""Clears rounds one after another, each with the awards before it fixed."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import polars as pl

from tccsettle.auction.clearing import clear_round
from tccsettle.auction.offers import check_offers
from tccsettle.auction.reduction import REDUCIBLE, Reduction, reduce_rights
from tccsettle.auction.releases import reduced_rights, releases
from tccsettle.core.findings import Refusal
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.months import ALL_HOURS, periods_in
from tccsettle.core.rounds import Round
from tccsettle.market.supplied import supplied
from tccsettle.tables.feeds.auctions import AWARDS, RELEASES, ROUND_BINDING, ROUND_PRICES
from tccsettle.tables.feeds.feed import RELEASABLE, Feed


@dataclass(frozen=True)
class Result:
    round: Round
    objective: float
    feeds: dict[Feed, pl.DataFrame]  # as users write them

    def rows(self, name: str) -> pl.DataFrame:
        return next(rows for feed, rows in self.feeds.items() if feed.name == name)


def with_rows(tables: MonthTables, feeds: dict[Feed, pl.DataFrame], round_: Round | None = None) -> MonthTables:
    """The tables with these rows in place of a round's, or of a whole feed's."""
    frames: Frames = dict(tables.frames)
    for feed, rows in feeds.items():
        new = feed.filled(rows.with_columns(round_id=pl.lit(round_.round_id)) if round_ else rows)
        others = tables[feed.table].filter(pl.col("round_id") != round_.round_id) if round_ else new.clear()
        frames[feed.table] = pl.concat([others, new])
    return replace(tables, frames=frames)


def clear_in_turn(tables: MonthTables, rounds: list[Round], cleared_before: Collection[Round] = ()) -> Iterator[Result]:
    """Each round clears on the reduced rights, and releases ETCNL unless the user's `releases` feed says what it does.

    The feeds of the rounds `cleared_before` are an earlier result, and not the user's.
    """
    for one, following in pairwise(rounds):
        if one.auction == following.auction and not one.reconfiguration and following.months > one.months:
            tables.findings.stop(
                f"{following.round_id} is held after a shorter sub-auction; 19.8.4 sells the longest first"
            )
    at_the_start = tables
    reduction_for = cache(lambda tested: at_the_start.call(reduce_rights, round_=tested))
    for round_ in rounds:
        given = supplied(tables["feed_files"], RELEASES.table, round_) and round_ not in cleared_before
        rights, released = _from_reduction(tables, round_, reduction_for, given=given)
        feeds = {RELEASES: released} if not given and (released.height or round_ in cleared_before) else {}
        reduced = replace(tables, frames={**tables.frames, "rights": rights})
        reduced.call(check_offers, round_=round_)
        if tables.findings.blocked:
            raise Refusal(tables.findings.report())
        cleared, prices = reduced.call(clear_round, round_=round_)
        idle = ["period"] * (periods_in(round_.rows(tables["round_bids"])) == [ALL_HOURS])
        feeds |= {
            AWARDS: cleared.awards.drop("price", *idle),
            ROUND_PRICES: prices.drop(idle),
            ROUND_BINDING: cleared.binding.select("constraint_id", "shadow_price", "period").drop(idle),
        }
        tables = with_rows(tables, feeds, round_)
        yield Result(round_, cleared.objective, feeds)


def _from_reduction(
    tables: MonthTables, round_: Round, reduction_for: Callable[[Round], Reduction], *, given: bool
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rights as the round fixes them, and what it would release."""
    calendar, rights, none = tables.calendar, tables["rights"], tables["rights"].select("right_id", "mw").clear()
    if (backing := calendar.backing(round_)) is None:
        return rights, none
    reserved = calendar.reserved(backing.auction, round_.first) > 1e-9
    releasing = rights["kind"].is_in(RELEASABLE).any() and (reserved if round_.reconfiguration else round_.stage == 1)
    if given:
        tables.findings.notice(
            "these releases stand; remove them to release what 19.8.2 leaves", f"auctions/{round_.round_id}/releases"
        )
    if (given or not releasing) and rights.filter(REDUCIBLE, kind="grandfathered_tcc").is_empty():
        return rights, none
    reduction = reduction_for(calendar.tested_with(backing))
    rights, cut = reduced_rights(rights, reduction)
    message = (
        "the auction is cleared with this right reduced (19.8.2); "
        "to settle it so, take off the cut that `tccsettle reduce` shows, and mark it not reducible"
    )
    tables.findings.warn(cut, "mw", message)
    return rights, tables.call(releases, round_=round_, backing=backing, reduction=reduction) if releasing else none
