"""What a round collects and pays: 17.5.3.2 to 17.5.3.5, and Formula B-16."""

import polars as pl

from tccsettle.core.noise import NOISE_DOLLARS, exceeds


def award_amount() -> pl.Expr:
    """17.5.3.2 and 17.5.3.4: a buyer pays the clearing price and a seller receives it."""
    return pl.col("mw") * pl.col("price") * pl.when(pl.col("side") == "buy").then(-1).otherwise(1)


def release_payments(releases: pl.DataFrame, funds: pl.DataFrame, *, shrink: bool | pl.Expr) -> pl.DataFrame:
    """17.5.3.3 and 17.5.3.5 (reading 22). A negative price counts as zero, and stage 2 pays nothing.

    When the round's funds fall short, ETCNL and Original Residual TCCs shrink by one factor. So does the auction
    value of each `direct_sale`, whose seller has had all of it, and gives back the rest.
    """
    value, direct = pl.col("mw") * pl.col("price").clip(0) * (pl.col("stage") == 1), pl.col("direct_sale")
    available = (pl.col("purchases") - pl.col("sales") - pl.col("owner_allocations")).clip(0)
    owed, had = (value.filter(side).sum().over("round_id") for side in (~direct, direct))
    short = exceeds(owed, available, NOISE_DOLLARS)
    return (
        releases.join(funds, "round_id", maintain_order="left")
        .with_columns(funded=pl.when(short & shrink).then((available + had) / (owed + had)).otherwise(1.0))
        .with_columns(amount=value * (pl.col("funded") - direct))
    )


def net_auction_revenue() -> pl.Expr:
    """Formula B-16."""
    return (
        pl.col("purchases")
        - pl.col("etcnl")
        - pl.col("sales")
        - pl.col("original_residual")
        - pl.col("owner_allocations")
    )
