"""The DCR Allocation Threshold: 17.5.1.2 and reading 13. All in whole cents, so that ties are exact."""

from fractions import Fraction
from typing import NamedTuple

import polars as pl

from tccsettle.core.money import cents
from tccsettle.core.settings import Settings


class Threshold(NamedTuple):
    threshold: int
    zeroed_sum: int
    cap: Fraction


def _exact(value: float) -> Fraction:
    return Fraction(str(value))


def threshold_curve(residuals: pl.Series, settings: Settings) -> pl.DataFrame:
    """For each distinct magnitude, the sum that a threshold of that size would zero."""
    amount = pl.col("amount") if settings.threshold_reading == "signed" else pl.col("amount").abs()
    amounts = pl.concat([pl.Series([0.0]), residuals]).rename("amount").to_frame().select(cents(pl.col("amount")))
    steps = amounts.group_by(magnitude=pl.col("amount").abs()).agg(zeroed=amount.sum()).sort("magnitude")
    return steps.with_columns(pl.col("zeroed").cum_sum().abs())


def dcr_allocation_threshold(residuals: pl.Series, settings: Settings) -> Threshold:
    """The largest whole-cent threshold, up to $5,000, that zeroes no more than the cap."""
    curve = threshold_curve(residuals, settings)
    cap = min(_exact(settings.threshold_cap) * 100, _exact(settings.threshold_cap_share) * curve["zeroed"][-1])
    most = int(_exact(settings.dcr_threshold) * 100) if settings.apply_threshold else 0
    # Each step holds until a cent below the next. The signed sum can leave the cap and come back.
    reach = (pl.col("magnitude").shift(-1) - 1).fill_null(most).clip(upper_bound=most)
    allowed = curve.with_columns(reach=reach).filter(pl.col("magnitude") <= most, pl.col("zeroed") <= int(cap))
    return Threshold(allowed["reach"][-1], allowed["zeroed"][-1], cap)
