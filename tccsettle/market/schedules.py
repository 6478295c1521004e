"""What the Day-Ahead schedules put on a network that has no losses."""

import polars as pl


def scheduled_mw(schedules: pl.DataFrame, bilaterals: pl.DataFrame) -> pl.DataFrame:
    """The `mw` injected by hour and location. Withdrawals are scaled to cover losses."""
    mwh, injects = pl.col("mwh"), pl.col("side") == "injection"
    cover = ((mwh * injects).sum().over("hour") / (mwh * ~injects).sum().over("hour")).fill_nan(0).clip(0, 1e6)
    ends = [
        schedules.select("hour", "location", mw=pl.when(injects).then(mwh).otherwise(-mwh * cover)),
        bilaterals.select("hour", location="poi", mw=mwh),
        bilaterals.select("hour", location="pow", mw=-mwh),
    ]
    return pl.concat(ends)
