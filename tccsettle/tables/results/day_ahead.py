"""The Day-Ahead results: 17.5.2."""

from dataclasses import replace

from tccsettle.core.schema import (
    CONSTRAINT,
    FACILITY,
    HOLDER,
    HOUR,
    PATH,
    SOURCE,
    Column,
    Table,
    dollars,
    flag,
    keyword,
    number,
    text,
)
from tccsettle.tables.feeds.feed import PERIOD
from tccsettle.tables.results.allocations import FREED, ONE_OFF, SHADOW_PRICE, allocation_tables

_DAM_FLOW = (
    HOUR,
    CONSTRAINT,
    number("flow_dam", "FLOW_DAM, MW."),
    number("flow_auction", "FLOW_TCCAuction, MW."),
    Column("flow_rule", "integer", "The special rule that gave it, or 0."),
)
_DAM_INPUT = (
    SHADOW_PRICE,
    number("auction_limit_mw", "The reference auction's limit, MW."),
    Column("opf_adjust", "integer", "OPF/SCUCAdjust."),
    *SOURCE,
)
_DAM_RAW = (
    number("uprate_derate", "UprateDerate, MW."),
    number("unsold_mw", "UnsoldCapacity, MW."),
    dollars("dcr_raw", "B-5, before the threshold."),
)
_RENTS = dollars("congestion_rents", "B-2 plus B-3.")
_TCC_PAYMENTS = dollars("tcc_payments", "B-4, for all holders.")
_HOLDER_PAYMENT = (dollars("payment", "B-4, for the month."), dollars("surcharge", "Owed by the holder, so positive."))

_HOURLY = ("hour", "constraint_id")

DAM_STATUS_CHANGES, DAM_RATING_CHANGES, DAM_CONTRIBUTIONS, DAM_RAW_ALLOCATIONS, DAM_ALLOCATIONS = allocation_tables(
    "dam", HOUR, "B-14"
)
TCC_SET = Table(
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
)
CONGESTION_RENTS = Table(
    "congestion_rents",
    "What the Day-Ahead Market collects and pays out, by hour.",
    (
        HOUR,
        number("energy_rents", "B-2, dollars. A study that is given hourly totals has none.", optional=True),
        number("bilateral_rents", "B-3, dollars, likewise.", optional=True),
        _RENTS,
        _TCC_PAYMENTS,
    ),
    key=("hour",),
)
PATH_PAYMENTS = Table(
    "path_payments",
    "Congestion payments by holder and path.",
    (
        *(HOLDER, *PATH, *_HOLDER_PAYMENT),
        number("path_value", "The Congestion Components, POW less POI, summed over the hours held."),
        number("liable_payment", "The payment on net liable MW, dollars."),
        number("rate", "The surcharge rate."),
    ),
    key=("holder", "poi", "pow"),
)
HOLDER_PAYMENTS = Table(
    "holder_payments", "Congestion payments to Primary Holders.", (HOLDER, *_HOLDER_PAYMENT), key=("holder",)
)
DAM_RETURNS = Table(
    "dam_returns",
    "Whether what was out in the reference auction is back, for special rules 2 and 3.",
    (
        HOUR,
        CONSTRAINT,
        flag("monitored_returned", "Every monitored facility was out, and one is back."),
        flag("contingency_returned", "An element of the contingency was out, and is back."),
    ),
    key=_HOURLY,
)
DAM_FLOWS = Table("dam_flows", "The flows of B-5 on each binding constraint.", (*_DAM_FLOW, *_DAM_INPUT), key=_HOURLY)
DAM_IMPACTS = Table(
    "dam_impacts",
    "FlowImpacts of B-8, each on the reference auction's model.",
    (
        FACILITY,
        CONSTRAINT,
        FREED,
        PERIOD,
        replace(HOUR, meaning="Given where flows are supplied.", optional=True),
        *ONE_OFF,
    ),
    key=("facility", "constraint_id", "free_flowing", "period", "hour"),
)
MOVED_INJECTIONS = Table(
    "moved_injections",
    "Where injections at cut-off buses went in FLOW_DAM.",
    (
        HOUR,
        text("contingency", "Empty where outages alone cut the bus off.", optional=True),
        text("bus", "The cut-off bus."),
        text("to_bus", "The nearest energised bus. Equally near ones share it."),
    ),
    key=("hour", "contingency", "bus", "to_bus"),
)
MODEL_FIT = Table(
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
)
GOOD, UNCLEAR, BAD, REVERSED = FITS = ("good", "unclear", "bad", "reversed")
CONSTRAINT_FIT = Table(
    "constraint_fit",
    "How well the posted prices bear out the model's shift factors on each binding constraint.",
    (
        CONSTRAINT,
        Column("hours", "integer", "The hours in which it bound."),
        number("cost", "The sum of its shadow prices' magnitudes, dollars a MW."),
        number("mean_gap", "The mean gap between posted and modelled prices in those hours, dollars a MWh."),
        number("misfit", "The error in its shift factors, over their size: 0 is exact, 1 unrelated and 2 reversed."),
        keyword("fit", "`unclear` is a misfit that the noise in the prices could explain.", *FITS),
    ),
    key=("constraint_id",),
)
LOCATION_FIT = Table(
    "location_fit",
    "How well the posted prices bear out each priced location's place in the model.",
    (
        text("location", "The location."),
        number("mean_gap", "The mean gap between its posted and modelled prices, dollars a MWh."),
        keyword("fit", "`bad` is a gap that is large, and well above the other locations'.", GOOD, BAD),
    ),
    key=("location",),
)
DAM_RAW_RESIDUALS = Table(
    "dam_raw_residuals", "Residuals before the threshold.", (*_DAM_FLOW, *_DAM_RAW, *_DAM_INPUT), key=_HOURLY
)
DAM_RESIDUALS = Table(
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
)
DCR_THRESHOLD = Table(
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
        flag("provisional", "True in a study of a month to date, since the cap depends on the whole month."),
    ),
    key=("month",),
)
NET_CONGESTION_RENTS = Table(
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
)
