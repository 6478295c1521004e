"""The stages that run the auction model."""

import polars as pl

from tccsettle.auction.clearing import simulated_auction
from tccsettle.auction.reduction import reduce_rights
from tccsettle.core.books import Books, Tables
from tccsettle.core.findings import Findings, Refusal, some
from tccsettle.market.basecase import simulated_rounds, supplied
from tccsettle.market.networks import facilities_of
from tccsettle.tables.results import gathered


def simulated_awards(books: Books) -> Tables:
    parts = []
    for first in simulated_rounds(books):
        given = supplied(books, "round_basecase_awards", first)
        awards = first.rows(books["round_basecase_awards"]) if given else simulated_auction(books, first)
        parts.append(awards.with_columns(round_id=pl.lit(first.round_id), cleared=not given))
    return {"simulated_awards": gathered("simulated_awards", parts)}


def reductions(books: Books) -> Tables:
    """The auctions have been held and this moves no money, so whatever goes wrong here is only a warning."""
    found, calendar, read = [], books.calendar, {*books.scope.priced, *books.scope.fixed}
    for first in dict.fromkeys(calendar.tested_with(round_) for round_ in books.booked if not round_.reconfiguration):
        if facilities_of(books, first).is_empty():
            continue
        if unread := [other.round_id for other in calendar.outstanding(first.auction) if other not in read]:
            books.findings.notice(f"19.8.2 for round {first.round_id} needs {some(unread)}; run `tccsettle reduce`")
            continue
        try:
            found.append(reduce_rights(Books(books.month, books.tables, Findings()), first))
        except Refusal as refusal:
            books.findings.notice(str(refusal))
        except Exception as error:
            books.findings.notice(f"19.8.2 failed for round {first.round_id}, so its tables lack it: {error!r}")
    for auction, cut in (
        gathered("reduction_causes", (one.causes for one in found))
        .group_by("auction")
        .agg(pl.col("right_id").unique().sort())
        .sort("auction")
        .rows()
    ):
        books.findings.notice(f"auction {auction}: 19.8.2 reduces {some(cut)}; see the table reduction_causes")
    return {
        "etcnl_reductions": gathered("etcnl_reductions", (reduction.reductions for reduction in found)),
        "reduction_causes": gathered("reduction_causes", (reduction.causes for reduction in found)),
    }
