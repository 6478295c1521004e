"""Who owns a facility on a day, and so who answers for its outage or its return (readings 6 and 7)."""

import polars as pl

from tccsettle.core.months import overlaps
from tccsettle.core.rounds import Round
from tccsettle.tariff import status


def ownership_in(ownership: pl.DataFrame, round_: Round) -> pl.DataFrame:
    """Share of B-28 and B-31: ownership on the day that the round's TCCs take effect."""
    day = round_.first.first_day
    return ownership.filter(overlaps(day, day), pl.col("share") > 0).select("facility", "owner", "share")


def shared_as_at_auction(ownership: pl.DataFrame, round_: Round) -> pl.DataFrame:
    """What was jointly owned when a round's revenue was shared keeps those shares on every day."""
    day = round_.first.first_day
    joint = ownership.filter(overlaps(day, day), pl.col("share") > 0).filter(
        pl.col("owner").n_unique().over("facility") > 1
    )
    lasting = joint.with_columns(**dict.fromkeys(("valid_from", "valid_to"), pl.lit(None, pl.Date)))
    return pl.concat([ownership.join(joint, "facility", "anti"), lasting])


def answering_for_returns(
    ownership: pl.DataFrame, round_: Round, outages: pl.DataFrame, days: pl.DataFrame
) -> pl.DataFrame:
    """A round's outages, once for each party that would answer were they to end on each of `days`.

    An owner's own outage passes with the line, even if `responsible` names it (17.5.2.4.4.1). Another's stays put.
    """
    then = overlaps(round_.held_on, round_.first.first_day)
    sole = ownership.filter(then, status.is_whole(pl.col("share"))).select("facility", responsible="owner")
    own = outages.join(sole, sole.columns, "semi").with_columns(responsible=pl.lit(None, pl.String))
    passing = pl.concat([own, outages.join(sole, sole.columns, "anti")])
    return status.responsibility(passing.drop("day").join(days, how="cross"), ownership)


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
