"""A folder that is held in memory while mess is added to it, and the ways in which its tables are saved."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from random import Random

import polars as pl
import xlsxwriter
import xlwt

from benchmarks.mess.market import TIME
from tccsettle.core.months import NEW_YORK

Grid = Sequence[Sequence[object]]
Save = Callable[[Path, pl.DataFrame], object]
DATE = "%Y-%m-%d"


class Unfit(Exception):
    """This folder has no feed left that can take this kind of mess."""


def one(rng: Random, words: str) -> str:
    return rng.choice(words.split("|"))


def written_as(rows: pl.DataFrame, style: str) -> list[str]:
    """The columns whose values are all times or dates in this style."""
    full = (c for c in rows if c.dtype == pl.String and c.count())
    return [c.name for c in full if c.str.to_datetime(style, strict=False).count() == c.count()]


def times(rows: pl.DataFrame) -> pl.Expr:
    """Each column of times, by New York's clock."""
    return pl.col(written_as(rows, TIME)).str.to_datetime(TIME)


def typed(rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.with_columns(times(rows).dt.replace_time_zone(NEW_YORK), pl.col(written_as(rows, DATE)).str.to_date())
    for dtype in (pl.Int64, pl.Float64):
        for column in rows.select(pl.col(pl.String)):
            with suppress(pl.exceptions.InvalidOperationError):
                rows = rows.with_columns(column.cast(dtype) if column.count() and "NaN" not in column else column)
    return rows


def grid(rows: pl.DataFrame) -> list[list[object]]:
    cells = ([v.replace(tzinfo=None) if isinstance(v, datetime) else v for v in row] for row in typed(rows).rows())
    return [list(rows.columns), *cells]


def workbook(path: Path, sheets: dict[str, Grid], dates: str = "m/d/yyyy", hidden: str = "", mac: bool = False) -> None:
    """`dates` is the format of date cells, and `mac` counts days from 1904."""
    old = path.suffix.lower() == ".xls"
    book = xlwt.Workbook() if old else xlsxwriter.Workbook(path, {"date_1904": mac})
    shown = {date: dates, datetime: dates if dates == "General" else "m/d/yyyy h:mm", object: "General"}
    styles = {k: xlwt.easyxf("", v) if old else book.add_format({"num_format": v}) for k, v in shown.items()}
    for name, cells in sheets.items():
        sheet = book.add_sheet(name) if old else book.add_worksheet(name)
        if name == hidden:
            sheet.hide()
        for r, row in enumerate(cells):
            for c, value in enumerate(row):
                if value is not None:
                    sheet.write(r, c, value, styles.get(type(value), styles[object]))
    book.save(path) if old else book.close()


def plainly(path: Path, rows: pl.DataFrame) -> None:
    """In the format that the name's ending stands for."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".parquet":
        typed(rows).write_parquet(path)
    elif path.suffix.startswith(".xls"):
        workbook(path, {"Sheet1": grid(rows)})
    else:
        path.write_text(rows.write_csv().removeprefix('""'))  # pandas leaves its index's empty title unquoted


@dataclass
class Feed:
    name: str
    path: Path  # without its ending
    clean: pl.DataFrame
    rows: pl.DataFrame
    ending: str = ".csv"  # empty for a folder
    save: Save = plainly
    claims: set[str] = field(default_factory=set)

    def add(self, title: str, values: Sequence[object], at: int | None = None) -> None:
        """A column of these values, repeated as far as is needed."""
        column = pl.Series(title, [values[n % len(values)] for n in range(self.rows.height)]).cast(pl.String)
        self.rows = self.rows.clone().insert_column(self.rows.width if at is None else at, column)

    def as_folder(self, files: dict[str, pl.DataFrame | str]) -> None:
        def save(path: Path, _: pl.DataFrame) -> None:
            for name, held in files.items():
                _put(path / name, held)

        self.ending, self.save = "", save

    def as_workbook(
        self, sheets: dict[str, Grid], dates: str = "m/d/yyyy", hidden: str = "", mac: bool = False
    ) -> None:
        self.ending, self.save = ".xlsx", lambda path, _: workbook(path, sheets, dates, hidden, mac)


def _put(path: Path, held: pl.DataFrame | str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(held) if isinstance(held, str) else plainly(path, held)


class Folder:
    def __init__(self, tables: dict[str, pl.DataFrame]) -> None:
        names = {"auctions/spring_r1/prices": "clearing"}  # the one name that two feeds share
        self.feeds = [Feed(names.get(p, Path(p).name), Path(p), rows, rows) for p, rows in tables.items()]
        self.beside: dict[Path, pl.DataFrame | str] = {}
        self.is_holders = "tccs" in tables

    def take(self, rng: Random, names: str = "", claims: Collection[str] = ()) -> Feed:
        """One of these feeds, or any. No two kinds of mess may claim the same aspect of one feed."""
        free = [f for f in self.feeds if (not names or f.name in names.split()) and f.claims.isdisjoint(claims)]
        if not free:
            raise Unfit
        (feed,) = rng.choices(free, [3 if f.name in ("tccs", "awards", "outages") else 1 for f in free])
        feed.claims.update(claims)
        return feed

    def write(self, root: Path) -> dict[str, Path]:
        paths = {feed.name: root / f"{feed.path}{feed.ending}" for feed in self.feeds}
        for feed in self.feeds:
            paths[feed.name].parent.mkdir(parents=True, exist_ok=True)
            feed.save(paths[feed.name], feed.rows)
        for path, held in self.beside.items():
            _put(root / path, held)
        return paths
