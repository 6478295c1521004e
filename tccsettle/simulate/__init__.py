"""A seeded, self-consistent market for trials, tests and benchmarks. Nothing in it is New York's."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from tccsettle.auction.sequence import with_rows
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import ISO_8601, Month
from tccsettle.simulate import auctions, awkward, day_ahead, system
from tccsettle.tables.feeds import MAIN_TABLES
from tccsettle.tables.feeds.feed import Feed
from tccsettle.tables.feeds.mw_mile import MW_MILE


def write_feeds(folder: Path, feeds: dict[Feed, pl.DataFrame]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for feed, rows in feeds.items():
        columns = [name for name in feed.schema if name in rows.columns]
        rows.select(columns).write_csv(folder / f"{feed.name}.csv", datetime_format=ISO_8601)


def write_market(
    folder: Path, months: list[Month], seed: int, network: pl.DataFrame | int, sizes: dict[str, int]
) -> Iterator[str]:
    """Write the feeds, on a given network or a random one of so many buses, and name each folder as it is done.

    A market with no outages is a tidy one too, in which nothing changes and so no residual arises.
    """
    rng, tidy = np.random.default_rng(seed), sizes.get("outages") == 0
    tables = MonthTables(months[0], {table.name: table.empty() for table in MAIN_TABLES})
    if isinstance(network, int):
        network = system.random_facilities(rng, network)
        network = network if tidy else awkward.with_new_lines(rng, network, months)
    world, reference = system.build(tables, rng, network, sizes, months)
    reference |= auctions.calendar(world, months)
    reference |= {} if tidy else awkward.with_sales(rng, reference, months)
    tables = with_rows(tables, reference)
    write_feeds(folder / "reference", reference)
    write_feeds(folder / MW_MILE, system.mw_miles(tables))
    for at, round_ in enumerate(tables.calendar.rounds):
        feeds = auctions.hold(tables, rng, world, round_)
        tables = with_rows(tables, feeds, round_)
        plain = tidy or at % 2 == 0
        written = feeds if plain else awkward.with_own_model(rng, tables, feeds, round_)
        write_feeds(folder / "auctions" / round_.round_id, written)
        yield round_.round_id
    for month in months:
        feeds = day_ahead.run(MonthTables(month, tables.frames), rng, world)
        plain = tidy or month.number % 2 == 1
        write_feeds(folder / "dam" / str(month), feeds if plain else awkward.with_own_model(rng, tables, feeds, None))
        yield str(month)
