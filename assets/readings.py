"""Settles a month in memory under each other reading of the tariff, to see what the choice is worth."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from assets.in_memory import Worked
from assets.study import studied
from tccsettle.core.cache import MemoryCache
from tccsettle.core.findings import Refusal, some
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.core.settings import READINGS, THE_LETTER
from tccsettle.feeds.month import FolderSource
from tccsettle.ledger.diff import billed, moved_lines
from tccsettle.studies.omissions import lines_left_out
from tccsettle.studies.trust import trust_in


class Alternative(NamedTuple):
    reading: int | None  # none for all the Departures at once
    setting: str  # as --set takes it
    moved: pl.DataFrame | None  # each party's lines that it changes
    remark: str = ""  # why it has none, or which lines it leaves out


class Readings:
    def __init__(self, month: Month, source: FolderSource) -> None:
        self._source, self._empty = source, MonthTables(month, {}, cache=MemoryCache())
        self.ours = studied(replace(self._empty, source=source))
        self.tables = MonthTables(month, self.ours.frames)
        self.left_out = lines_left_out(self.tables, self.ours.lacking)
        self.trust = trust_in(self.tables, self.left_out)

    def _billed(self, worked: Worked) -> pl.DataFrame:
        return billed(worked.frames["statement"], worked.frames.get("customer_charges"))

    def _under(self, name: str, choice: str | bool) -> Alternative:
        number, setting = READINGS[name]["reading"] if name in READINGS else None, f"{name}={str(choice).lower()}"
        source = replace(self._source, settings={**self._source.settings, name: choice})
        try:
            other = studied(replace(self._empty, source=source))
        except Refusal as refusal:
            return Alternative(
                number, setting, None, f"these feeds do not fit it: {str(refusal).splitlines()[:2][-1].strip()}"
            )
        left_out = lines_left_out(self.tables, other.lacking)
        moved = moved_lines(self._billed(self.ours), self._billed(other), {*left_out, *self.left_out})
        more = sorted(left_out.keys() - self.left_out.keys())
        return Alternative(number, setting, moved, f"it lacks feeds for {', '.join(more)}" * bool(more))

    def __iter__(self) -> Iterator[Alternative]:
        """Each choice that is not in force, alone, in the order of the readings, and then every Departure at once."""
        calendar = self.tables.calendar
        in_use = {calendar.settings.rules, *map(calendar.rules_of, calendar.valid)}
        for name, about in sorted(READINGS.items(), key=lambda item: item[1]["reading"]):
            for choice in about["choices"]:
                if choice == getattr(calendar.settings, name) or (
                    calendar.settings.to_the_letter and name in THE_LETTER
                ):
                    continue
                if in_use.isdisjoint(about["rules"]):
                    yield Alternative(
                        about["reading"],
                        f"{name}={choice}",
                        None,
                        f"only under the rules {' or '.join(about['rules'])}",
                    )
                elif missing := self.ours.lacking.get(about["table"]):
                    why = f"not worked out, for want of {some(sorted(missing))}"
                    yield Alternative(about["reading"], f"{name}={choice}", None, why)
                else:
                    yield self._under(name, choice)
        yield self._under("to_the_letter", not calendar.settings.to_the_letter)
