"""A holder's payments from posted prices and a list of TCCs alone: Formula B-4 and the surcharge."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import polars as pl

from tccsettle.core.findings import Findings, some
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import ISO_8601, Month, overlaps
from tccsettle.core.zones import NEW_YORK_CITY, named_zone, nyiso_zone, zone_of
from tccsettle.feeds.naming import with_model_names
from tccsettle.feeds.nyiso.generators import listed_zone
from tccsettle.feeds.parties import check_parties
from tccsettle.holders.costs import path_costs
from tccsettle.holders.prices import Prices
from tccsettle.market.positions import SIGNED_MW
from tccsettle.market.rights import with_held_since
from tccsettle.market.zones import in_zone_j
from tccsettle.tables.feeds.reference import LOCATIONS, RIGHTS
from tccsettle.tariff import holders
from tccsettle.tariff.holders import PATH

_MOST_MONTHS = 1200


def _resolved(tables: MonthTables, places: pl.DataFrame, tccs: pl.DataFrame) -> pl.DataFrame:
    """The list with posted names for PTIDs."""
    posted = LOCATIONS.filled(places)
    return with_model_names(
        replace(
            tables,
            frames={
                **tables.frames,
                "locations": posted,
                "rights": RIGHTS.filled(tccs).hstack(
                    tccs.select(pl.selectors.by_name("side", "pow_zone", "price", require_all=False))
                ),
            },
        ),
        [RIGHTS],
    )["rights"]


def _refuse_renamed(tables: MonthTables, places: pl.DataFrame, tccs: pl.DataFrame) -> None:
    """A PTID that the prices post under several names stands for none of them."""
    several = (
        places.filter(pl.len().over("ptid") > 1).group_by("ptid").agg(names=pl.col("location").sort().str.join(" and "))
    )
    hint = pl.format("the prices post this PTID as {}; give a row for each name, with its own dates", "names")
    for end in ("poi", "pow") if several.height else ():
        tables.findings.block(tccs.join(several, left_on=end, right_on="ptid"), end, hint)


def _refuse_gaps(tables: MonthTables, gaps: pl.DataFrame, priced: pl.Series) -> None:
    """Name whole months, then whole days, then hours."""
    if gaps.is_empty():
        return
    for unit, form in (("1mo", "%Y-%m"), ("1d", "%Y-%m-%d")):
        whole = ~pl.col("hour").dt.truncate(unit).is_in(priced.dt.truncate(unit).unique().implode())
        if missing := gaps.filter(whole)["hour"].dt.to_string(form).unique().sort().to_list():
            tables.findings.problem(f"there are no prices for {some(missing)}; add them, or run each span by itself")
        gaps = gaps.filter(~whole)
    tables.findings.block(gaps, "hour", "the prices lack this hour; add its file")


def _check(tables: MonthTables, prices: pl.DataFrame, tccs: pl.DataFrame, hours: pl.DataFrame) -> None:
    """One month's prices, in the hours that have any."""
    block = tables.findings.block
    if prices.height == hours.height * pl.concat([tccs["poi"], tccs["pow"]]).n_unique():
        return  # no hour and place comes twice, so none is missing
    needed = holders.prices_needed(tccs, hours)
    missing = needed.join(prices, ["hour", "location"], "anti").sort("hour")
    hint = pl.format(
        "no price in hour {}; check the name, and give the generator prices too", pl.col("hour").dt.to_string(ISO_8601)
    )
    for end in ("poi", "pow"):
        block(missing.filter(end=end).rename({"location": end}).unique("source_row", keep="first"), end, hint)


def _zones(tables: MonthTables, places: pl.DataFrame, tccs: pl.DataFrame, generators: pl.DataFrame) -> pl.DataFrame:
    """Each POW's zone: what it is itself or NYISO's list says, or else what any of its rows states."""
    ptids = places.group_by(pow="location").agg(pl.col("ptid").max())
    rows = tccs.join(ptids, "pow", "left", maintain_order="left").with_columns(
        own=pl.coalesce(named_zone(pl.col("pow")), named_zone(pl.col("ptid")), listed_zone(generators, "pow", "ptid")),
        stated=zone_of(pl.col("pow_zone")),
    )
    rows = rows.with_columns(zone=pl.coalesce("own", "stated"))
    in_city = pl.col("zone") == NEW_YORK_CITY
    tables.findings.block(
        rows.filter((nyiso_zone(pl.col("pow_zone")) == NEW_YORK_CITY) != in_city),
        "pow_zone",
        pl.format("the POW {} is itself in zone {}; correct one of them", "pow", "own"),
    )
    tables.findings.block(
        rows.filter(in_city.drop_nulls().n_unique().over("pow") > 1).drop_nulls("zone"),
        "pow_zone",
        "this POW's rows disagree on whether it is in Zone J; make them the same",
    )
    tables.findings.block(
        rows.filter(pl.col("zone").is_null().all().over("pow")),
        "pow",
        "the surcharge depends on its zone; add a pow_zone column (J is New York City), or give --zones",
    )
    return rows.select("zone", location="pow").drop_nulls()


