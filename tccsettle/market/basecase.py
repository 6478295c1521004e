"""What a round's residuals are measured against (reading 18)."""

from dataclasses import replace
from typing import NamedTuple

import polars as pl

from tccsettle.core.month_tables import MonthTables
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


def flowed_rounds(tables: MonthTables) -> list[Round]:
    """The month's rounds that are settled on a power flow. The 2000 tariff uses none."""
    return tables.rounds_under(CURRENT, RULES_2003)


def measured_rounds(tables: MonthTables) -> list[Round]:
    """The month's rounds that have Auction Constraint Residuals."""
    binding = set(tables["round_binding"]["round_id"])
    return [round_ for round_ in flowed_rounds(tables) if round_.round_id in binding and _is_measured(tables, round_)]


def _is_measured(tables: MonthTables, round_: Round) -> bool:
    """The 2003 draft measures its other rounds too (3.5.2.1(c)), where something could be charged (reading 28)."""
    if round_.has_residuals or tables.rules_of(round_) != RULES_2003:
        return round_.has_residuals
    if round_.stage == 2:
        return bool(tables.calendar.before(round_))
    longer = tables.calendar.longer(round_)
    out = round_.rows(tables["round_outages"]).filter(pl.col("cause") != "normally_out")
    new = out.join(longer.rows(tables["round_outages"]), "facility", "anti") if longer else out
    return bool(new.height or (limits(tables, round_)["limit_mw"] < limits(tables, longer)["limit_mw"]).any())


def supplied(tables: MonthTables, table: str, round_: Round | None = None) -> bool:
    """Whether a round's folder, or the month's, has this feed, even with no rows."""
    folder = f"auctions/{round_.round_id}/" if round_ else "dam/"
    files = tables["feed_files"].filter(
        pl.col("file").str.starts_with(folder), pl.col("status") != "absent", feed=table
    )
    return files.height > 0


def simulated_rounds(tables: MonthTables) -> list[Round]:
    """The first round of each sub-auction whose residuals need the simulated auction of B-17(b)."""
    sold = (round_ for round_ in measured_rounds(tables) if not round_.reconfiguration and round_.stage == 1)
    rounds = (round_ for round_ in sold if not supplied(tables, "round_supplied_flows", round_))
    return list(dict.fromkeys(tables.calendar.sub_auction(round_)[0] for round_ in rounds))


def previous_round(tables: MonthTables, round_: Round) -> Round | None:
    """The round that a Reconfiguration Auction or a stage 2 round is compared with. Any other has none."""
    return tables.calendar.before(round_)[-1] if round_.reconfiguration or round_.stage == 2 else None


def rated_as(tables: MonthTables, round_: Round) -> Round | None:
    """The round whose limits a round's base case has. Under the 2003 draft it may be a longer one (3.5.2)."""
    longer = tables.calendar.longer(round_) if tables.rules_of(round_) == RULES_2003 else None
    return previous_round(tables, round_) or longer


def limits(tables: MonthTables, round_: Round | None) -> pl.DataFrame:
    """Every constraint with the round's limit, or its full rating."""
    own = round_.rows(tables["round_limits"]) if round_ else tables["round_limits"].clear()
    return (
        tables["constraints"]
        .join(own.select("constraint_id", own="limit_mw"), "constraint_id", "left", maintain_order="left")
        .select("constraint_id", "monitored", "contingency", limit_mw=pl.coalesce("own", "limit_mw"))
    )


def auction_constraints(tables: MonthTables, round_: Round | None) -> pl.DataFrame:
    """The limits that an auction enforces: all but those under a maintenance contingency."""
    return limits(tables, round_).join(
        tables["contingencies"].filter("maintenance"), "contingency", "anti", maintain_order="left"
    )


def all_in_service(tables: MonthTables, round_: Round) -> State:
    """The model of the simulated auction: only normally-out equipment is out, with the first round's PARs.

    Under the 2003 draft, what a longer round had out stays out too (reading 28).
    """
    first, outages = tables.calendar.sub_auction(round_)[0], round_outages(tables, round_)
    new = (
        outages.join(round_outages(tables, longer), "facility", "anti")
        if (longer := rated_as(tables, round_))
        else outages
    )
    restored = can_qualify(tables, round_, new)["facility"]
    state = model_of(tables, round_).on(round_.first.first_day)
    schedules = carried(tables, par_schedules(tables, first), first, round_)
    return with_outages(
        replace(state, out=state.out.difference(restored), schedules=schedules),
        outages.filter(~pl.col("facility").is_in(restored.implode())),
    )


def base_case(tables: MonthTables, round_: Round) -> BaseCase:
    if previous := previous_round(tables, round_):
        return BaseCase(positions.earlier_set(tables, round_, previous), auction_state(tables, previous), previous)
    first = tables.calendar.sub_auction(round_)[0]
    simulated = first.rows(tables["simulated_awards"]).with_columns(positions.SIGNED_MW)
    tccs = positions.in_auction(round_, positions.existing(tables, first), simulated)
    return BaseCase(tccs, all_in_service(tables, round_), round_)
