"""What a round's residuals are measured against (reading 18)."""

from dataclasses import replace
from typing import NamedTuple

import polars as pl

from tccsettle.core.books import Books
from tccsettle.core.rounds import Round
from tccsettle.core.settings import CURRENT, RULES_2003
from tccsettle.market import positions
from tccsettle.market.directions import carried
from tccsettle.market.model import State
from tccsettle.market.networks import can_qualify
from tccsettle.market.outages import round_outages
from tccsettle.market.states import auction_state, model_of, par_schedules, with_outages


class BaseCase(NamedTuple):
    tccs: pl.DataFrame
    state: State
    drawn_by: Round  # the round whose model the state lies on


def flowed_rounds(books: Books) -> list[Round]:
    """The month's rounds that are settled on a power flow. The 2000 tariff uses none."""
    return books.rounds_under(CURRENT, RULES_2003)


def measured_rounds(books: Books) -> list[Round]:
    """The month's rounds that have Auction Constraint Residuals."""
    binding = set(books["round_binding"]["round_id"])
    return [round_ for round_ in flowed_rounds(books) if round_.round_id in binding and _is_measured(books, round_)]


def _is_measured(books: Books, round_: Round) -> bool:
    """The 2003 draft measures its other rounds too (3.5.2.1(c)), where something could be charged (reading 28)."""
    if round_.has_residuals or books.rules_of(round_) != RULES_2003:
        return round_.has_residuals
    if round_.stage == 2:
        return bool(books.calendar.before(round_))
    longer = books.calendar.longer(round_)
    out = round_.rows(books["round_outages"]).filter(pl.col("cause") != "normally_out")
    new = out.join(longer.rows(books["round_outages"]), "facility", "anti") if longer else out
    return bool(new.height or (limits(books, round_)["limit_mw"] < limits(books, longer)["limit_mw"]).any())


def supplied(books: Books, table: str, round_: Round | None = None) -> bool:
    """Whether a round's folder, or the month's, has this feed, even with no rows."""
    folder = f"auctions/{round_.round_id}/" if round_ else "dam/"
    files = books["feed_files"].filter(pl.col("file").str.starts_with(folder), pl.col("status") != "absent", feed=table)
    return files.height > 0


def simulated_rounds(books: Books) -> list[Round]:
    """The first round of each sub-auction whose residuals need the simulated auction of B-17(b)."""
    sold = (round_ for round_ in measured_rounds(books) if not round_.reconfiguration and round_.stage == 1)
    rounds = (round_ for round_ in sold if not supplied(books, "round_supplied_flows", round_))
    return list(dict.fromkeys(books.calendar.sub_auction(round_)[0] for round_ in rounds))


def previous_round(books: Books, round_: Round) -> Round | None:
    """The round that a Reconfiguration Auction or a stage 2 round is compared with. Any other has none."""
    return books.calendar.before(round_)[-1] if round_.reconfiguration or round_.stage == 2 else None


def rated_as(books: Books, round_: Round) -> Round | None:
    """The round whose limits a round's base case has. Under the 2003 draft it may be a longer one (3.5.2)."""
    longer = books.calendar.longer(round_) if books.rules_of(round_) == RULES_2003 else None
    return previous_round(books, round_) or longer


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


def all_in_service(books: Books, round_: Round) -> State:
    """The model of the simulated auction: only normally-out equipment is out, with the first round's PARs.

    Under the 2003 draft, what a longer round had out stays out too (reading 28).
    """
    first, outages = books.calendar.sub_auction(round_)[0], round_outages(books, round_)
    new = (
        outages.join(round_outages(books, longer), "facility", "anti")
        if (longer := rated_as(books, round_))
        else outages
    )
    restored = can_qualify(books, round_, new)["facility"]
    state = model_of(books, round_).on(round_.first.first_day)
    schedules = carried(books, par_schedules(books, first), first, round_)
    return with_outages(
        replace(state, out=state.out.difference(restored), schedules=schedules),
        outages.filter(~pl.col("facility").is_in(restored.implode())),
    )


def base_case(books: Books, round_: Round) -> BaseCase:
    if previous := previous_round(books, round_):
        return BaseCase(positions.earlier_set(books, round_, previous), auction_state(books, previous), previous)
    first = books.calendar.sub_auction(round_)[0]
    simulated = first.rows(books["simulated_awards"]).with_columns(positions.SIGNED_MW)
    tccs = positions.in_auction(round_, positions.existing(books, first), simulated)
    return BaseCase(tccs, all_in_service(books, round_), round_)
