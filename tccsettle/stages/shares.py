"""Net Auction Revenue and Net Congestion Rents, shared among the owners."""

import polars as pl

from tccsettle.core.books import Books, Tables
from tccsettle.core.findings import usd
from tccsettle.core.money import sign_of
from tccsettle.core.months import Month, overlaps
from tccsettle.core.rounds import Round, of_rounds
from tccsettle.core.scope import historic_rights
from tccsettle.market.owners import ownership_in
from tccsettle.market.prices import priced
from tccsettle.market.rights import valid_in
from tccsettle.tariff import shares
from tccsettle.tariff.zeroing import owners_only


def _monthly_price(books: Books, rights: pl.DataFrame, rounds: list[Round]) -> pl.DataFrame:
    """One month's part of these rounds' unweighted average price (reading 24)."""
    if rights.height and not rounds:
        books.findings.block(rights, "right_id", "no 6-month sub-auction prices this right; add its rounds")
        books.findings.stop("B-15 and B-29 need a clearing price for each Direct Sale and grandfathered right")
    terms = of_rounds(books["rounds"], rounds).select("round_id", "months")
    prices = priced(books, rights.join(terms, how="cross", maintain_order="left_right"))
    return rights.join(prices.group_by("right_id").agg((pl.col("price") / pl.col("months")).mean()), "right_id")


def _terms(
    books: Books, span: tuple[Month, Month], rounds: list[Round], revenue: pl.DataFrame, pricing: list[Round]
) -> pl.DataFrame:
    """The terms of B-15 or B-29, from these rounds and from the rights valid in the months of `span`."""
    rights, historic = (
        valid_in(rows, span[0].first_day, span[1].last_day)
        for rows in (books["rights"], historic_rights(books["rights"], books["locations"]))
    )
    throughout = historic.filter(overlaps(month.first_day, month.last_day) for month in span)
    sold = rights.filter(pl.col("kind").is_in(list(shares.IMPUTED))).drop_nulls("seller")
    paid = (
        of_rounds(frame, rounds)
        for frame in (books["release_payments"], revenue, owners_only(books["auction_allocations"]))
    )
    counted_after = books.settings_in(span[0]).hfptcc_counted_after
    return pl.concat(
        [
            shares.round_terms(next(paid), next(paid), next(paid), books["rounds"]),
            shares.imputed_terms(_monthly_price(books, sold, pricing)),
            shares.hfptcc_terms(throughout, books["hfptcc_allocations"], counted_after),
        ]
    )


def _factors(books: Books, terms: pl.DataFrame, formula: str) -> pl.DataFrame:
    factors = shares.allocation_factors(terms)
    if shares.has_no_total(factors):
        books.findings.stop(
            f"{formula}: the owners' revenues and imputed values total {usd(float(terms['value'].sum()))}; "
            "with no positive total there are no factors, so check the rounds' prices and the rights"
        )
    return factors


def _nar(books: Books, round_: Round) -> float:
    return float(round_.rows(books["net_auction_revenue"])["nar"].item())


def by_coefficient(books: Books, round_: Round, owners: pl.DataFrame, formula: str) -> pl.DataFrame:
    """A round's revenue, of either sign, shared by these coefficients."""
    nar = _nar(books, round_)
    if shares.has_no_total(owners) and sign_of(nar):
        books.findings.problem(
            f"round {round_.round_id}: {formula} has a denominator of zero, so its revenue cannot be shared"
        )
    return owners.drop_nulls("coefficient").with_columns(
        round_id=pl.lit(round_.round_id), formula=pl.lit(formula), amount=pl.col("coefficient") * nar
    )


def share_nar(books: Books, round_: Round, allocated: pl.DataFrame) -> pl.DataFrame:
    """Formula B-28, or B-29 by what is `allocated` of earlier rounds."""
    owners = shares.flow_based_coefficients(round_.rows(books["facility_values"]), ownership_in(books, round_))
    sign = sign_of(_nar(books, round_))
    if sign and shares.has_no_total(owners):
        books.findings.notice(
            f"round {round_.round_id}: B-28's denominator is zero, so B-29's factors share its revenue"
        )
    elif sign >= 0 or not round_.reconfiguration:
        return by_coefficient(books, round_, owners, "B-28")
    rounds, pricing = [*books.calendar.spanning(round_), round_], books.calendar.last_six_month(round_.first)
    terms = _terms(books, (round_.first, round_.last), rounds, allocated, pricing)
    return by_coefficient(books, round_, _factors(books, terms, f"B-29 in round {round_.round_id}"), "B-29")


def ncr_terms(books: Books) -> pl.DataFrame:
    monthly = [round_ for round_ in books.rounds if round_.reconfiguration][-1:]
    pricing = monthly or books.calendar.last_six_month(books.month)
    return _terms(books, (books.month, books.month), books.rounds, books["nar_allocations"], pricing)


def share_ncr(books: Books, terms: pl.DataFrame, formula: str) -> Tables:
    ncr = books["net_congestion_rents"]["ncr"].sum()
    factors = _factors(books, terms, formula).with_columns(factor="coefficient", amount=pl.col("coefficient") * ncr)
    return {"ncr_terms": terms, "ncr_allocations": factors}


def ncr_allocations(books: Books) -> Tables:
    return share_ncr(books, ncr_terms(books), "B-15")
