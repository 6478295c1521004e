"""How a table is defined. Readers, gates, Dagster's column schemas and the docs all come from these."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import polars as pl

from tccsettle.core.months import INSTANT

Kind = Literal[
    "text", "number", "fraction", "percent", "integer", "boolean", "date", "month", "time", "dollars", "cents"
]

_DTYPES: dict[Kind, pl.DataType] = {
    "text": pl.String(),
    "number": pl.Float64(),
    "fraction": pl.Float64(),
    "percent": pl.Float64(),
    "dollars": pl.Float64(),
    "integer": pl.Int64(),
    "boolean": pl.Boolean(),
    "date": pl.Date(),
    "month": pl.Date(),
    "time": INSTANT,
    "cents": pl.Decimal(18, 2),
}
_UNSIGNED_ZERO = pl.when(pl.col(pl.Float64) == 0).then(0.0).otherwise(pl.col(pl.Float64)).name.keep()


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    optional: bool = False  # a feed may omit it, and any cell may be empty
    choices: tuple[str, ...] = ()
    least: float | None = None
    most: float | None = None
    default: str | None = None  # what an empty keyword means
    headers: tuple[str, ...] = ()  # other titles that a file may give it
    padded: bool = False  # its text keeps any runs of spaces

    @property
    def dtype(self) -> pl.DataType:
        return _DTYPES[self.kind]

    def named(self, name: str, meaning: str | None = None) -> "Column":
        return replace(self, name=name, meaning=meaning or self.meaning)


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = field(default=(), kw_only=True)

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.dtype for column in self.columns})

    def empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)

    def widened(self, stored: pl.DataFrame) -> pl.DataFrame:
        """Rows with the columns that they omit, or that a later release added, left empty."""
        has = stored.schema
        if omitted := [pl.lit(c.default, c.dtype).alias(c.name) for c in self.columns if c.name not in has]:
            stored = stored.with_columns(omitted)
        return self._typed(stored)

    def _typed(self, frame: pl.DataFrame) -> pl.DataFrame:
        own = frame[self.schema.names()]
        return own if own.dtypes == self.schema.dtypes() else own.cast(self.schema)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """This table's columns and types, in an order that does not depend on the order of any input."""
        typed = self._typed(frame)
        if typed.height and pl.Float64 in typed.dtypes:
            typed = typed.with_columns(_UNSIGNED_ZERO)
        return typed.sort(list(dict.fromkeys([*self.key, *self.schema]))) if typed.height > 1 else typed

    def concat(self, parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
        """This table from any number of parts, or from none."""
        return self.conform(pl.concat([self.empty(), *map(self._typed, parts)]))


def text(name: str, meaning: str, *, optional: bool = False) -> Column:
    return Column(name, "text", meaning, optional)


def keyword(name: str, meaning: str, *choices: str) -> Column:
    return Column(name, "text", meaning, choices=choices)


def number(name: str, meaning: str, *, optional: bool = False, least: float | None = None) -> Column:
    return Column(name, "number", meaning, optional, least=least)


def dollars(name: str, meaning: str) -> Column:
    return Column(name, "dollars", meaning)


def flag(name: str, meaning: str) -> Column:
    return Column(name, "boolean", meaning)


HOUR = Column("hour", "time", "The hour's beginning.")
ROUND = text("round_id", "The auction round.")
CONSTRAINT = text("constraint_id", "The constraint.")
FACILITY = text("facility", "The transmission facility.")
OWNER = text("owner", "The Transmission Owner.")
HOLDER = text("holder", "The Primary Holder.")
PATH = (text("poi", "Point of Injection: a location."), text("pow", "Point of Withdrawal: a location."))
SOURCE = (
    text("source_file", "The input file that the row came from."),
    Column("source_row", "integer", "Its row there, counted as a spreadsheet would."),
)
SOURCE_NAMES = [column.name for column in SOURCE]
