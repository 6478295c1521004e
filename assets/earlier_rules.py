"""The stages that an earlier rule set puts in place of today's, and those that it does without."""

from dataclasses import replace

from assets import auctions, day_ahead, statement
from assets.feeds import part_feeds
from assets.stage import Stage
from checks import accounting, earlier_rules
from tccsettle.earlier import steps_2000 as steps_2000
from tccsettle.earlier import steps_2003 as steps_2003
from tccsettle.tables.feeds.mw_mile import MW_MILE

_TODAY = {stage.name: stage for stage in (*day_ahead.STAGES, *auctions.STAGES, *statement.STAGES)}
_RENTS = replace(
    _TODAY["rents"],
    formulas="N-2 and N-3: MWh times the Congestion Component. TCCs are paid as in B-4, with no surcharge.",
)
_SHARED_OUT = (
    "by stand-alone impact. With outages and returns together, charges and payments each average two measures, "
    "and differ by the residual."
)

DRAFT_2003 = (
    _RENTS,
    Stage(
        "residuals",
        "",
        "N-4: the shadow price times (the schedules' flow - the TCC set's). There is no threshold.",
        ("dam_flows", "dam_binding"),
        ("dam_residuals", "dcr_threshold"),
        steps_2003.dam_residuals,
    ),
    Stage(
        "allocations",
        "",
        f"N-5 to N-12 share each residual {_SHARED_OUT}",
        (*_TODAY["allocations"].needs, "rounds", "round_uprate_derate", "round_outages", "dam_outages"),
        ("dam_allocations", "dam_contributions"),
        steps_2003.dam_allocations,
        earlier_rules.residuals_are_allocated_whole,
    ),
    replace(_TODAY["ncr"], formulas="N-1: Congestion Rents + shortfall charges - TCC payments - surplus payments."),
    replace(
        _TODAY["round_residuals"], formulas="N-14: the shadow price times (the solution's flow - the base case's)."
    ),
    replace(_TODAY["round_allocations"], formulas=f"N-15 to N-22 share each residual {_SHARED_OUT}"),
    replace(_TODAY["round_zeroing"], formulas="N-21 and N-22: the draft zeroes nothing."),
    replace(_TODAY["nar"], formulas="N-23: Residual Auction Revenue."),
    replace(_TODAY["nar_shares"], formulas="N-24 shares it by the value of the flow on each owner's facilities."),
    replace(
        _TODAY["ncr_shares"],
        formulas="Section 2.5 shares the month's N-1 by each owner's imputed value of TCCs and Grandfathered Rights.",
        compute=steps_2003.ecr_allocations,
    ),
)
WITHOUT_2003 = ("threshold", "zeroing")

_IMWM = "IMWM: each owner's MW-miles in an interface's zones, weighted by the interfaces' positive revenues."
_MW_MILE_FEEDS = part_feeds(
    MW_MILE, "", "An input to the IMWM coefficient.", ("ownership",), earlier_rules.mw_mile_feed_is_sound
)
TARIFF_2000 = (
    _RENTS,
    _MW_MILE_FEEDS,
    Stage(
        "no_allocations",
        "",
        "The 2000 tariff has no counterpart of B-5 to B-14, so this is empty.",
        ("settings",),
        (*steps_2000.NOT_CALCULATED, "dcr_threshold"),
        steps_2000.no_allocations,
    ),
    replace(
        _TODAY["round_residuals"],
        formulas="The 2000 tariff has no counterpart of B-17 to B-27, so this has only rounds under other rules.",
    ),
    replace(_TODAY["nar_shares"], formulas=_IMWM),
    Stage(
        "mw_mile_shares",
        "",
        _IMWM,
        ("rounds", "mw_mile_contracts", *steps_2000.MW_MILE_TERMS, "net_congestion_rents"),
        ("ncr_allocations",),
        steps_2000.ecr_allocations,
        accounting.ncr_factors_sum_to_one,
    ),
)
WITHOUT_2000 = (
    *("status_changes", "flows", "reconciliation", "residuals", "threshold", "allocations", "zeroing"),
    "ncr_shares",
)
