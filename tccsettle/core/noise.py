"""Comparisons that float noise cannot decide (reading 1).

The last bits of a sum or a power flow depend on the order of rows, the processor and the number of threads. So a
computed figure is compared with another only through these.
"""

import polars as pl

NOISE_MW = 1e-8
NOISE_DOLLARS = 1e-6
_RELATIVE = 1e-13  # some hundreds of float64's last places


def noise_in(figure: pl.Expr, least: float | pl.Expr) -> pl.Expr:
    return figure.abs() * _RELATIVE + least


def exceeds(figure: pl.Expr, other: pl.Expr | float, noise: float | pl.Expr) -> pl.Expr:
    """Greater by more than noise. Figures that are closer are equal."""
    return figure - other > noise_in(figure, noise)


def nonzero(figure: pl.Expr, noise: float) -> pl.Expr:
    return exceeds(figure.abs(), 0, noise)


def at_least(mw: pl.Expr, floor: pl.Expr | float) -> pl.Expr:
    """Whether so many MW reach a floor. Noise reaches none, not even a floor of zero."""
    return exceeds(mw, 0, NOISE_MW) & (mw >= floor - NOISE_MW)