def _paid(tables: MonthTables, tccs: pl.DataFrame) -> pl.DataFrame:
    """The TCCs that get congestion payments, with a sale's MW negative."""
    block, warn = tables.findings.block, tables.findings.warn
    block(tccs.filter(pl.col("valid_to") < pl.col("valid_from")), "valid_to", "before valid_from; correct one")
    tccs = tccs.with_columns(SIGNED_MW, pl.col("kind").fill_null("award"))
    warn(tccs.filter(~holders.IS_PAID), "kind", "this kind gets no congestion payment (reading 9)")
    return with_held_since(tccs).filter(holders.IS_PAID)


def _check_prices(tables: MonthTables, tccs: pl.DataFrame) -> None:
    priced, findings = tccs.drop_nulls("price"), tables.findings
    for end in ("valid_from", "valid_to"):
        findings.block(priced.filter(pl.col(end).is_null()), end, "empty, but a price is for a term; give its dates")
    findings.warn(
        tccs.filter(pl.col("price").is_null(), kind="award"),
        "price",
        "there is none, so its path's cost is left empty; give one, or use NYISO's award report",
    )


def _warn_of_earlier_terms(tables: MonthTables, tccs: pl.DataFrame, first: date) -> None:
    if (begun := tccs.drop_nulls("price").filter(pl.col("valid_from") < first)).height:
        tables.findings.notice(
            f"the prices begin on {first}, so the totals to date leave out the payments and the cost "
            f"from {begun['valid_from'].sort()[0]} until then"
        )


@dataclass(frozen=True, eq=False)
class PaidMonth:
    month: Month
    hours: pl.DataFrame  # those that the prices cover
    source: Prices
    used: pl.DataFrame  # the prices at the ends of the TCCs
    listed: pl.DataFrame  # the TCCs, whatever their terms
    tccs: pl.DataFrame  # those that are paid in any priced month
    paths: pl.DataFrame  # each one's payment and surcharge, and its cost if the TCCs have a `price` column

    @cached_property
    def prices(self) -> pl.DataFrame:
        """At every location."""
        return self.source.of(self.month)

    def by_hour(self) -> pl.DataFrame:
        paid = holders.hourly_payments(self.tccs, self.used, self.hours, PATH)
        return paid.rename({"tcc_payments": "payment"}).sort(pl.all())


def monthly_payments(
    tables: MonthTables, prices: Prices, tccs: pl.DataFrame, generators: pl.DataFrame
) -> Iterator[PaidMonth]:
    """Each priced month. After the first problem, the months are only checked."""
    if prices.hours.is_empty():
        tables.findings.stop("the price files have no rows")
    first, last = prices.hours.dt.date().gather([0, -1])
    months = Month.of(first).through(Month.of(last))
    if len(months) > _MOST_MONTHS:
        tables.findings.stop(f"the prices run from {first} to {last}; correct the date that is wrong")
    hours = pl.concat(month.hours() for month in months).filter(pl.col("day").is_between(first, last))
    check_parties([(tccs, "holder")], tables.findings)
    if costed := "price" in tccs.columns:
        _warn_of_earlier_terms(tables, tccs, first)
    listed = _paid(tables, _resolved(tables, prices.places, tccs))
    tccs = listed.filter(overlaps(first, last))
    if tccs.is_empty():
        tables.findings.notice(f"no TCC that is paid is valid from {first} to {last}, which the prices cover")
    _refuse_renamed(tables, prices.places, tccs)
    _refuse_gaps(tables, hours.filter(~pl.col("hour").is_in(prices.hours.implode())), prices.hours)
    if costed:
        _check_prices(tables, tccs)
    zoning = replace(tables, findings=Findings())  # a name with no price is the likelier fault, so that comes first
    zone_j = in_zone_j(_zones(zoning, prices.places, tccs, generators), zoning.findings)
    ends, between = pl.concat([tccs["poi"], tccs["pow"]]), not prices.hours.is_in(hours["hour"].implode()).all()
    for month in months:
        own, used = hours.filter(pl.col("day").is_between(month.first_day, month.last_day)), prices.of(month, ends)
        if between:
            strays = prices.of(month).join(own, "hour", "anti")
            tables.findings.block(strays, "hour", "not the beginning of an hour; use Day-Ahead prices")
        _check(tables, used, tccs, own.filter(pl.col("hour").is_in(prices.hours.implode())))
        if tables.findings.blocked or zoning.findings.blocked:
            continue
        if own.height < month.hours().height:
            tables.findings.notice(
                f"{month}: the prices cover {own.height} of {month.hours().height} hours, "
                "so its totals and surcharge are partial"
            )
        held = tccs.with_columns(pl.col("held_since").fill_null(month.first_day))
        paths = holders.path_payments(held, used, own, zone_j, tables.calendar.settings_in(month))
        monthly = paths.select(pl.lit(str(month)).alias("month"), *PATH, "payment", "surcharge")
        if costed:
            monthly = monthly.join(path_costs(tccs, own["day"][0], own["day"][-1]), PATH, "left")
        yield PaidMonth(month, own, prices, used, listed, tccs, monthly.sort(pl.all()))
    tables.findings.include(zoning.findings.frame)
