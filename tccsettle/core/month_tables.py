"""What a stage works on: one month, the tables it asked for, and somewhere to put what it finds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.months import Month
from tccsettle.core.rounds import Calendar, Round
from tccsettle.core.scope import Scope
from tccsettle.core.settings import RULES_2000, Settings, settings_in

Frames = dict[str, pl.DataFrame]
Cache = Callable[[Sequence[pl.DataFrame], Callable[[], pl.DataFrame]], pl.DataFrame]


def uncached(inputs: Sequence[pl.DataFrame], compute: Callable[[], pl.DataFrame]) -> pl.DataFrame:
    """A cache may answer in place of `compute` where it has seen the same `inputs`. This one never does."""
    return compute()


Source = Callable[["MonthTables", str], Frames]  # reads one part of the feeds


def stored(tables: "MonthTables", part: str) -> Frames:
    return dict(tables.frames)


@dataclass(frozen=True, eq=False)
class MonthTables:
    month: Month
    frames: Mapping[str, pl.DataFrame]
    findings: Findings = field(default_factory=Findings)
    cache: Cache = uncached
    source: Source = stored
    memo: dict[Any, Any] = field(default_factory=dict)  # what is costly to build twice in one stage

    def __getitem__(self, table: str) -> pl.DataFrame:
        return self.frames[table]

    @cached_property
    def settings(self) -> Settings:
        return self.settings_in(self.month)

    def settings_in(self, month: Month) -> Settings:
        if month not in self._settings:
            self._settings[month] = settings_in(self["settings"], month)
        return self._settings[month]

    @cached_property
    def _settings(self) -> dict[Month, Settings]:
        return {}

    def rules_of(self, round_: Round) -> str:
        """A round is settled under the rules of its first month, in every month that uses it (reading 17)."""
        return self.settings_in(round_.first).rules

    def rounds_under(self, *rule_sets: str) -> list[Round]:
        return [round_ for round_ in self.rounds if self.rules_of(round_) in rule_sets]

    @property
    def needs_mw_miles(self) -> bool:
        """Whether the month, or any of its rounds, is under the 2000 tariff."""
        return self.settings.rules == RULES_2000 or bool(self.rounds_under(RULES_2000))

    @cached_property
    def hours(self) -> pl.DataFrame:
        return self.month.hours()

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self["rounds"])

    @cached_property
    def rounds(self) -> list[Round]:
        """The rounds valid in the month, in the order held."""
        return self.calendar.valid_in(self.month)

    @property
    def booked(self) -> list[Round]:
        """The rounds on this month's statement: a round is booked once, in its first month."""
        return [round_ for round_ in self.rounds if round_.first == self.month]

    @property
    def reference(self) -> Round:
        """The month's reference auction (reading 5)."""
        return self.rounds[-1]

    @cached_property
    def span(self) -> tuple[date, date]:
        """The days that the month depends on: from the first of its earliest round to its own last."""
        first = min([self.month, *(round_.first for round_ in self.scope.priced)])
        return first.first_day, self.month.last_day

    @cached_property
    def scope(self) -> Scope:
        return Scope.of(self.month, self.calendar, self["rights"], self["locations"])
