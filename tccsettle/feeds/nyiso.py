"""NYISO's posted files, recognised by their header and turned into our feeds."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import polars as pl

from tccsettle.books import Books
from tccsettle.feeds import definitions
from tccsettle.schema import HOUR, Column, Table, number, text

_ROUNDING = 0.05  # dollars: three posted components, each rounded to the cent


@dataclass(frozen=True)
class Posting:
    layout: Table
    feed: definitions.Feed
    convert: Callable[[pl.DataFrame, Books], pl.DataFrame]


def _titled(column: Column, *headers: str) -> Column:
    return replace(column, headers=headers)


def _prices(posted: pl.DataFrame, books: Books) -> pl.DataFrame:
    """NYISO posts LBMP = energy + losses - congestion, the opposite of the tariff's sign."""
    prices = posted.with_columns(congestion=-pl.col("posted_congestion"))

    def off(sign: int) -> pl.Expr:
        energy = pl.col("lbmp") - pl.col("losses") - sign * pl.col("congestion")
        return (energy - energy.median().over("hour")).abs() > _ROUNDING

    if (wrong := prices.filter(off(1))).height:
        books.findings.block(
            wrong,
            "posted_congestion",
            "the congestion column's sign is the reverse of what this header means; use the file as posted"
            if prices.filter(off(-1)).is_empty()
            else "LBMP less losses and congestion is not this hour's energy price; download the file again",
        )
    known = pl.col("location").is_in(books["locations"]["location"].implode())
    if unknown := sorted(prices.filter(~known)["location"].unique()):
        books.findings.notice(f"{len(unknown)} posted price names are not in locations, such as {unknown[0]}")
    return prices.filter(known.fill_null(True))


POSTINGS = (
    Posting(
        Table(
            "damlbmp",
            "Day-Ahead zonal or generator prices.",
            (
                _titled(HOUR, "Time Stamp"),
                _titled(text("location", "The posted name."), "Name"),
                _titled(number("lbmp", "The whole price."), "LBMP ($/MWHr)"),
                _titled(number("losses", "Its losses component."), "Marginal Cost Losses ($/MWHr)"),
                _titled(number("posted_congestion", "Its congestion component."), "Marginal Cost Congestion ($/MWHr)"),
            ),
            key=("hour", "location"),
        ),
        definitions.DAM_PRICES,
        _prices,
    ),
)
