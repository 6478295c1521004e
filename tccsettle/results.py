"""Every result table, defined once. `PUBLISHED` are the ones to script against; `WORKING` show their operands."""

from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from tccsettle.core.findings import NOTICES
from tccsettle.core.schema import (
    CONSTRAINT,
    FACILITY,
    HOLDER,
    HOUR,
    OWNER,
    PATH,
    ROUND,
    SOURCE,
    Column,
    Table,
    dollars,
    flag,
    keyword,
    number,
    text,
)
from tccsettle.tables.feeds.auctions import AWARDS
from tccsettle.tables.feeds.feed import LIMIT, PERIOD
from tccsettle.tables.feeds.supplied import FACILITY_FLOWS

_PARTY = text("party", "An owner, or `ISO`.")
_SHARE = number("share", "The party's Responsibility.")
_SHADOW_PRICE = number("shadow_price", "Dollars per MW, as given.")
_KIND = keyword("kind", "Which residual: O/R-t-S or U/D.", "outage", "rating")
_CHANGE = (
    FACILITY,
    keyword("change", "The facility's change of status.", "outage", "return"),
    _PARTY,
    flag("deemed", "True where it is out in both models, for the share that changed hands."),
    _SHARE,
)
_CHANGE_KEY = ("facility", "change", "party")
_ALLOCATION = (
    CONSTRAINT,
    _PARTY,
    _KIND,
    text("formula", "The formula that gave it, or `sole` under the one-owner rule."),
    dollars("amount", "Before zeroing."),
)
_SUPPLIED = tuple(replace(column, meaning=f"{column.meaning} Empty if computed.", optional=True) for column in SOURCE)
_ONE_OFF = (
    number("base_flow", "BaseCaseFlow, MW.", optional=True),
    number("one_off_flow", "One-OffFlow, MW.", optional=True),
    number("impact_mw", "FlowImpact of the actual change, or of the deemed return."),
    *_SUPPLIED,
)
_FREED = text("free_flowing", "The PARs that flow freely during the outage.", optional=True)
_COEFFICIENT = (
    number("coefficient", "The owner's share."),
    number("owner_value", "The formula's numerator, dollars."),
    number("total_value", "Its denominator."),
)


def _allocation_tables(market: str, when: Column, zeroing: str) -> tuple[Table, ...]:
    """Day-Ahead and auction allocations pass through the same five tables."""
    group = (when.name, "constraint_id")
    key = (*group, "party", "kind")
    return (
        Table(
            f"{market}_status_changes",
            "Qualifying outages and returns to service, with who answers for each.",
            (when, *_CHANGE, _FREED, *SOURCE),
            key=(when.name, *_CHANGE_KEY),
        ),
        Table(
            f"{market}_rating_changes",
            "Qualifying deratings and upratings of binding constraints.",
            (when, CONSTRAINT, *_CHANGE, number("change_mw", "RatingChange: negative for a derating."), *SOURCE),
            key=(*group, *_CHANGE_KEY),
        ),
        Table(
            f"{market}_contributions",
            "Each status change's part in an allocation, before zeroing.",
            (
                *(when, CONSTRAINT, _KIND, *_CHANGE, _SHADOW_PRICE),
                number("impact_mw", "Its FlowImpact or RatingChange."),
                number("residual", "The residual being allocated, dollars."),
                number("net_impact", "The net impact of all the changes, dollars, after any reset."),
                flag("sign_reset", "True where the first net impact had the other sign than the residual."),
                flag("counted", "False where that reset set this impact to zero."),
                *_ALLOCATION[-2:],
            ),
            key=(*group, "kind", *_CHANGE_KEY),
        ),
        Table(f"{market}_raw_allocations", "Allocations before zeroing.", (when, *_ALLOCATION), key=key),
        Table(
            f"{market}_allocations",
            "Charges and payments for outages, returns to service, deratings and upratings.",
            (
                *(when, *_ALLOCATION),
                dollars("settled", "After zeroing. The ISO's amounts are not billed."),
                number("net_allocations", f"The party's total under {zeroing}, dollars."),
                text("zeroed_by", f"`{zeroing}`, `missing_data` or `cost_causation`.", optional=True),
            ),
            key=key,
        ),
    )


