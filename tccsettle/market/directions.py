"""Which way each model draws a facility (reading 11). Models are aligned by their end buses: OPF/SCUCAdjust."""

from collections.abc import Iterable, Mapping

import polars as pl

from tccsettle.core.branch_ends import compared, refuse_untold
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.rounds import Round
from tccsettle.market.networks import own_facilities, standing


def turns(tables: MonthTables, facilities: Iterable[str], source: Round | None, target: Round | None) -> dict[str, int]:
    """-1 for each of these that the two folders' models draw opposite ways. An interface runs one way in all."""
    if source == target or all(own_facilities(tables, folder).is_empty() for folder in (source, target)):
        return {}
    drawn = pl.concat([standing(tables, source), tables["facilities"]]).unique("facility", keep="first")
    pairs = compared(standing(tables, target).filter(pl.col("facility").is_in(list(facilities))), drawn)
    if pairs["turn"].has_nulls():
        refuse_untold(pairs, tables.findings)
        tables.findings.stop("a direction is never guessed")
    return dict.fromkeys(pairs.filter(turn=-1)["facility"], -1)


def adjustment(tables: MonthTables, monitored: pl.Series, source: Round | None, target: Round | None) -> pl.Expr:
    """What turns a flow on `monitored` from one folder's direction to the other's."""
    turned = turns(tables, monitored.unique(), source, target)
    return pl.when(pl.col("monitored").is_in(list(turned))).then(-1).otherwise(1)


def carried(
    tables: MonthTables, schedules: Mapping[str, float], source: Round, target: Round | None
) -> dict[str, float]:
    """A round's PAR schedules, as another folder's model draws those PARs."""
    turned = turns(tables, schedules, source, target)
    return {par: mw * turned.get(par, 1) for par, mw in schedules.items()}


def interfaces_on(tables: MonthTables, model: pl.DataFrame) -> pl.DataFrame:
    """Each interface's facilities, with their direction in this model. The feed follows reference/facilities."""
    interfaces = tables["interfaces"]
    pairs = compared(model.join(interfaces, "facility", "semi"), tables["facilities"].unique("facility"))
    turned = pl.col("facility").is_in(pairs.filter(turn=-1)["facility"].implode())
    return interfaces.with_columns(direction=pl.when(turned).then(-pl.col("direction")).otherwise("direction"))
