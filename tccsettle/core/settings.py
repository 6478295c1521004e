"""The tariff's constants and our choices of reading, each dated."""

import json
from dataclasses import dataclass, field, fields
from datetime import date, datetime
from functools import lru_cache
from typing import Any

import polars as pl

from tccsettle.core.months import Month
from tccsettle.core.schema import Table, text

CURRENT, RULES_2003, RULES_2000 = RULE_SETS = ("current", "2003-draft", "2000")


def _setting(default: Any, section: str, meaning: str, *, most: float = 1e12, choices: tuple[str, ...] = ()) -> Any:
    return field(default=default, metadata={"section": section, "meaning": meaning, "most": most, "choices": choices})


def _reading(
    number: int, table: str, section: str, meaning: str, *choices: str, rules: tuple[str, ...] = (CURRENT,)
) -> Any:
    """A choice between readings of the text, which `tccsettle readings` prices. The first is ours.

    `table` is the first whose dollars it moves.
    """
    setting = _setting(choices[0], section, f"{meaning} (reading {number}).", choices=choices)
    return field(
        default=setting.default, metadata={**setting.metadata, "reading": number, "table": table, "rules": rules}
    )


_FLOWED = (CURRENT, RULES_2003)


@dataclass(frozen=True)
class Settings:
    """The values in force in one month."""

    rules: str = _setting(CURRENT, "17.5", "The rule set: `current`, `2003-draft` or `2000`.", choices=RULE_SETS)
    dcr_threshold: float = _setting(5000.0, "17.5.1.2", "The highest DCR Allocation Threshold, in dollars.")
    threshold_cap: float = _setting(
        250_000.0, "17.5.1.2", "The most that the threshold may zero in a month, in dollars."
    )
    threshold_cap_share: float = _setting(0.05, "17.5.1.2", "The same cap, as a share of all residuals.", most=1)
    threshold_reading: str = _reading(
        13,
        "dam_residuals",
        "17.5.1.2",
        "The threshold sums residuals' `magnitudes`, or takes their `signed` sum",
        "magnitudes",
        "signed",
    )
    apply_threshold: bool = _setting(True, "17.5.2.4.6.2", "False gives the informational run, with no threshold.")
    minimum_impact_mw: float = _setting(1.0, "17.5.2.4.2.3", "The least flow impact that contributes.")
    surcharge_rate: float = _setting(0.005, "17.5.2.3", "The surcharge on a POW outside Zone J.", most=1)
    surcharge_rate_zone_j: float = _setting(0.025, "17.5.2.3", "The surcharge on a POW in Zone J.", most=1)
    surcharge_liable_from: date = _setting(date(2004, 11, 1), "17.5.2.3", "TCCs valid from before this are exempt.")
    surcharge_ends: Month | None = _setting(None, "17.5.2.3", "The first month with no surcharge.")
    tariff_effective: date | None = _setting(
        None, "17.5.2.4.4.4", "When Part 17.5 took effect. A reference auction held earlier is transitional."
    )
    failure_notice_month: float = _setting(25_000.0, "17.5.2.4.5.2", "Formula failures that need a notice in a month.")
    failure_notice_total: float = _setting(100_000.0, "17.5.2.4.5.2", "Those that need one over several months.")
    hfptcc_counted_after: date = _setting(
        date(2016, 11, 1), "17.5.2.5", "Historic Fixed Price TCCs that took effect by then count as zero in B-15."
    )
    budget_injection_share: float = _setting(
        0.28, "6.1.2.2", "Injections' part of the ISO's budget. It is 0.2 before 2012.", most=1
    )
    billing_period: str = _reading(
        33,
        "customer_charges",
        "6.1",
        "The Billing Period is a `month`, or a `week` from Saturday to Friday",
        "month",
        "week",
        rules=RULE_SETS,
    )
    virtual_rate_2012: float = _setting(0.0871, "6.1.2.4.1", "The rate on Virtual Transactions in 2012, per MWh.")
    virtual_requirement_2012: float = _setting(2_600_000.0, "6.1.2.4.1", "Its revenue requirement.")
    tcc_rate_2012: float = _setting(0.0372, "6.1.2.4.2", "The rate on TCCs in 2012, per MWh.")
    tcc_requirement_2012: float = _setting(4_900_000.0, "6.1.2.4.2", "Its revenue requirement.")
    tcc_charge_from: date = _setting(date(2010, 1, 1), "6.1.2.4.2", "TCCs created before this are not charged.")
    rate_reset_limit: float = _setting(0.25, "6.1.2.4.4", "The most that those rates change in a year.", most=1)
    constraint_cost_sign: str = _setting(
        "positive",
        "17.5.2.4.1",
        "The sign of a posted Constraint Cost where a constraint binds in its own direction: `negative` or `positive`.",
        choices=("negative", "positive"),
    )
    free_par_reading: str = _reading(
        3,
        "dam_allocations",
        "17.5.2.4.2.3",
        "In B-8 a free-flowing PAR is freed for its `own_outage`, or in `every_one_off` flow of the hour",
        *("own_outage", "every_one_off"),
    )
    iso_return_reading: str = _reading(
        6,
        "dam_allocations",
        "17.5.2.4.4.2",
        "A return is the ISO's if it directed the outage in the `reference_auction`, or in `either_auction`",
        *("reference_auction", "either_auction"),
    )
    sales_reading: str = _reading(
        10,
        "path_payments",
        "17.5.2.3",
        "For the surcharge, a holder sells its `exempt_first`, or its `liable_first`",
        "exempt_first",
        "liable_first",
    )
    zeroing_reading: str = _reading(
        15,
        "dam_allocations",
        "17.5.2.4.5.1",
        "B-14 and B-27 look at `all_changes`, or only at `contributing` ones",
        "all_changes",
        "contributing",
    )
    base_case_reading: str = _reading(
        18,
        "auction_allocations",
        "17.5.3.6.1",
        "A Reconfiguration Auction's base case is the `previous_round`, or always the `last_six_month` one",
        *("previous_round", "last_six_month"),
        rules=_FLOWED,
    )
    normally_out_reading: str = _reading(
        18,
        "auction_allocations",
        "17.5.3.6.1",
        "In the simulated auction, what is normally out is `kept_out`, or `restored`",
        *("kept_out", "restored"),
        rules=_FLOWED,
    )
    reconfiguration_releases: str = _reading(
        22,
        "release_payments",
        "17.5.3.3",
        "Releases into a Reconfiguration Auction are `paid`, or `unpaid`",
        "paid",
        "unpaid",
        rules=RULE_SETS,
    )
    initial_condition_reading: str = _reading(
        23,
        "nar_allocations",
        "17.5.3.7",
        "B-28 starts from the round's `own_releases`, or from `all_unsold` ETCNL and Original Residual TCCs",
        *("own_releases", "all_unsold"),
        rules=_FLOWED,
    )
    but_for_reading: str = _reading(
        28,
        "auction_allocations",
        "2003 draft",
        "The but-for auction keeps the outages of a `longer_round`, or has `all_restored`",
        *("longer_round", "all_restored"),
        rules=(RULES_2003,),
    )
    overload_reading: str = _reading(
        29,
        "dam_allocations",
        "2003 draft",
        "V is an outage's stand-alone `impact`, or the `overload` that it causes",
        "impact",
        "overload",
        rules=(RULES_2003,),
    )
    joint_owner_reading: str = _reading(
        29,
        "dam_allocations",
        "2003 draft",
        "Joint owners share as they shared `auction_revenue`, or as on the `day_of_outage`",
        *("auction_revenue", "day_of_outage"),
        rules=(RULES_2003,),
    )
    reserve_credit_reading: str = _reading(
        35,
        "customer_charges",
        "6.5.1",
        "Station power's charge is credited `without_cts` exports, or to `all_exports`",
        *("without_cts", "all_exports"),
        rules=RULE_SETS,
    )
    to_the_letter: bool = _setting(
        False, "17.5", "True takes every Departure in the readings to the letter, whatever its own setting says."
    )


