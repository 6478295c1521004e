"""What real markets have and tidy ones lack: changes in mid-month, and folders that bring their own models."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import ON_PEAK, Month
from tccsettle.core.rounds import Round
from tccsettle.market.facilities import exists
from tccsettle.tables.feeds.auctions import PAR_SCHEDULES, ROUND_BINDING, ROUND_OUTAGES
from tccsettle.tables.feeds.day_ahead import DAM_BINDING
from tccsettle.tables.feeds.feed import Feed
from tccsettle.tables.feeds.network import FACILITIES
from tccsettle.tables.feeds.reference import OWNERSHIP, RIGHTS

Feeds = dict[Feed, pl.DataFrame]
_DAY = timedelta(days=1)


def _midway(rng: np.random.Generator, months: list[Month]) -> date:
    return months[rng.integers(len(months))].first_day.replace(day=int(rng.integers(5, 25)))


def with_new_lines(rng: np.random.Generator, facilities: pl.DataFrame, months: list[Month]) -> pl.DataFrame:
    """Three more circuits beside existing lines: one is built in mid-month, one retired, and one only planned."""
    lines = facilities.filter(kind="line")
    added = lines[rng.choice(lines.height, 3, replace=False)].with_columns(
        facility=pl.col("facility") + pl.Series(["_new", "_old", "_planned"]),
        exists_from=pl.Series([_midway(rng, months), None, (months[-1] + 60).first_day]),
        exists_to=pl.Series([None, _midway(rng, months), None]),
    )
    return pl.concat([facilities, added], how="diagonal")


def _sold(rows: pl.DataFrame, which: pl.Expr, day: date, **buyer: pl.Expr) -> pl.DataFrame:
    """Some rows end on the eve of a day, and go on from it under the buyer."""
    ending = rows.with_columns(valid_to=pl.when(which).then(day - _DAY).otherwise("valid_to"))
    return pl.concat([ending, rows.filter(which).with_columns(valid_from=day, **buyer)])


def with_sales(rng: np.random.Generator, reference: Feeds, months: list[Month]) -> Feeds:
    """In mid-month a third of the lines are sold, a right is sold and another renewed, and two new rights begin."""
    ownership = OWNERSHIP.widened(reference[OWNERSHIP])
    sold = (pl.col("share") > 0.5) & pl.Series(rng.random(ownership.height) < 1 / 3)
    rights, name = RIGHTS.widened(reference[RIGHTS]), pl.col("right_id")
    rights = _sold(rights, name == "G1", _midway(rng, months), right_id=name + "b", holder=pl.lit("Muni Three"))
    rights = _sold(rights, name == "G2", _midway(rng, months), right_id=name + "b")
    new = rights.filter(right_id="G1b").with_columns(
        kind=pl.lit("incremental"), holder=pl.lit("Developer"), seller=None
    )
    begun = [
        new.with_columns(right_id=pl.lit("I1"), mw=3.0, valid_from=_midway(rng, months)),
        new.with_columns(right_id=pl.lit("I2"), mw=2.0, valid_from=_midway(rng, months), period=pl.lit(ON_PEAK)),
    ]
    return {
        OWNERSHIP: _sold(ownership, sold, _midway(rng, months), owner=pl.lit("Merchant")),
        RIGHTS: pl.concat([rights, *begun], how="vertical_relaxed"),
    }


def with_own_model(rng: np.random.Generator, tables: MonthTables, folder: Feeds, round_: Round | None) -> Feeds:
    """A folder's feeds on a model of its own, which draws a third of the branches the other way.

    A round's model also omits what is out or does not exist, as one exported from a solved case would.
    """
    model = tables["facilities"]
    if round_:
        model = model.filter(exists(round_.first.first_day)).join(folder[ROUND_OUTAGES], "facility", "anti")
    model = model.sort("facility")
    turned = model["facility"].filter(rng.random(model.height) < 1 / 3).implode()
    is_turned = pl.col("facility").is_in(turned)
    reversed_constraints = tables["constraints"].filter(pl.col("monitored").is_in(turned))["constraint_id"].implode()
    signs = {
        PAR_SCHEDULES: ("mw", is_turned),
        ROUND_BINDING: ("shadow_price", pl.col("constraint_id").is_in(reversed_constraints)),
        DAM_BINDING: ("shadow_price", pl.col("constraint_id").is_in(reversed_constraints)),
    }
    redrawn = {
        feed: folder[feed].with_columns(pl.when(where).then(-pl.col(column)).otherwise(column).alias(column))
        for feed, (column, where) in signs.items()
        if feed in folder
    }
    own = model.with_columns(
        from_bus=pl.when(is_turned).then("to_bus").otherwise("from_bus"),
        to_bus=pl.when(is_turned).then("from_bus").otherwise("to_bus"),
    )
    return folder | redrawn | {FACILITIES: own}
