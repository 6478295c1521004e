"""A holder's files. The prices, which may run to years, are handed over a month at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.feeds.choices import Choices
from tccsettle.feeds.inputs import read_loose
from tccsettle.feeds.reader import Reader
from tccsettle.holders import large
from tccsettle.holders.spill import Spill, by_month
from tccsettle.tables.feeds.feed import Feed
from tccsettle.tables.feeds.loose import PRICES

Suite = Callable[[Feed, pl.DataFrame, MonthTables], None]


class Prices:
    def __init__(self, outline: pl.DataFrame, parts: Callable[[Month], Iterable[pl.DataFrame]]) -> None:
        """`outline` has each hour and each place at least once."""
        self._parts = parts
        self.hours = outline["hour"].unique().sort()
        self.places = outline.select("location", "ptid").unique()

    def of(self, month: Month, locations: pl.Series | None = None) -> pl.DataFrame:
        """Each `hour`, `location` and `congestion`, with its source. By default, of all the locations."""
        wanted = pl.lit(True) if locations is None else pl.col("location").is_in(locations.implode())
        parts = [part.filter(wanted) for part in self._parts(month)]
        return PRICES.filled(pl.concat(parts)) if parts else PRICES.stored.empty()


class Files(NamedTuple):
    tables: MonthTables
    prices: Prices
    rows: dict[Feed, pl.DataFrame]  # of the other feeds


@contextmanager
def opened(
    prices: list[Path], others: dict[Feed, list[Path]], findings: Findings, choices: Choices, suite: Suite
) -> Iterator[Files]:
    """Every feed has been through its `suite`, and `findings` has what that found."""
    with ExitStack() as stack:
        spill: Spill | None = None

        def read(reader: Reader, paths: list[Path]) -> pl.DataFrame:
            nonlocal spill
            if not large.are_large(paths):
                return reader.feed(PRICES, paths)
            nameless = stack.enter_context(TemporaryFile(buffering=0))  # so it cannot be left behind
            spill = Spill(nameless)
            return large.read(reader, paths, lambda rows: suite(PRICES, rows, reader.tables), spill)

        tables, (priced, *frames) = read_loose({PRICES: prices, **others}, findings, choices, readers={PRICES: read})
        if not spill:
            suite(PRICES, priced, tables)
        for feed, rows in zip(others, frames, strict=True):
            suite(feed, rows, tables)
        held = {} if spill else {month: [rows] for month, rows in by_month(priced).items()}
        parts = partial(large.parts, spill) if spill else defaultdict(list, held).__getitem__
        yield Files(tables, Prices(priced, parts), dict(zip(others, frames, strict=True)))
