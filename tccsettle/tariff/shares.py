"""Owners' shares of what is left: Formulas B-15 and B-28 to B-32."""

from datetime import date

import polars as pl

from tccsettle.core.money import sign

COMPONENTS = ("original_residual", "etcnl", "nars", "grandfathered", "hfptcc")
IMPUTED = {
    "direct_sale_original_residual": "original_residual",
    "direct_sale_etcnl": "etcnl",
    "grandfathered_tcc": "grandfathered",
    "grandfathered_right": "grandfathered",
}


def share_of_total(values: pl.DataFrame) -> pl.DataFrame:
    """`coefficient` is null where the total is not positive."""
    whole = pl.col("owner_value").sum()
    return values.sort("owner").with_columns(
        total_value=whole, coefficient=pl.when(sign(whole) > 0).then(pl.col("owner_value") / whole)
    )


def has_no_total(shares: pl.DataFrame) -> bool:
    """Whether `share_of_total` found nothing to divide by: no owners, or no positive total."""
    return shares["coefficient"].null_count() == shares.height


def facility_value() -> pl.Expr:
    """The term that B-28 and B-31 sum: the change in a facility's flow times the price across it."""
    return ((pl.col("flow") - pl.col("other_flow")) * (pl.col("to_price") - pl.col("from_price"))).abs()


def flow_based_coefficients(facilities: pl.DataFrame, ownership: pl.DataFrame) -> pl.DataFrame:
    """Formulas B-28 and B-31. Only owned shares are counted, so the coefficients sum to 1 (reading 23)."""
    owned = facilities.select("facility", "value").join(ownership, "facility", maintain_order="left_right")
    return share_of_total(owned.group_by("owner").agg(owner_value=(pl.col("value") * pl.col("share")).sum()))


def modified_flow(flow: pl.Expr, limit_mw: pl.Expr) -> pl.Expr:
    """Mod1YrFlow of B-31, clipped to the facility's limit if it has one (reading 25)."""
    return pl.when(flow.abs() > limit_mw).then(flow.sign() * limit_mw).otherwise(flow)


def hfptcc_revenue(payments: pl.Expr, round_pct: float) -> pl.Expr:
    """Formula B-30."""
    return payments.sum() * round_pct


def hfptcc_allocation(revenue: pl.Expr, coefficient: pl.Expr) -> pl.Expr:
    """Formula B-32."""
    return revenue * coefficient


def round_terms(
    releases: pl.DataFrame, revenue: pl.DataFrame, allocations: pl.DataFrame, rounds: pl.DataFrame
) -> pl.DataFrame:
    """A month's part of what rounds paid each owner. NARs subtracts NetAuctionAllocations, as printed (reading 24)."""
    nars = pl.lit("nars")
    terms = [
        releases.select("round_id", "owner", "amount", component="kind", basis=pl.lit("releases")),
        revenue.select("round_id", "owner", "amount", component=nars, basis=pl.lit("net_auction_revenue")),
        allocations.select(
            "round_id", owner="party", amount=-pl.col("settled"), component=nars, basis=pl.lit("allocations")
        ),
    ]
    summed = pl.concat(terms).group_by("owner", "component", "basis", "round_id").agg(pl.col("amount").sum())
    return summed.join(rounds.select("round_id", "months"), "round_id").select(
        "owner", "component", "basis", origin="round_id", value=pl.col("amount") / pl.col("months")
    )


def imputed_terms(rights: pl.DataFrame) -> pl.DataFrame:
    """Direct Sales and grandfathered rights, for the selling owner. They keep their sign.

    Each is valued at one month's `price`, for the `part` of the days on which it is valid (reading 38).
    """
    component = pl.col("kind").replace_strict(IMPUTED, return_dtype=pl.String)
    return rights.select(
        owner="seller",
        component=component,
        basis=pl.lit("imputed"),
        origin="right_id",
        value=pl.col("mw") * pl.col("price") * pl.col("part"),
    )


def hfptcc_terms(rights: pl.DataFrame, allocations: pl.DataFrame, counted_after: date) -> pl.DataFrame:
    """A twelfth of each owner's revenue from these Historic Fixed Price TCCs, by their days. The oldest are zero."""
    counted = rights.filter(pl.col("valid_from") > counted_after)
    revenue = pl.col("payment") * pl.col("round_pct") * pl.col("coefficient") * pl.col("part")
    return (
        counted.join(allocations, ["capability_period", "poi", "pow"], maintain_order="left_right")
        .group_by("owner", "right_id")
        .agg(value=revenue.sum() / 12)
        .select("owner", component=pl.lit("hfptcc"), basis=pl.lit("fixed_price"), origin="right_id", value="value")
    )


def allocation_factors(terms: pl.DataFrame) -> pl.DataFrame:
    """Formulas B-15 and B-29."""
    parts = (pl.col("value").filter(pl.col("component") == name).sum().alias(name) for name in COMPONENTS)
    by_owner = terms.sort("owner", "component", "basis", "origin").group_by("owner").agg(parts)
    return share_of_total(by_owner.with_columns(owner_value=pl.sum_horizontal(COMPONENTS)))
