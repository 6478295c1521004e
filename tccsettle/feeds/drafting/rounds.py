"""The auction calendar, from the title lines and periods of the award and nodal price reports."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from tccsettle.core.months import Month
from tccsettle.core.rounds import Calendar, Round
from tccsettle.feeds.columns.times import parse_dates

_CAPACITY = 10.0  # percent, for a round of a Centralized TCC Auction, which usually has about eight
_WHEN = re.compile(
    r"(?im)^\W*(spring|summer|autumn|fall|winter|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)\W+([0-9]{4})\b"
)
_MONTHLY = re.compile(r"(?i)reconfiguration|balance.of.period|monthly")
_AUCTION = re.compile(rf"{_MONTHLY.pattern}|centralized|capability period")


def _number(pattern: str, titles: Sequence[str]) -> int | None:
    return int(found[1]) if (found := re.search(rf"(?i)\b{pattern}\W*([0-9]{{1,3}})\b", "\n".join(titles))) else None


def called(titles: Sequence[str]) -> tuple[str, int | None, int]:
    """The auction's season or month, and the round's number and stage. Other title lines say nothing of the round."""
    when = _WHEN.findall("\n".join(titles))  # a monthly auction's month follows its season
    stage = 2 if _number("stage", titles) == 2 else 1
    return "-".join(when[-1]).lower() if when else "", _number("round", titles), stage


def version_of(titles: Sequence[str]) -> int:
    return _number("version", titles) or 0


def posted_on(titles: Sequence[str]) -> date | None:
    written = [found[1].strip() for title in titles if (found := re.search(r"(?i)posted\W*(.+)", title))]
    return next(iter(parse_dates(pl.Series(written, dtype=pl.String)).drop_nulls()), None)


def round_of(titles: Sequence[str], first_day: date, last_day: date) -> tuple[Round, str] | None:
    """The round that sold one period of a report, and why that is a guess. None if no round can have that period."""
    first, last = Month.of(first_day), Month.of(last_day)
    months, kinds = len(first.through(last)), [title for title in titles if _AUCTION.search(title)]
    monthly = any(map(_MONTHLY.search, kinds)) if kinds else months == 1
    if (first.first_day, last.last_day) != (first_day, last_day) or not 1 <= months <= (1 if monthly else 600):
        return None
    kind = "reconfiguration" if monthly else "centralized"
    when, number, stage = called(titles)
    when = when or str(first)
    name = f"{first}-{months}m-{when}" + "-stage-2" * (stage == 2) + (f"-r{number}" if number else "")
    posted = posted_on(titles)
    held_on = posted or (first + (-1 if monthly else -2 if months <= 6 else -3)).first_day
    why = (
        "held_on is the day on which its report was posted"
        if posted
        else "its report has no date, so held_on is made up"
    )
    return Round(name, f"{when}-{kind}", kind, held_on, first, months, stage, 100.0), why


def number_of(round_: Round) -> int | None:
    """Its place in its auction, if its name still has that."""
    return int(found[1]) if (found := re.search("-r([0-9]{1,2})$", round_.round_id)) else None


def absent_rounds(calendar: Calendar, month: Month) -> Iterator[str]:
    """The rounds that the calendar lacks, though every month has them or the other rounds' numbers point to them."""
    valid = calendar.valid_in(month)
    if not any(round_.six_month for round_ in valid):
        yield "six-month round"
    if not any(round_.reconfiguration and Month.of(round_.held_on) >= month + -1 for round_ in valid):
        yield f"Balance-of-Period or Reconfiguration Auction held in {month + -1}"
    for auction in dict.fromkeys(round_.auction for round_ in valid if not round_.reconfiguration):
        numbers = {number for round_ in calendar.of_auction(auction) if (number := number_of(round_))}
        if skipped := sorted(set(range(1, max(numbers, default=0))) - numbers):
            yield f"round {' or '.join(map(str, skipped))} of {auction}"


def round_rows(new: dict[Round, str], calendar: Calendar) -> list[dict[str, object]]:
    """No report gives a round's capacity. A placeholder leaves room for the auction's other rounds."""
    rows: list[dict[str, object]] = []
    for round_, why in sorted(new.items(), key=lambda item: (item[0].held_on, item[0].round_id)):
        if not round_.reconfiguration:
            left = 100 - sum(other.capacity_pct for other in calendar.of_auction(round_.auction))
            share = left / sum(other.auction == round_.auction for other in new)
            round_ = replace(round_, capacity_pct=max(0.0, min(_CAPACITY, share // 0.01 / 100)))
            why += "; no report gives capacity_pct, which moves auction revenue but no Day-Ahead charge"
        rows.append({**vars(round_), "first_month": round_.first.first_day, "review": why})
    return rows
