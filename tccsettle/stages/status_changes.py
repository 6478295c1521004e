"""What changed between one model and the next, and who answers for it."""

import polars as pl

from tccsettle.books import Books, Tables
from tccsettle.market.basecase import measured_rounds, previous_round
from tccsettle.market.model import monitored_facilities, not_built
from tccsettle.market.outages import outage_hours
from tccsettle.months import overlaps
from tccsettle.results import gathered
from tccsettle.rounds import Round
from tccsettle.tariff import status


def _auction_outages(books: Books, round_: Round) -> pl.DataFrame:
    outages = round_.rows(books["round_outages"]).drop("round_id")
    dated = outages.with_columns(day=pl.lit(round_.first.first_day), free_flowing=pl.lit(None, pl.String))
    return status.responsibility(dated, books["ownership"])


def _never_qualify(books: Books, round_: Round) -> list[str]:
    """Facilities that were normally out in the round, or not built (reading 7)."""
    normally_out = round_.rows(books["round_outages"]).filter(cause="normally_out")["facility"]
    return [*normally_out, *not_built(books["facilities"], round_.first.first_day)]


def _existing(books: Books, rows: pl.DataFrame, day: pl.Expr) -> pl.DataFrame:
    """A facility that has been retired is neither out nor back."""
    dates = books["facilities"].select("facility", "exists_from", "exists_to")
    return rows.join(dates, "facility", "left").filter(overlaps(day, day, "exists_from", "exists_to"))


def _returns(books: Books, dam_outages: pl.DataFrame) -> pl.DataFrame:
    """Each binding constraint and hour, with whether its monitored facilities, or its contingency's, are back.

    This is about the model, not about blame: equipment that was normally out or not yet built counts too.
    """
    reference = books.reference
    was_out = pl.col("facility").is_in(
        [
            *reference.rows(books["round_outages"])["facility"],
            *not_built(books["facilities"], reference.first.first_day),
        ]
    )
    binding = books["dam_binding"].select("hour", "constraint_id")
    members = {
        "monitored_returned": monitored_facilities(books["constraints"], books["interfaces"]).filter(
            was_out.all().over("constraint_id")
        ),
        "contingency_returned": books["constraints"].join(books["contingencies"], "contingency").filter(was_out),
    }
    for name, facilities in members.items():
        hourly = binding.join(facilities.select("constraint_id", "facility"), "constraint_id")
        back = _existing(books, hourly.join(dam_outages, ["hour", "facility"], "anti"), pl.col("hour").dt.date())
        binding = binding.join(
            back.select("hour", "constraint_id", pl.lit(True).alias(name)).unique(), ["hour", "constraint_id"], "left"
        )
    return binding.with_columns(pl.col(members).fill_null(False))


def dam_status_changes(books: Books) -> Tables:
    reference, out = books.reference, outage_hours(books)
    can_qualify = ~pl.col("facility").is_in(_never_qualify(books, reference))
    before = _auction_outages(books, reference).filter(can_qualify).drop("day").join(books.hours, how="cross")
    after = status.responsibility(out.filter(can_qualify), books["ownership"])
    changes = status.status_changes(
        _existing(books, before, pl.col("day")), _existing(books, after, pl.col("day")), "hour"
    )

    returns = _returns(books, out)
    table = reference.rows(books["round_uprate_derate"])
    ratings = status.rating_changes(changes, table, returns.filter(~pl.col("monitored_returned")), "hour")
    effective = books.settings.tariff_effective
    if effective and reference.held_on < effective:
        changes = status.transitional(changes, pl.col("change") == status.RETURN)
        ratings = status.transitional(ratings, pl.lit(True))
    return {"dam_status_changes": changes, "dam_rating_changes": ratings, "dam_returns": returns}


def auction_status_changes(books: Books) -> Tables:
    all_changes, all_ratings = [], []
    for round_ in measured_rounds(books):
        previous = previous_round(books, round_)
        excluded = [*_never_qualify(books, previous or round_), *not_built(books["facilities"], round_.first.first_day)]
        before, after = (
            outages.filter(~pl.col("facility").is_in(excluded)).with_columns(round_id=pl.lit(round_.round_id))
            for outages in (_auction_outages(books, previous or round_), _auction_outages(books, round_))
        )
        changes = status.status_changes(before if previous else before.clear(), after, "round_id")
        ratings = status.rating_changes(
            changes, round_.rows(books["round_uprate_derate"]), books["round_binding"], "round_id"
        )
        all_changes.append(changes)
        all_ratings.append(ratings if previous else ratings.filter(pl.col("change_mw") < 0))  # 17.5.3.6.3.1.2
    return {
        "auction_status_changes": gathered("auction_status_changes", all_changes),
        "auction_rating_changes": gathered("auction_rating_changes", all_ratings),
    }
