"""The stages that an earlier rule set puts in place of today's, and those that it does without."""

from dataclasses import replace

from assets import auctions, day_ahead, statement
from assets.feeds import side_feeds
from assets.stage import HOLDINGS, Stage
from checks import earlier_rules
from tccsettle.feeds.side import MW_MILE
from tccsettle.stages import rules_2000, rules_2003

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
        rules_2003.dam_residuals,
    ),
    Stage(
        "allocations",
        "",
        f"N-5 to N-12 share each residual {_SHARED_OUT}",
        _TODAY["allocations"].needs,
        ("dam_allocations", "dam_contributions"),
        rules_2003.dam_allocations,
        earlier_rules.residuals_are_allocated_whole,
    ),
    replace(_TODAY["ncr"], formulas="N-1: Congestion Rents + shortfall charges - TCC payments - surplus payments."),
    replace(
        _TODAY["round_residuals"],
        formulas="N-14: the shadow price times (the solution's flow - the base case's).",
        compute=rules_2003.auction_residuals,
    ),
    Stage(
        "round_allocations",
        "",
        f"N-15 to N-22 share each residual {_SHARED_OUT}",
        _TODAY["round_allocations"].needs,
        ("auction_allocations", "auction_contributions"),
        rules_2003.auction_allocations,
        earlier_rules.residuals_are_allocated_whole,
    ),
    replace(_TODAY["nar"], formulas="N-23: Residual Auction Revenue.", compute=rules_2003.residual_auction_revenue),
    replace(
        _TODAY["nar_shares"],
        formulas="N-24 shares it by the value of the flow on each owner's facilities.",
        needs=("rounds", "ownership", "facility_values", "net_auction_revenue"),
        compute=rules_2003.rar_allocations,
    ),
    replace(
        _TODAY["ncr_shares"],
        formulas="Section 2.5 shares the month's N-1 by each owner's imputed value of TCCs and Grandfathered Rights.",
        compute=rules_2003.ecr_allocations,
    ),
)
WITHOUT_2003 = ("threshold", "zeroing", "round_zeroing")

_MW_MILE_FEEDS = side_feeds(
    MW_MILE, "", "An input to the IMWM coefficient.", ("ownership",), earlier_rules.mw_mile_feed_is_sound
)
TARIFF_2000 = (
    _RENTS,
    _MW_MILE_FEEDS,
    Stage(
        "no_allocations",
        "",
        "The 2000 tariff has no counterpart of B-5 to B-14 or B-17 to B-27, so this is empty.",
        ("settings",),
        (*rules_2000.NOT_CALCULATED, "dcr_threshold"),
        rules_2000.no_allocations,
    ),
    Stage(
        "mw_mile_shares",
        "",
        "IMWM: each owner's MW-miles in an interface's zones, weighted by the interfaces' positive revenues.",
        (
            *_MW_MILE_FEEDS.makes,
            *HOLDINGS,
            "locations",
            "round_releases",
            "auction_prices",
            "net_auction_revenue",
            "net_congestion_rents",
        ),
        ("nar_allocations", "ncr_allocations", "interface_revenues", "mw_mile_components"),
        rules_2000.mw_mile_allocations,
        earlier_rules.coefficients_sum_to_one,
    ),
)
WITHOUT_2000 = (
    *("status_changes", "flows", "reconciliation", "residuals", "threshold", "allocations", "zeroing"),
    *(
        "round_status_changes",
        "simulated_auction",
        "round_flows",
        "round_residuals",
        "round_allocations",
        "round_zeroing",
    ),
    *("facility_flows", "nar_shares", "ncr_shares"),
)
