"""A step: one function from the tables that its signature names to the tables that it makes."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from tccsettle.core.cache import Cache, Entry
from tccsettle.core.findings import FINDINGS, Findings
from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.month_tables import Frames, MonthTables, narrowings, parameters, reads, tables_behind
from tccsettle.core.months import Month
from tccsettle.core.schema import Table
from tccsettle.core.shared import remembered
from tccsettle.core.terms import Cut, Term, terms_of

Made = pl.DataFrame | tuple[pl.DataFrame, ...] | Frames


@dataclass(frozen=True, eq=False)
class Step:
    function: Callable[..., Made]
    makes: tuple[Table, ...]
    by_term: bool = False  # it settles each term's rounds apart, on the tables of that term

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def formulas(self) -> str:
        """Its docstring, which is what an auditor reads in the lineage graph."""
        return inspect.getdoc(self.function) or ""

    def __call__(self, tables: MonthTables) -> Frames:
        """A step that works figures out returns a frame for each table. One that reads feeds returns them by name."""
        if MonthTables in parameters(self.function).values():  # which always runs, to see the files afresh
            read = tables.call(self.function)
            assert isinstance(read, dict)
            return {table.name: read[table.name] for table in self.makes}
        frames = {name: tables[name] for name in tables_behind(reads(self.function))}
        frames |= {name: _narrowed(frames[name], narrow) for name, narrow in narrowings(self.function).items()}
        if not self.by_term:
            return self._once(tables, tables.month, None, frames, tables.memo)
        parts = []
        for term, (cut, memo) in _cuts(tables.calendar).items():
            parts.append(self._once(tables, term.first, term, cut(frames), memo))
        return {table.name: table.concat(part[table.name] for part in parts) for table in self.makes if all(parts)}

    def _once(
        self, tables: MonthTables, month: Month, term: Term | None, frames: Frames, memo: dict[Any, Any]
    ) -> Frames:
        found = Findings(lenient=tables.findings.lenient)
        cache = Cache() if self.function.__closure__ else tables.cache  # it holds more than it says
        try:
            made = dict(cache.once(_worked, self, month, term, frames, found.lenient, findings=found, memo=memo).frames)
        except BaseException:
            tables.findings.include(found.frame)
            raise
        tables.findings.include(made.pop(FINDINGS.name))
        tables.findings.lacking |= found.lacking
        return made


@remembered
def _narrowed(rows: pl.DataFrame, narrow: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
    return narrow(rows)


@remembered
def _cuts(calendar: MonthCalendar) -> dict[Term, tuple[Cut, dict[Any, Any]]]:
    """Each term has shared objects of its own."""
    return {term: (Cut(term, calendar), {}) for term in terms_of(calendar.valid)}


def _worked(
    step: Step,
    month: Month,
    term: Term | None,
    frames: Frames,
    lenient: bool,
    *,
    findings: Findings,
    memo: dict[Any, Any],
) -> Entry:
    """A step sees only these arguments, so they are all that it can consume."""
    given = {name: term for name, kind in parameters(step.function).items() if kind is Term}
    made = MonthTables(month, frames, findings, memo=memo).call(step.function, **given)
    assert not isinstance(made, dict)
    tables = () if findings.blocked else zip(step.makes, made if isinstance(made, tuple) else (made,), strict=True)
    results = {table.name: table.conform(frame) for table, frame in tables}
    return Entry(results | {FINDINGS.name: findings.frame}, lasts=not (findings.blocked or findings.lacking))


def step(*makes: Table, by_term: bool = False) -> Callable[[Callable[..., Made]], Step]:
    return lambda function: Step(function, makes, by_term)
