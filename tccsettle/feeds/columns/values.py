"""What a column holds, told from its values alone."""

from collections.abc import Iterable
from functools import cached_property

import polars as pl

from tccsettle.feeds.columns.times import parse_dates, parse_times
from tccsettle.feeds.columns.titles import TRUTH, fold

FEW = 20  # groups
FIGURE = r"^[(+-]* ?\$? ?[(+-]?[0-9.,]*[0-9][0-9.,' ]*([eE][+-]?[0-9]+)?[ %$)-]*$"
_SAMPLE = 500
A_TERM = (
    r"(?i)\b(spring|summer|autumn|fall|winter|monthly|annual|seasonal|cal|[qh][1-4]|(sum|win|[sw])[ -]?[0-9]{2}"
    r"|[0-9]+[ -]?(m|y|mo|yr|months?|years?))"
    r"(\b|[0-9_])|^(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|[a-z]*ber)?(\b|[0-9])"
    r"|^20[0-5][0-9](\.0)?$|^20[0-5][0-9] ?[-/qh]|[0-9] ?(to|through|\s[-\u2013]|\.\.) ?[0-9]+[/-]"
)


class Values:
    def __init__(self, column: pl.Series) -> None:
        self.column, self.groups = column, column.n_unique()
        self.cells = column.drop_nulls().unique(maintain_order=True).head(_SAMPLE)
        self.varies = self.groups > 1
        self.is_constant = not self.varies and len(column) > 1  # one row shows neither

    def most(self, pattern: str) -> bool:
        return 2 * self.cells.str.contains(pattern).sum() >= len(self.cells) > 0

    def matching(self, pattern: str) -> list[str]:
        return self.cells.filter(self.cells.str.contains(pattern)).to_list()

    def are_among(self, words: Iterable[str]) -> bool:
        known = set(map(fold, words))
        return 2 * sum(fold(cell) in known for cell in self.cells) >= len(self.cells) > 0

    @cached_property
    def are_numbers(self) -> bool:
        return self.most(FIGURE)

    @cached_property
    def times(self) -> pl.Series:
        """None unless most are. A bare 45123 is a number."""
        written = self.cells.filter(self.cells.str.contains(r"^[0-9]{8}$|[0-9].*[^0-9.,]|[^0-9.,].*[0-9]|\..*\."))
        walls = parse_times(written)["wall"].drop_nulls() if len(written) else pl.Series(dtype=pl.Datetime)
        return walls if 2 * len(walls) >= len(self.cells) else walls.clear()

    @property
    def are_days(self) -> bool:
        return len(self.times) > 0 and self.times.dt.to_string("%H:%M").is_in(["00:00", "23:59"]).all()

    @property
    def are_month_edges(self) -> bool:
        days = self.times.dt.date()
        return self.are_days and ((days == days.dt.month_start()) | (days == days.dt.month_end())).all()

    @cached_property
    def are_months(self) -> bool:
        return self.times.is_empty() and self.most("[0-9]{2}") and not parse_dates(self.cells, months=True).has_nulls()

    @property
    def are_terms(self) -> bool:
        return self.times.is_empty() and not self.are_prose and (self.most(A_TERM) or self.are_months)

    @cached_property
    def truths(self) -> dict[str, bool]:
        """Empty unless every value is a yes or a no."""
        found = {cell: (TRUTH | {"x": True, "-1": True}).get(cell.lower()) for cell in self.cells}
        return {} if None in found.values() else {cell: bool(truth) for cell, truth in found.items()}

    @property
    def are_prose(self) -> bool:
        return self.most(r"(\b\p{L}+\b[^\p{L}]+){3}\p{Ll}")

    @property
    def count_up(self) -> bool:
        counts = self.column.str.strip_suffix(".0").cast(pl.Int64, strict=False)
        return (
            len(counts) > 2 and not counts.has_nulls() and self.groups == len(counts) == counts.diff().eq(1).sum() + 1
        )
