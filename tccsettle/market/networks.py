"""Which network model applies, and what is in it. A round or a month may bring its own."""

from datetime import date

import polars as pl

from tccsettle.books import Books
from tccsettle.months import overlaps
from tccsettle.rounds import Round


def own_facilities(books: Books, round_: Round | None) -> pl.DataFrame:
    """The model in a round's folder or, for None, in the Day-Ahead month's."""
    return round_.rows(books["round_facilities"]) if round_ else books["dam_facilities"]


def facilities_of(books: Books, round_: Round | None) -> pl.DataFrame:
    """Empty where flows are supplied in place of a network."""
    own = own_facilities(books, round_)
    return own if own.height else books["facilities"]


def _exists(day: date | pl.Expr) -> pl.Expr:
    return overlaps(day, day, "exists_from", "exists_to")


def with_status(rows: pl.DataFrame, facilities: pl.DataFrame, day: date | pl.Expr) -> pl.DataFrame:
    """Add `exists`, and `running`: whether the model has it in service unless an outage is listed."""
    if facilities.is_empty():
        return rows.with_columns(exists=True, running=True)
    model = facilities.select("facility", "exists_from", "exists_to", running=pl.col("in_service").fill_null(True))
    joined = rows.drop("exists", "running", strict=False).join(model, "facility", "left", maintain_order="left")
    exists = pl.col("running").is_not_null() & _exists(day)
    return joined.with_columns(exists=exists, running=exists & pl.col("running")).drop("exists_from", "exists_to")


def idle(facilities: pl.DataFrame, day: date) -> frozenset[str]:
    """What the model itself leaves out: not yet built, retired, or marked out of service."""
    return frozenset(facilities.filter(~_exists(day) | ~pl.col("in_service").fill_null(True))["facility"])


def can_qualify(books: Books, round_: Round, rows: pl.DataFrame) -> pl.DataFrame:
    """Leave out facilities that were normally out in the round, or not built then (reading 7)."""
    listed = round_.rows(books["round_outages"])
    answered = pl.col("facility").is_in(listed.filter(pl.col("cause") != "normally_out")["facility"].implode())
    in_service = pl.col("running") & ~pl.col("facility").is_in(listed["facility"].implode())
    known = with_status(rows, facilities_of(books, round_), round_.first.first_day)
    return known.filter(pl.col("exists") & (answered | in_service))


def monitored_facilities(constraints: pl.DataFrame, interfaces: pl.DataFrame) -> pl.DataFrame:
    """Each constraint's facility, or those of its interface."""
    members = constraints.join(interfaces, left_on="monitored", right_on="interface", how="left")
    return members.select("constraint_id", facility=pl.coalesce("facility", "monitored"))