*_DAM_WORKING, DAM_ALLOCATIONS = _allocation_tables("dam", HOUR, "B-14")
*_AUCTION_WORKING, AUCTION_ALLOCATIONS = _allocation_tables("auction", ROUND, "B-27")

_DAM_FLOW = (
    HOUR,
    CONSTRAINT,
    number("flow_dam", "FLOW_DAM, MW."),
    number("flow_auction", "FLOW_TCCAuction, MW."),
    Column("flow_rule", "integer", "The special rule that gave it, or 0."),
)
_DAM_INPUT = (
    _SHADOW_PRICE,
    number("auction_limit_mw", "The reference auction's limit, MW."),
    Column("opf_adjust", "integer", "OPF/SCUCAdjust."),
    *SOURCE,
)
_DAM_RAW = (
    number("uprate_derate", "UprateDerate, MW."),
    number("unsold_mw", "UnsoldCapacity, MW."),
    dollars("dcr_raw", "B-5, before the threshold."),
)
_AUCTION_FLOW = (
    ROUND,
    CONSTRAINT,
    number("flow_actual", "FLOW_actual, MW."),
    number("flow_basecase", "FLOW_basecase, MW."),
)
_AUCTION_INPUT = (
    _SHADOW_PRICE,
    number("flow_base_model", "The base-case flow on the base-case model, MW."),
    replace(LIMIT, meaning="The round's limit, MW."),
    number("basecase_limit_mw", "The base case's limit, MW."),
    *SOURCE,
)
_HOURLY, _PER_ROUND = ("hour", "constraint_id"), ("round_id", "constraint_id")
_RENTS = dollars("congestion_rents", "B-2 plus B-3.")
_TCC_PAYMENTS = dollars("tcc_payments", "B-4, for all holders.")
_HOLDER_PAYMENT = (dollars("payment", "B-4, for the month."), dollars("surcharge", "Owed by the holder, so positive."))
_PRICE = number("price", "The clearing price, dollars per MW.")
_FACILITY_VALUE = (
    *FACILITY_FLOWS.columns,
    dollars("value", "The size of the change in flow times the price difference."),
    *_SUPPLIED,
)
_REDUCED = (
    text("auction", "The auction."),
    Column("pass_number", "integer", "1 before ETCNL is converted, 2 after."),
    text("right_id", "The right."),
    text("bus", "The POW, where ETCNL is disaggregated.", optional=True),
    ROUND.named("round_id", "The first round of the sub-auction, on whose model it was tested."),
    Column("valid_from", "date", "The first day for which this holds."),
    Column("valid_to", "date", "The last."),
    PERIOD,
)
_REDUCED_KEY = tuple(column.name for column in _REDUCED)
_CUSTOMER_LINE = (
    text("customer", "The customer."),
    text("section", "The tariff section."),
    text("line", "What it is for."),
)

