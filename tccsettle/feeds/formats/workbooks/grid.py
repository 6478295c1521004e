"""A sheet's cells as the text that they show, under its header."""

from datetime import datetime

import polars as pl

from tccsettle.feeds.formats.sheets import TITLE_ROWS, Score, Sheet, exact, numbered
from tccsettle.feeds.formats.workbooks.layout import Layout, extent

_EPOCH = datetime(1899, 12, 30)
_DAY = 86_400_000  # milliseconds
_DAYS = (-693_593, 2_958_466)  # the years 1 to 9999


def as_sheet(layout: Layout, score: Score) -> Sheet:
    rows, columns = extent(layout.name, layout.cells)
    cells, row = _dated(layout).sort("row", maintain_order=True), pl.col("row")
    top = _grid(_shown(cells.filter(row < TITLE_ROWS)), layout, min(rows, TITLE_ROWS), columns)
    head = top.select(pl.col(pl.String)).rows()
    at = max(range(len(head)), key=lambda at: (score(head[at]), any(head[at]), -at))
    # A date in a title has no say in how the column under it is read.
    shown = pl.concat(_shown(cells.filter(side)) for side in (row <= at, row > at))
    grid = _grid(shown, layout, rows, columns)
    head = grid.select(pl.col(pl.String)).head(at + 1).rows()
    hidden = cells.filter("hidden")["row"].n_unique()
    return Sheet(
        head[at],
        at + 1,
        numbered(grid.slice(at + 1), at + 2),
        head[:at],
        layout.name,
        remarks=[f"{hidden:,} rows are hidden or filtered out, and count like the rest"] * (hidden > 0),
        hidden=layout.hidden,
        days_behind=layout.days_behind,
    )


def _dated(layout: Layout) -> pl.DataFrame:
    """Gives each date or time its `moment`, in place of a value. A time of day falls on 1899-12-31 in any workbook."""
    word, value = pl.col("word"), pl.col("value")
    is_date = pl.col("shows").is_in(["month", "day", "time"]) & value.is_not_null()
    days = value + pl.when(value < 60).then(1).otherwise(layout.days_behind)  # Excel counts a 29 February 1900
    since = pl.when(is_date & days.is_between(*_DAYS, closed="left")).then(days * _DAY).round().cast(pl.Int64)
    written = pl.when("iso").then(word.str.replace("^([0-9-]{10})$", "${1}T00:00:00"))
    return layout.cells.with_columns(
        moment=pl.coalesce(
            pl.lit(_EPOCH, pl.Datetime("ms")) + since.cast(pl.Duration("ms")),
            written.str.to_datetime("%Y-%m-%dT%H:%M:%S%.f", time_unit="ms", strict=False),
        ),
        word=pl.when(is_date).then(pl.lit("#####")).when(word != "").then(word),  # shown if it is past any date
        value=pl.when(~is_date).then(value),
    )


def _shown(cells: pl.DataFrame) -> pl.DataFrame:
    """A percent has its sign. A column of plain dates has no times, and one of plain months no days."""
    value, shows, moment = pl.col("value"), pl.col("shows"), pl.col("moment")
    midnight, is_month = moment == moment.dt.truncate("1d"), shows == "month"
    days_only = (moment.is_null() | ((shows != "time") & midnight)).all().over("column")
    months_only = (~is_month | (midnight & (moment.dt.day() == 1))).all().over("column")
    text = moment.dt.to_string("%Y-%m-%d %H:%M:%S%.f")
    date = pl.when(is_month & months_only).then(text.str.head(7)).when(days_only).then(text.str.head(10))
    number = (
        pl.when(shows == "percent")
        .then((value * 100).round(12).cast(pl.String).str.strip_suffix(".0") + "%")
        .when(value == value.floor())
        .then(pl.coalesce(value.cast(pl.Int64, strict=False).cast(pl.String), value.cast(pl.String)))
        .otherwise(value.round(9).cast(pl.String).str.strip_suffix(".0"))
    )
    return cells.lazy().select("row", "column", "value", word=pl.coalesce(date, text, number, "word")).collect()


def _grid(cells: pl.DataFrame, layout: Layout, rows: int, columns: int) -> pl.DataFrame:
    """The sheet from cell A1. A cell merged down speaks for each of its rows; one merged across stays in its column."""
    tops: dict[int, dict[int, int]] = {}
    for top, bottom, left in layout.merged:
        if left < columns and top < bottom:
            tops.setdefault(left, {}).update(dict.fromkeys(range(top + 1, min(bottom + 1, rows)), top))
    by_column = cells.partition_by("column", as_dict=True)
    every = pl.select(row=pl.int_range(rows, dtype=pl.Int64))
    grid: dict[str, pl.Series] = {}
    for at in range(columns):
        sources = every.select(pl.col("row").replace(tops[at])) if at in tops else every
        own = by_column.get((at,), cells.clear()).unique("row", keep="last")
        found = sources.join(own, "row", "left", maintain_order="left")
        grid[str(at)], grid[exact(at)] = found["word"], found["value"]
    return pl.DataFrame(grid)
