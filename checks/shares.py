"""The gates on the owners' shares, and on the statement."""

import polars as pl

from checks.accounting import Audit, differ, total
from tccsettle.core.findings import Findings, usd
from tccsettle.core.money import HALF_CENT
from tccsettle.core.noise import NOISE_DOLLARS
from tccsettle.tables.feeds.feed import ISO
from tccsettle.tables.results.shares import HFPTCC_ALLOCATIONS, NAR_ALLOCATIONS, NCR_ALLOCATIONS, STATEMENT
from tccsettle.tariff.lines import COLLECTED, ROUNDING


def _shared(audit: Audit, on: list[str], pots: pl.DataFrame) -> None:
    sums = audit.rows.group_by(on).agg(pl.col("coefficient", "amount").sum())
    audit.none(
        "factors_sum_to_one",
        "coefficient",
        sums.filter(differ(pl.col("coefficient"), 1, 1e-9)),
        "the factors do not sum to 1",
    )
    short = pots.join(sums, on, "left").filter(differ(pl.col("pot"), pl.col("amount").fill_null(0), HALF_CENT))
    audit.none("shares_sum_to_what_is_shared", "amount", short, "the shares do not sum to what is shared")


def nar_factors_sum_to_one(
    nar_allocations: pl.DataFrame, net_auction_revenue: pl.DataFrame, findings: Findings
) -> None:
    """Each round's coefficients sum to 1, and its shares to its Net Auction Revenue."""
    _shared(Audit(NAR_ALLOCATIONS, nar_allocations, findings), ["round_id"], net_auction_revenue.rename({"nar": "pot"}))


def hfptcc_factors_sum_to_one(hfptcc_allocations: pl.DataFrame, findings: Findings) -> None:
    """Each Set's coefficients sum to 1 in each round, and its shares to its revenue."""
    on = ["round_id", "poi", "pow"]
    _shared(
        Audit(HFPTCC_ALLOCATIONS, hfptcc_allocations, findings),
        on,
        hfptcc_allocations.select(*on, pot="revenue").unique(),
    )


def ncr_factors_sum_to_one(
    ncr_allocations: pl.DataFrame, net_congestion_rents: pl.DataFrame, findings: Findings
) -> None:
    """The factors sum to 1, and the shares to NCR_m."""
    audit, factors = Audit(NCR_ALLOCATIONS, ncr_allocations, findings), total(ncr_allocations, "factor")
    audit.holds("factors_sum_to_one", "factor", abs(factors - 1) <= 1e-9, f"they sum to {factors:.9f}")
    audit.equal(
        "shares_sum_to_what_is_shared", "amount", total(net_congestion_rents, "ncr"), total(ncr_allocations, "amount")
    )


def money_in_equals_money_out(statement: pl.DataFrame, findings: Findings) -> None:
    """The statement sums to zero in cents, it would without rounding, and rounding moves no line by over a cent."""
    audit, rounded, unrounded = (
        Audit(STATEMENT, statement, findings),
        total(statement, "amount"),
        total(statement, "unrounded"),
    )
    audit.holds("the_lines_sum_to_zero", "amount", rounded == 0, f"they sum to {usd(rounded)}")
    audit.holds(
        "they_sum_to_zero_before_rounding", "unrounded", abs(unrounded) <= HALF_CENT, f"they sum to {usd(unrounded)}"
    )
    rounding_is_within_a_cent(statement, findings)


def rounding_is_within_a_cent(statement: pl.DataFrame, findings: Findings) -> None:
    """Rounding moves no line by over a cent. This is all that holds of a statement that lacks some lines."""
    own = (pl.col("party") != ISO) | ~pl.col("line").is_in([ROUNDING, COLLECTED])
    moved = differ(pl.col("amount").cast(pl.Float64), pl.col("unrounded"), 0.01 + 2 * NOISE_DOLLARS)
    Audit(STATEMENT, statement, findings).none(
        "rounding_moves_no_line_by_over_a_cent", "amount", own & moved, "wrongly rounded"
    )
