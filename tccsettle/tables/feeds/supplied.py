"""Flows that a user supplies in place of a network model."""

from dataclasses import replace

from tccsettle.core.schema import CONSTRAINT, FACILITY, HOUR, PATH, Column, number, text
from tccsettle.tables.feeds.feed import PERIOD, Feed

_IMPACT = (
    FACILITY,
    text("constraint_id", "Empty stands for every constraint that has no row of its own.", optional=True),
    number("impact_mw", "FlowImpact of the actual change, or of the deemed return."),
)
_FACILITY_FLOW = (
    FACILITY,
    number("flow", "The facility's flow in the round's solution, MW."),
    number("other_flow", "FLOW_IC of B-28, or Mod1YrFlow of B-31, MW."),
    number("from_price", "The clearing price at the facility's from bus."),
    number("to_price", "The clearing price at the facility's to bus."),
)
SUPPLIED_DAM_FLOWS = Feed(
    "flows",
    "The flows of B-5, in place of a network model. It needs a row for each row of `binding`.",
    (
        HOUR,
        CONSTRAINT,
        number("flow_dam", "FLOW_DAM, MW."),
        number("flow_auction", "FLOW_TCCAuction, MW. Under special rules 1 and 3, the highest flow.", optional=True),
        number("opf_flow", "The auction's own flow, for special rule 4 where `flow_auction` is empty.", optional=True),
        Column(
            "opf_adjust",
            "integer",
            "OPF/SCUCAdjust: -1 where the auction orients it the other way.",
            True,
            least=-1,
            most=1,
        ),
    ),
    key=("hour", "constraint_id"),
    folder="dam",
    stored_as="supplied_flows",
    usual=False,
)
SUPPLIED_DAM_IMPACTS = Feed(
    "impacts",
    "With `flows`: the FlowImpacts of B-8, in the auction's orientation. The most specific row applies.",
    (
        *_IMPACT,
        replace(HOUR, meaning="Empty stands for every hour.", optional=True),
        text("free_flowing", "As in `outages`, where that changes the impact.", optional=True),
        PERIOD,
    ),
    key=("facility", "constraint_id", "hour", "free_flowing", "period"),
    folder="dam",
    stored_as="supplied_impacts",
    usual=False,
)
ROUND_FLOWS = Feed(
    "flows",
    "The flows of B-17, in place of a network model. It needs a row for each row of `binding`.",
    (
        CONSTRAINT,
        number("flow_actual", "FLOW_actual, MW."),
        number("flow_basecase", "FLOW_basecase, MW."),
        number("flow_base_model", "The base-case flow on the base-case model, for B-18."),
        PERIOD,
    ),
    key=("constraint_id", "period"),
    folder="auctions",
    stored_as="supplied_flows",
    usual=False,
)
ROUND_IMPACTS = Feed(
    "impacts",
    "With `flows`: the FlowImpacts of B-21.",
    (*_IMPACT, PERIOD),
    key=("facility", "constraint_id", "period"),
    folder="auctions",
    stored_as="supplied_impacts",
    usual=False,
)
FACILITY_FLOWS = Feed(
    "facility_flows",
    "The terms of B-28, in place of a network model: each facility whose flow the round changed.",
    _FACILITY_FLOW,
    key=("facility",),
    folder="auctions",
    usual=False,
)
HFPTCC_FLOWS = Feed(
    "hfptcc_flows",
    "The terms of B-31 for each Set, in place of a network model.",
    (*PATH, *_FACILITY_FLOW),
    key=("poi", "pow", "facility"),
    folder="auctions",
    usual=False,
)
