"""Reads prices that are too many to hold: row by row in batches, and then against each other a month at a time."""

from collections.abc import Callable, Iterator
from pathlib import Path

import polars as pl

from tccsettle.core.months import Month
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.feeds.columns.rows import FILE
from tccsettle.feeds.finding.copies import less_repeats
from tccsettle.feeds.finding.paths import label, signature
from tccsettle.feeds.formats import DELIMITED
from tccsettle.feeds.formats.sheets import ROW
from tccsettle.feeds.nyiso.prices import CONGESTION
from tccsettle.feeds.parser import Content, Parser
from tccsettle.feeds.reader import Reader
from tccsettle.holders.sieve import POSTED, Sieve
from tccsettle.holders.spill import Spill, by_month
from tccsettle.tables.feeds.loose import PRICES

LARGE = 8_000_000  # bytes of text
_PACKED = 6  # about how many of them a byte of any other file holds
_CODED = pl.col("location", "ptid", FILE).cast(pl.Categorical)
_MANY = 100_000  # problems


def are_large(paths: list[Path]) -> bool:
    sizes = ((signature(path) or (0,))[0] * (1 if path.suffix.lower() in DELIMITED else _PACKED) for path in paths)
    return sum(sizes) > LARGE


def read(reader: Reader, paths: list[Path], suite: Callable[[pl.DataFrame], None], spill: Spill) -> pl.DataFrame:
    """Leave the checked rows in `spill`, and return enough of them to name each hour and each place."""
    account, outline = reader.account.of(PRICES.table), [PRICES.stored.empty()]
    for month, rows, as_spilt in _months(reader, paths, spill):
        codes = pl.col("location", "ptid").to_physical().cast(pl.Int64).fill_null(-1)
        hour, location, ptid = rows.select(pl.col("hour").to_physical() // 1_000_000, codes)
        lacking = any(rows[column.name].has_nulls() for column in PRICES.columns if not column.optional)
        # All that the suite asks, and far quicker. Two keys that packed alike would only cost time.
        if lacking or (hour * 2**24 + location).n_unique() < rows.height:
            rows, as_spilt = PRICES.filled(rows), False
            rows = less_repeats(PRICES, rows, sorted(rows[FILE].unique()), rows[SOURCE_NAMES].clear(), account)
            suite(rows)
            outline += [rows.unique("hour"), rows.unique(["location", "ptid"])]
        else:
            outline.append(PRICES.filled(rows[pl.concat([hour.arg_unique(), (location * 2**32 + ptid).arg_unique()])]))
        if not as_spilt:
            spill.replace(month, rows)
        if account.findings.counts()[0] > _MANY:  # each takes memory
            account.findings.problem(f"any prices after {month} were not compared; mend the other problems first")
            break
    return pl.concat(outline)


def parts(spill: Spill, month: Month) -> Iterator[pl.DataFrame]:
    """A month's rows, once `read` has checked them."""
    return (part.with_columns(CONGESTION) if "posted" in part else part for part in spill.parts(month))


def _packed(rows: pl.DataFrame) -> pl.DataFrame:
    """NYISO's rows, in few bytes. The sign check needs only LBMP less losses."""
    return rows.select(
        "hour",
        _CODED,
        pl.col(ROW).cast(pl.UInt32),
        pl.col("lbmp") - pl.col("losses"),
        "posted",
    )


def _months(reader: Reader, paths: list[Path], spill: Spill) -> Iterator[tuple[Month | None, pl.DataFrame, bool]]:
    """Each month's rows as the feed's, with their sign checked, and whether they are just those in `spill`."""
    account = reader.account.of(PRICES.table)
    sieve = Sieve(account, lambda rows: spill.add(_packed(rows)))
    sheets = sieve.sheets(paths)
    parser = Parser(PRICES, reader.tables, account, None, {"location": sieve.names}, None)
    layouts = parser.laid_out(list(_unsifted(reader, paths, sieve.whole)), sheets)
    for name in parser.unreadable:
        reader.refuse(PRICES.table, name)
    if void := sieve.files - (sheets.keys() - {*parser.unreadable}):  # read whole after all, or refused
        for month in spill.months:
            spill.replace(month, pl.concat(spill.parts(month)).filter(~pl.col(FILE).is_in(void)))
    if POSTED in layouts:
        spill.add(_packed(layouts.pop(POSTED)))
    rest = (PRICES.filled(parser.converted(layout, layouts.pop(layout))) for layout in list(layouts))
    others = by_month(pl.concat([PRICES.stored.empty(), *rest]))
    for month in sorted(spill.months | others.keys(), key=str):
        frames = [others[month]] if month in others else []
        if month in spill.months:
            frames.append(parser.converted(POSTED, pl.concat(spill.parts(month)).with_columns(losses=0.0)))
        rows = pl.concat(frame.select("hour", _CODED, pl.col(ROW).cast(pl.Int64), "congestion") for frame in frames)
        yield month, rows, month not in others


def _unsifted(reader: Reader, paths: list[Path], whole: set[Path]) -> Iterator[Content]:
    """The files that are to be read whole. The others are only noted."""
    for path in paths:
        name = label(Path(), path)
        if path not in whole:
            reader.streamed(PRICES.table, path)
            if name.lower().endswith(".zip"):
                reader.account.of(PRICES.table).read("folder", name, into="a zip")
        elif (data := reader.opened(PRICES.table, path)) is not None:
            yield name, data
