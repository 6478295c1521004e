"""A round's clearing prices at buses and locations, and the price of a path."""

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.months import ALL_HOURS, in_period, periods_in
from tccsettle.core.rounds import Round
from tccsettle.market.model import State
from tccsettle.market.networks import NetworkModels
from tccsettle.market.positions import period_shares
from tccsettle.market.states import auction_state
from tccsettle.tariff.rents import with_path_price

_ROUNDING = 0.015  # two prices of one bus, each posted to the cent, may differ by one


def bus_prices_from_shadow_prices(round_: Round, state: State, binding: pl.DataFrame) -> pl.DataFrame:
    """A TCC costs what it loads on each binding constraint, so a bus's price is minus that sum for an injection.

    A period pays its own shadow prices, and its share by hours of those for all hours.
    """
    model, own = state.model, pl.col("period")
    buses = model.buses.filter(model.joined)
    factors = model.shift_factors([state], binding.with_columns(state=0), model.at_buses(buses))[1]
    parts = []
    for period in dict.fromkeys([ALL_HOURS, *periods_in(binding)]):
        part = pl.when(own == ALL_HOURS).then(period_shares(round_)[period]).otherwise(in_period(own, "of"))
        costs = binding.with_columns(of=pl.lit(period)).select(pl.col("shadow_price") * part).to_series()
        price = -costs.to_numpy() @ factors
        parts.append(pl.DataFrame({"bus": buses, "price": price - price[0], "period": period}))
    return pl.concat(parts)


def _by_period(given: pl.DataFrame, point: str) -> pl.DataFrame:
    """One row per point and period. An all-hours price that is not given is the sum of the other two."""
    rows = given.drop_nulls(point).select(point, "period", "price", basis=pl.lit("given"))
    if (rows["period"] == ALL_HOURS).all():
        return rows
    parts = rows.filter(pl.col("period") != ALL_HOURS).group_by(point).agg(pl.col("price").sum(), parts=pl.len())
    summed = parts.filter(parts=2).select(point, period=pl.lit(ALL_HOURS), price="price", basis=pl.lit("given"))
    return pl.concat([rows, summed]).unique([point, "period"], keep="first", maintain_order=True)


def weighted(locations: pl.DataFrame, buses: pl.DataFrame) -> pl.DataFrame:
    """Each location all of whose buses have a price, at their weighted price."""
    members = locations.filter(pl.col("weight") > 0).select(
        "location", "bus", "weight", needed=pl.len().over("location")
    )
    return (
        members.join(buses, "bus", maintain_order="left_right")
        .group_by("location", "period")
        .agg(
            price=(pl.col("weight") * pl.col("price")).sum() / pl.col("weight").sum(),
            whole=pl.len() == pl.col("needed").first(),
        )
        .filter("whole")
        .select("location", "period", "price", basis=pl.lit("weighted"))
    )


def given_prices(given: pl.DataFrame, locations: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A round's prices by bus and by location, as far as its `prices` feed fixes them."""
    buses = _by_period(given, "bus")
    if given["location"].is_not_null().any():
        buses = pl.concat([buses, _at_one_bus(given, locations).join(buses, ["bus", "period"], "anti")])
    both = pl.concat([_by_period(given, "location"), weighted(locations, buses)])
    return buses, both.unique(["location", "period"], keep="first", maintain_order=True)


def _at_one_bus(given: pl.DataFrame, locations: pl.DataFrame) -> pl.DataFrame:
    """The price of each bus that is the whole of a priced location. Where two such differ, it has none."""
    alone = locations.filter(pl.col("weight") > 0).filter(pl.len().over("location") == 1)
    price = pl.col("price")
    rows = _by_period(given, "location").join(alone, "location").group_by("bus", "period")
    agreed = rows.agg(price.mean(), spread=price.max() - price.min()).filter(pl.col("spread") < _ROUNDING)
    return agreed.select("bus", "period", "price", basis=pl.lit("location"))


def _can_derive(given: pl.DataFrame, binding: pl.DataFrame) -> bool:
    """Whether shadow prices say what each bus costs. With none, they do only if the round had no congestion."""
    flat = given.select((pl.col("price").n_unique().over("period") <= 1).all()).item()
    return bool(flat or (binding["shadow_price"] != 0).any())


def prices_in(
    round_: Round, networks: NetworkModels, given: pl.DataFrame, binding: pl.DataFrame | None
) -> pl.DataFrame:
    """A bus with no price of its own takes a one-bus location's, unless all can be derived. It is never zero.

    `binding` has the round's binding constraints with their definitions, if it has that feed.
    """
    buses, locations = given_prices(given, networks.locations)
    if (
        binding is not None
        and given["bus"].is_null().all()
        and networks.of(round_).facilities.height
        and _can_derive(given, binding)
    ):
        derived = bus_prices_from_shadow_prices(round_, auction_state(networks.of(round_)), binding)
        buses = derived.select("bus", "period", "price", basis=pl.lit("shadow_prices"))
        # Derived prices have their own zero, so they are never mixed with given ones in a path.
        locations = weighted(networks.locations, buses) if given.is_empty() else locations
    if (locations["period"] == ALL_HOURS).all():
        shares = pl.DataFrame(list(period_shares(round_).items()), ["period", "share"], orient="row")
        locations = (
            locations.drop("period")
            .join(shares, how="cross")
            .select(
                "location",
                "period",
                price=pl.col("price") * pl.col("share"),
                basis=pl.when(pl.col("period") == ALL_HOURS).then("basis").otherwise(pl.lit("share_of_hours")),
            )
        )
    return pl.concat([buses, locations], how="diagonal").with_columns(round_id=pl.lit(round_.round_id))


def priced(paths: pl.DataFrame, auction_prices: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Add each path's clearing `price` in its round. A path with none stops the run."""
    prices = auction_prices.drop_nulls("location")
    found = with_path_price(paths, prices, ["round_id", "period"], "price")
    for end in ("poi", "pow"):
        message = pl.format("round {} gives no price here ({} hours); add one to its prices", "round_id", "period")
        findings.block(found.filter(pl.col(f"{end}_price").is_null()), end, message)
    if found["path_price"].has_nulls():
        first = found.filter(pl.col("path_price").is_null())["round_id"].sort()[0]
        findings.stop("a missing price is never taken as zero", f"auctions/{first}/prices at every path's ends")
    assumed = prices.filter(basis="share_of_hours").join(paths, ["round_id", "period"], "semi")["round_id"]
    for round_id in assumed.unique().sort():
        findings.notice(f"round {round_id} has no on-peak or off-peak prices, so each is its share of the term's hours")
    return found.rename({"path_price": "price"}).drop("poi_price", "pow_price")
