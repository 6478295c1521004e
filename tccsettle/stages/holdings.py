"""A holder's payments from posted prices and a list of TCCs alone: Formula B-4 and the surcharge."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from tccsettle.books import Books
from tccsettle.feeds.definitions import DAM_PRICES, LOCATIONS, MW, PERIOD, RIGHTS, Feed
from tccsettle.feeds.naming import with_model_names
from tccsettle.market.positions import SIGNED_MW
from tccsettle.months import ISO_8601, Month, overlaps
from tccsettle.schema import HOLDER, PATH, Column, text
from tccsettle.tariff import holders

# NYISO's names for its Load Zones and proxy buses. Any other point's zone has to be stated.
_ZONE_J = ("J", "N.Y.C.", "NYC")
_OTHER_ZONES = ("WEST", "GENESE", "CENTRL", "NORTH", "MHK VL", "CAPITL", "HUD VL", "MILLWD", "DUNWOD", "LONGIL")
_PROXIES = ("H Q", "NPX", "O H", "PJM")

PRICES = replace(DAM_PRICES, columns=(*DAM_PRICES.columns, text("ptid", "The location's PTID.", optional=True)))
TCCS = Feed(
    "tccs",
    "A holder's TCCs. NYISO's award report will do as it is.",
    (
        *(replace(end, meaning="A posted name or a PTID.") for end in PATH),
        MW,
        replace(HOLDER, optional=True, default="holder"),
        Column("side", "text", "A sale counts against the path.", True, ("buy", "sell"), default="buy"),
        *(replace(c, optional=True) for c in RIGHTS.columns if c.name in ("kind", "valid_from", "valid_to")),
        PERIOD,
        text(
            "pow_zone", "The POW's Load Zone, for the surcharge. It is needed unless the POW is a zone.", optional=True
        ),
    ),
    folder="reference",
)


def _resolved(books: Books, prices: pl.DataFrame, tccs: pl.DataFrame) -> pl.DataFrame:
    """The list with posted names for PTIDs."""
    posted = LOCATIONS.filled(prices.select("location", "ptid").unique())
    return with_model_names(
        replace(
            books,
            tables={
                **books.tables,
                "locations": posted,
                "rights": RIGHTS.filled(tccs).hstack(tccs.select("side", "pow_zone")),
            },
        ),
        [RIGHTS],
    )["rights"]


def _check(books: Books, prices: pl.DataFrame, tccs: pl.DataFrame, hours: pl.DataFrame) -> None:
    block = books.findings.block
    block(tccs.filter(pl.col("valid_to") < pl.col("valid_from")), "valid_to", "before valid_from; correct one")
    block(prices.join(hours, "hour", "anti"), "hour", "not the beginning of an hour; use Day-Ahead prices")
    gaps = hours.join(prices, "hour", "anti")
    block(gaps, "hour", "the prices lack this hour; add its file")
    for end in ("poi", "pow"):
        needed = tccs.unique([end, "valid_from", "valid_to"], keep="first").join(
            hours.join(gaps, "hour", "anti"), how="cross"
        )
        held = needed.filter(overlaps(pl.col("day"), pl.col("day")))
        missing = held.join(prices, left_on=["hour", end], right_on=["hour", "location"], how="anti").sort("hour")
        hint = pl.format(
            "no price in hour {}; check the name, and give the generator prices too",
            pl.col("hour").dt.to_string(ISO_8601),
        )
        block(missing.unique("source_row", keep="first"), end, hint)
    zoned = pl.col("pow_zone").is_not_null() | pl.col("pow").is_in([*_ZONE_J, *_OTHER_ZONES, *_PROXIES])
    block(tccs.filter(~zoned), "pow", "the surcharge depends on its zone; add a pow_zone column (J is New York City)")


def payments(books: Books, prices: pl.DataFrame, tccs: pl.DataFrame) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Each priced month's payments by path, and by hour and path."""
    if prices.is_empty():
        books.findings.stop("the price files have no rows")
    days = prices["hour"].dt.date()
    first, last = days.sort()[0], days.sort()[-1]
    months = [Month.of(day) for day in days.dt.month_start().unique().sort()]
    hours = pl.concat(month.hours() for month in months).filter(pl.col("day").is_between(first, last))
    tccs = _resolved(books, prices, tccs)
    _check(books, prices, tccs, hours)
    if books.findings.blocked:
        return
    tccs = tccs.with_columns(
        SIGNED_MW,
        pl.col("kind").fill_null("award"),
        pl.col("valid_from").fill_null(first),
        pl.col("valid_to").fill_null(last),
    )
    zone_j = tccs.filter(pl.coalesce("pow_zone", "pow").str.to_uppercase().is_in(_ZONE_J))["pow"]
    for month in months:
        own = hours.filter(pl.col("day").is_between(month.first_day, month.last_day))
        if own.height < month.hours().height:
            books.findings.notice(
                f"{month}: the prices cover {own.height} of {month.hours().height} hours, "
                "so its totals and surcharge are partial"
            )
        paths = holders.path_payments(tccs, prices, own, zone_j, books.settings_in(month))
        monthly = paths.select(pl.lit(str(month)).alias("month"), "holder", "poi", "pow", "payment", "surcharge")
        hourly = holders.hourly_payments(tccs, prices, own, ["holder", "poi", "pow"]).rename(
            {"tcc_payments": "payment"}
        )
        yield monthly.sort(pl.all()), hourly.sort(pl.all())
