"""The Interface MW-Mile method of the 2000 tariff: the struck sections 3.3 to 3.6 of the 2003 redline."""

import polars as pl

from tccsettle.tariff.shares import share_of_total


def mw_mile_components(interfaces: pl.DataFrame, circuits: pl.DataFrame) -> pl.DataFrame:
    """Each owner's part of the MW-miles in the two zones that an interface joins."""
    zones = pl.concat(interfaces.select("interface", zone=end) for end in ("from_zone", "to_zone"))
    owned = (
        zones.join(circuits, "zone", maintain_order="left_right")
        .group_by("interface", "owner")
        .agg(pl.col("mw_miles").sum())
    )
    return owned.filter(pl.col("mw_miles") > 0).select(
        "interface", "owner", share=pl.col("mw_miles") / pl.col("mw_miles").sum().over("interface")
    )


def interface_revenue() -> pl.Expr:
    """Steps one to three: purchases, less sales, less releases at their own sign."""
    return pl.col("purchases") - pl.col("sales") - pl.col("releases")


def imwm_coefficients(revenues: pl.DataFrame, components: pl.DataFrame) -> pl.DataFrame:
    """IMWM(i). Step four: a negative interface counts as zero, and the others shrink in proportion."""
    positive = revenues.group_by("interface").agg(pl.col("revenue").sum().clip(0))
    owned = positive.join(components, "interface").sort("interface")
    return share_of_total(owned.group_by("owner").agg(owner_value=(pl.col("revenue") * pl.col("share")).sum()))
