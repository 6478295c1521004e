"""A round is settled once, for all the months of its term.

The rounds of one term are settled together, on tables that hold only what they consume, as their first month has it.
Every month of the term cuts the same tables from its own, so it finds the same work in the cache.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from tccsettle.core.branch_ends import buses_of
from tccsettle.core.months import Month, overlaps
from tccsettle.core.rounds import Calendar, Round, in_folder, of_rounds
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.shared import remembered

_TRADES = ("round_awards", "round_releases")
_PLACES = ("locations", "facilities", "round_facilities")
_MODEL = ("round_facilities", "round_outages", "round_par_schedules", "round_limits")


@dataclass(frozen=True)
class Term:
    """The rounds that begin and end together, in the order held."""

    rounds: tuple[Round, ...]

    @property
    def first(self) -> Month:
        return self.rounds[0].first


def terms_of(rounds: list[Round]) -> list[Term]:
    spans = dict.fromkeys((round_.first, round_.months) for round_ in rounds)
    return [Term(tuple(round_ for round_ in rounds if (round_.first, round_.months) == span)) for span in spans]


@dataclass(frozen=True, eq=False)
class Cut:
    """Cuts a month's tables down to those of one of its terms."""

    term: Term
    calendar: Calendar

    @cached_property
    def _modelled(self) -> list[Round]:
        """Its own rounds, and those whose models can be their base cases. Every month of the term has these whole."""
        return [*self.term.rounds, *(other for own in self.term.rounds for other in self.calendar.spanning(own))]

    @cached_property
    def _traded(self) -> list[Round]:
        """Those, and the rounds whose TCCs were fixed in them."""
        return [*self._modelled, *(other for own in self._modelled for other in self.calendar.before(own))]

    def __call__(self, frames: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
        cut = {name: self._table(name, rows) for name, rows in frames.items()}
        if "dam_facilities" in frames and not self._has_every_bus(*(cut[name] for name in _PLACES)):
            cut |= {name: frames[name] for name in ("round_facilities", "dam_facilities")}  # which say where it joins
        if "earlier_ownership" in frames:
            cut |= self._as_billed(frames["initial_ownership"], frames["earlier_ownership"])
        return cut

    @remembered
    def _as_billed(self, initial: pl.DataFrame, earlier: pl.DataFrame) -> dict[str, pl.DataFrame]:
        """The ownership that its first month holds, and that month's earlier ones, wherever each is cited from."""
        first, firsts = str(self.term.first), [str(round_.first) for round_ in self._modelled]
        own = earlier.filter(month=first).drop("month")
        held = {
            "initial_ownership": own if own.height else initial,
            "earlier_ownership": earlier.filter(pl.col("month").is_in(firsts), pl.col("month") != first),
        }
        uncited = [pl.lit(None, initial.schema[name]).alias(name) for name in SOURCE_NAMES]
        return {name: rows.with_columns(uncited) for name, rows in held.items()}

    @remembered
    def _has_every_bus(self, locations: pl.DataFrame, facilities: pl.DataFrame, own: pl.DataFrame) -> bool:
        models = [*own.partition_by("round_id"), *[facilities] * bool(facilities.height)]
        return all(locations["bus"].is_in(buses_of(model)).all() for model in models)

    @remembered
    def _table(self, name: str, rows: pl.DataFrame) -> pl.DataFrame:
        """A table that is the same in every month stays the same object, so that what is built on it is shared."""
        own = self.term.rounds
        if name == "rounds":
            return rows.filter(pl.col("auction").is_in([round_.auction for round_ in self._traded]))
        if name == "rights":
            first = min(round_.first for round_ in self._traded)
            return rows.filter(overlaps(first.first_day, own[0].last.last_day))
        if name == "feed_files":
            return rows.filter(in_folder(*(f"auctions/{round_.round_id}" for round_ in own)))["feed", "file", "status"]
        if name == "dam_facilities":
            return rows.clear()
        if "round_id" in rows.columns:
            return of_rounds(rows, self._traded if name in _TRADES else self._modelled if name in _MODEL else own)
        return rows
