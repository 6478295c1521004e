"""Sets of TCCs: a month's, and those that a round starts from and ends with (readings 5, 17, 18 and 23)."""

from dataclasses import dataclass
from functools import cache, cached_property

import polars as pl

from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.months import ALL_HOURS, Month, in_period, overlaps, periods_in
from tccsettle.core.rounds import Round, of_rounds
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.shared import Shared, remembered
from tccsettle.market.rights import greatest_mw, with_held_since
from tccsettle.tables.feeds.feed import RELEASABLE

SIGNED_MW = pl.when(pl.col("side") == "sell").then(-pl.col("mw")).otherwise("mw").alias("mw")
_PATH = ["poi", "pow", "mw", "period"]
_COLUMNS = ["holder", "kind", "origin", *_PATH, "valid_from", "valid_to", *SOURCE_NAMES, "held_since"]


@dataclass(frozen=True, eq=False)
class Holdings(Shared, asset="holdings"):
    """Every right and award, from which come the sets of TCCs that B-4 pays and that B-5, B-17 and B-28 flow."""

    calendar: MonthCalendar
    rights: pl.DataFrame
    round_awards: pl.DataFrame

    @cached_property
    def dated_rights(self) -> pl.DataFrame:
        return with_held_since(self.rights)


def tcc_set(holdings: Holdings, month: Month, rounds: list[Round], last: Month | None = None) -> pl.DataFrame:
    """The rights valid on any day from `month` to `last`, less unsold ones, and these rounds' awards, unscaled.

    Each row is paid for its own days. What the set puts on the network is `flowing`.
    """
    valid = overlaps(month.first_day, (last or month).last_day)
    rights = holdings.dated_rights.filter(valid, ~pl.col("kind").is_in(RELEASABLE))
    terms = pl.DataFrame(
        [(round_.round_id, round_.first.first_day, round_.last.last_day) for round_ in rounds],
        {"round_id": pl.String, "valid_from": pl.Date, "valid_to": pl.Date},
        orient="row",
    )
    awards = of_rounds(holdings.round_awards, rounds).join(terms, "round_id", maintain_order="left")
    held = awards.with_columns(SIGNED_MW, kind=pl.lit("award"), origin="round_id", held_since="valid_from")
    return pl.concat([rights.with_columns(origin="right_id").select(_COLUMNS), held.select(_COLUMNS)])


def flowing(tccs: pl.DataFrame, first: Month, last: Month | None = None) -> pl.DataFrame:
    """What a set puts on the network: its awards, and its rights at their greatest on any one day (reading 38)."""
    is_award = pl.col("kind") == "award"
    rights = greatest_mw(tccs.filter(~is_award), first.first_day, (last or first).last_day)
    return pl.concat([rights.select(_PATH), tccs.filter(is_award).select(_PATH)])


def by_period(tccs: pl.DataFrame, month: Month) -> dict[str, pl.DataFrame]:
    """What a month's set puts on the network Day-Ahead, in each period that differs."""
    on_network = flowing(tccs, month)
    return {period: on_network.filter(in_period(period)) for period in periods_in(tccs)}


@cache
def period_shares(round_: Round) -> dict[str, float]:
    """The part of a round's hours in each period."""
    periods = round_.first.hours(round_.months)["period"]
    return {ALL_HOURS: 1.0} | {period: count / len(periods) for period, count in periods.value_counts().iter_rows()}


def in_auction(round_: Round, *sets: pl.DataFrame, period: str = ALL_HOURS) -> pl.DataFrame:
    """TCCs as a round's model carries them in one period. Over all hours, a MW counts for its share of the term's."""
    tccs = pl.concat([tccs.select(_PATH) for tccs in sets])
    if period != ALL_HOURS:
        return tccs.filter(in_period(period))
    if (tccs["period"] == ALL_HOURS).all():
        return tccs
    share = pl.col("period").replace_strict(period_shares(round_))
    return tccs.with_columns(mw=pl.col("mw") * share, period=pl.lit(ALL_HOURS))