PUBLISHED = (
    Table(
        "dam_residuals",
        "DAM Constraint Residuals.",
        (
            *(*_DAM_FLOW, *_DAM_RAW),
            dollars("dcr", "After the threshold."),
            dollars("outage_dcr", "B-6."),
            dollars("rating_dcr", "B-7."),
            text("formula", "B-5, or N-4."),
            *_DAM_INPUT,
        ),
        key=_HOURLY,
    ),
    Table(
        "dcr_threshold",
        "The month's DCR Allocation Threshold.",
        (
            text("month", "YYYY-MM."),
            dollars("threshold", "Residuals of this size or less are zeroed."),
            dollars("zeroed_sum", "Their sum."),
            dollars("cap", "The most that it may be."),
            keyword(
                "reading",
                "How residuals were summed. `off` is the informational run.",
                "magnitudes",
                "signed",
                "off",
                "none",
            ),
        ),
        key=("month",),
    ),
    DAM_ALLOCATIONS,
    Table(
        "net_congestion_rents",
        "Net Congestion Rents, by hour.",
        (
            HOUR,
            _RENTS,
            _TCC_PAYMENTS,
            dollars("owner_allocations", "Owners' settled allocations."),
            dollars("ncr", "B-1."),
        ),
        key=("hour",),
    ),
    Table("holder_payments", "Congestion payments to Primary Holders.", (HOLDER, *_HOLDER_PAYMENT), key=("holder",)),
    Table(
        "ncr_allocations",
        "Each owner's share of the month's Net Congestion Rents.",
        (
            OWNER,
            dollars("original_residual", "OriginalResidual of B-15."),
            dollars("etcnl", "ETCNL."),
            dollars("nars", "NARs."),
            dollars("grandfathered", "GFR&GFTCC."),
            dollars("hfptcc", "HFPTCC."),
            number("factor", "B-15."),
            dollars("amount", "The factor times NCR_m."),
        ),
        key=("owner",),
    ),
    Table(
        "auction_residuals",
        "Auction Constraint Residuals.",
        (
            *_AUCTION_FLOW,
            dollars("acr", "B-17 or B-18."),
            dollars("outage_acr", "B-19."),
            dollars("rating_acr", "B-20."),
            text("formula", "Which of B-17 and B-18 applied."),
            number("total_rating_change", "TotalRatingChange, MW: positive for a derating."),
            number("iso_rating_change", "ISORatingChange, MW."),
            number("unsold_mw", "UnsoldCapacity, MW."),
            number("sold_share", "%Sold."),
            *_AUCTION_INPUT,
        ),
        key=_PER_ROUND,
    ),
    AUCTION_ALLOCATIONS,
    Table(
        "net_auction_revenue",
        "Net Auction Revenue, by round.",
        (
            ROUND,
            dollars("purchases", "Collected from buyers."),
            dollars("sales", "Paid to sellers."),
            dollars("etcnl", "Paid for released ETCNL."),
            dollars("original_residual", "Paid for released Original Residual TCCs."),
            dollars("owner_allocations", "Owners' settled allocations."),
            dollars("nar", "B-16."),
        ),
        key=("round_id",),
    ),
    Table(
        "nar_allocations",
        "Each owner's share of a round's Net Auction Revenue.",
        (
            ROUND,
            OWNER,
            _COEFFICIENT[0],
            dollars("amount", "That share of it."),
            text("formula", "B-28 or B-29."),
            *_COEFFICIENT[1:],
        ),
        key=("round_id", "owner"),
    ),
    Table(
        "hfptcc_allocations",
        "Each owner's share of the revenue from a Set of Historic Fixed Price TCCs.",
        (
            *(ROUND, *PATH, OWNER),
            dollars("amount", "B-32."),
            Column("capability_period", "date", "The first day of the Set's Capability Period."),
            number("round_pct", "RoundPct."),
            number("revenue", "B-30, dollars."),
            *_COEFFICIENT,
        ),
        key=("round_id", "poi", "pow", "owner"),
    ),
    Table(
        "statement",
        "What each party is paid or charged for the month. It sums to zero.",
        (
            text("party", "An owner, a holder, or `ISO`."),
            text("line", "What it is for."),
            Column("amount", "cents", "Whole cents. Positive is a payment."),
            text("formula", "Where the tariff says so."),
            number("unrounded", "The amount before rounding, dollars."),
        ),
        key=("party", "line"),
    ),
    Table(
        "customer_charges",
        "What each Transmission Customer is charged or credited under Rate Schedules 1, 2 and 5 and section 16.3.",
        (
            text("month", "YYYY-MM."),
            *_CUSTOMER_LINE,
            Column("amount", "cents", "Whole cents. Negative is a charge, as on the statement."),
            number("unrounded", "The amount before rounding, dollars."),
        ),
        key=("month", "customer", "section", "line"),
    ),
    NOTICES,
)

