"""What a holder's paths paid out, beside what they cost at auction. It is for reading, and no part of a settlement."""

from datetime import date
from typing import NamedTuple

import polars as pl

from tccsettle.core.findings import Refusal, some
from tccsettle.core.money import as_decimal, cents
from tccsettle.core.months import Month, overlaps
from tccsettle.core.scope import HISTORIC, whole_years
from tccsettle.market.positions import SIGNED_MW
from tccsettle.store.version import Version
from tccsettle.tables.feeds.reference import RIGHTS
from tccsettle.tariff.holders import IS_PAID, PATH, net_mw

_FROM, _TO = pl.col("valid_from"), pl.col("valid_to")


def in_months(day: pl.Expr) -> pl.Expr:
    """The start of a day, on a scale on which every month is 1."""
    return 12 * day.dt.year() + day.dt.month() + (day.dt.day() - 1) / day.dt.days_in_month()


_START, _END = in_months(_FROM), in_months(_TO.dt.offset_by("1d"))


def path_costs(tccs: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """Each path's `cost` on these days, in whole cents: MW times price, spread evenly over the months of each term.

    The running total is what is rounded, so a term's months sum to its price. An award with no price makes the cost
    `unknown`. `unpriced_mw` is the most that the path holds in any hour with no price, as in a grandfathered TCC.
    """

    def spent_before(day: pl.Expr) -> pl.Expr:
        return cents(pl.col("mw") * pl.col("price") * ((in_months(day) - _START) / (_END - _START)).clip(0, 1))

    unpriced = pl.col("price").is_null()
    costs = (
        tccs.filter(overlaps(first, last))
        .with_columns(cost=spent_before(pl.lit(last).dt.offset_by("1d")) - spent_before(pl.lit(first)))
        .group_by(PATH)
        .agg(
            cost=pl.when((~unpriced).any()).then(pl.col("cost").sum()),
            unknown=(unpriced & (pl.col("kind") == "award")).any(),
        )
    )
    hours = pl.concat(month.hours() for month in Month.of(first).through(Month.of(last)))
    held, _ = net_mw(tccs.filter(unpriced), hours.filter(pl.col("day").is_between(first, last)))
    most = held.group_by(PATH).agg(unpriced_mw=pl.col("mw").sort_by(pl.col("mw").abs(), "mw").last().round(6))
    return costs.join(most, PATH, "left").with_columns(pl.col("unpriced_mw").fill_null(0.0))


def _with_lapsed(paths: pl.DataFrame) -> pl.DataFrame:
    """A path gets a row in each later month in which it is not held, since it still counts to date."""
    named, held = paths["month"].unique().sort(), paths.drop_nulls("holder")
    every = Month.parse(named[0]).through(Month.parse(named[-1])) if len(named) else []
    months = pl.DataFrame({"month": map(str, every)}, {"month": pl.String})
    priced = pl.col("month").filter(pl.col("cost").is_not_null())
    later = held.group_by(PATH).agg(since=pl.min("month"), priced=priced.min()).join(months, how="cross")
    lapsed = later.filter(pl.col("month") > pl.col("since")).join(held, ["month", *PATH], "anti")
    nothing = {"payment": 0.0, "surcharge": 0.0, "unknown": False, "unpriced_mw": 0.0}
    idle = lapsed.select("month", *PATH, cost=pl.when(pl.col("month") > pl.col("priced")).then(0), **nothing)
    return pl.concat([held, idle], how="diagonal_relaxed")


def beside_costs(paths: pl.DataFrame) -> pl.DataFrame:
    """Each month's `payment`, `surcharge` and `cost` on each path, with the net and the running totals.

    A cost that is not known leaves its net empty, and the totals from then on. A path is listed in every month from
    its first. A row with only a `month` adds that month, for when no path at all is held in it.
    """
    cost, unknown = pl.col("cost"), pl.col("unknown")
    rows = (
        _with_lapsed(paths)
        .sort("month", *PATH)
        .with_columns(cents(pl.col("payment", "surcharge")), cost=pl.when(~unknown).then(cost))
    )
    paid, known_so_far = pl.col("payment") - pl.col("surcharge"), ~unknown.cum_max().over(PATH)
    spent = cost.fill_null(0).cum_sum().over(PATH)
    money = {
        "payment": pl.col("payment"),
        "surcharge": pl.col("surcharge"),
        "cost": cost,
        "net": paid - cost,
        "payment_to_date": pl.col("payment").cum_sum().over(PATH),
        "surcharge_to_date": pl.col("surcharge").cum_sum().over(PATH),
        "cost_to_date": pl.when(known_so_far, cost.cum_count().over(PATH) > 0).then(spent),
    }
    rows = rows.select("month", *PATH, *(as_decimal(whole).alias(name) for name, whole in money.items()), "unpriced_mw")
    net = pl.col("payment_to_date") - pl.col("surcharge_to_date") - pl.col("cost_to_date")
    return rows.select(pl.exclude("unpriced_mw"), net.cast(pl.Decimal(18, 2)).alias("net_to_date"), "unpriced_mw")


def _with_prices(rights: pl.DataFrame) -> pl.DataFrame:
    """A right's `payment` is a year's price, but a Historic Fixed Price TCC is billed it whole for any term (B-30).

    A row of 0 continues its holder's own. If it was bought from another holder, its price is not known.
    """
    same, payment = ["kind", *PATH], pl.col("payment")
    years = pl.when(pl.col("kind") == HISTORIC).then(1).otherwise((_END - _START) / 12)
    priced = whole_years(rights, "kind", "holder").filter(payment > 0)
    terms = priced.select(*same, first=_FROM, last=_TO)
    continuing = rights.filter(payment=0).join(terms, same).filter(_FROM.is_between("first", "last"))
    others = rights.filter(payment.fill_null(0) == 0).join(continuing, "right_id", "anti")
    return pl.concat([priced.with_columns(mw=1.0, price=payment * years), others], how="diagonal")  # as one lot


def _paths_of(version: Version) -> pl.DataFrame:
    terms = version["tcc_set"].filter(kind="award").select("valid_from", "valid_to", "kind", round_id="origin").unique()
    awards = version["award_amounts"].with_columns(SIGNED_MW).join(terms, "round_id")
    rights = _with_prices(RIGHTS.stored.widened(version["rights"]).filter(IS_PAID))
    tccs = pl.concat([awards, rights], how="diagonal")
    costs = path_costs(tccs, version.month.first_day, version.span.hours()["day"][-1])
    paid = version["path_payments"].select(*PATH, "payment", "surcharge", month=pl.lit(str(version.month)))
    return paid.join(costs, PATH, "left")


class Paths(NamedTuple):
    rows: pl.DataFrame
    counted: str  # the months that the totals to date cover
    lacking: list[str]  # and why they leave any out


def settled_paths(versions: list[Version]) -> Paths:
    """The same for settled months, in order.

    The running totals begin with the oldest round that is valid in the first month, and take the current version of
    each month that is not among these.
    """
    first, own = versions[0], {version.month: version for version in versions}
    store, start = first.store, min([first.month, *(round_.first for round_ in first.scope.calendar.valid)])
    parts, counted, absent, lacking = [], [], [], []
    for month in start.through(max(own)):
        if not store.numbers(month):
            absent.append(month)
            continue
        try:
            version = own[month] if month in own else store.version(month)
            parts.append(_paths_of(version))
            counted.append(f"{month} version {version.number}")
        except Refusal as refusal:
            if month in own:
                raise
            lacking.append(f"To date leaves out {month}, which could not be read: {refusal}.")
    lacking += [f"To date leaves out {some(absent, 12)}, which had not been settled."] * bool(absent)
    shown = pl.DataFrame({"month": map(str, own)})
    rows = beside_costs(pl.concat([*parts, shown], how="diagonal")).join(shown, "month", "semi", maintain_order="left")
    return Paths(rows, f"To date counts {some(counted, 36)}.", lacking)
