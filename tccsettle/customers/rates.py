"""Charges at a rate per MWh: the ISO's budget and its credit (6.1.2), and voltage support (6.2)."""

from collections.abc import Iterator

import polars as pl

from tccsettle.books import Books
from tccsettle.customers.pro_rata import billed_units, share_out
from tccsettle.customers.reset import activity_rate, annual
from tccsettle.rate_schedule import NOT_CTS, Recovery
from tccsettle.tariff.holders import settled_mwh
from tccsettle.tariff.money import cents
from tccsettle.tariff.noise import NOISE_MW, nonzero

NON_PHYSICAL = ("virtual_transactions", "tcc_activity", "demand_response")
BUDGET_CREDIT = Recovery("budget_credit", "6.1.2.5", "month", ())


def _units(books: Books, *kinds: str) -> pl.DataFrame:
    return billed_units(books, BUDGET_CREDIT, "month", kinds)


def _at_rate(units: pl.DataFrame, line: str, section: str, rate: float) -> pl.DataFrame:
    return units.with_columns(line=pl.lit(line), section=pl.lit(section), rate=rate, value=-rate * pl.col("units"))


def _tcc_units(books: Books) -> pl.DataFrame:
    """TCCSettled of 6.1.2.4.2. An award is created on the day of its round, and a right when first held."""
    held = books["rounds"].select("held_on", origin="round_id", kind=pl.lit("award"))
    tccs = books["tcc_set"].join(held, ["origin", "kind"], "left", maintain_order="left")
    recent = tccs.filter(pl.coalesce("held_on", "held_since") >= books.settings.tcc_charge_from)
    units = settled_mwh(recent, books.hours).filter(nonzero(pl.col("mwh") / books.hours.height, NOISE_MW))
    return units.select(customer="holder", units="mwh", start=pl.lit(books.hours["hour"][0]), area=pl.lit("NYCA"))


def budget_charges(books: Books) -> Iterator[pl.DataFrame]:
    """6.1.2.2 and 6.1.2.4. Both sides' rates are over estimated withdrawals."""
    year, on_injections = books.month.year, books.settings.budget_injection_share
    budget, estimate = annual(books, year, "iso_budget"), annual(books, year, "estimated_mwh")
    yield _at_rate(_units(books, "injection"), "budget_injections", "6.1.2.2", on_injections * budget / estimate)
    yield _at_rate(_units(books, *NOT_CTS), "budget_withdrawals", "6.1.2.2", (1 - on_injections) * budget / estimate)
    if (virtual := _units(books, "virtual")).height:
        yield _at_rate(virtual, NON_PHYSICAL[0], "6.1.2.4.1", activity_rate(books, "virtual", year))
    if (tccs := _tcc_units(books)).height:
        yield _at_rate(tccs, NON_PHYSICAL[1], "6.1.2.4.2", activity_rate(books, "tcc", year))
    if (reductions := _units(books, "demand_response")).height:
        with_cts = estimate + annual(books, year, "estimated_cts_mwh")
        yield _at_rate(reductions, NON_PHYSICAL[2], "6.1.2.4.3", on_injections * budget / with_cts)


def budget_credit(books: Books, charges: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """6.1.2.5: what 6.1.2.4 billed, in whole cents, goes back 28% to injections and 72% to withdrawals."""
    billed = (
        charges.filter(pl.col("line").is_in(NON_PHYSICAL))
        .group_by("customer", "line")
        .agg(cents(pl.col("value").sum()))
    )
    revenue, on_injections = billed["value"].sum() / 100, books.settings.budget_injection_share
    for kinds, share in ((("injection",), on_injections), (NOT_CTS, 1 - on_injections)):
        pot = (
            books.hours.head(1)
            .select(start="hour", area=pl.lit("NYCA"), cost=float(revenue) * share)
            .filter(pl.col("cost") != 0)
        )
        units = _units(books, *kinds)
        yield share_out(books, pot, units, units, BUDGET_CREDIT.line, BUDGET_CREDIT.section)


def voltage_support(books: Books) -> pl.DataFrame:
    """6.2.2.1: (projected payments + prior year adjustment) / forecast usage, on all withdrawals but CTS exports."""
    payments, adjustment, mwh = (
        annual(books, books.month.year, f"voltage_{name}") for name in ("payments", "adjustment", "mwh")
    )
    return _at_rate(_units(books, *NOT_CTS), "voltage_support", "6.2.2.1", (payments + adjustment) / mwh)
