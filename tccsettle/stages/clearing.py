"""The stages that run the auction model."""

import polars as pl

from tccsettle.auction.clearing import simulated_auction
from tccsettle.auction.reduction import reduce_rights
from tccsettle.core.findings import Findings, Refusal, some
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.market.basecase import simulated_rounds, supplied
from tccsettle.market.networks import facilities_of
from tccsettle.tables.results.auctions import SIMULATED_AWARDS
from tccsettle.tables.results.reductions import ETCNL_REDUCTIONS, REDUCTION_CAUSES


def simulated_awards(tables: MonthTables) -> Frames:
    parts = []
    for first in simulated_rounds(tables):
        given = supplied(tables, "round_basecase_awards", first)
        awards = first.rows(tables["round_basecase_awards"]) if given else simulated_auction(tables, first)
        parts.append(awards.with_columns(round_id=pl.lit(first.round_id), cleared=not given))
    return {"simulated_awards": SIMULATED_AWARDS.concat(parts)}


def reductions(tables: MonthTables) -> Frames:
    """The auctions have been held and this moves no money, so whatever goes wrong here is only a warning."""
    found, calendar, read = [], tables.calendar, {*tables.scope.priced, *tables.scope.fixed}
    for first in dict.fromkeys(calendar.tested_with(round_) for round_ in tables.booked if not round_.reconfiguration):
        if facilities_of(tables, first).is_empty():
            continue
        if unread := [other.round_id for other in calendar.outstanding(first.auction) if other not in read]:
            tables.findings.notice(f"19.8.2 for round {first.round_id} needs {some(unread)}; run `tccsettle reduce`")
            continue
        try:
            found.append(reduce_rights(MonthTables(tables.month, tables.frames, Findings()), first))
        except Refusal as refusal:
            tables.findings.notice(str(refusal))
        except Exception as error:
            tables.findings.notice(f"19.8.2 failed for round {first.round_id}, so its tables lack it: {error!r}")
    for auction, cut in (
        REDUCTION_CAUSES.concat(one.causes for one in found)
        .group_by("auction")
        .agg(pl.col("right_id").unique().sort())
        .sort("auction")
        .rows()
    ):
        tables.findings.notice(f"auction {auction}: 19.8.2 reduces {some(cut)}; see the table reduction_causes")
    return {
        "etcnl_reductions": ETCNL_REDUCTIONS.concat(reduction.reductions for reduction in found),
        "reduction_causes": REDUCTION_CAUSES.concat(reduction.causes for reduction in found),
    }
