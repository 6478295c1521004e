"""The steps that run the auction model."""

import polars as pl

from tccsettle.auction.clearing import simulated_auction
from tccsettle.auction.reduction import reduce_rights
from tccsettle.core.findings import Findings, Refusal, some
from tccsettle.core.scope import Scope
from tccsettle.core.steps import step
from tccsettle.market.basecase import BaseCases
from tccsettle.market.limits import ConstraintLimits
from tccsettle.market.networks import NetworkModels
from tccsettle.market.positions import Holdings
from tccsettle.market.supplied import supplied
from tccsettle.tables.feeds.auctions import BASECASE_AWARDS
from tccsettle.tables.results.auctions import SIMULATED_AWARDS
from tccsettle.tables.results.reductions import ETCNL_REDUCTIONS, REDUCTION_CAUSES


@step(SIMULATED_AWARDS, by_term=True)
def simulated_awards(
    round_bids: pl.DataFrame,
    round_basecase_awards: pl.DataFrame,
    feed_files: pl.DataFrame,
    base_cases: BaseCases,
    holdings: Holdings,
) -> pl.DataFrame:
    """B-17(b): all stage 1 bids of a 6-month sub-auction, cleared at once with everything in service."""
    parts = []
    for first in base_cases.simulated:
        given = supplied(feed_files, BASECASE_AWARDS.table, first)
        awards = (
            first.rows(round_basecase_awards) if given else simulated_auction(first, base_cases, holdings, round_bids)
        )
        parts.append(awards.with_columns(round_id=pl.lit(first.round_id), cleared=not given))
    return SIMULATED_AWARDS.concat(parts)


@step(ETCNL_REDUCTIONS, REDUCTION_CAUSES)
def etcnl_reductions(
    round_releases: pl.DataFrame,
    networks: NetworkModels,
    limits: ConstraintLimits,
    holdings: Holdings,
    scope: Scope,
    findings: Findings,
) -> tuple[pl.DataFrame, ...]:
    """19.8.2: the simultaneous feasibility test, and both reductions of ETCNL.

    The auctions have been held and this moves no money, so whatever goes wrong here is only a warning.
    """
    found, calendar, read = [], scope.calendar, {*scope.priced, *scope.fixed}
    for first in dict.fromkeys(
        calendar.tested_with(round_) for round_ in calendar.booked if not round_.reconfiguration
    ):
        if networks.of(first).facilities.is_empty():
            continue
        if unread := [other.round_id for other in calendar.outstanding(first.auction) if other not in read]:
            findings.notice(f"19.8.2 for round {first.round_id} needs {some(unread)}; run `tccsettle reduce`")
            continue
        try:
            found.append(reduce_rights(first, networks, limits, holdings, round_releases, Findings()))
        except Refusal as refusal:
            findings.notice(str(refusal))
        except Exception as error:
            findings.notice(f"19.8.2 failed for round {first.round_id}, so its tables lack it: {error!r}")
    causes = REDUCTION_CAUSES.concat(reduction.causes for reduction in found)
    for auction, cut in causes.group_by("auction").agg(pl.col("right_id").unique().sort()).sort("auction").rows():
        findings.note(
            f"auction {auction}: 19.8.2 reduces {some(cut)} to fit the network; see the table reduction_causes"
        )
    return ETCNL_REDUCTIONS.concat(reduction.reductions for reduction in found), causes
