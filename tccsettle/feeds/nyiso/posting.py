"""What a posted layout is."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import polars as pl

from tccsettle.core.month_tables import MonthTables
from tccsettle.core.schema import Column, Table
from tccsettle.feeds.nyiso.daily import REPORTS

_DAILY = {"damlbmp": "prices", "gridstatus": "prices", **REPORTS}


@dataclass(frozen=True)
class Posting:
    table: str  # the feed that it fills
    layout: Table
    convert: Callable[[pl.DataFrame, MonthTables], pl.DataFrame]  # typed rows, from all its files, to the feed's
    leaves_out: str  # why `convert` drops a row, for the account
    spare: tuple[str, ...] = ()  # the report's other titles, which are known to be no column of ours

    @property
    def daily_feed(self) -> str | None:
        """The name of the month's feed that it fills or stands for, if it comes as a file a day."""
        return _DAILY.get(self.layout.name)


def titled(column: Column, *headers: str) -> Column:
    return replace(column, headers=headers)
