"""A step: one function from the tables that its signature names to the tables that it makes."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from tccsettle.core.month_tables import Frames, MonthTables, narrowings
from tccsettle.core.schema import Table

Made = pl.DataFrame | tuple[pl.DataFrame, ...] | Frames


@dataclass(frozen=True, eq=False)
class Step:
    function: Callable[..., Made]
    makes: tuple[Table, ...]

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def formulas(self) -> str:
        """Its docstring, which is what an auditor reads in the lineage graph."""
        return inspect.getdoc(self.function) or ""

    def narrowed(self, tables: MonthTables) -> Frames:
        return {name: narrow(tables[name]) for name, narrow in narrowings(self.function).items()}

    def __call__(self, tables: MonthTables) -> Frames:
        """A step that works figures out returns a frame for each table. One that reads feeds returns them by name."""
        made = tables.call(self.function, **self.narrowed(tables))
        if isinstance(made, dict):
            return {table.name: made[table.name] for table in self.makes}
        if tables.findings.blocked:
            return {}
        frames = made if isinstance(made, tuple) else (made,)
        return {table.name: table.conform(frame) for table, frame in zip(self.makes, frames, strict=True)}


def step(*makes: Table) -> Callable[[Callable[..., Made]], Step]:
    return lambda function: Step(function, makes)
