"""The Day-Ahead stages: 17.5.2."""

from assets.stage import HOLDINGS, MODEL, Stage
from checks import accounting
from tccsettle.stages import allocations, dam_flows, model_fit, rents, residuals, status_changes

_GROUP = "day_ahead"
_HOURLY_MODEL = (
    *MODEL,
    "feed_files",
    "round_limits",
    "dam_outages",
    "dam_binding",
    "tcc_set",
)

STAGES = (
    Stage(
        "holdings",
        _GROUP,
        "The set that B-4 pays and B-5 flows: valid rights, plus buys less sells in every valid round.",
        HOLDINGS,
        ("tcc_set",),
        rents.tcc_set,
        accounting.every_award_is_held,
    ),
    Stage(
        "rents",
        _GROUP,
        "B-2 and B-3: MWh times the Congestion Component. B-4: TCC MW times (congestion at POW - at POI). "
        "17.5.2.3: the surcharge on each holder's positive paths.",
        ("settings", "locations", "dam_prices", "dam_schedules", "dam_bilaterals", "tcc_set"),
        ("congestion_rents", "path_payments", "holder_payments"),
        rents.congestion_rents,
        accounting.hours_and_holders_agree,
    ),
    Stage(
        "status_changes",
        _GROUP,
        "The sets O and R of B-8 and B-11: each hour's model against the reference auction's (17.5.2.4.2.1, "
        "17.5.2.4.3.1), with Responsibility under 17.5.2.4.4.",
        (
            *("settings", "rounds", "facilities", "ownership", "interfaces", "contingencies", "constraints"),
            *(
                "round_facilities",
                "dam_facilities",
                "round_outages",
                "round_uprate_derate",
                "round_limits",
                "dam_outages",
                "dam_binding",
            ),
        ),
        ("dam_status_changes", "dam_rating_changes", "dam_returns"),
        status_changes.dam_status_changes,
        accounting.responsibility_is_whole,
    ),
    Stage(
        "flows",
        _GROUP,
        "B-5: the TCC set's DC flow on the hour's model and on the auction's, with the special rules. "
        "B-8: FlowImpact = One-OffFlow - BaseCaseFlow.",
        (
            *_HOURLY_MODEL,
            "dam_status_changes",
            "dam_returns",
            "dam_supplied_flows",
            "dam_supplied_impacts",
            "dam_scheduled_rights",
            "settings",
        ),
        ("dam_flows", "dam_impacts", "moved_injections"),
        dam_flows.dam_flows,
        accounting.every_constraint_has_flows,
    ),
    Stage(
        "reconciliation",
        _GROUP,
        "Tests the model behind B-5: prices against shadow prices times shift factors, scheduled flows against "
        "limits, and the feasibility of the TCC set.",
        (*_HOURLY_MODEL, "dam_prices", "dam_schedules", "dam_bilaterals"),
        ("model_fit",),
        model_fit.model_fit,
    ),
    Stage(
        "residuals",
        _GROUP,
        "B-5: DCR = ShadowPrice x (FLOW_DAM - FLOW_TCCAuction + (UprateDerate + UnsoldCapacity) x SCUCSignChange).",
        ("dam_flows", "dam_rating_changes"),
        ("dam_raw_residuals",),
        residuals.dam_raw_residuals,
        accounting.unsold_capacity_only_shrinks_a_shortfall,
    ),
    Stage(
        "threshold",
        _GROUP,
        "17.5.1.2: residuals of B-5 up to $5,000 are zeroed, within a cap of $250,000 and 5% of all. "
        "B-6 and B-7 divide the rest between outages and ratings.",
        ("settings", "dam_raw_residuals"),
        ("dam_residuals", "dcr_threshold"),
        residuals.dcr_threshold,
        accounting.threshold_is_the_largest_within_its_cap,
    ),
    Stage(
        "allocations",
        _GROUP,
        "One owner takes the whole outage residual. Otherwise, where the net impact (B-8, B-11) exceeds the "
        "residual it is shared pro rata (B-9, B-12), and where it does not each impact is priced (B-10, B-13).",
        ("settings", "dam_residuals", "dam_impacts", "dam_status_changes", "dam_rating_changes"),
        ("dam_raw_allocations", "dam_contributions"),
        allocations.dam_allocations,
        accounting.allocations_stay_within_residuals,
    ),
    Stage(
        "zeroing",
        _GROUP,
        "B-14 zeroes an owner's hour where outages earn or returns cost. 17.5.2.4.5.2 then zeroes formula failures.",
        ("settings", "dam_raw_allocations", "dam_status_changes", "dam_rating_changes", "dam_zeroings"),
        ("dam_allocations",),
        allocations.dam_zeroing,
        accounting.allocations_are_kept_or_zeroed,
    ),
    Stage(
        "ncr",
        _GROUP,
        "B-1: Congestion Rents - TCC payments - owners' allocations. The hours sum to NCR_m.",
        ("congestion_rents", "dam_allocations"),
        ("net_congestion_rents",),
        rents.net_congestion_rents,
        accounting.day_ahead_money_balances,
    ),
)
