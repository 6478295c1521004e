"""Which way each model draws a facility (reading 11). Models are aligned by their end buses: OPF/SCUCAdjust."""

from collections.abc import Iterable, Mapping

import polars as pl

from tccsettle.core.branch_ends import compared, refuse_untold
from tccsettle.core.findings import Findings
from tccsettle.market.networks import Network


def turns(facilities: Iterable[str], source: Network, target: Network) -> dict[str, int]:
    """-1 for each of these that the two networks draw opposite ways. An interface runs one way in all."""
    if source is target or (source.own.is_empty() and target.own.is_empty()):
        return {}
    drawn = pl.concat([source.standing, source.models.facilities]).unique("facility", keep="first")
    pairs = compared(target.standing.filter(pl.col("facility").is_in(list(facilities))), drawn)
    if pairs["turn"].has_nulls():
        refuse_untold(pairs, found := Findings())
        found.stop("a direction is never guessed")
    return dict.fromkeys(pairs.filter(turn=-1)["facility"], -1)


def adjustment(monitored: pl.Series, source: Network, target: Network) -> pl.Expr:
    """What turns a flow on `monitored` from one network's direction to the other's."""
    turned = turns(monitored.unique(), source, target)
    return pl.when(pl.col("monitored").is_in(list(turned))).then(-1).otherwise(1)


def carried(schedules: Mapping[str, float], source: Network, target: Network) -> dict[str, float]:
    """A round's PAR schedules, as another network draws those PARs."""
    turned = turns(schedules, source, target)
    return {par: mw * turned.get(par, 1) for par, mw in schedules.items()}
