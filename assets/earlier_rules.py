"""The stages that an earlier rule set puts in place of today's, and the tables that it does without."""

from dataclasses import replace
from typing import NamedTuple

from assets.current_rules import GROUPS
from assets.stage import Stage
from checks.earlier_rules import mw_mile_feed_is_sound, residuals_are_allocated_whole
from checks.shares import ncr_factors_sum_to_one
from tccsettle.earlier import steps_2000, steps_2003
from tccsettle.tables.results.by_constraint import BY_CONSTRAINT

_TODAY = {stage.makes[0]: stage for stages in GROUPS.values() for stage in stages if isinstance(stage, Stage)}


class RuleSet(NamedTuple):
    prefix: str = ""  # of its own assets' keys
    own: tuple[Stage, ...] = ()
    without: tuple[str, ...] = ()


def _reworded(**formulas: str) -> list[Stage]:
    """Today's steps follow the month's rules themselves here, so only their descriptions differ."""
    return [replace(_TODAY[table], formulas=words) for table, words in formulas.items()]


_BOTH = {
    "path_payments": "TCCs are paid as in B-4, with no surcharge.",
    "congestion_rents": "As in B-2 and B-3 (N-2 and N-3 of the 2003 draft): MWh times the Congestion Component.",
    "award_amounts": "As in B-16: MW times the clearing price.",
}
DRAFT_2003 = RuleSet(
    "rules_2003_draft",
    (
        Stage(steps_2003.no_threshold),
        Stage(steps_2003.dam_residuals),
        Stage(steps_2003.dam_contributions),
        Stage(steps_2003.dam_allocations, residuals_are_allocated_whole),
        Stage(steps_2003.ncr_terms),
        Stage(steps_2003.ecr_allocations, ncr_factors_sum_to_one),
        *_reworded(
            **_BOTH,
            net_congestion_rents="N-1: Congestion Rents + shortfall charges - TCC payments - surplus payments.",
            auction_residuals="N-14: the shadow price times (the solution's flow - the base case's).",
            auction_contributions="N-15 to N-20 share each residual by stand-alone impact.",
            auction_raw_allocations="N-21 and N-22 sum each party's charges and payments.",
            auction_allocations="N-21 and N-22: the draft zeroes nothing.",
            net_auction_revenue="N-23: Residual Auction Revenue.",
            mw_mile_components="IMWM, for a round that was sold under the 2000 tariff.",
            interface_revenues="IMWM, for a round that was sold under the 2000 tariff.",
            nar_allocations="N-24 shares it by the value of the flow on each owner's facilities.",
        ),
    ),
    without=("dam_raw_residuals", "dam_raw_allocations"),
)
TARIFF_2000 = RuleSet(
    "rules_2000",
    (
        Stage(steps_2000.mw_mile_feeds, mw_mile_feed_is_sound),
        Stage(steps_2003.no_threshold),
        Stage(steps_2000.no_allocations),
        Stage(steps_2000.ecr_allocations, ncr_factors_sum_to_one),
        *_reworded(
            **_BOTH,
            auction_residuals="The 2000 tariff has no B-17 to B-27, so this has only rounds under other rules.",
            nar_allocations="IMWM: each owner's MW-miles at each interface, weighted by the interfaces' revenues.",
        ),
    ),
    without=(
        *("dam_status_changes", "dam_returns", "dam_flows", "model_fit", "dam_rating_changes", "dam_raw_residuals"),
        *("dam_contributions", "dam_raw_allocations", "ncr_terms", *BY_CONSTRAINT),
    ),
)
