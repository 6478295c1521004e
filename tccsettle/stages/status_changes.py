"""What changed between one model and the next, and who answers for it."""

import polars as pl

from tccsettle.books import Books, Tables
from tccsettle.market.basecase import measured_rounds, previous_round
from tccsettle.market.networks import can_qualify, facilities_of, monitored_facilities, with_status
from tccsettle.market.outages import outage_hours
from tccsettle.results import gathered
from tccsettle.rounds import Round
from tccsettle.settings import CURRENT
from tccsettle.tariff import status


def _auction_outages(books: Books, round_: Round) -> pl.DataFrame:
    outages = round_.rows(books["round_outages"]).drop("round_id")
    dated = outages.with_columns(day=pl.lit(round_.first.first_day), free_flowing=pl.lit(None, pl.String))
    return status.responsibility(dated, books["ownership"])


def _compared(before: pl.DataFrame, after: pl.DataFrame, key: str, facilities: pl.DataFrame) -> pl.DataFrame:
    """A facility that the later model lacks, or leaves out with no outage listed, is neither out nor back."""
    before, after = (with_status(rows, facilities, pl.col("day")).filter("exists") for rows in (before, after))
    unlisted = before.filter(~pl.col("running")).join(after, [key, "facility"], "anti")
    return status.status_changes(before.join(unlisted, [key, "facility"], "anti"), after, key)


def _returns(books: Books, dam_outages: pl.DataFrame) -> pl.DataFrame:
    """Each binding constraint and hour, with whether its monitored facilities, or its contingency's, are back.

    This is about the model, not about blame: equipment that was normally out or not yet built counts too.
    """
    reference = books.reference
    listed = pl.col("facility").is_in(reference.rows(books["round_outages"])["facility"].implode())
    was_out = listed | ~pl.col("running")
    monitored, lost = (
        with_status(rows, facilities_of(books, reference), reference.first.first_day)
        for rows in (
            monitored_facilities(books["constraints"], books["interfaces"]),
            books["constraints"].join(books["contingencies"], "contingency"),
        )
    )
    binding = books["dam_binding"].select("hour", "constraint_id")
    members = {
        "monitored_returned": monitored.filter(was_out.all().over("constraint_id")),
        "contingency_returned": lost.filter(was_out),
    }
    for name, facilities in members.items():
        hourly = binding.join(facilities.select("constraint_id", "facility"), "constraint_id")
        unlisted = hourly.join(dam_outages, ["hour", "facility"], "anti")
        back = with_status(unlisted, facilities_of(books, None), pl.col("hour").dt.date()).filter("running")
        binding = binding.join(
            back.select("hour", "constraint_id", pl.lit(True).alias(name)).unique(), ["hour", "constraint_id"], "left"
        )
    return binding.with_columns(pl.col(members).fill_null(False))


def dam_status_changes(books: Books) -> Tables:
    reference, out = books.reference, outage_hours(books)
    before = (
        can_qualify(books, reference, _auction_outages(books, reference)).drop("day").join(books.hours, how="cross")
    )
    after = status.responsibility(can_qualify(books, reference, out), books["ownership"])
    changes = _compared(before, after, "hour", facilities_of(books, None))

    returns = _returns(books, out)
    table = reference.rows(books["round_uprate_derate"])
    ratings = status.rating_changes(changes, table, returns.filter(~pl.col("monitored_returned")), "hour")
    effective = books.settings.tariff_effective
    if effective and books.settings.rules == CURRENT and reference.held_on < effective:
        changes = status.transitional(changes, pl.col("change") == status.RETURN)
        ratings = status.transitional(ratings, pl.lit(True))
    return {"dam_status_changes": changes, "dam_rating_changes": ratings, "dam_returns": returns}


def auction_status_changes(books: Books) -> Tables:
    all_changes, all_ratings = [], []
    for round_ in measured_rounds(books):
        previous = previous_round(books, round_)
        before, after = (
            can_qualify(books, previous or round_, _auction_outages(books, source)).with_columns(
                round_id=pl.lit(round_.round_id), day=pl.lit(round_.first.first_day)
            )
            for source in (previous or round_, round_)
        )
        changes = _compared(before if previous else before.clear(), after, "round_id", facilities_of(books, round_))
        ratings = status.rating_changes(
            changes, round_.rows(books["round_uprate_derate"]), books["round_binding"], "round_id"
        )
        all_changes.append(changes)
        all_ratings.append(ratings if previous else ratings.filter(pl.col("change_mw") < 0))  # 17.5.3.6.3.1.2
    return {
        "auction_status_changes": gathered("auction_status_changes", all_changes),
        "auction_rating_changes": gathered("auction_rating_changes", all_ratings),
    }
