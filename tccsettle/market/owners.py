"""Who owns a facility on a day, and so who answers for its outage or its return (readings 6 and 7)."""

import polars as pl

from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import overlaps
from tccsettle.core.rounds import Round
from tccsettle.tariff import status


def ownership_in(tables: MonthTables, round_: Round) -> pl.DataFrame:
    """Share of B-28 and B-31: ownership on the day that the round's TCCs take effect."""
    day = round_.first.first_day
    return tables["ownership"].filter(overlaps(day, day), pl.col("share") > 0).select("facility", "owner", "share")


def answering(tables: MonthTables, outages: pl.DataFrame) -> pl.DataFrame:
    """Each outage once for each party that answers for it on its `day`."""
    return status.responsibility(outages, tables["ownership"])


def answering_for_returns(
    tables: MonthTables, round_: Round, outages: pl.DataFrame, days: pl.DataFrame
) -> pl.DataFrame:
    """The same for a round's outages, were they to end on each of `days`.

    An owner's own outage passes with the line, even if `responsible` names it (17.5.2.4.4.1). Another's stays put.
    """
    then = overlaps(round_.held_on, round_.first.first_day)
    sole = tables["ownership"].filter(then, status.is_whole(pl.col("share"))).select("facility", responsible="owner")
    own = outages.join(sole, sole.columns, "semi").with_columns(responsible=pl.lit(None, pl.String))
    passing = pl.concat([own, outages.join(sole, sole.columns, "anti")])
    return answering(tables, passing.drop("day").join(days, how="cross"))


def disagreeing(tables: MonthTables, pairs: pl.DataFrame) -> pl.DataFrame:
    """The pairs of outages, each on its `day`, that fall to different parties. The second's columns end in `_other`."""
    numbered = pairs.with_row_index("pair")
    why = ("cause", "responsible", "causing_facility")
    one, other = (
        answering(tables, numbered.select("pair", "facility", "day", **{name: name + end for name in why}))
        for end in ("", "_other")
    )
    return numbered.join(status.changing_hands(one, other, ["pair"]), "pair", "semi", maintain_order="left")
