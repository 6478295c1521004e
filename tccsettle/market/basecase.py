"""What a round's residuals are measured against (reading 18)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import polars as pl

from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.rounds import Round
from tccsettle.core.settings import CURRENT, RULES_2003
from tccsettle.core.shared import Shared, remembered
from tccsettle.market import positions
from tccsettle.market.directions import carried
from tccsettle.market.limits import ConstraintLimits
from tccsettle.market.model import State
from tccsettle.market.networks import Network, NetworkModels
from tccsettle.market.outages import round_outages
from tccsettle.market.positions import Holdings
from tccsettle.market.states import auction_state, with_outages
from tccsettle.market.supplied import supplied
from tccsettle.tables.feeds.auctions import BASECASE_AWARDS, BIDS
from tccsettle.tables.feeds.supplied import ROUND_FLOWS


class BaseCase(NamedTuple):
    tccs: list[pl.DataFrame]
    state: State
    network: Network  # on which the state lies


def flowed_rounds(calendar: MonthCalendar) -> list[Round]:
    """The month's rounds that are settled on a power flow. The 2000 tariff uses none."""
    return calendar.rounds_under(CURRENT, RULES_2003)


def previous_round(calendar: MonthCalendar, round_: Round) -> Round | None:
    """The round that a Reconfiguration Auction or a stage 2 round is compared with. Any other has none."""
    if not (round_.reconfiguration or round_.stage == 2):
        return None
    before = calendar.before(round_)
    if round_.reconfiguration and calendar.settings_in(round_.first).base_case_reading == "last_six_month":
        before = [other for other in before if other.six_month] or before
    return before[-1]


def rated_as(calendar: MonthCalendar, round_: Round) -> Round | None:
    """The round whose limits a round's base case has. Under the 2003 draft it may be a longer one (3.5.2)."""
    longer = calendar.longer(round_) if calendar.rules_of(round_) == RULES_2003 else None
    return previous_round(calendar, round_) or longer


def modelled_as(calendar: MonthCalendar, round_: Round) -> Round | None:
    """The round whose outages and limits a base case keeps. By the letter of the 2003 draft, no longer one's are."""
    restores_all = calendar.settings_in(round_.first).but_for_reading == "all_restored"
    return previous_round(calendar, round_) if restores_all else rated_as(calendar, round_)


@dataclass(frozen=True, eq=False)
class BaseCases(Shared, asset="base_cases"):
    """Which rounds have Auction Constraint Residuals, and the model that B-17 measures each against."""

    networks: NetworkModels
    limits: ConstraintLimits
    round_binding: pl.DataFrame
    feed_files: pl.DataFrame

    @property
    def calendar(self) -> MonthCalendar:
        return self.networks.calendar

    @cached_property
    def measured(self) -> list[Round]:
        binding = set(self.round_binding["round_id"])
        return [r for r in flowed_rounds(self.calendar) if r.round_id in binding and self._is_measured(r)]

    def _is_measured(self, round_: Round) -> bool:
        """A round in which nothing could be charged needs no base case, and is measured only if it has one.

        The 2003 draft measures its other rounds too (3.5.2.1(c)), where something could be charged (reading 28).
        """
        drafted = self.calendar.rules_of(round_) == RULES_2003
        if round_.reconfiguration or not (drafted or round_.six_month):
            return round_.reconfiguration
        if round_.stage == 2:
            return bool(self.calendar.before(round_))
        if round_.six_month and (self._has_flows(round_) or not self.without_bids(round_)):
            return True
        longer = self.calendar.longer(round_) if drafted else None
        out = self.networks.of(round_).outages.filter(pl.col("cause") != "normally_out")
        new = out.join(self.networks.of(longer).outages, "facility", "anti") if longer else out
        derated = (self.limits.of(round_)["limit_mw"] < self.limits.of(longer)["limit_mw"]).any()
        return bool(new.height or (drafted and derated))

    def _has_flows(self, round_: Round) -> bool:
        return supplied(self.feed_files, ROUND_FLOWS.table, round_)

    def without_bids(self, round_: Round) -> list[Round]:
        """The rounds whose bids the simulated auction lacks. It needs none if its result is given."""
        rounds = self.calendar.sub_auction(round_)
        given = supplied(self.feed_files, BASECASE_AWARDS.table, rounds[0])
        return [other for other in rounds if not (given or supplied(self.feed_files, BIDS.table, other))]

    @property
    def simulated(self) -> list[Round]:
        """The first round of each sub-auction whose residuals need the simulated auction of B-17(b)."""
        sold = (round_ for round_ in self.measured if not round_.reconfiguration and round_.stage == 1)
        return list(dict.fromkeys(self.calendar.sub_auction(r)[0] for r in sold if not self._has_flows(r)))

    @remembered
    def all_in_service(self, round_: Round) -> State:
        """The model of the simulated auction: only normally-out equipment is out, with the first round's PARs.

        Under the 2003 draft, what a longer round had out stays out too (reading 28).
        """
        network, first = self.networks.of(round_), self.networks.of(self.calendar.sub_auction(round_)[0])
        outages, longer = round_outages(network), modelled_as(self.calendar, round_)
        new = outages.join(round_outages(self.networks.of(longer)), "facility", "anti") if longer else outages
        restores_all = self.calendar.settings_in(round_.first).normally_out_reading == "restored"
        restored = (new if restores_all else network.can_qualify(new))["facility"]
        state = network.model.on(network.first_day)
        return with_outages(
            replace(state, out=state.out.difference(restored), schedules=carried(first.par_schedules, first, network)),
            outages.filter(~pl.col("facility").is_in(restored.implode())),
        )

    def of(self, round_: Round, holdings: Holdings, simulated_awards: pl.DataFrame) -> BaseCase:
        if previous := previous_round(self.calendar, round_):
            network = self.networks.of(previous)
            return BaseCase(positions.own_set(holdings, previous), auction_state(network), network)
        first = self.calendar.sub_auction(round_)[0]
        simulated = first.rows(simulated_awards).with_columns(positions.SIGNED_MW)
        tccs = [positions.existing(holdings, first), simulated]
        return BaseCase(tccs, self.all_in_service(round_), self.networks.of(round_))
