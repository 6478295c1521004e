"""What changed between one model and the next, and who answers for it."""

from collections.abc import Sequence

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.rounds import Round
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.settings import CURRENT, RULES_2003
from tccsettle.core.steps import step
from tccsettle.earlier import draft_2003
from tccsettle.market.basecase import BaseCases, previous_round, rated_as
from tccsettle.market.facilities import monitored_facilities, with_status
from tccsettle.market.limits import ConstraintLimits
from tccsettle.market.networks import Network, NetworkModels
from tccsettle.market.outages import round_outages, with_every_freed_par
from tccsettle.market.owners import Owners, answering_for_returns, shared_as_at_auction
from tccsettle.market.states import HourlyStates
from tccsettle.tables.results.auctions import AUCTION_RATING_CHANGES, AUCTION_STATUS_CHANGES
from tccsettle.tables.results.day_ahead import DAM_RATING_CHANGES, DAM_RETURNS, DAM_STATUS_CHANGES
from tccsettle.tariff import status


def _compared(
    base: Network | None,
    later: Network,
    after: pl.DataFrame,
    times: pl.DataFrame,
    owners: Owners,
    ownership: pl.DataFrame,
    directed: Sequence[str] = (),
) -> pl.DataFrame:
    """The changes from the round `base`, if any, at each of `times`: the hours, or the one round, with their `day`.

    `ownership` is that of these times. A facility that the later model lacks, or leaves out with no outage listed, is
    neither out nor back. The returns of the facilities in `directed` are the ISO's.
    """
    key, days = times.columns[0], times.select("day").unique()
    earlier = base.can_qualify(round_outages(base)) if base else after.drop(key).clear()
    then = owners.of(base.round_) if base and base.round_ else ownership
    before = status.responsibility(earlier, then).drop("day").join(times, how="cross")
    if directed:
        earlier = earlier.with_columns(
            cause=pl.when(pl.col("facility").is_in(directed)).then(pl.lit("iso")).otherwise("cause")
        )
    returns = (
        answering_for_returns(then, ownership, base.round_, earlier, days) if base and base.round_ else before.drop(key)
    )
    returning = with_status(returns, later.facilities, pl.col("day")).filter("running").join(times, "day")
    return status.status_changes(
        before, returning, status.responsibility_after(after, ownership, before, returning, key), key
    )


def _is_transitional(calendar: MonthCalendar) -> bool:
    """17.5.2.4.4.4: the reference auction was held before this Part took effect."""
    effective = calendar.settings.tariff_effective
    return bool(effective and calendar.settings.rules == CURRENT and calendar.reference.held_on < effective)


def _directed_earlier(networks: NetworkModels) -> list[str]:
    """By the letter of 17.5.2.4.4.2, an outage that the ISO directed in the last 6-month sub-auction counts too."""
    calendar = networks.calendar
    if (calendar.settings.rules, calendar.settings.iso_return_reading) != (CURRENT, "either_auction"):
        return []
    outages = (round_outages(networks.of(round_)) for round_ in calendar.last_six_month(calendar.month))
    return [facility for rows in outages for facility in rows.filter(cause="iso")["facility"]]


def _day_ahead_shares(owners: Owners, calendar: MonthCalendar) -> pl.DataFrame:
    as_sold = (calendar.settings.rules, calendar.settings.joint_owner_reading) == (RULES_2003, "auction_revenue")
    return shared_as_at_auction(owners.shares, calendar.reference) if as_sold else owners.shares


@step(DAM_STATUS_CHANGES)
def dam_status_changes(hourly: HourlyStates, owners: Owners) -> pl.DataFrame:
    """The set O of B-8: each hour's model against the reference auction's (17.5.2.4.2.1), with Responsibility."""
    calendar, out = hourly.networks.calendar, hourly.auction.can_qualify(hourly.outages)
    out = out.with_columns(day=pl.col("began").clip(calendar.reference.first.first_day).fill_null(pl.col("day")))
    hours, shares = calendar.hours.select("hour", "day"), _day_ahead_shares(owners, calendar)
    changes = _compared(hourly.auction, hourly.network, out, hours, owners, shares, _directed_earlier(hourly.networks))
    if (calendar.settings.rules, calendar.settings.free_par_reading) == (CURRENT, "every_one_off"):
        changes = with_every_freed_par(changes, hourly.outages)
    return status.transitional(changes, pl.col("change") == status.RETURN) if _is_transitional(calendar) else changes


@step(DAM_RETURNS)
def dam_returns(hourly: HourlyStates, constraints: pl.DataFrame, dam_binding: pl.DataFrame) -> pl.DataFrame:
    """For the special rules of B-5: whether a constraint's monitored facilities, or its contingency's, are back.

    This is about the model, not about blame: equipment that was normally out or not yet built counts too.
    """
    auction = hourly.auction
    was_out = pl.col("facility").is_in(auction.outages["facility"].implode()) | ~pl.col("running")
    monitored, lost = (
        with_status(rows, auction.facilities, auction.first_day)
        for rows in (
            monitored_facilities(constraints, hourly.networks.interfaces),
            constraints.join(hourly.networks.contingencies, "contingency"),
        )
    )
    binding = dam_binding.select("hour", "constraint_id")
    members = {
        "monitored_returned": monitored.filter(was_out.all().over("constraint_id")),
        "contingency_returned": lost.filter(was_out),
    }
    for name, facilities in members.items():
        each = binding.join(facilities.select("constraint_id", "facility"), "constraint_id")
        unlisted = each.join(hourly.outages, ["hour", "facility"], "anti")
        back = with_status(unlisted, hourly.network.facilities, pl.col("hour").dt.date()).filter("running")
        binding = binding.join(
            back.select("hour", "constraint_id", pl.lit(True).alias(name)).unique(), ["hour", "constraint_id"], "left"
        )
    return binding.with_columns(pl.col(members).fill_null(False))


