"""The auction calendar as one month sees it."""

from functools import cache, cached_property, partial

import polars as pl

from tccsettle.core.months import Month
from tccsettle.core.rounds import Calendar, Round
from tccsettle.core.settings import RULES_2000, Settings, settings_in
from tccsettle.core.shared import Shared


class MonthCalendar(Calendar, Shared, asset="auction_calendar"):
    """The rounds valid in the month, the rules of each, and the reference auction of B-5 (readings 5 and 17)."""

    def __init__(self, month: Month, rounds: pl.DataFrame, settings: pl.DataFrame) -> None:
        super().__init__(rounds)
        self.month, self.table = month, rounds
        self.settings_in = cache(partial(settings_in, settings))
        self.valid = self.valid_in(month)  # in the order held

    @property
    def settings(self) -> Settings:
        return self.settings_in(self.month)

    @cached_property
    def hours(self) -> pl.DataFrame:
        return self.month.hours()

    @property
    def booked(self) -> list[Round]:
        """The rounds on this month's statement: a round is booked once, in its first month."""
        return [round_ for round_ in self.valid if round_.first == self.month]

    @property
    def reference(self) -> Round:
        return self.valid[-1]

    def rules_of(self, round_: Round) -> str:
        """A round is settled under the rules of its first month, in every month that uses it."""
        return self.settings_in(round_.first).rules

    def rounds_under(self, *rule_sets: str) -> list[Round]:
        return [round_ for round_ in self.valid if self.rules_of(round_) in rule_sets]

    def rounds_reading(self, setting: str, choice: str) -> list[Round]:
        """The rounds that began under this choice of reading."""
        return [round_ for round_ in self.valid if getattr(self.settings_in(round_.first), setting) == choice]

    @property
    def needs_mw_miles(self) -> bool:
        """Whether the month, or any of its rounds, is under the 2000 tariff."""
        return self.settings.rules == RULES_2000 or bool(self.rounds_under(RULES_2000))
