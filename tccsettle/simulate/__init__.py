"""A seeded, self-consistent market for trials, tests and benchmarks. Nothing in it is New York's."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from tccsettle.auction.sequence import with_rows
from tccsettle.books import Books
from tccsettle.feeds.definitions import Feed
from tccsettle.feeds.inputs import TABLES
from tccsettle.months import ISO_8601, Month
from tccsettle.simulate import auctions, day_ahead, system


def write_feeds(folder: Path, feeds: dict[Feed, pl.DataFrame]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for feed, rows in feeds.items():
        columns = [name for name in feed.schema if name in rows.columns]
        rows.select(columns).write_csv(folder / f"{feed.name}.csv", datetime_format=ISO_8601)


def write_market(
    folder: Path, months: list[Month], seed: int, network: pl.DataFrame | int, sizes: dict[str, int]
) -> Iterator[str]:
    """Write the feeds, on a given network or a random one of so many buses, and name each folder as it is done."""
    rng = np.random.default_rng(seed)
    books = Books(months[0], {table.name: table.empty() for table in TABLES})
    world, reference = system.build(books, rng, network, sizes, months)
    reference |= auctions.calendar(world, months)
    books = with_rows(books, reference)
    write_feeds(folder / "reference", reference)
    for round_ in books.calendar.rounds:
        feeds = auctions.hold(books, rng, world, round_)
        books = with_rows(books, feeds, round_)
        write_feeds(folder / "auctions" / round_.round_id, feeds)
        yield round_.round_id
    for month in months:
        write_feeds(folder / "dam" / str(month), day_ahead.run(Books(month, books.tables), rng, world))
        yield str(month)
