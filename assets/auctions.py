"""The auction stages: 17.5.3 and 17.5.4. They cover every round valid in the month, each under its own rules."""

from assets.stage import HOLDINGS, MODEL, Stage
from checks import accounting
from tccsettle.stages import (
    auction_flows,
    auction_revenue,
    clearing,
    facility_values,
    round_rules,
    status_changes,
)

_GROUP = "auctions"
_ROUND_MODEL = (*MODEL, *HOLDINGS, "feed_files", "settings")
_SUPPLIED = ("round_supplied_flows", "round_supplied_impacts")

STAGES = (
    Stage(
        "clearing_prices",
        _GROUP,
        "The market clearing prices of B-16, B-28 and B-31: as given, weighted over a location's buses, or derived "
        "from shadow prices.",
        (*MODEL, "rights", "feed_files", "round_prices", "round_binding"),
        ("auction_prices",),
        auction_flows.auction_prices,
    ),
    Stage(
        "round_status_changes",
        _GROUP,
        "The sets O and R of B-21 and B-24: each round's model against its base case (17.5.3.6.2.1, 17.5.3.6.3.1), "
        "with Responsibility under 17.5.3.6.4.",
        (
            "settings",
            "rounds",
            "facilities",
            "round_facilities",
            "ownership",
            "round_outages",
            "round_uprate_derate",
            "round_limits",
            "constraints",
            "interfaces",
            "round_binding",
        ),
        ("auction_status_changes", "auction_rating_changes"),
        status_changes.auction_status_changes,
        accounting.responsibility_is_whole,
    ),
    Stage(
        "simulated_auction",
        _GROUP,
        "B-17(b): all stage 1 bids of a 6-month sub-auction, cleared at once with everything in service and fully "
        "rated. It is cached by the hash of its inputs.",
        (*_ROUND_MODEL, "round_binding", "round_limits", "round_basecase_awards", "round_bids"),
        ("simulated_awards",),
        clearing.simulated_awards,
    ),
    Stage(
        "reduction",
        _GROUP,
        "19.8.2: the simultaneous feasibility test, and both reductions of ETCNL. It moves no money.",
        (*_ROUND_MODEL, "round_limits", "round_releases"),
        ("etcnl_reductions", "reduction_causes"),
        clearing.reductions,
    ),
    Stage(
        "round_flows",
        _GROUP,
        "B-17: the round's scaled solution and its base case, on the round's model. "
        "B-21: FlowImpact = BaseCaseFlow - One-OffFlow.",
        (*_ROUND_MODEL, "round_binding", "round_limits", "simulated_awards", "auction_status_changes", *_SUPPLIED),
        ("auction_flows", "auction_impacts"),
        auction_flows.auction_flows,
        accounting.every_constraint_has_flows,
    ),
    Stage(
        "round_residuals",
        _GROUP,
        "B-17: ACR = ShadowPrice x (FLOW_actual - FLOW_basecase + ISORatingChange x OPFSignChange) x %Sold. "
        "B-18 takes unsold capacity off a surplus. B-19 and B-20 divide it between outages and ratings.",
        ("settings", "rounds", "auction_flows", "auction_rating_changes"),
        ("auction_residuals",),
        round_rules.auction_residuals,
        accounting.residual_parts_sum,
    ),
    Stage(
        "round_allocations",
        _GROUP,
        "One owner takes the whole outage residual. Otherwise, where the net impact (B-21, B-24) exceeds the "
        "residual it is shared pro rata (B-22, B-25), and where it does not each impact is priced (B-23, B-26).",
        (
            "settings",
            "rounds",
            "auction_residuals",
            "auction_impacts",
            "round_outages",
            "round_uprate_derate",
            "auction_status_changes",
            "auction_rating_changes",
        ),
        ("auction_raw_allocations", "auction_contributions"),
        round_rules.auction_allocations,
        accounting.allocations_stay_within_residuals,
    ),
    Stage(
        "round_zeroing",
        _GROUP,
        "B-27 zeroes an owner's round where outages earn or returns cost. 17.5.3.6.5.2 then zeroes formula failures.",
        (
            "settings",
            "rounds",
            "auction_raw_allocations",
            "auction_status_changes",
            "auction_rating_changes",
            "round_zeroings",
        ),
        ("auction_allocations",),
        round_rules.auction_zeroing,
        accounting.allocations_are_kept_or_zeroed,
    ),
    Stage(
        "nar",
        _GROUP,
        "B-16: purchases - sales - ETCNL - Original Residual TCCs - owners' allocations, at clearing prices "
        "(17.5.3.2 to 17.5.3.5).",
        (*HOLDINGS, "settings", "round_releases", "auction_prices", "auction_allocations"),
        ("net_auction_revenue", "award_amounts", "release_payments"),
        auction_revenue.net_auction_revenue,
        accounting.auction_money_balances,
    ),
    Stage(
        "facility_flows",
        _GROUP,
        "B-28: |(FLOW_n - FLOW_IC) x (Price_y - Price_x)| on each owned facility.",
        (*_ROUND_MODEL, "ownership", "round_releases", "auction_prices", "round_facility_flows"),
        ("facility_values",),
        facility_values.facility_values,
    ),
    Stage(
        "hfptcc",
        _GROUP,
        "B-30 spreads a Set's fixed price over the one-year rounds. B-31 values each facility's flow with and "
        "without the Set. B-32 is their product.",
        (*_ROUND_MODEL, "ownership", "auction_prices", "round_hfptcc_flows"),
        ("hfptcc_allocations", "hfptcc_values"),
        facility_values.hfptcc_allocations,
        accounting.hfptcc_factors_sum_to_one,
    ),
)
