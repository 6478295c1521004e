"""Net Auction Revenue and Net Congestion Rents, shared among the owners."""

import polars as pl

from tccsettle.core.findings import usd
from tccsettle.core.money import sign_of
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.months import Month, overlaps
from tccsettle.core.rounds import Round, of_rounds
from tccsettle.core.scope import historic_rights
from tccsettle.market.owners import ownership_in
from tccsettle.market.prices import priced
from tccsettle.market.rights import valid_in
from tccsettle.tariff import shares
from tccsettle.tariff.zeroing import owners_only


def _monthly_price(tables: MonthTables, rights: pl.DataFrame, rounds: list[Round]) -> pl.DataFrame:
    """One month's part of these rounds' unweighted average price (reading 24)."""
    if rights.height and not rounds:
        tables.findings.block(rights, "right_id", "no 6-month sub-auction prices this right; add its rounds")
        tables.findings.stop("B-15 and B-29 need a clearing price for each Direct Sale and grandfathered right")
    terms = of_rounds(tables["rounds"], rounds).select("round_id", "months")
    prices = priced(tables, rights.join(terms, how="cross", maintain_order="left_right"))
    return rights.join(prices.group_by("right_id").agg((pl.col("price") / pl.col("months")).mean()), "right_id")


def _terms(
    tables: MonthTables, span: tuple[Month, Month], rounds: list[Round], revenue: pl.DataFrame, pricing: list[Round]
) -> pl.DataFrame:
    """The terms of B-15 or B-29, from these rounds and from the rights valid in the months of `span`."""
    rights, historic = (
        valid_in(rows, span[0].first_day, span[1].last_day)
        for rows in (tables["rights"], historic_rights(tables["rights"], tables["locations"]))
    )
    throughout = historic.filter(overlaps(month.first_day, month.last_day) for month in span)
    sold = rights.filter(pl.col("kind").is_in(list(shares.IMPUTED))).drop_nulls("seller")
    paid = (
        of_rounds(frame, rounds)
        for frame in (tables["release_payments"], revenue, owners_only(tables["auction_allocations"]))
    )
    counted_after = tables.settings_in(span[0]).hfptcc_counted_after
    return pl.concat(
        [
            shares.round_terms(next(paid), next(paid), next(paid), tables["rounds"]),
            shares.imputed_terms(_monthly_price(tables, sold, pricing)),
            shares.hfptcc_terms(throughout, tables["hfptcc_allocations"], counted_after),
        ]
    )


def _factors(tables: MonthTables, terms: pl.DataFrame, formula: str) -> pl.DataFrame:
    factors = shares.allocation_factors(terms)
    if shares.has_no_total(factors):
        tables.findings.stop(
            f"{formula}: the owners' revenues and imputed values total {usd(float(terms['value'].sum()))}; "
            "with no positive total there are no factors, so check the rounds' prices and the rights"
        )
    return factors


def _nar(tables: MonthTables, round_: Round) -> float:
    return float(round_.rows(tables["net_auction_revenue"])["nar"].item())


def by_coefficient(tables: MonthTables, round_: Round, owners: pl.DataFrame, formula: str) -> pl.DataFrame:
    """A round's revenue, of either sign, shared by these coefficients."""
    nar = _nar(tables, round_)
    if shares.has_no_total(owners) and sign_of(nar):
        tables.findings.problem(
            f"round {round_.round_id}: {formula} has a denominator of zero, so its revenue cannot be shared"
        )
    return owners.drop_nulls("coefficient").with_columns(
        round_id=pl.lit(round_.round_id), formula=pl.lit(formula), amount=pl.col("coefficient") * nar
    )


def share_nar(tables: MonthTables, round_: Round, allocated: pl.DataFrame) -> pl.DataFrame:
    """Formula B-28, or B-29 by what is `allocated` of earlier rounds."""
    owners = shares.flow_based_coefficients(round_.rows(tables["facility_values"]), ownership_in(tables, round_))
    sign = sign_of(_nar(tables, round_))
    if sign and shares.has_no_total(owners):
        tables.findings.notice(
            f"round {round_.round_id}: B-28's denominator is zero, so B-29's factors share its revenue"
        )
    elif sign >= 0 or not round_.reconfiguration:
        return by_coefficient(tables, round_, owners, "B-28")
    rounds, pricing = [*tables.calendar.spanning(round_), round_], tables.calendar.last_six_month(round_.first)
    terms = _terms(tables, (round_.first, round_.last), rounds, allocated, pricing)
    return by_coefficient(tables, round_, _factors(tables, terms, f"B-29 in round {round_.round_id}"), "B-29")


def ncr_terms(tables: MonthTables) -> pl.DataFrame:
    monthly = [round_ for round_ in tables.rounds if round_.reconfiguration][-1:]
    pricing = monthly or tables.calendar.last_six_month(tables.month)
    return _terms(tables, (tables.month, tables.month), tables.rounds, tables["nar_allocations"], pricing)


def share_ncr(tables: MonthTables, terms: pl.DataFrame, formula: str) -> Frames:
    ncr = tables["net_congestion_rents"]["ncr"].sum()
    factors = _factors(tables, terms, formula).with_columns(factor="coefficient", amount=pl.col("coefficient") * ncr)
    return {"ncr_terms": terms, "ncr_allocations": factors}


def ncr_allocations(tables: MonthTables) -> Frames:
    return share_ncr(tables, ncr_terms(tables), "B-15")