WORKING = (
    Table(
        "tcc_set",
        "The month's TCCs and Grandfathered Rights.",
        (
            HOLDER,
            text("kind", "The kind of right, or `award`."),
            text("origin", "The right or the round."),
            *PATH,
            number("mw", "Negative for a sale."),
            PERIOD,
            Column("valid_from", "date", "Its first day."),
            Column("valid_to", "date", "Its last day."),
            *SOURCE,
            Column("held_since", "date", "Its first day, or that of the earliest row that it continues."),
        ),
    ),
    Table(
        "congestion_rents",
        "What the Day-Ahead Market collects and pays out, by hour.",
        (
            HOUR,
            number("energy_rents", "B-2, dollars."),
            number("bilateral_rents", "B-3, dollars."),
            _RENTS,
            _TCC_PAYMENTS,
        ),
        key=("hour",),
    ),
    Table(
        "path_payments",
        "Congestion payments by holder and path.",
        (
            *(HOLDER, *PATH, *_HOLDER_PAYMENT),
            number("path_value", "The Congestion Components, POW less POI, summed over the hours held."),
            number("liable_payment", "The payment on net liable MW, dollars."),
            number("rate", "The surcharge rate."),
        ),
        key=("holder", "poi", "pow"),
    ),
    *_DAM_WORKING,
    Table(
        "dam_returns",
        "Whether what was out in the reference auction is back, for special rules 2 and 3.",
        (
            HOUR,
            CONSTRAINT,
            flag("monitored_returned", "Every monitored facility was out, and one is back."),
            flag("contingency_returned", "An element of the contingency was out, and is back."),
        ),
        key=_HOURLY,
    ),
    Table("dam_flows", "The flows of B-5 on each binding constraint.", (*_DAM_FLOW, *_DAM_INPUT), key=_HOURLY),
    Table(
        "dam_impacts",
        "FlowImpacts of B-8, each on the reference auction's model.",
        (
            FACILITY,
            CONSTRAINT,
            _FREED,
            PERIOD,
            replace(HOUR, meaning="Given where flows are supplied.", optional=True),
            *_ONE_OFF,
        ),
        key=("facility", "constraint_id", "free_flowing", "period", "hour"),
    ),
    Table(
        "moved_injections",
        "Where injections at cut-off buses went in FLOW_DAM.",
        (
            HOUR,
            text("contingency", "Empty where outages alone cut the bus off.", optional=True),
            text("bus", "The cut-off bus."),
            text("to_bus", "The nearest energised bus. Equally near ones share it."),
        ),
        key=("hour", "contingency", "bus", "to_bus"),
    ),
    Table("dam_raw_residuals", "Residuals before the threshold.", (*_DAM_FLOW, *_DAM_RAW, *_DAM_INPUT), key=_HOURLY),
    Table(
        "model_fit",
        "How far the network model is from the posted results. It warns, and never blocks.",
        (
            text("measure", "What was compared."),
            text("unit", "The unit of the gaps."),
            Column("compared", "integer", "How many figures were compared."),
            Column("beyond", "integer", "How many differ by more than rounding."),
            number("mean_gap", "The mean gap."),
            number("largest_gap", "The largest."),
            text("largest_at", "Where that is.", optional=True),
        ),
        key=("measure",),
    ),
    Table(
        "auction_prices",
        "Each round's prices at buses and locations.",
        (
            ROUND,
            text("bus", "The bus.", optional=True),
            text("location", "Or the location.", optional=True),
            PERIOD,
            _PRICE,
            keyword("basis", "Where it came from.", "given", "weighted", "location", "shadow_prices", "share_of_hours"),
        ),
        key=("round_id", "bus", "location", "period"),
    ),
    *_AUCTION_WORKING,
    Table("auction_flows", "The flows of B-17 and B-18.", (*_AUCTION_FLOW, *_AUCTION_INPUT), key=_PER_ROUND),
    Table(
        "auction_impacts",
        "FlowImpacts of B-21.",
        (ROUND, FACILITY, CONSTRAINT, *_ONE_OFF),
        key=("round_id", "facility", "constraint_id"),
    ),
    Table(
        "facility_values",
        "The terms of B-28, for each facility whose flow the round changed.",
        (ROUND, *_FACILITY_VALUE),
        key=("round_id", "facility"),
    ),
    Table(
        "hfptcc_values",
        "The terms of B-31, for each Set.",
        (ROUND, *PATH, *_FACILITY_VALUE),
        key=("round_id", "poi", "pow", "facility"),
    ),
    Table(
        "simulated_awards",
        "The result of the simulated auction of B-17(b), under the first 6-month round.",
        (ROUND, *AWARDS.columns, flag("cleared", "True if cleared here from the bids, false if given.")),
    ),
    Table(
        "etcnl_reductions",
        "What 19.8.2 leaves of each reducible right, in each period of each sub-auction that starts in the month.",
        (*_REDUCED, number("mw", "Before this pass."), number("kept_mw", "After it.")),
        key=_REDUCED_KEY,
    ),
    Table(
        "reduction_causes",
        "Which constraint cut which right.",
        (
            *_REDUCED,
            CONSTRAINT,
            number("shift_factor", "The right's flow per MW, in the direction that binds."),
            number("cut_mw", "This constraint's part of the cut. A right that relieves it has a negative one."),
        ),
        key=(*_REDUCED_KEY, "constraint_id"),
    ),
    Table(
        "award_amounts",
        "What each award cost or earned.",
        (
            *(ROUND, HOLDER, text("side", "`buy` or `sell`."), *PATH, PERIOD, number("mw", "Megawatts."), _PRICE),
            dollars("amount", "Positive is a payment to the holder."),
            *SOURCE,
        ),
    ),
    Table(
        "release_payments",
        "Payments for released ETCNL and Original Residual TCCs.",
        (
            *(
                ROUND,
                text("right_id", "The right."),
                text("kind", "Its kind."),
                OWNER,
                number("mw", "Megawatts."),
                _PRICE,
            ),
            number("funded", "The part of its value that the round could pay."),
            flag("direct_sale", "True for a Direct Sale's part in a shortfall, which its seller gives back."),
            dollars("amount", "The payment."),
            *SOURCE,
        ),
        key=("round_id", "right_id"),
    ),
    Table(
        "customer_terms",
        "Each period's part in a customer's line: its units times a rate.",
        (
            *_CUSTOMER_LINE,
            Column("start", "time", "When the hour, day, Billing Period or month begins.", True),
            text("area", "The Subzone, district or transaction, or NYCA.", optional=True),
            number("units", "The customer's MWh.", optional=True),
            number("rate", "Dollars per MWh.", optional=True),
            number("cost", "The cost being shared, dollars.", optional=True),
            number("total_units", "The MWh that carry it.", optional=True),
            dollars("value", "Negative is a charge."),
            *_SUPPLIED,
        ),
    ),
    Table(
        "interface_revenues",
        "Under the 2000 tariff: each round's revenue by interface.",
        (
            ROUND,
            text("interface", "The interface."),
            number("price", "The price across it, dollars per MW."),
            *(
                dollars(name, f"The value across it of the round's {name}.")
                for name in ("purchases", "sales", "releases")
            ),
            dollars("revenue", "What is left, before a negative one is set to zero."),
        ),
        key=("round_id", "interface"),
    ),
    Table(
        "mw_mile_components",
        "Under the 2000 tariff: each owner's part of an interface's MW-miles.",
        (text("interface", "The interface."), OWNER, number("share", "The MW-mile component.")),
        key=("interface", "owner"),
    ),
    Table(
        "ncr_terms",
        "The terms that make up each owner's numerator in B-15.",
        (
            OWNER,
            text("component", "The column of `ncr_allocations` that it adds to."),
            text("basis", "What kind of revenue it is."),
            text("origin", "The round or the right."),
            dollars("value", "One month's portion."),
        ),
        key=("owner", "component", "basis", "origin"),
    ),
)

RESULTS = {table.name: table for table in (*PUBLISHED, *WORKING)}


def gathered(name: str, frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """One result table from any number of parts, or from none."""
    table = RESULTS[name]
    return pl.concat([table.empty(), *map(table.conform, frames)])
