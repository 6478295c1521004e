"""Which rounds a month depends on. One month is self-contained, so backfills need no order."""

from datetime import date

import polars as pl

from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.months import Month, overlaps
from tccsettle.core.rounds import LONG_ISLAND_YEAR, Round
from tccsettle.core.settings import Settings
from tccsettle.core.shared import Shared
from tccsettle.core.zones import LONG_ISLAND, zone_of

HISTORIC = "historic_fixed_price"


def whole_years(rights: pl.DataFrame, *same: str) -> pl.DataFrame:
    """A row with no payment that follows another on its path is the rest of that one's year, as after a sale.

    It must match that row in the `same` columns too.
    """
    if not (rights["payment"] == 0).any():
        return rights
    on, rights = [*same, "poi", "pow", "next_day"], rights.with_columns(next_day=pl.col("valid_to").dt.offset_by("1d"))
    rest = rights.filter(payment=0).with_columns(next_day="valid_from").join(rights, on, "semi")
    rights = rights.join(rest, "right_id", "anti", maintain_order="left")
    rest = rest.filter(pl.col("valid_to") >= pl.col("valid_from")).group_by(on).agg(until=pl.col("valid_to").max())
    while (joined := rights.join(rest, on, "left", maintain_order="left"))["until"].is_not_null().any():
        last = pl.coalesce("until", "valid_to")
        rights = joined.with_columns(valid_to=last, next_day=last.dt.offset_by("1d")).drop("until")
    return rights.drop("next_day")


def historic_rights(rights: pl.DataFrame, locations: pl.DataFrame) -> pl.DataFrame:
    """Historic Fixed Price TCCs, each with the Capability Period in which it takes effect."""
    start = pl.col("valid_from")
    on_long_island = locations.filter(zone_of(pl.col("zone")) == LONG_ISLAND)["location"]
    return whole_years(rights.filter(pl.col("kind") == HISTORIC, start.is_not_null())).with_columns(
        capability_period=start.dt.month_start().dt.offset_by(pl.format("-{}mo", (start.dt.month() + 1) % 6)),
        long_island_2013=pl.col("pow").is_in(on_long_island.implode())
        & (start == LONG_ISLAND_YEAR.first_day)
        & (pl.col("valid_to") >= (LONG_ISLAND_YEAR + 11).last_day),
    )


class Scope(Shared, asset="rounds_in_scope"):
    """The rounds that the month depends on, and the Historic Fixed Price TCCs of B-30 that bring some of them in."""

    historic: list[Round]  # they allocate the revenue of Historic Fixed Price TCCs
    priced: list[Round]  # those, the ones valid in the month, and any whose prices B-31 borrows
    fixed: list[Round]  # not valid in the month, but their awards were fixed in one of those
    spare: list[Round]  # expired; their prices matter only if B-28 falls back on B-29

    def __init__(self, calendar: MonthCalendar, rights: pl.DataFrame, locations: pl.DataFrame) -> None:
        month, valid = calendar.month, calendar.valid
        self.calendar = calendar
        self.fixed_price = fixed_price = historic_rights(rights, locations)
        current = fixed_price.filter(
            overlaps(month.first_day, month.last_day)
            | pl.col("capability_period").is_between((month + -11).first_day, month.first_day)
        )
        historic = {r for period in current["capability_period"].unique() for r in calendar.one_year(Month.of(period))}
        priced = {*valid, *historic}
        if fixed_price["long_island_2013"].any() and any(round_.first == LONG_ISLAND_YEAR for round_ in historic):
            priced.update(calendar.long_island_prices() or ())
        fixed = {other for round_ in {*valid, *historic} for other in calendar.before(round_)}
        fixed |= {other for round_ in valid if round_.first == month for other in calendar.overlapping(round_)}
        fixed -= priced
        spare = {other for round_ in valid for other in calendar.last_six_month(round_.first)} - priced
        self.historic, self.priced, self.fixed, self.spare = (
            [round_ for round_ in calendar.rounds if round_ in rounds] for rounds in (historic, priced, fixed, spare)
        )

    @property
    def consulted(self) -> list[Round]:
        """Every row of the calendar that the month reads: its rounds' whole auctions, and what was outstanding then."""
        calendar, auctions = self.calendar, {round_.auction for round_ in (*self.priced, *self.fixed, *self.spare)}
        outstanding = {other for round_ in calendar.booked for other in calendar.outstanding(round_.auction)}
        return [round_ for round_ in calendar.rounds if round_.auction in auctions or round_ in outstanding]

    @property
    def settings(self) -> list[Settings]:
        """Those in force in the month, and when each of its rounds began."""
        calendar = self.calendar
        return [calendar.settings, *(calendar.settings_in(round_.first) for round_ in calendar.valid)]

    @property
    def span(self) -> tuple[date, date]:
        """The days that the month depends on: from the first of its earliest round to its own last."""
        month = self.calendar.month
        return min([month, *(round_.first for round_ in self.priced)]).first_day, month.last_day
