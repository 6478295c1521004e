"""The steps from the customer feeds to each customer's lines, in whole cents."""

import polars as pl

from tccsettle.core.findings import Findings, Stopped
from tccsettle.core.money import as_decimal, cents, split_cents
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.months import Month
from tccsettle.core.steps import step
from tccsettle.customers import bilaterals, pro_rata, rates
from tccsettle.customers.reset import AnnualRates
from tccsettle.customers.usage import Usage
from tccsettle.market.names import KnownNames
from tccsettle.tables.feeds.account import CUSTOMER_ACCOUNT
from tccsettle.tables.feeds.customers import CUSTOMER_FEEDS, CUSTOMERS, has_customers
from tccsettle.tables.rate_schedule import PASS_THROUGH, RECOVERIES
from tccsettle.tables.results.customers import CUSTOMER_CHARGES, CUSTOMER_TERMS


def _as_terms(parts: list[pl.DataFrame]) -> pl.DataFrame:
    return CUSTOMER_TERMS.conform(pl.concat([CUSTOMER_TERMS.empty(), *parts], how="diagonal_relaxed"))


def in_cents(totals: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    """A line that shares out a cost must sum to it. One at a rate is rounded customer by customer."""
    unrounded, shared = pl.col("unrounded"), pl.col("line").is_in(terms.drop_nulls("cost")["line"].unique().implode())
    rounded = pl.when(shared).then(split_cents(unrounded).over("line")).otherwise(cents(unrounded))
    return totals.sort("line", "customer").with_columns(amount=as_decimal(rounded))


def _without_billing_units(
    usage: Usage, annual: AnnualRates, tcc_set: pl.DataFrame, findings: Findings
) -> list[pl.DataFrame]:
    """The TCC charge alone, which 6.1.2.5 then has nobody to credit to."""
    try:
        charges = list(rates.tcc_charge(usage, annual, tcc_set))
    except Stopped as stopped:
        why = "; ".join(stopped.findings.lines(blocks=True))
        findings.notice(f"the TCC charge of 6.1.2.4.2 is due, but is NOT BILLED for want of its rate: {why}")
        return []
    if charges:
        findings.notice("with no billing_units, the TCC charge is billed but not credited back (6.1.2.5)")
    return charges


@step(*(feed.stored for feed in CUSTOMER_FEEDS), CUSTOMER_ACCOUNT)
def customer_feeds(feed_files: pl.DataFrame, names: KnownNames, tables: MonthTables) -> Frames:
    """An input to 6.1, 6.2, 6.5 and 16.3."""
    return names.read(CUSTOMERS, feed_files, tables)


@step(CUSTOMER_TERMS)
def customer_terms(
    customer_costs: pl.DataFrame,
    customer_transactions: pl.DataFrame,
    customer_lbmps: pl.DataFrame,
    customer_pass_through: pl.DataFrame,
    tcc_set: pl.DataFrame,
    feed_files: pl.DataFrame,
    usage: Usage,
    annual: AnnualRates,
    findings: Findings,
) -> pl.DataFrame:
    """Rate Schedule 1 (6.1), voltage support (6.2), operating reserves (6.5) and Transmission Usage Charges (16.3).

    Most are a cost times the customer's share of the billing units.
    """
    parts = [terms for recovery in RECOVERIES for terms in pro_rata.recover(recovery, customer_costs, usage, findings)]
    parts += bilaterals.usage_charges(customer_transactions, customer_lbmps, customer_pass_through, findings)
    if usage.customer_billing_units.height:
        budget = list(rates.budget_charges(usage, annual, tcc_set))
        parts += [
            *budget,
            *rates.budget_credit(usage, _as_terms(budget), findings),
            rates.voltage_support(usage, annual),
        ]
    elif has_customers(feed_files):
        parts += _without_billing_units(usage, annual, tcc_set, findings)
    passed = customer_pass_through.with_columns(section=pl.col("line").replace(PASS_THROUGH), value=-pl.col("charge"))
    return _as_terms([*parts, passed])


@step(CUSTOMER_CHARGES)
def customer_charges(customer_terms: pl.DataFrame, month: Month) -> pl.DataFrame:
    """Each line of 6.1, 6.2, 6.5 and 16.3, summed over the month and rounded once."""
    totals = customer_terms.group_by("line", "section", "customer").agg(unrounded=pl.col("value").sum())
    return in_cents(totals.with_columns(month=pl.lit(str(month))), customer_terms)
