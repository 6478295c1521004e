"""What each owner has earned from auctions and rights, by which B-15 and B-29 share money out."""

from dataclasses import dataclass

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.months import Month, overlaps
from tccsettle.core.rounds import Round, of_rounds
from tccsettle.core.scope import Scope
from tccsettle.core.shared import Shared
from tccsettle.market.positions import Holdings
from tccsettle.market.prices import priced
from tccsettle.market.rights import valid_in
from tccsettle.tariff import shares
from tccsettle.tariff.zeroing import owners_only


@dataclass(frozen=True, eq=False)
class OwnerRevenues(Shared, asset="owner_revenues"):
    """What the auctions paid or charged each owner, and its imputed revenues: the terms of B-15 and B-29."""

    holdings: Holdings
    scope: Scope
    auction_prices: pl.DataFrame
    release_payments: pl.DataFrame
    auction_allocations: pl.DataFrame
    hfptcc_allocations: pl.DataFrame

    @property
    def calendar(self) -> MonthCalendar:
        return self.holdings.calendar

    def of_month(self, nar_allocations: pl.DataFrame, findings: Findings) -> pl.DataFrame:
        """The terms of B-15."""
        calendar, month = self.calendar, self.calendar.month
        pricing = [r for r in calendar.valid if r.reconfiguration][-1:] or calendar.last_six_month(month)
        return self._terms((month, month), calendar.valid, nar_allocations, pricing, findings)

    def before(self, round_: Round, allocated: pl.DataFrame, findings: Findings) -> pl.DataFrame:
        """The terms of B-29, given what is `allocated` of earlier rounds' revenue."""
        rounds, pricing = [*self.calendar.spanning(round_), round_], self.calendar.last_six_month(round_.first)
        return self._terms((round_.first, round_.last), rounds, allocated, pricing, findings)

    def _terms(
        self,
        span: tuple[Month, Month],
        rounds: list[Round],
        revenue: pl.DataFrame,
        pricing: list[Round],
        findings: Findings,
    ) -> pl.DataFrame:
        """From these rounds, and from the rights valid in the months of `span`."""
        rights, historic = (
            valid_in(rows, span[0].first_day, span[1].last_day)
            for rows in (self.holdings.rights, self.scope.fixed_price)
        )
        throughout = historic.filter(overlaps(month.first_day, month.last_day) for month in span)
        sold = rights.filter(pl.col("kind").is_in(list(shares.IMPUTED))).drop_nulls("seller")
        paid = (
            of_rounds(frame, rounds)
            for frame in (self.release_payments, revenue, owners_only(self.auction_allocations))
        )
        counted_after = self.calendar.settings_in(span[0]).hfptcc_counted_after
        return pl.concat(
            [
                shares.round_terms(next(paid), next(paid), next(paid), self.calendar.table),
                shares.imputed_terms(self._monthly_price(sold, pricing, findings)),
                shares.hfptcc_terms(throughout, self.hfptcc_allocations, counted_after),
            ]
        )

    def _monthly_price(self, rights: pl.DataFrame, rounds: list[Round], findings: Findings) -> pl.DataFrame:
        """One month's part of these rounds' unweighted average price (reading 24)."""
        if rights.height and not rounds:
            findings.block(rights, "right_id", "no 6-month sub-auction prices this right; add its rounds")
            message = "B-15 and B-29 need a clearing price for each Direct Sale and grandfathered right"
            findings.stop(message, "the rounds of a 6-month sub-auction")
        terms = of_rounds(self.calendar.table, rounds).select("round_id", "months")
        prices = priced(rights.join(terms, how="cross", maintain_order="left_right"), self.auction_prices, findings)
        return rights.join(prices.group_by("right_id").agg((pl.col("price") / pl.col("months")).mean()), "right_id")