FIELDS = {setting.name: setting for setting in fields(Settings)}
READINGS = {name: setting.metadata for name, setting in FIELDS.items() if "reading" in setting.metadata}

THE_LETTER = {  # of each Departure
    name: READINGS[name]["choices"][1]
    for name in (
        *("free_par_reading", "iso_return_reading", "base_case_reading", "normally_out_reading"),
        *("reconfiguration_releases", "initial_condition_reading", "but_for_reading", "overload_reading"),
        "reserve_credit_reading",
    )
}
SETTINGS = Table(
    "settings",
    "The tariff's constants, with what settings.toml overrides.",
    (
        text("name", "The setting."),
        text("from_month", "The first month of this value. Empty means from the start.", optional=True),
        text("value", "The value, as JSON."),
        text("section", "The tariff section."),
    ),
    key=("name", "from_month"),
)


def typed_value(name: str, value: object) -> object:
    """Check one value. A ValueError says what was wanted."""
    setting = FIELDS[name]
    if setting.type is bool:
        if not isinstance(value, bool):
            raise ValueError("write true or false")
    elif setting.type is float:
        most = setting.metadata["most"]
        if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= most:
            raise ValueError(f"write a number from 0 to {most:,.0f}")
        return float(value)
    elif setting.metadata["choices"]:
        if str(value) not in setting.metadata["choices"]:
            raise ValueError(f"write one of {', '.join(setting.metadata['choices'])}")
        return str(value)
    elif setting.type == Month | None:
        return Month.parse(str(value))
    elif isinstance(value, datetime):
        raise ValueError("write a date with no time, such as 2006-05-01")
    else:
        return date.fromisoformat(str(value))
    return value


def settings_in(table: pl.DataFrame, month: Month) -> Settings:
    return _in_force(tuple(table["from_month", "name", "value"].rows()), str(month))


@lru_cache(maxsize=256)
def _in_force(rows: tuple[tuple[str | None, str, str], ...], month: str) -> Settings:
    dated = sorted((start or "", name, value) for start, name, value in rows)
    latest = {name: json.loads(value) for start, name, value in dated if start <= month}
    values: dict[str, Any] = {name: typed_value(name, value) for name, value in latest.items() if value is not None}
    return Settings(**values | (THE_LETTER if values.get("to_the_letter") else {}))
