"""The owners' shares, and the statement."""

from assets.stage import HOLDINGS, Stage
from checks import accounting
from tccsettle.earlier import steps_2000 as steps_2000
from tccsettle.ledger.statement import statement
from tccsettle.stages import round_rules, shares
from tccsettle.tables.feeds.mw_mile import MW_MILE_FEEDS

_GROUP = "statement"
_REVENUES = ("rounds", "rights", "locations", "release_payments", "auction_allocations", "hfptcc_allocations")

STAGES = (
    Stage(
        "nar_shares",
        _GROUP,
        "B-28 shares NAR by the value of the flow on each owner's facilities. B-29 shares a Reconfiguration "
        "Auction's negative NAR by each owner's revenues. A round under an earlier rule set keeps that set's method.",
        (
            *(*_REVENUES, "settings", "auction_prices", "ownership", "facility_values", "net_auction_revenue"),
            *(*HOLDINGS, "round_releases", *(feed.table for feed in MW_MILE_FEEDS)),
        ),
        ("nar_allocations", *steps_2000.MW_MILE_TERMS),
        round_rules.nar_allocations,
        accounting.nar_factors_sum_to_one,
    ),
    Stage(
        "ncr_shares",
        _GROUP,
        "B-15: OriginalResidual + ETCNL + NARs + GFR&GFTCC + HFPTCC, over the same sum for all owners.",
        (*_REVENUES, "settings", "auction_prices", "nar_allocations", "net_congestion_rents"),
        ("ncr_allocations", "ncr_terms"),
        shares.ncr_allocations,
        accounting.ncr_factors_sum_to_one,
    ),
    Stage(
        "statement",
        _GROUP,
        "The results of B-1 to B-32, rounded once. A round is booked in its first month.",
        (
            *(*_REVENUES, "congestion_rents", "path_payments", "dam_allocations", "ncr_allocations"),
            *("settings", "award_amounts", "nar_allocations"),
        ),
        ("statement",),
        statement,
        accounting.money_in_equals_money_out,
    ),
)
