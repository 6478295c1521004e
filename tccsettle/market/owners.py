"""Who owns a facility on a day, and so who answers for its outage or its return (readings 6 and 7)."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from tccsettle.core.months import overlaps
from tccsettle.core.rounds import Round
from tccsettle.core.shared import Shared, remembered
from tccsettle.tariff import status


@dataclass(frozen=True, eq=False)
class Owners(Shared, asset="responsible_owners"):
    """The ownership that gives the Responsibility of B-8 and B-21: today's, or that known at initial settlement."""

    ownership: pl.DataFrame
    initial_ownership: pl.DataFrame
    earlier_ownership: pl.DataFrame

    def _known(self, then: pl.DataFrame) -> pl.DataFrame:
        """A facility that was not known then has today's owners. One that was known, and had no owner, keeps none."""
        today = self.ownership
        if then.is_empty():
            return today
        new = today.join(then, "facility", "anti", maintain_order="left")
        return pl.concat([then.drop_nulls("owner").select(today.columns), new])

    @cached_property
    def shares(self) -> pl.DataFrame:
        """For the month's own outages (17.5.2.4.6.1, reading 46)."""
        return self._known(self.initial_ownership)

    @remembered
    def of(self, round_: Round) -> pl.DataFrame:
        """For a round's outages: the ownership by which its first month billed them (17.5.3.6.6.3)."""
        then = self.earlier_ownership.filter(month=str(round_.first))
        return self._known(then) if then.height else self.shares


def changed_between(then: pl.DataFrame, now: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """Each facility whose shares differ on any of these days.

    It has the first such `day`, and that day's shares in words, `then` and `now`.
    """
    sides = {"then": then, "now": now}
    starts = (pl.col("valid_from"), pl.col("valid_to").dt.offset_by("1d"), pl.lit(first))
    days = pl.concat(
        rows.with_columns(day=start).select("facility", "day") for rows in sides.values() for start in starts
    )
    days = days.filter(pl.col("day").is_between(first, last)).unique()
    held = {
        name: rows.join(days, "facility")
        .filter(overlaps(pl.col("day"), pl.col("day")), pl.col("share") > 0)
        .rename({"owner": "party"})
        for name, rows in sides.items()
    }
    on = ["facility", "day"]
    found = status.changing_hands(held["then"], held["now"], on).group_by("facility").agg(pl.col("day").min())
    percent = (100 * pl.col("share")).round(4).cast(pl.String).str.strip_suffix(".0")
    for name, rows in held.items():
        words = pl.format("{} {}%", "party", percent).sort().str.join(" and ")
        found = found.join(rows.group_by(on).agg(words.alias(name)), on, "left")
    return found.with_columns(pl.col(sides).fill_null("no owner")).sort("facility")


def _held_in(ownership: pl.DataFrame, round_: Round) -> pl.DataFrame:
    day = round_.first.first_day
    return ownership.filter(overlaps(day, day), pl.col("share") > 0)


def ownership_in(ownership: pl.DataFrame, round_: Round) -> pl.DataFrame:
    """Share of B-28 and B-31: ownership on the day that the round's TCCs take effect."""
    return _held_in(ownership, round_).select("facility", "owner", "share")


def shared_as_at_auction(ownership: pl.DataFrame, round_: Round) -> pl.DataFrame:
    """What was jointly owned when a round's revenue was shared keeps those shares on every day."""
    joint = _held_in(ownership, round_).filter(pl.col("owner").n_unique().over("facility") > 1)
    lasting = joint.with_columns(**dict.fromkeys(("valid_from", "valid_to"), pl.lit(None, pl.Date)))
    return pl.concat([ownership.join(joint, "facility", "anti"), lasting])


def answering_for_returns(
    then: pl.DataFrame, now: pl.DataFrame, round_: Round, outages: pl.DataFrame, days: pl.DataFrame
) -> pl.DataFrame:
    """A round's outages, once for each party that would answer were they to end on each of `days`.

    An owner's own outage passes with the line, by the ownership `now`, even if `responsible` names it (17.5.2.4.4.1).
    Any other stays with whoever answered for it `then`.
    """
    sole = then.filter(overlaps(round_.held_on, round_.first.first_day), status.is_whole(pl.col("share")))
    direct = outages.filter(pl.col("causing_facility").fill_null(pl.col("facility")) == pl.col("facility"))
    named = direct.join(sole.select("facility", responsible="owner"), ["facility", "responsible"], "semi")
    own = pl.concat([direct.filter(pl.col("responsible").is_null()), named])
    passing = own.with_columns(responsible=pl.lit(None, pl.String)).drop("day").join(days, how="cross")
    staying = status.responsibility(outages.join(own, "facility", "anti"), then).drop("day").join(days, how="cross")
    return pl.concat([status.responsibility(passing, now), staying], how="diagonal")


def disagreeing(ownership: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    """The pairs of outages, each on its `day`, that fall to different parties. The second's columns end in `_other`."""
    numbered = pairs.with_row_index("pair")
    why = ("cause", "responsible", "causing_facility")
    one, other = (
        status.responsibility(
            numbered.select("pair", "facility", "day", **{name: name + end for name in why}), ownership
        )
        for end in ("", "_other")
    )
    return numbered.join(status.changing_hands(one, other, ["pair"]), "pair", "semi", maintain_order="left")
