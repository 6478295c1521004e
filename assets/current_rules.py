"""Today's rules: every step in order, with its gate, in the groups that the lineage graph shows."""

from assets.stage import Stage
from checks import auctions as auction_gates
from checks import day_ahead as dam_gates
from checks import shares as share_gates
from checks.by_constraint import constraints_make_up_each_payment, constraints_make_up_the_month
from checks.customers import customer_feed_is_sound, each_cost_is_recovered_to_the_cent
from checks.feeds import feed_is_sound
from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.scope import Scope
from tccsettle.core.shared import Shared
from tccsettle.customers import bills
from tccsettle.customers.reset import AnnualRates
from tccsettle.customers.usage import Usage
from tccsettle.earlier import steps_2000
from tccsettle.earlier.scheduled_rights import FlowingTccs
from tccsettle.market.basecase import BaseCases
from tccsettle.market.limits import ConstraintLimits
from tccsettle.market.names import KnownNames
from tccsettle.market.networks import NetworkModels
from tccsettle.market.owners import Owners
from tccsettle.market.positions import Holdings
from tccsettle.market.revenues import OwnerRevenues
from tccsettle.market.shift_factors import ShiftFactors
from tccsettle.market.states import HourlyStates
from tccsettle.market.supplied import SuppliedFlows
from tccsettle.stages import (
    allocations,
    auction_flows,
    auction_revenue,
    by_constraint,
    clearing,
    dam_flows,
    facility_values,
    feeds,
    model_fit,
    rents,
    residuals,
    shares,
    statement,
    status_changes,
    zeroing,
)

Groups = dict[str, tuple[Stage | type[Shared], ...]]

FEEDS_STAGE = Stage(feeds.feeds, feed_is_sound)
GROUPS: Groups = {
    "feeds": (FEEDS_STAGE,),
    "market": (
        *(MonthCalendar, Scope, KnownNames, NetworkModels, ConstraintLimits, HourlyStates, Holdings, Owners),
        Stage(rents.tcc_set, dam_gates.every_award_is_held),
    ),
    "flows": (
        *(SuppliedFlows, FlowingTccs, ShiftFactors),
        Stage(status_changes.dam_status_changes, dam_gates.responsibility_is_whole),
        Stage(status_changes.dam_returns),
        Stage(dam_flows.dam_flows, dam_gates.every_constraint_has_flows),
        Stage(model_fit.model_fit, does_without=("dam_schedules",)),
    ),
    "residuals": (
        Stage(status_changes.dam_rating_changes),
        Stage(residuals.dam_raw_residuals, dam_gates.unsold_capacity_only_shrinks_a_shortfall),
    ),
    "threshold": (
        Stage(residuals.dcr_threshold),
        Stage(residuals.dam_residuals, dam_gates.threshold_is_the_largest_within_its_cap),
    ),
    "zeroing": (
        Stage(allocations.dam_contributions),
        Stage(allocations.dam_raw_allocations, dam_gates.allocations_stay_within_residuals),
        Stage(zeroing.dam_allocations, dam_gates.allocations_are_kept_or_zeroed),
    ),
    "auctions": (
        BaseCases,
        Stage(auction_revenue.auction_prices),
        Stage(clearing.simulated_awards),
        Stage(clearing.etcnl_reductions),
        Stage(status_changes.auction_status_changes, auction_gates.responsibility_is_whole),
        Stage(status_changes.auction_rating_changes),
        Stage(auction_flows.auction_flows, auction_gates.every_constraint_has_flows),
        Stage(residuals.auction_residuals, auction_gates.residual_parts_sum),
        Stage(allocations.auction_contributions),
        Stage(allocations.auction_raw_allocations, auction_gates.allocations_stay_within_residuals),
        Stage(zeroing.auction_allocations, auction_gates.allocations_are_kept_or_zeroed),
    ),
    "NAR": (
        Stage(auction_revenue.award_amounts),
        Stage(auction_revenue.release_payments),
        Stage(auction_revenue.net_auction_revenue, auction_gates.auction_money_balances),
        Stage(facility_values.facility_values),
        Stage(facility_values.hfptcc_values),
        Stage(facility_values.hfptcc_allocations, share_gates.hfptcc_factors_sum_to_one),
        Stage(steps_2000.mw_mile_components),  # a round under the 2000 tariff may outlive it
        Stage(steps_2000.interface_revenues),
        OwnerRevenues,
        Stage(shares.nar_allocations, share_gates.nar_factors_sum_to_one),
    ),
    "NCR_m": (
        Stage(rents.path_payments),
        Stage(rents.holder_payments),
        Stage(rents.congestion_rents, dam_gates.hours_and_holders_agree),
        Stage(rents.net_congestion_rents, dam_gates.day_ahead_money_balances),
        Stage(by_constraint.payments_by_constraint, constraints_make_up_each_payment, runs_with="net_congestion_rents"),
        Stage(by_constraint.constraint_funding, constraints_make_up_the_month, runs_with="net_congestion_rents"),
        Stage(shares.ncr_terms),
        Stage(shares.ncr_allocations, share_gates.ncr_factors_sum_to_one),
    ),
    "statement": (
        statement.DayAheadAmounts,
        statement.AuctionAmounts,
        Stage(statement.statement, share_gates.money_in_equals_money_out),
    ),
}
# `run` leaves these out of a month without their feeds. In the UI they are then empty.
CUSTOMER_GROUPS: Groups = {
    "customers": (
        Stage(bills.customer_feeds, customer_feed_is_sound),
        *(Usage, AnnualRates),
        Stage(bills.customer_terms),
        Stage(bills.customer_charges, each_cost_is_recovered_to_the_cent),
    )
}
