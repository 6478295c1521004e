"""Net Auction Revenue and Net Congestion Rents, shared among the owners."""

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.money import sign_of
from tccsettle.core.rounds import Round
from tccsettle.core.settings import CURRENT, RULES_2000, RULES_2003
from tccsettle.core.steps import step
from tccsettle.earlier import steps_2000
from tccsettle.market.owners import ownership_in
from tccsettle.market.revenues import OwnerRevenues
from tccsettle.tables.results.shares import NAR_ALLOCATIONS, NCR_ALLOCATIONS, NCR_TERMS
from tccsettle.tariff import shares
from tccsettle.tariff.sharing import owner_factors, share_nar, share_ncr


def _takes_b29(round_: Round, nar: float, owners: pl.DataFrame, findings: Findings) -> bool:
    if sign_of(nar) and shares.has_no_total(owners):
        findings.notice(f"round {round_.round_id}: B-28's denominator is zero, so B-29's factors share its revenue")
        return True
    return round_.reconfiguration and sign_of(nar) < 0


@step(NAR_ALLOCATIONS)
def nar_allocations(
    net_auction_revenue: pl.DataFrame,
    facility_values: pl.DataFrame,
    ownership: pl.DataFrame,
    interface_revenues: pl.DataFrame,
    mw_mile_components: pl.DataFrame,
    revenues: OwnerRevenues,
    findings: Findings,
) -> pl.DataFrame:
    """B-28 shares NAR by the value of the flow on each owner's facilities.

    B-29 shares a Reconfiguration Auction's negative NAR by each owner's revenues, earlier rounds' among them. A round
    under an earlier rule set keeps that set's method.
    """
    calendar, allocated = revenues.calendar, NAR_ALLOCATIONS.empty()
    for round_ in calendar.valid:
        rules, nar = calendar.rules_of(round_), round_.rows(net_auction_revenue)["nar"].item()
        if rules == RULES_2000:
            formula, owners = (
                "IMWM",
                steps_2000.coefficients(round_, interface_revenues, mw_mile_components, calendar, findings),
            )
        else:
            formula = "N-24" if rules == RULES_2003 else "B-28"
            owners = shares.flow_based_coefficients(round_.rows(facility_values), ownership_in(ownership, round_))
        if rules == CURRENT and _takes_b29(round_, nar, owners, findings):
            terms = revenues.before(round_, allocated, findings)
            formula, owners = "B-29", owner_factors(terms, f"B-29 in round {round_.round_id}", findings)
        allocated = NAR_ALLOCATIONS.concat([allocated, share_nar(round_, nar, owners, formula, findings)])
    return allocated


@step(NCR_TERMS)
def ncr_terms(nar_allocations: pl.DataFrame, revenues: OwnerRevenues, findings: Findings) -> pl.DataFrame:
    """The numerator of B-15: OriginalResidual + ETCNL + NARs + GFR&GFTCC + HFPTCC."""
    return revenues.of_month(nar_allocations, findings)


@step(NCR_ALLOCATIONS)
def ncr_allocations(ncr_terms: pl.DataFrame, net_congestion_rents: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """B-15: NCR_m times an owner's terms, over the same sum for all owners."""
    return share_ncr(owner_factors(ncr_terms, "B-15", findings), net_congestion_rents)
