"""Signs and cents (reading 1)."""

import polars as pl

HALF_CENT = 0.005


def sign(dollars: pl.Expr) -> pl.Expr:
    """Under half a cent is zero, and zero has no sign."""
    return cents(dollars).sign()


def sign_change(shadow_price: pl.Expr) -> pl.Expr:
    """SCUCSignChange of B-5 and OPFSignChange of B-17."""
    return pl.when(shadow_price > 0).then(1.0).otherwise(-1.0)


def cents(dollars: pl.Expr) -> pl.Expr:
    """Whole cents, half away from zero. The first rounding clears binary noise, so that 1.005 is a half."""
    return (dollars * 100).round(6).round(0, mode="half_away_from_zero").cast(pl.Int64)


def split_cents(parts: pl.Expr) -> pl.Expr:
    """Whole cents that sum to the rounded total, by largest remainders. Equal remainders go in row order."""
    direction = pl.when(parts.sum() < 0).then(-1).otherwise(1)
    exact = (parts * direction * 100).round(6)
    spare = cents(parts.sum()).abs() - exact.floor().sum()
    rank = (exact - exact.floor()).round(6).rank("ordinal", descending=True)
    return (exact.floor() + (rank <= spare)).cast(pl.Int64) * direction


def as_decimal(whole_cents: pl.Expr) -> pl.Expr:
    return (whole_cents.cast(pl.Decimal(20, 2)) / 100).cast(pl.Decimal(18, 2))
