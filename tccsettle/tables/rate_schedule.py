"""Rate Schedules 1 and 5 as one table. Most charges are a cost, shared by billing units over a period and an area."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

WITHDRAWALS = ("load", "station_power", "export", "cts_export", "wheel_through")
UNIT_KINDS = (*WITHDRAWALS, "injection", "cts_injection", "virtual", "demand_response")

NOT_CTS = ("load", "station_power", "export", "wheel_through")
_NOT_STATION_POWER = ("load", "export", "cts_export", "wheel_through")
_NEITHER = ("load", "export", "wheel_through")
_LOAD = ("load",)

Period = Literal["hour", "day", "Billing Period", "month"]


@dataclass(frozen=True)
class Recovery:
    line: str
    section: str
    period: Period  # over which units are compared
    kinds: tuple[str, ...]  # the billing units that carry it
    area: str | None = None  # "subzone", or a Transmission District
    station_power: tuple[str, str] | None = None  # the sections of the daily charge on station power, and its credit
    entries: Mapping[str, float] = field(default_factory=dict)  # the costs that make it up, if not one of its own name
    monthly: bool = False  # entered for the month, and spread evenly over its hours or days
    true_up: bool = False  # carried by the true-up invoice's units

    @property
    def weights(self) -> Mapping[str, float]:
        return self.entries or {self.line: 1.0}

    @property
    def entered_by(self) -> Period:
        return "month" if self.monthly else self.period


def _with_station_power(
    line: str, stem: str, period: Period, kinds: tuple[str, ...], area: str | None = None
) -> Recovery:
    return Recovery(line, f"{stem}.1", period, kinds, area, (f"{stem}.2", f"{stem}.3"))


RECOVERIES = (
    Recovery("nerc_npcc", "6.1.3.1", "month", ("load", "station_power"), true_up=True),
    replace(
        _with_station_power("non_iso_facilities", "6.1.6.1", "hour", _NEITHER),
        entries={"non_iso_facilities": 1.0, "non_iso_facilities_shared_with_pjm": 0.5},
        monthly=True,
    ),
    Recovery("local_rule_i_r3", "6.1.7", "day", _NOT_STATION_POWER, "con_edison"),
    Recovery("local_rule_i_r5", "6.1.7", "day", _NOT_STATION_POWER, "lipa"),
    replace(
        _with_station_power("residual_costs", "6.1.8.1", "hour", _NEITHER),
        entries={"iso_payments": 1.0, "customer_payments": -1.0},
    ),
    Recovery("local_scr_csp", "6.1.9.1", "hour", _LOAD, "subzone"),
    Recovery("nyca_scr_csp", "6.1.9.2", "hour", _NOT_STATION_POWER),
    _with_station_power("local_damap", "6.1.10.1", "hour", _LOAD, "subzone"),
    _with_station_power("remaining_damap", "6.1.10.2", "hour", _NEITHER),
    _with_station_power("import_curtailment", "6.1.11", "hour", _NEITHER),
    _with_station_power("local_bpcg", "6.1.12.3", "day", _LOAD, "subzone"),
    Recovery("local_scr_bpcg", "6.1.12.4", "day", _LOAD, "subzone"),
    Recovery("nyca_scr_bpcg", "6.1.12.5", "day", _NOT_STATION_POWER),
    _with_station_power("remaining_bpcg", "6.1.12.6", "day", _NEITHER),
    Recovery(
        "disputes", "6.1.13.1", "Billing Period", NOT_CTS, entries={"dispute_costs": 1.0, "dispute_receipts": -1.0}
    ),
    Recovery("penalties", "6.1.14", "Billing Period", NOT_CTS, entries={"penalty_receipts": -1.0}),
    Recovery(
        "operating_reserves",
        "6.5.1",
        "hour",
        ("load", "export"),
        station_power=("6.5.1", "6.5.1"),
        entries={"operating_reserves": 1.0, "reserve_shortfall_receipts": -1.0},
    ),
)
COSTS = {name: recovery for recovery in RECOVERIES for name in recovery.weights}
PASS_THROUGH = {
    "bad_debt": "6.1.4",
    "working_capital": "6.1.5",
    "demand_reduction_bpcg": "6.1.12.1",
    "forecast_load_bpcg": "6.1.12.2",
    "energy_imbalance": "16.3.4",
}
STATION_POWER, CREDIT = "_station_power", "_station_power_credit"  # the ends of the names of those two lines
_TITLES = {
    "budget_injections": "ISO budget, on injections",
    "budget_withdrawals": "ISO budget, on withdrawals",
    "virtual_transactions": "Virtual transaction charge",
    "tcc_activity": "TCC charge",
    "demand_response": "Demand response charge",
    "budget_credit": "Credit of the virtual, TCC and demand response charges",
    "nerc_npcc": "NERC and NPCC dues",
    "bad_debt": "Bad debt",
    "working_capital": "Working capital",
    "non_iso_facilities": "Payments for non-ISO facilities",
    "local_rule_i_r3": "Local reliability rule I-R3",
    "local_rule_i_r5": "Local reliability rule I-R5",
    "residual_costs": "Residual costs",
    "local_scr_csp": "Special case resources and curtailment, local",
    "nyca_scr_csp": "Special case resources and curtailment, statewide",
    "local_damap": "Day-Ahead margin assurance, local",
    "remaining_damap": "Day-Ahead margin assurance, remaining",
    "import_curtailment": "Import curtailment guarantees",
    "demand_reduction_bpcg": "Bid cost guarantees, demand reduction",
    "forecast_load_bpcg": "Bid cost guarantees, forecast load",
    "local_bpcg": "Bid cost guarantees, local",
    "local_scr_bpcg": "Bid cost guarantees, local special case resources",
    "nyca_scr_bpcg": "Bid cost guarantees, statewide special case resources",
    "remaining_bpcg": "Bid cost guarantees, remaining",
    "disputes": "Dispute resolution",
    "penalties": "Credit of financial penalties",
    "voltage_support": "Voltage support",
    "operating_reserves": "Operating reserves",
    "day_ahead_tuc": "Transmission usage, Day-Ahead",
    "non_firm_congestion": "Congestion on non-firm service",
    "real_time_tuc": "Transmission usage, real time",
    "energy_imbalance": "Energy imbalance",
    "replacement_energy": "Replacement energy",
}
# Every customer line, in words.
CUSTOMER_LINES = _TITLES | {
    recovery.line + end: f"{_TITLES[recovery.line]}: {words}"
    for recovery in RECOVERIES
    if recovery.station_power
    for end, words in ((STATION_POWER, "station power"), (CREDIT, "station power credit"))
}
