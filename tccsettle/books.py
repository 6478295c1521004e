"""What a stage works on: one month, the tables it asked for, and somewhere to put what it finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from tccsettle.findings import Findings
from tccsettle.months import Month
from tccsettle.rounds import Calendar, Round
from tccsettle.scope import Scope
from tccsettle.settings import Settings, settings_in

Tables = dict[str, pl.DataFrame]


@dataclass(frozen=True, eq=False)
class Books:
    month: Month
    tables: Mapping[str, pl.DataFrame]
    findings: Findings = field(default_factory=Findings)

    def __getitem__(self, table: str) -> pl.DataFrame:
        return self.tables[table]

    @cached_property
    def settings(self) -> Settings:
        return self.settings_in(self.month)

    def settings_in(self, month: Month) -> Settings:
        return settings_in(self["settings"], month)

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
    def scope(self) -> Scope:
        return Scope.of(self.month, self.calendar, self["rights"], self["locations"])
