"""The gates of the 2003 draft and the 2000 tariff."""

import polars as pl

from checks import accounting
from checks.names import unknown
from checks.suites import run_suite
from tccsettle.books import Books
from tccsettle.feeds.side import MW_MILE, PARTS
from tccsettle.market.zones import location_zones
from tccsettle.stages.rules_2000 import zoned_circuits, zoned_interfaces


def residuals_are_allocated_whole(books: Books) -> None:
    """Wherever a residual is allocated, payments less charges equal it."""
    market, key, name = ("dam", "hour", "dcr") if "dam_allocations" in books.tables else ("auction", "round_id", "acr")
    on, table = [key, "constraint_id"], f"{market}_allocations"
    totals = books[table].group_by(on).agg(pl.col("settled").sum()).join(books[f"{market}_residuals"], on, "left")
    accounting.fail(
        books,
        table,
        totals.filter(accounting.differ(pl.col("settled"), pl.col(name))),
        "it does not sum to the residual",
    )


def mw_mile_feed_is_sound(books: Books) -> None:
    """Its suite passes, every name is known, and every interface has MW-miles and one price on each side."""
    for feed in PARTS[MW_MILE]:
        run_suite(feed, books[feed.table], books.findings)
    block, circuits = books.findings.block, zoned_circuits(books)
    interfaces, contracts = books["mw_mile_interfaces"], books["mw_mile_contracts"]
    respelt = books["mw_mile_circuits"].filter(circuits.select("zone", "owner").is_duplicated())
    block(respelt, "zone", "another row gives this owner's MW-miles in the same zone; keep one")
    for end in ("from_location", "to_location"):
        unknown(books, interfaces, end, books["locations"]["location"], "in reference/locations")
    unknown(books, circuits, "zone", location_zones(books)["zone"], "a zone in reference/locations")
    unknown(books, contracts, "interface", interfaces["interface"], "in mw_mile/interfaces")
    for rows in (circuits, contracts):
        unknown(books, rows, "owner", books["ownership"]["owner"], "an owner in reference/ownership")
    block(
        contracts.filter((pl.col("share").sum().over("interface") - 1).abs() > 1e-5),
        "share",
        "an interface's shares must sum to 1",
    )

    zoned, built = zoned_interfaces(books), circuits.filter(pl.col("mw_miles") > 0)["zone"].implode()
    block(zoned.filter(pl.col("from_zone") == pl.col("to_zone")), "to_location", "in the same zone as from_location")
    block(
        zoned.filter(~pl.col("from_zone").is_in(built), ~pl.col("to_zone").is_in(built)),
        "interface",
        "neither of its zones has MW-miles",
    )
    sides = pl.concat(
        zoned.select("source_file", "source_row", zone=f"{end}_zone", location=f"{end}_location")
        for end in ("from", "to")
    )
    block(
        sides.filter(pl.col("location").n_unique().over("zone") > 1),
        "location",
        "its zone is priced at several locations; use one",
    )


def coefficients_sum_to_one(books: Books) -> None:
    """Each round's IMWM coefficients sum to 1, and so do the month's."""
    accounting.nar_factors_sum_to_one(books)
    accounting.ncr_factors_sum_to_one(books)
