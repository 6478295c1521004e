"""A holder's files. The prices, which may run to years, are handed over a month at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.feeds.choices import Choices
from tccsettle.feeds.inputs import read_loose
from tccsettle.tables.feeds.feed import Feed
from tccsettle.tables.feeds.loose import PRICES

Suite = Callable[[Feed, pl.DataFrame, MonthTables], None]


class Prices:
    def __init__(self, rows: pl.DataFrame) -> None:
        self._rows = rows
        self.hours = rows["hour"].unique().sort()
        self.places = rows.select("location", "ptid").unique()

    def of(self, month: Month) -> pl.DataFrame:
        """Each `hour`, `location` and `congestion`, with its source."""
        return self._rows.filter(pl.col("hour").dt.date().is_between(month.first_day, month.last_day))


class Files(NamedTuple):
    tables: MonthTables
    prices: Prices
    rows: dict[Feed, pl.DataFrame]  # of the other feeds


@contextmanager
def opened(
    prices: list[Path], others: dict[Feed, list[Path]], findings: Findings, choices: Choices, suite: Suite
) -> Iterator[Files]:
    """Every feed has been through its `suite`, and `findings` has what that found."""
    files = {PRICES: prices, **others}
    tables, frames = read_loose(files, findings, choices)
    for feed, rows in zip(files, frames, strict=True):
        suite(feed, rows, tables)
    yield Files(tables, Prices(frames[0]), dict(zip(others, frames[1:], strict=True)))
