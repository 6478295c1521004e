"""Sets of TCCs: a month's, and those that a round starts from and ends with (readings 5, 17, 18 and 23)."""

import polars as pl

from tccsettle.books import Books
from tccsettle.feeds.definitions import RELEASABLE
from tccsettle.months import ALL_HOURS, Month, overlaps
from tccsettle.rounds import Round, of_rounds
from tccsettle.schema import SOURCE_NAMES

SIGNED_MW = pl.when(pl.col("side") == "sell").then(-pl.col("mw")).otherwise("mw").alias("mw")
_PATH = ["poi", "pow", "mw", "period"]
_COLUMNS = ["holder", "kind", "origin", *_PATH, "valid_from", "valid_to", *SOURCE_NAMES]


def tcc_set(books: Books, month: Month, rounds: list[Round]) -> pl.DataFrame:
    """The rights valid on any day of the month, less unsold ones, and these rounds' awards, unscaled."""
    rights = books["rights"].filter(overlaps(month.first_day, month.last_day), ~pl.col("kind").is_in(RELEASABLE))
    terms = pl.DataFrame(
        [(round_.round_id, round_.first.first_day, round_.last.last_day) for round_ in rounds],
        {"round_id": pl.String, "valid_from": pl.Date, "valid_to": pl.Date},
        orient="row",
    )
    awards = of_rounds(books["round_awards"], rounds).join(terms, "round_id", maintain_order="left")
    return pl.concat(
        [
            rights.with_columns(origin="right_id").select(_COLUMNS),
            awards.with_columns(SIGNED_MW, kind=pl.lit("award"), origin="round_id").select(_COLUMNS),
        ]
    )


def period_shares(round_: Round) -> dict[str, float]:
    """The part of a round's hours in each period."""
    periods = round_.first.hours(round_.months)["period"]
    return {ALL_HOURS: 1.0} | {period: count / len(periods) for period, count in periods.value_counts().iter_rows()}


def in_auction(round_: Round, *sets: pl.DataFrame) -> pl.DataFrame:
    """TCCs as a round's model carries them: an on-peak or off-peak MW counts for its share of the term's hours."""
    tccs = pl.concat([tccs.select(_PATH) for tccs in sets])
    if (tccs["period"] == ALL_HOURS).all():
        return tccs
    share = pl.col("period").replace_strict(period_shares(round_))
    return tccs.with_columns(mw=pl.col("mw") * share, period=pl.lit(ALL_HOURS))


def existing(books: Books, round_: Round) -> pl.DataFrame:
    """Everything that existed before the round, as of its first month."""
    return in_auction(round_, tcc_set(books, round_.first, books.calendar.before(round_)))


def _plus_scaled(books: Books, round_: Round, added: pl.DataFrame) -> pl.DataFrame:
    return in_auction(
        round_, existing(books, round_), added.with_columns(pl.col("mw") * books.calendar.scaling(round_))
    )


def solution(books: Books, round_: Round) -> pl.DataFrame:
    return _plus_scaled(books, round_, round_.rows(books["round_awards"]).with_columns(SIGNED_MW))


def released(books: Books) -> pl.DataFrame:
    """Each release, with the owner, kind and path of its right."""
    rights = books["rights"].select("right_id", "kind", "poi", "pow", "period", owner="holder")
    return books["round_releases"].join(rights, "right_id", maintain_order="left")


def initial_condition(books: Books, round_: Round) -> pl.DataFrame:
    """The set behind FLOW_IC of B-28."""
    return _plus_scaled(books, round_, round_.rows(released(books)))
