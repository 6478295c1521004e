"""What changed between one model and the next, and who answers for it."""

import polars as pl

from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.rounds import Round
from tccsettle.core.settings import CURRENT, RULES_2003
from tccsettle.earlier import draft_2003
from tccsettle.market.basecase import limits, measured_rounds, previous_round, rated_as
from tccsettle.market.networks import can_qualify, facilities_of, monitored_facilities, with_status
from tccsettle.market.outages import outage_hours, round_outages
from tccsettle.market.owners import answering, answering_for_returns
from tccsettle.tables.results.auctions import AUCTION_RATING_CHANGES, AUCTION_STATUS_CHANGES
from tccsettle.tariff import status


def _compared(
    tables: MonthTables, base: Round | None, after: pl.DataFrame, times: pl.DataFrame, round_: Round | None
) -> pl.DataFrame:
    """The changes from the round `base`, if any, at each of `times`: the hours, or the one round, with their `day`.

    A facility that the later model lacks, or leaves out with no outage listed, is neither out nor back.
    """
    key, days = times.columns[0], times.select("day").unique()
    earlier = can_qualify(tables, base, round_outages(tables, base)) if base else after.drop(key).clear()
    before = answering(tables, earlier).drop("day").join(times, how="cross")
    returns = answering_for_returns(tables, base, earlier, days) if base else before.drop(key)
    returning = with_status(returns, facilities_of(tables, round_), pl.col("day"))
    return status.status_changes(before, returning.filter("running").join(times, "day"), answering(tables, after), key)


def _returns(tables: MonthTables, dam_outages: pl.DataFrame) -> pl.DataFrame:
    """Each binding constraint and hour, with whether its monitored facilities, or its contingency's, are back.

    This is about the model, not about blame: equipment that was normally out or not yet built counts too.
    """
    reference = tables.reference
    listed = pl.col("facility").is_in(reference.rows(tables["round_outages"])["facility"].implode())
    was_out = listed | ~pl.col("running")
    monitored, lost = (
        with_status(rows, facilities_of(tables, reference), reference.first.first_day)
        for rows in (
            monitored_facilities(tables["constraints"], tables["interfaces"]),
            tables["constraints"].join(tables["contingencies"], "contingency"),
        )
    )
    binding = tables["dam_binding"].select("hour", "constraint_id")
    members = {
        "monitored_returned": monitored.filter(was_out.all().over("constraint_id")),
        "contingency_returned": lost.filter(was_out),
    }
    for name, facilities in members.items():
        hourly = binding.join(facilities.select("constraint_id", "facility"), "constraint_id")
        unlisted = hourly.join(dam_outages, ["hour", "facility"], "anti")
        back = with_status(unlisted, facilities_of(tables, None), pl.col("hour").dt.date()).filter("running")
        binding = binding.join(
            back.select("hour", "constraint_id", pl.lit(True).alias(name)).unique(), ["hour", "constraint_id"], "left"
        )
    return binding.with_columns(pl.col(members).fill_null(False))


def _with_own_ratings(
    tables: MonthTables,
    binding: pl.DataFrame,
    base: Round | None,
    changes: pl.DataFrame,
    ratings: pl.DataFrame,
    key: str,
) -> pl.DataFrame:
    """The 2003 draft takes a derating for an outage. One that no outage explains falls to the facility's owners."""
    before = limits(tables, base).select("constraint_id", facility="monitored", was="limit_mw")
    facilities = binding.join(before, "constraint_id").filter(
        ~pl.col("facility").is_in(tables["interfaces"]["interface"].implode())
    )
    own = draft_2003.own_rating_changes(facilities.join(changes, [key, "facility"], "anti"), ratings, key)
    owned = answering(
        tables,
        own.with_columns(
            cause=pl.lit("owner"), **dict.fromkeys(("responsible", "causing_facility"), pl.lit(None, pl.String))
        ),
    )
    return pl.concat(
        [ratings, owned.with_columns(deemed=False, free_flowing=None).select(ratings.columns)], how="vertical_relaxed"
    )


def dam_status_changes(tables: MonthTables) -> Frames:
    reference, out = tables.reference, outage_hours(tables)
    changes = _compared(
        tables, reference, can_qualify(tables, reference, out), tables.hours.select("hour", "day"), None
    )

    returns = _returns(tables, out)
    table = reference.rows(tables["round_uprate_derate"])
    ratings = status.rating_changes(changes, table, returns.filter(~pl.col("monitored_returned")), "hour")
    effective = tables.settings.tariff_effective
    if effective and tables.settings.rules == CURRENT and reference.held_on < effective:
        changes = status.transitional(changes, pl.col("change") == status.RETURN)
        ratings = status.transitional(ratings, pl.lit(True))
    if tables.settings.rules == RULES_2003:
        hourly = tables["dam_binding"].with_columns(day=pl.col("hour").dt.date())
        ratings = _with_own_ratings(tables, hourly, reference, changes, ratings, "hour")
    return {"dam_status_changes": changes, "dam_rating_changes": ratings, "dam_returns": returns}


def auction_status_changes(tables: MonthTables) -> Frames:
    all_changes, all_ratings = [], []
    for round_ in measured_rounds(tables):
        previous = previous_round(tables, round_)
        after = can_qualify(tables, previous or round_, round_outages(tables, round_))
        when = pl.DataFrame({"round_id": round_.round_id, "day": round_.first.first_day})
        drafted = tables.rules_of(round_) == RULES_2003
        longer = None if previous else rated_as(tables, round_)
        if longer:  # 3.5.2
            after = after.join(round_outages(tables, longer), "facility", "anti")
        changes = _compared(tables, previous, after.join(when, "day"), when, round_)
        ratings = status.rating_changes(
            changes, round_.rows(tables["round_uprate_derate"]), tables["round_binding"], "round_id"
        )
        if drafted:
            binding = round_.rows(tables["round_binding"]).join(
                limits(tables, round_).select("constraint_id", "limit_mw"), "constraint_id"
            )
            ratings = _with_own_ratings(
                tables, binding.join(when, "round_id"), previous or longer, changes, ratings, "round_id"
            )
        all_changes.append(changes)
        all_ratings.append(ratings if previous else ratings.filter(pl.col("change_mw") < 0))  # 17.5.3.6.3.1.2
    return {
        "auction_status_changes": AUCTION_STATUS_CHANGES.concat(all_changes),
        "auction_rating_changes": AUCTION_RATING_CHANGES.concat(all_ratings),
    }
