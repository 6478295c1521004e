"""What a round's residuals are measured against (reading 18)."""

from typing import NamedTuple

import polars as pl

from tccsettle.books import Books
from tccsettle.market import positions
from tccsettle.market.model import Model, State, not_built
from tccsettle.rounds import Round


class BaseCase(NamedTuple):
    tccs: pl.DataFrame
    state: State
    limits: pl.DataFrame


def measured_rounds(books: Books) -> list[Round]:
    """The month's rounds that have Auction Constraint Residuals."""
    binding = set(books["round_binding"]["round_id"])
    return [round_ for round_ in books.rounds if round_.has_residuals and round_.round_id in binding]


def previous_round(books: Books, round_: Round) -> Round | None:
    """The round that a Reconfiguration Auction is compared with. A 6-month round has none."""
    return books.calendar.before(round_)[-1] if round_.reconfiguration else None


def limits(books: Books, round_: Round | None) -> pl.DataFrame:
    """Every constraint with the round's limit, or its full rating."""
    own = round_.rows(books["round_limits"]) if round_ else books["round_limits"].clear()
    return (
        books["constraints"]
        .join(own.select("constraint_id", own="limit_mw"), "constraint_id", "left", maintain_order="left")
        .select("constraint_id", "monitored", "contingency", limit_mw=pl.coalesce("own", "limit_mw"))
    )


def auction_constraints(books: Books, round_: Round | None) -> pl.DataFrame:
    """The limits that an auction enforces: all but those under a maintenance contingency."""
    return limits(books, round_).join(
        books["contingencies"].filter("maintenance"), "contingency", "anti", maintain_order="left"
    )


def all_in_service(books: Books, model: Model, round_: Round) -> State:
    """The model of the simulated auction: only normally-out equipment is out, with the first round's PARs."""
    normally_out = round_.rows(books["round_outages"]).filter(cause="normally_out")["facility"]
    first = model.auction_state(books.calendar.sub_auction(round_)[0])
    return State(frozenset(normally_out) | not_built(model.facilities, round_.first.first_day), first.schedules)


def base_case(books: Books, model: Model, round_: Round) -> BaseCase:
    if previous := previous_round(books, round_):
        return BaseCase(positions.existing(books, round_), model.auction_state(previous), limits(books, previous))
    first = books.calendar.sub_auction(round_)[0]
    simulated = first.rows(books["round_basecase_awards"]).with_columns(positions.SIGNED_MW)
    tccs = positions.in_auction(round_, positions.existing(books, first), simulated)
    return BaseCase(tccs, all_in_service(books, model, round_), limits(books, None))
