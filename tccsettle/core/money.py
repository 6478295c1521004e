"""Signs and cents (reading 1)."""

import polars as pl

from tccsettle.core.noise import NOISE_DOLLARS, noise_in

HALF_CENT = 0.005


def sign(dollars: pl.Expr) -> pl.Expr:
    """Under half a cent is zero, and zero has no sign."""
    return cents(dollars).sign()


def sign_of(dollars: float) -> int:
    """`sign`, of one amount."""
    return int(pl.select(sign(pl.lit(dollars, pl.Float64))).item())


def sign_change(shadow_price: pl.Expr) -> pl.Expr:
    """SCUCSignChange of B-5 and OPFSignChange of B-17."""
    return pl.when(shadow_price > 0).then(1.0).otherwise(-1.0)


def cents(dollars: pl.Expr) -> pl.Expr:
    """Whole cents, half away from zero. Within noise of a half is a half, as 1.005 is."""
    whole = ((dollars.abs() + noise_in(dollars, NOISE_DOLLARS)) * 100 + 0.5).floor()
    return (whole * dollars.sign()).cast(pl.Int64)


def split_cents(parts: pl.Expr) -> pl.Expr:
    """Whole cents that sum to the rounded total, by largest remainders. Equal remainders go in row order."""
    direction = pl.when(sign(parts.sum()) < 0).then(-1).otherwise(1)
    exact = parts * direction * 100
    spare, remainder = cents(parts.sum()).abs() - exact.floor().sum(), exact - exact.floor()
    last = remainder.filter(remainder.rank("ordinal", descending=True) <= spare).min()
    tied = (remainder - last).abs() <= 100 * noise_in(parts.abs().max(), NOISE_DOLLARS)
    rank = pl.when(tied).then(last).otherwise(remainder).rank("ordinal", descending=True)
    return (exact.floor() + (rank <= spare)).cast(pl.Int64) * direction


def as_decimal(whole_cents: pl.Expr) -> pl.Expr:
    return (whole_cents.cast(pl.Decimal(20, 2)) / 100).cast(pl.Decimal(18, 2))
