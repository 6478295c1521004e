"""Charges at a rate per MWh: the ISO's budget and its credit (6.1.2), and voltage support (6.2)."""

from collections.abc import Iterator

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.money import cents
from tccsettle.core.noise import NOISE_MW, nonzero
from tccsettle.customers.pro_rata import share_out
from tccsettle.customers.reset import AnnualRates
from tccsettle.customers.usage import Usage
from tccsettle.tables.rate_schedule import NOT_CTS, Recovery
from tccsettle.tariff.holders import settled_mwh

NON_PHYSICAL = ("virtual_transactions", "tcc_activity", "demand_response")
BUDGET_CREDIT = Recovery("budget_credit", "6.1.2.5", "Billing Period", ())


def _units(usage: Usage, *kinds: str) -> pl.DataFrame:
    return usage.billed(BUDGET_CREDIT, "Billing Period", kinds)


def _at_rate(units: pl.DataFrame, line: str, section: str, rate: float) -> pl.DataFrame:
    return units.with_columns(line=pl.lit(line), section=pl.lit(section), rate=rate, value=-rate * pl.col("units"))


def _tcc_units(usage: Usage, tcc_set: pl.DataFrame) -> pl.DataFrame:
    """TCCSettled of 6.1.2.4.2. An award is created on the day of its round, and a right when first held."""
    held = usage.calendar.table.select("held_on", origin="round_id", kind=pl.lit("award"))
    tccs = tcc_set.join(held, ["origin", "kind"], "left", maintain_order="left")
    recent = pl.coalesce("held_on", "held_since") >= usage.calendar.settings.tcc_charge_from
    periods = usage.calendar.hours.with_columns(start=usage.start_of("Billing Period", pl.col("hour"))).partition_by(
        "start"
    )
    return pl.concat(
        settled_mwh(tccs, hours, recent)
        .filter(nonzero(pl.col("mwh") / hours.height, NOISE_MW))
        .select(customer="holder", units="mwh", start=pl.lit(hours["start"][0]), area=pl.lit("NYCA"))
        for hours in periods
    )


def tcc_charge(usage: Usage, rates: AnnualRates, tcc_set: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """6.1.2.4.2. It needs no billing units."""
    if (tccs := _tcc_units(usage, tcc_set)).height:
        yield _at_rate(tccs, NON_PHYSICAL[1], "6.1.2.4.2", rates.activity_rate("tcc", usage.calendar.month.year))


def budget_charges(usage: Usage, rates: AnnualRates, tcc_set: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """6.1.2.2 and 6.1.2.4. Both sides' rates are over estimated withdrawals."""
    year, on_injections = usage.calendar.month.year, usage.calendar.settings.budget_injection_share
    budget, estimate = rates.annual(year, "iso_budget"), rates.annual(year, "estimated_mwh")
    yield _at_rate(_units(usage, "injection"), "budget_injections", "6.1.2.2", on_injections * budget / estimate)
    yield _at_rate(_units(usage, *NOT_CTS), "budget_withdrawals", "6.1.2.2", (1 - on_injections) * budget / estimate)
    if (virtual := _units(usage, "virtual")).height:
        yield _at_rate(virtual, NON_PHYSICAL[0], "6.1.2.4.1", rates.activity_rate("virtual", year))
    yield from tcc_charge(usage, rates, tcc_set)
    if (reductions := _units(usage, "demand_response")).height:
        with_cts = estimate + rates.annual(year, "estimated_cts_mwh")
        yield _at_rate(reductions, NON_PHYSICAL[2], "6.1.2.4.3", on_injections * budget / with_cts)


def budget_credit(usage: Usage, charges: pl.DataFrame, findings: Findings) -> Iterator[pl.DataFrame]:
    """6.1.2.5: what 6.1.2.4 billed, in whole cents, goes back to injections and withdrawals as the budget is split."""
    charged, value = charges.filter(pl.col("line").is_in(NON_PHYSICAL)), pl.col("value")
    billed = float(charged.group_by("customer", "line").agg(cents(value.sum()))["value"].sum()) / 100
    revenue = charged.group_by("start", "area").agg(value.sum()).with_columns(cost=value / value.sum() * billed)
    on_injections = usage.calendar.settings.budget_injection_share
    for kinds, share in ((("injection",), on_injections), (NOT_CTS, 1 - on_injections)):
        pots = revenue.select("start", "area", pl.col("cost") * share).filter(pl.col("cost") != 0, billed != 0)
        units = _units(usage, *kinds)
        yield share_out(pots, units, units, BUDGET_CREDIT.line, BUDGET_CREDIT.section, findings)


def voltage_support(usage: Usage, rates: AnnualRates) -> pl.DataFrame:
    """6.2.2.1: (projected payments + prior year adjustment) / forecast usage, on all withdrawals but CTS exports."""
    payments, adjustment, mwh = (
        rates.annual(usage.calendar.month.year, f"voltage_{name}") for name in ("payments", "adjustment", "mwh")
    )
    return _at_rate(_units(usage, *NOT_CTS), "voltage_support", "6.2.2.1", (payments + adjustment) / mwh)
