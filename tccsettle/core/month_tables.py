"""A month's tables by name, and how a function's signature draws on them."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

import polars as pl

from tccsettle.core.cache import Cache
from tccsettle.core.findings import Findings
from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.months import Month
from tccsettle.core.schema import Table
from tccsettle.core.scope import Scope
from tccsettle.core.settings import SETTINGS, Settings, settings_in
from tccsettle.core.shared import Shared
from tccsettle.core.terms import Term

Frames = dict[str, pl.DataFrame]
Source = Callable[["MonthTables", str], Frames]  # reads one part of the feeds
_BEHIND: dict[type, str | type[Shared]] = {Settings: SETTINGS.name, Term: MonthCalendar}
_T = TypeVar("_T")
_S = TypeVar("_S", bound=Shared)


def stored(tables: "MonthTables", part: str) -> Frames:
    return dict(tables.frames)


def _is_shared(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Shared)


@cache
def parameters(function: Callable[..., object]) -> dict[str, Any]:
    kinds = {name: parameter.annotation for name, parameter in inspect.signature(function).parameters.items()}
    return {name: get_args(kind)[0] if get_origin(kind) is Annotated else kind for name, kind in kinds.items()}


@cache
def narrowings(function: Callable[..., object]) -> dict[str, Callable[[pl.DataFrame], pl.DataFrame]]:
    """A step that asks for `Annotated[DataFrame, narrow]` gets only that part of the table, and depends on no more."""
    asked = inspect.signature(function).parameters.items()
    return {name: get_args(each.annotation)[1] for name, each in asked if get_origin(each.annotation) is Annotated}


def reads(function: Callable[..., object]) -> tuple[str | type[Shared], ...]:
    """What a signature asks for: a table by its parameter's name, and a shared object by its type."""
    asked = (
        name if kind is pl.DataFrame else _BEHIND.get(kind, kind)
        for name, kind in parameters(function).items()
        if kind in (pl.DataFrame, *_BEHIND) or _is_shared(kind)
    )
    return tuple(dict.fromkeys(asked))


def tables_behind(asked: Iterable[str | type[Shared]]) -> tuple[str, ...]:
    """These tables, and those that these shared objects are made of."""
    parts = ((each,) if isinstance(each, str) else tables_behind(reads(each)) for each in asked)
    return tuple(dict.fromkeys(name for names in parts for name in names))


@dataclass(frozen=True, eq=False)
class MonthTables:
    """The reader, the gates on feeds and the ledger look tables up here. A step is handed its own by `call`."""

    month: Month
    frames: Mapping[str, pl.DataFrame]
    findings: Findings = field(default_factory=Findings)
    cache: Cache = field(default_factory=Cache)
    source: Source = stored
    sealing: bool = False  # whether what is judged here may be sealed
    memo: dict[Any, Any] = field(default_factory=dict)  # what is costly to build twice

    def __getitem__(self, table: str) -> pl.DataFrame:
        return self.frames[table]

    def note(self, table: Table, rows: pl.DataFrame) -> None:
        """Keep rows that the reader finds on its way, for a table that is no feed."""
        self.memo.setdefault(table, []).append(table.widened(rows))

    def noted(self, table: Table) -> pl.DataFrame:
        return table.concat(self.memo.get(table, ()))

    def call(self, function: Callable[..., _T], **given: object) -> _T:
        """Call a function with what its signature asks for, besides what is `given`."""
        asked = parameters(function).items()
        return function(**given, **{name: self._argument(name, kind) for name, kind in asked if name not in given})

    def _argument(self, name: str, kind: Any) -> object:
        if kind is pl.DataFrame:
            return self[name]
        if kind is Settings:
            return self.settings
        if _is_shared(kind):
            return self.shared(kind)
        own = {Month: self.month, Findings: self.findings, MonthTables: self}
        if kind not in own:
            raise TypeError(f"the parameter {name} is no table; annotate it as a DataFrame, or as a Shared class")
        return own[kind]

    def shared(self, kind: type[_S]) -> _S:
        """It is built again only if one of its tables has been replaced."""
        parts = [self[name] for name in tables_behind([kind])]
        then, built = self.memo.get((kind, self.month), ((), None))
        if built is None or any(old is not new for old, new in zip(then, parts, strict=True)):
            self.memo[kind, self.month] = parts, (built := self.call(kind))
        return cast(_S, built)

    @cached_property
    def settings(self) -> Settings:
        return settings_in(self[SETTINGS.name], self.month)

    @cached_property
    def hours(self) -> pl.DataFrame:
        return self.month.hours()

    @property
    def calendar(self) -> MonthCalendar:
        return self.shared(MonthCalendar)

    @property
    def scope(self) -> Scope:
        return self.shared(Scope)
