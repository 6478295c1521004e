"""Each customer's lines for the month, in whole cents."""

from dataclasses import replace

import polars as pl

from tccsettle.core.findings import Findings, Refusal
from tccsettle.core.money import as_decimal, cents, split_cents
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.customers import bilaterals, pro_rata, rates
from tccsettle.tables.feeds.customers import has_customers
from tccsettle.tables.rate_schedule import PASS_THROUGH, RECOVERIES
from tccsettle.tables.results import RESULTS


def _gathered(parts: list[pl.DataFrame]) -> pl.DataFrame:
    table = RESULTS["customer_terms"]
    return table.conform(pl.concat([table.empty(), *parts], how="diagonal_relaxed"))


def in_cents(totals: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    """A line that shares out a cost must sum to it. One at a rate is rounded customer by customer."""
    unrounded, shared = pl.col("unrounded"), pl.col("line").is_in(terms.drop_nulls("cost")["line"].unique().implode())
    rounded = pl.when(shared).then(split_cents(unrounded).over("line")).otherwise(cents(unrounded))
    return totals.sort("line", "customer").with_columns(amount=as_decimal(rounded))


def _without_billing_units(tables: MonthTables) -> list[pl.DataFrame]:
    """The TCC charge alone, which 6.1.2.5 then has nobody to credit to."""
    apart = replace(tables, findings=Findings())
    try:
        charges = list(rates.tcc_charge(apart))
    except Refusal:
        why = "; ".join(apart.findings.lines(blocks=True))
        tables.findings.notice(f"the TCC charge of 6.1.2.4.2 is due, but is NOT BILLED for want of its rate: {why}")
        return []
    if charges:
        tables.findings.notice("with no billing_units, the TCC charge is billed but not credited back (6.1.2.5)")
    return charges


def customer_charges(tables: MonthTables) -> Frames:
    parts = [terms for recovery in RECOVERIES for terms in pro_rata.recover(tables, recovery)]
    parts += bilaterals.usage_charges(tables)
    if tables["customer_billing_units"].height:
        budget = list(rates.budget_charges(tables))
        parts += [*budget, *rates.budget_credit(tables, _gathered(budget)), rates.voltage_support(tables)]
    elif has_customers(tables["feed_files"]):
        parts += _without_billing_units(tables)
    passed = tables["customer_pass_through"]
    parts.append(passed.with_columns(section=pl.col("line").replace(PASS_THROUGH), value=-pl.col("charge")))
    terms = _gathered(parts)
    totals = terms.group_by("line", "section", "customer").agg(unrounded=pl.col("value").sum())
    charges = in_cents(totals.with_columns(month=pl.lit(str(tables.month))), terms)
    return {"customer_charges": charges, "customer_terms": terms}
