"""The auction calendar: which rounds count in a month, and how they relate (readings 5, 17 and 18)."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import polars as pl

from tccsettle.core.months import Month

LONG_ISLAND_YEAR = Month(2013, 11)  # B-31 prices Long Island TCCs of this year from other auctions


@dataclass(frozen=True)
class Round:
    round_id: str
    auction: str
    kind: str
    held_on: date
    first: Month
    months: int
    stage: int
    capacity_pct: float

    @property
    def last(self) -> Month:
        return self.first + (self.months - 1)

    @property
    def reconfiguration(self) -> bool:
        return self.kind == "reconfiguration"

    @property
    def six_month(self) -> bool:
        """A stage 1 round of a 6-month sub-auction."""
        return not self.reconfiguration and self.months == 6 and self.stage == 1

    @property
    def has_residuals(self) -> bool:
        """17.5.3.6: no other round has Auction Constraint Residuals."""
        return self.reconfiguration or self.six_month

    def valid_in(self, *months: Month) -> bool:
        return all(self.first <= month <= self.last for month in months)

    def rows(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.filter(pl.col("round_id") == self.round_id)


def of_rounds(frame: pl.DataFrame, rounds: Iterable[Round]) -> pl.DataFrame:
    return frame.filter(pl.col("round_id").is_in([round_.round_id for round_ in rounds]))


def _order(round_: Round) -> tuple[date, int, int, Month, str]:
    """Rounds held on one day run by falling duration, then stage, first month and name, with r2 before r10."""
    name = re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), round_.round_id)
    return round_.held_on, -round_.months, round_.stage, round_.first, name + round_.round_id


class Calendar:
    """Every round, in the order held."""

    def __init__(self, rounds: pl.DataFrame) -> None:
        columns = ("round_id", "auction", "kind", "held_on", "first_month", "months", "stage", "capacity_pct")
        rows = rounds.select(columns).drop_nulls().filter(pl.col("months").is_between(1, 600))
        distinct = rows.unique("round_id", keep="first", maintain_order=True).rows()
        self.rounds = sorted(
            (Round(r[0], r[1], r[2], r[3], Month.of(r[4]), r[5], r[6], r[7]) for r in distinct), key=_order
        )
        self._place = {round_.round_id: place for place, round_ in enumerate(self.rounds)}

    def __getitem__(self, round_id: str) -> Round:
        return self.rounds[self._place[round_id]]

    def valid_in(self, month: Month) -> list[Round]:
        """The last of these is the month's reference auction."""
        return [round_ for round_ in self.rounds if round_.valid_in(month)]

    def before(self, round_: Round) -> list[Round]:
        """The earlier rounds whose TCCs are fixed in this one."""
        return [other for other in self.earlier(round_) if other.valid_in(round_.first)]

    def spanning(self, round_: Round) -> list[Round]:
        """Those of them that last as long, which every month of this one's term has."""
        return [other for other in self.before(round_) if other.valid_in(round_.last)]

    def longer(self, round_: Round) -> Round | None:
        """The last of those that sold a longer duration."""
        return next((other for other in reversed(self.spanning(round_)) if other.months > round_.months), None)

    def overlapping(self, round_: Round) -> list[Round]:
        """The earlier rounds that are valid in any month of this one."""
        return [other for other in self.earlier(round_) if other.first <= round_.last and round_.first <= other.last]

    def sub_auction(self, round_: Round) -> list[Round]:
        """The stage 1 rounds that sell the same product in the same auction."""
        product = (round_.auction, round_.first, round_.months, 1)
        return [other for other in self.rounds if (other.auction, other.first, other.months, other.stage) == product]

    def opening(self, auction: str) -> Round:
        return next(round_ for round_ in self.rounds if round_.auction == auction)

    def of_auction(self, auction: str) -> list[Round]:
        return [round_ for round_ in self.rounds if round_.auction == auction]

    def span(self, auction: str) -> tuple[Month, Month]:
        """The first and last months that an auction sells."""
        rounds = self.of_auction(auction)
        return min(round_.first for round_ in rounds), max(round_.last for round_ in rounds)

    def outstanding(self, auction: str) -> list[Round]:
        """The rounds before an auction that are valid in any month that it sells."""
        first, last = self.span(auction)
        return [other for other in self.earlier(self.opening(auction)) if other.first <= last and first <= other.last]

    def tested_with(self, round_: Round) -> Round:
        """The round on whose model 19.8.2 tests the rights for this one's term: the first that sells that term."""
        return next(r for r in self.of_auction(round_.auction) if (r.first, r.months) == (round_.first, round_.months))

    def backing(self, round_: Round) -> Round | None:
        """The centralized round whose reduction holds in this one: itself, or the last that sold its month."""
        sold = [other for other in (*self.before(round_), round_) if not other.reconfiguration]
        return sold[-1] if sold else None

    def reserved(self, auction: str, month: Month) -> float:
        """The percentage of a month's capacity that an auction leaves for Reconfiguration Auctions."""
        return max(
            0.0, 100 - sum(r.capacity_pct for r in self.of_auction(auction) if r.stage == 1 and r.valid_in(month))
        )

    def capacity_left(self, round_: Round) -> float:
        """What the auction's earlier rounds leave, in the month of this one's term in which they offer most."""
        earlier = [other for other in self.overlapping(round_) if other.auction == round_.auction]
        starts = {round_.first, *(other.first for other in earlier if other.first > round_.first)}
        return 100 - max(sum(other.capacity_pct for other in earlier if other.valid_in(month)) for month in starts)

    def scaling(self, round_: Round) -> float:
        """19.8.4: capacity not yet offered, over this round's. A round that offers none is not scaled."""
        left = self.capacity_left(round_)
        return 1.0 if round_.reconfiguration or min(left, round_.capacity_pct) <= 1e-9 else left / round_.capacity_pct

    def sold_share(self, round_: Round) -> float:
        """%Sold of B-17. The 2003 draft's other rounds take their part of all that their base case could sell."""
        if round_.has_residuals:
            return self.share(round_)
        if round_.stage == 2:
            return 1 / self.scaling(round_)
        return round_.capacity_pct / max(self.capacity_left(self.sub_auction(round_)[0]), round_.capacity_pct)

    def share(self, round_: Round) -> float:
        """RoundPct of B-30: the round's part of its sub-auction's capacity."""
        if round_.reconfiguration:
            return 1.0
        return round_.capacity_pct / sum(other.capacity_pct for other in self.sub_auction(round_))

    def last_six_month(self, month: Month) -> list[Round]:
        """The stage 1 rounds of the last 6-month sub-auction valid in a month."""
        rounds = [round_ for round_ in self.valid_in(month) if round_.six_month]
        return self.sub_auction(rounds[-1]) if rounds else []

    def one_year(self, period: Month) -> list[Round]:
        """The one-year rounds that allocate a Capability Period's Historic Fixed Price TCCs (20.4.1.2)."""
        rounds = [r for r in self.rounds if (r.kind, r.months, r.stage, r.first) == ("centralized", 12, 1, period)]
        prompt = [round_ for round_ in rounds if not self._starts_late(round_)]
        return self.sub_auction(prompt[-1]) if prompt else []

    def _starts_late(self, round_: Round) -> bool:
        """Whether it starts after the Capability Period that follows its auction, and that the auction also sells."""
        following = Month.of(round_.held_on).capability_period + 6
        sold = (other.first for other in self.rounds if other.auction == round_.auction)
        return round_.first > following and following in sold

    def long_island_prices(self) -> dict[Round, float] | None:
        """The rounds that price Long Island's 2013 TCCs in B-31, with their weights. None if any is missing."""
        summer = LONG_ISLAND_YEAR + 6
        monthly = [
            [round_ for round_ in self.valid_in(month) if round_.reconfiguration]
            for month in LONG_ISLAND_YEAR.through(summer + -1)
        ]
        six_month = self.last_six_month(summer)
        if not all([*monthly, six_month]):
            return None
        return {rounds[-1]: 1.0 for rounds in monthly} | {round_: self.share(round_) for round_ in six_month}

    def ordered_by_name(self, rounds: list[Round]) -> list[Round]:
        """Those of these rounds that nothing but their names puts after another."""
        return [later for one, later in pairwise(rounds) if _order(one)[:-1] == _order(later)[:-1]]

    def earlier(self, round_: Round) -> list[Round]:
        return self.rounds[: self._place[round_.round_id]]


def in_folder(*folders: str) -> pl.Expr:
    """Whether a `file` is in one of these folders of the inputs, which may be in any case, or be workbooks."""
    file = pl.col("file").str.to_lowercase().str.replace(r"\.(xls[xmb]?|ods)$", "/")
    return pl.any_horizontal(pl.lit(False), *(file.str.starts_with(f"{folder.lower()}/") for folder in folders))