def _on_facilities(limits: pl.DataFrame, networks: NetworkModels) -> pl.DataFrame:
    """The limits that are a facility's own, and not an interface's."""
    return limits.join(networks.interfaces, left_on="monitored", right_on="interface", how="anti")


def _borne_out(ratings: pl.DataFrame, limits: pl.DataFrame, key: str, findings: Findings) -> pl.DataFrame:
    real = status.really_changed(ratings, limits, key)
    idle = ratings.join(real, ratings.columns, "anti", nulls_equal=True).unique(SOURCE_NAMES)
    message = "the constraint's limit did not always change as this entry expects, and then it counts for nothing"
    findings.warn(idle.sort(SOURCE_NAMES), "facility", f"{message}; check the limits (reading 8)")
    return real


@step(DAM_RATING_CHANGES)
def dam_rating_changes(
    dam_status_changes: pl.DataFrame,
    dam_returns: pl.DataFrame,
    round_uprate_derate: pl.DataFrame,
    dam_binding: pl.DataFrame,
    posted_days: pl.DataFrame,
    owners: Owners,
    networks: NetworkModels,
    limits: ConstraintLimits,
    findings: Findings,
) -> pl.DataFrame:
    """The set R of B-11: what the reference auction's Uprate/Derate Table gives for each change (17.5.2.4.3.1)."""
    calendar, rated = networks.calendar, dam_returns.filter(~pl.col("monitored_returned"))
    ratings = status.rating_changes(dam_status_changes, calendar.reference.rows(round_uprate_derate), rated, "hour")
    if calendar.settings.rules == RULES_2003:
        binding = dam_binding.with_columns(day=pl.col("hour").dt.date())
        before = _on_facilities(limits.of(calendar.reference), networks)
        return draft_2003.with_own_ratings(
            ratings, dam_status_changes, binding, before, _day_ahead_shares(owners, calendar), "hour"
        )
    posted = pl.col("source_file").is_in(posted_days["source_file"].implode())  # a posting gives no hourly limit
    hourly = limits.beside(dam_binding.with_columns(pl.when(~posted).then("limit_mw")), calendar.reference)
    ratings = _borne_out(ratings, hourly, "hour", findings)
    return status.transitional(ratings, pl.lit(True)) if _is_transitional(calendar) else ratings


def _when(round_: Round) -> pl.DataFrame:
    return pl.DataFrame({"round_id": round_.round_id, "day": round_.first.first_day})


@step(AUCTION_STATUS_CHANGES, by_term=True)
def auction_status_changes(base_cases: BaseCases, owners: Owners) -> pl.DataFrame:
    """The set O of B-21: each round's model against its base case (17.5.3.6.2.1), with Responsibility."""
    networks, calendar, found = base_cases.networks, base_cases.calendar, []
    for round_ in base_cases.measured:
        network, previous = networks.of(round_), previous_round(calendar, round_)
        base = networks.of(previous) if previous else None
        after = (base or network).can_qualify(round_outages(network))
        if not previous and (longer := rated_as(calendar, round_)):  # 3.5.2 of the 2003 draft
            after = after.join(round_outages(networks.of(longer)), "facility", "anti")
        found.append(
            _compared(base, network, after.join(_when(round_), "day"), _when(round_), owners, owners.of(round_))
        )
    return AUCTION_STATUS_CHANGES.concat(found)


@step(AUCTION_RATING_CHANGES, by_term=True)
def auction_rating_changes(
    auction_status_changes: pl.DataFrame,
    round_uprate_derate: pl.DataFrame,
    owners: Owners,
    base_cases: BaseCases,
    findings: Findings,
) -> pl.DataFrame:
    """The set R of B-24: what each round's Uprate/Derate Table gives for each change (17.5.3.6.3.1)."""
    calendar, limits, found = base_cases.calendar, base_cases.limits, []
    for round_ in base_cases.measured:
        changes, earlier = round_.rows(auction_status_changes), rated_as(calendar, round_)
        bound = round_.rows(base_cases.round_binding).unique("constraint_id", keep="first")
        binding = bound.join(limits.of(round_), "constraint_id").join(_when(round_), "round_id")
        ratings = status.rating_changes(changes, round_.rows(round_uprate_derate), binding, "round_id")
        if calendar.rules_of(round_) == RULES_2003:
            before = _on_facilities(limits.of(earlier), base_cases.networks)
            ratings = draft_2003.with_own_ratings(ratings, changes, binding, before, owners.of(round_), "round_id")
        else:
            ratings = _borne_out(ratings, limits.beside(binding, earlier), "round_id", findings)
        derated = ratings.filter(pl.col("change_mw") < 0)  # 17.5.3.6.3.1.2
        found.append(ratings if previous_round(calendar, round_) else derated)
    return AUCTION_RATING_CHANGES.concat(found)
