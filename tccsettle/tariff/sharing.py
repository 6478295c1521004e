"""A sum of money shared by the owners' coefficients. Where they have no total, it is refused."""

import polars as pl

from tccsettle.core.findings import Findings, usd
from tccsettle.core.money import sign_of
from tccsettle.core.rounds import Round
from tccsettle.tariff import shares


def owner_factors(terms: pl.DataFrame, formula: str, findings: Findings) -> pl.DataFrame:
    factors = shares.allocation_factors(terms)
    if shares.has_no_total(factors):
        findings.stop(
            f"{formula}: the owners' revenues and imputed values total {usd(float(terms['value'].sum()))}; "
            "with no positive total there are no factors, so check the rounds' prices and the rights",
            f"owners' revenues with a positive total, for {formula}",
        )
    return factors


def share_ncr(owners: pl.DataFrame, net_congestion_rents: pl.DataFrame) -> pl.DataFrame:
    return owners.with_columns(factor="coefficient", amount=pl.col("coefficient") * net_congestion_rents["ncr"].sum())


def share_nar(round_: Round, nar: float, owners: pl.DataFrame, formula: str, findings: Findings) -> pl.DataFrame:
    """A round's revenue, of either sign."""
    if shares.has_no_total(owners) and sign_of(nar):
        findings.stop(
            f"round {round_.round_id}: {formula} has a denominator of zero, so its revenue cannot be shared",
            f"a denominator for {formula} in round {round_.round_id}",
        )
    return owners.drop_nulls("coefficient").with_columns(
        round_id=pl.lit(round_.round_id), formula=pl.lit(formula), amount=pl.col("coefficient") * nar
    )