@remembered
def existing(holdings: Holdings, round_: Round) -> pl.DataFrame:
    """Everything that existed before the round, as of its first month."""
    return flowing(tcc_set(holdings, round_.first, holdings.calendar.before(round_)), round_.first)


@remembered
def _awards(holdings: Holdings, round_: Round) -> pl.DataFrame:
    return round_.rows(holdings.round_awards).with_columns(SIGNED_MW)


def _scaled(holdings: Holdings, round_: Round, tccs: pl.DataFrame) -> pl.DataFrame:
    return tccs.with_columns(pl.col("mw") * holdings.calendar.scaling(round_))


@remembered
def solution(holdings: Holdings, round_: Round, period: str = ALL_HOURS) -> pl.DataFrame:
    awards = _scaled(holdings, round_, _awards(holdings, round_))
    return in_auction(round_, existing(holdings, round_), awards, period=period)


def own_set(holdings: Holdings, round_: Round) -> list[pl.DataFrame]:
    """What a round leaves, unscaled: the base case of B-17(a) for the next."""
    return [existing(holdings, round_), _awards(holdings, round_)]


def one_year_sets(
    holdings: Holdings, round_: Round, sets: list[pl.DataFrame]
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """The solution behind 1YrFlow of B-31, and each Set as it flows there.

    A Set may start later in the term. Its path then counts from the round's first month to the Set's.
    """
    on, first, before = ["poi", "pow"], round_.first, holdings.calendar.before(round_)
    fixed, own = existing(holdings, round_), []
    for tccs in sets:
        last = Month.of(tccs["valid_from"].sort()[-1])
        own.append(in_auction(round_, flowing(tccs, first, last)))
        if last > first:
            on_path = flowing(tcc_set(holdings, first, before, last).join(tccs, on, "semi"), first, last)
            fixed = pl.concat([fixed.join(tccs, on, "anti"), on_path])
    return in_auction(round_, fixed, _scaled(holdings, round_, _awards(holdings, round_))), own


def released(rights: pl.DataFrame, round_releases: pl.DataFrame) -> pl.DataFrame:
    """Each release, with the owner, kind and path of its right."""
    known = rights.select("right_id", "kind", "poi", "pow", "period", owner="holder")
    return round_releases.join(known, "right_id", maintain_order="left")


def _unsold(holdings: Holdings, round_: Round, releases: pl.DataFrame) -> pl.DataFrame:
    """The ETCNL and Original Residual TCCs that no earlier Centralized TCC Auction has sold for the round's month.

    What has been sold directly or converted is among the existing TCCs already (B-28(ii)).
    """
    earlier = [r for r in holdings.calendar.before(round_) if not r.reconfiguration and r.auction != round_.auction]
    own = holdings.rights.filter(pl.col("kind").is_in(RELEASABLE))
    taken = holdings.rights.drop("poi", "pow").join(
        own.select("poi", "pow", converted_from="right_id"), "converted_from"
    )
    held, gone = (greatest_mw(rows, round_.first.first_day, round_.first.last_day) for rows in (own, taken))
    spent = (rows.select(_PATH).with_columns(-pl.col("mw")) for rows in (gone, of_rounds(releases, earlier)))
    rows = pl.concat([held.select(_PATH), *spent])
    each = rows.join(pl.DataFrame({"peak": periods_in(rows)}), how="cross").filter(in_period(pl.col("peak")))
    return each.group_by("poi", "pow", period="peak").agg(pl.col("mw").sort().sum().clip(0)).sort(_PATH)


def initial_condition(holdings: Holdings, round_: Round, releases: pl.DataFrame) -> pl.DataFrame:
    """The set behind FLOW_IC of B-28, given what is `released`."""
    if holdings.calendar.settings_in(round_.first).initial_condition_reading == "all_unsold":
        return in_auction(round_, existing(holdings, round_), _unsold(holdings, round_, releases))
    return in_auction(round_, existing(holdings, round_), _scaled(holdings, round_, round_.rows(releases)))
