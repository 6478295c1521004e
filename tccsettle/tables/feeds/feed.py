"""What a feed is, and the columns that several have."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import polars as pl

from tccsettle.core.months import ALL_HOURS, PERIODS
from tccsettle.core.schema import CONSTRAINT, FACILITY, ROUND, SOURCE, Column, Table, keyword, number, text

Folder = Literal["reference", "auctions", "dam", "mw_mile", "customers", "customers/reference"]
_PREFIXES = {"auctions": "round_", "dam": "dam_", "mw_mile": "mw_mile_", "customers": "customer_"}
ISO = "ISO"
PAR_KINDS = ("par", "optimized_par")
RELEASABLE = ("etcnl", "original_residual")


@dataclass(frozen=True, eq=False)
class Feed(Table):
    """A feed as users write it. `stored` adds the round and the source row."""

    folder: Folder = field(kw_only=True)
    required: bool = field(default=False, kw_only=True)
    stored_as: str | None = field(default=None, kw_only=True)
    usual: bool = field(default=True, kw_only=True)  # a run says so when it is absent

    @property
    def table(self) -> str:
        """Its name in the store and in Dagster, where several folders' feeds sit side by side."""
        return _PREFIXES.get(self.folder.partition("/")[0], "") + (self.stored_as or self.name)

    @property
    def is_hourly(self) -> bool:
        """Whether each row is of one hour of the Day-Ahead month."""
        return self.folder == "dam" and any(column.name == "hour" and not column.optional for column in self.columns)

    @property
    def place(self) -> str:
        inner = {"auctions": "/ROUND", "dam": "/YYYY-MM", "customers": "/YYYY-MM"}.get(self.folder, "")
        return f"{self.folder}{inner}/{self.name}"

    @cached_property
    def stored(self) -> Table:
        scope = (ROUND,) if self.folder == "auctions" else ()
        key = (*(column.name for column in scope), *self.key) if self.key else ()
        return Table(self.table, self.meaning, (*scope, *self.columns, *SOURCE), key=key)

    def filled(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows as `stored`, with the columns that they omit left empty."""
        return self.stored.widened(rows)


def date_range(prefix: str, what: str, *, optional: bool) -> tuple[Column, Column]:
    return (
        Column(f"{prefix}_from", "date", f"The first day {what}.", optional),
        Column(f"{prefix}_to", "date", f"The last day {what}.", optional),
    )


def fraction(name: str, meaning: str) -> Column:
    return Column(name, "fraction", meaning, least=0, most=1)


MW = number("mw", "Megawatts, unscaled.", least=0)
MWH = number("mwh", "Scheduled energy, MWh.", least=0)
LIMIT = number("limit_mw", "The limit, MW, both ways.", least=0)
REVIEW = text("review", "Why the row is a guess. A settlement is refused until this is empty.", optional=True)
LOCATION = text("location", "A settlement point.")
PERIOD = Column("period", "text", "The hours it applies in (19.8.4).", True, PERIODS, default=ALL_HOURS)
CAUSE = keyword(
    "cause", "Why it is out. `iso` and `external` fall to the ISO.", "owner", "iso", "external", "normally_out"
)
RESPONSIBLE = text("responsible", "An owner who caused another's outage.", optional=True)
CAUSING = text(
    "causing_facility", "A facility whose outage or return caused this one, and so says who answers.", optional=True
)
OUTAGE_COLUMNS = (FACILITY, CAUSE, RESPONSIBLE)
FREE_FLOWING = text("free_flowing", "A PAR that flows freely during it. Repeat the row for another.", optional=True)
ZEROING_COLUMNS = (
    CONSTRAINT,
    text("party", "Whose allocations to zero. Empty means every party's.", optional=True),
    keyword("reason", "The tariff's ground for zeroing.", "missing_data", "cost_causation"),
    Column("kind", "text", "Which allocation to zero. Empty means both.", True, ("outage", "rating")),
)


def subject_of(table: Table) -> list[str]:
    """The columns that say what a row is about, and that a correction of it would leave as they are."""
    if "cause" in table.schema and "facility" in table.schema:
        return ["facility"]
    return [name for name in table.key or table.schema if name not in ("mw", "mwh")]
