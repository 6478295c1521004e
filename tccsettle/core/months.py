"""Market time: New York months, their hours, and the on-peak period."""

import re
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import lru_cache
from typing import Self

import polars as pl

NEW_YORK = "America/New_York"
INSTANT = pl.Datetime("us", NEW_YORK)
ISO_8601 = "%Y-%m-%dT%H:%M:%S%:z"
ALL_HOURS, ON_PEAK, OFF_PEAK = PERIODS = ("all", "on_peak", "off_peak")


@dataclass(frozen=True, order=True)
class Month:
    year: int
    number: int
    days: int | None = field(default=None, compare=False)  # in a month to date, `hours` has only so many

    @staticmethod
    def is_written(text: str) -> bool:
        return bool(re.fullmatch(r"(19|2[01])[0-9]{2}-(0[1-9]|1[0-2])", text))

    @classmethod
    def parse(cls, text: str) -> Self:
        if not cls.is_written(text):
            raise ValueError(f"{text!r} is not a month: write it as YYYY-MM, such as 2024-11")
        return cls(int(text[:4]), int(text[5:]))

    @classmethod
    def of(cls, day: date) -> Self:
        return cls(day.year, day.month)

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"

    def __add__(self, months: int) -> "Month":
        year, number = divmod(self.year * 12 + self.number - 1 + months, 12)
        return Month(year, number + 1)

    @property
    def first_day(self) -> date:
        return date(self.year, self.number, 1)

    @property
    def last_day(self) -> date:
        return (self + 1).first_day - timedelta(days=1)

    @property
    def capability_period(self) -> "Month":
        """The May or November that starts this month's Capability Period."""
        return self + -((self.number - 5) % 6)

    def through(self, last: "Month") -> list["Month"]:
        return [self + step for step in range((last.year - self.year) * 12 + last.number - self.number + 1)]

    def to_date(self, day: date) -> "Month":
        """The same month, with only its hours up to the end of this day."""
        return replace(self, days=day.day if self.first_day <= day < self.last_day else None)

    def hours(self, months: int = 1) -> pl.DataFrame:
        """Each hour's beginning, with its day and period (19.8.4: on-peak is 07:00 to 23:00, Monday to Friday)."""
        return _hours(self.first_day, self.first_day + timedelta(self.days) if self.days else (self + months).first_day)


@lru_cache(maxsize=64)
def _hours(first: date, end: date) -> pl.DataFrame:
    hours = pl.datetime_range(first, end, "1h", closed="left", time_zone=NEW_YORK, eager=True)
    clock = pl.col("hour").dt
    on_peak = (clock.weekday() <= 5) & clock.hour().is_between(7, 22)
    return pl.DataFrame({"hour": hours.cast(INSTANT)}).with_columns(
        day=clock.date(), period=pl.when(on_peak).then(pl.lit(ON_PEAK)).otherwise(pl.lit(OFF_PEAK))
    )


def overlaps(first: date | pl.Expr, last: date | pl.Expr, start: str = "valid_from", end: str = "valid_to") -> pl.Expr:
    """Whether a row's inclusive dates touch the days from `first` to `last`. An empty date is open-ended."""
    return (pl.col(start).is_null() | (pl.col(start) <= last)) & (pl.col(end).is_null() | (pl.col(end) >= first))


def in_period(period: str | pl.Expr, column: str = "period") -> pl.Expr:
    """Whether a TCC applies in an on-peak or off-peak hour."""
    return (pl.col(column) == ALL_HOURS) | (pl.col(column) == period)


def periods_in(rows: pl.DataFrame) -> list[str]:
    """The periods to work out apart. All hours are one period, unless a row tells on-peak from off-peak."""
    return [ALL_HOURS] if (rows["period"] == ALL_HOURS).all() else [ON_PEAK, OFF_PEAK]
