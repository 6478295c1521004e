"""The simulated power system: its network, owners, locations and constraints."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial import Delaunay

from tccsettle.auction.sequence import with_rows
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.grid.network import Floats, Ints
from tccsettle.market.model import Model
from tccsettle.market.networks import NetworkModels
from tccsettle.tables.feeds.feed import PAR_KINDS, Feed
from tccsettle.tables.feeds.mw_mile import MW_MILE_FEEDS
from tccsettle.tables.feeds.network import CONSTRAINTS, CONTINGENCIES, FACILITIES, INTERFACES
from tccsettle.tables.feeds.reference import LOCATIONS, OWNERSHIP

OWNERS = ("Western", "Upstate", "Hudson", "Metro", "Island", "Authority")
ZONES = ("A", "C", "G", "J", "K")  # each belongs to the owner in its place; the last owner shares the ties
LEAST_LIMIT = 60.0  # MW: room for the PAR schedules and the small fixed transfers, whatever is out


@dataclass(frozen=True)
class World:
    points: pl.DataFrame  # location, injects, mw, price: a generator's offer, or what a load would pay
    forecast: Floats  # each point's likely congestion, $/MWh
    ratings: pl.DataFrame  # the Uprate/Derate Table
    pars: list[str]
    switchable: pl.Series  # facilities that may be taken out
    outages: int
    bids: int


def joined_at_random(rng: np.random.Generator, places: Floats) -> Ints:
    """The two ends of each line: the shortest tree over places on a plane, and some of its shortcuts."""
    buses, triangles = len(places), Delaunay(places).simplices
    pairs = np.unique(
        np.sort(np.concatenate([triangles[:, [0, 1]], triangles[:, [1, 2]], triangles[:, [0, 2]]]), axis=1), axis=0
    )
    length = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1)
    tree = sparse.coo_array(
        minimum_spanning_tree(sparse.csr_array((length, (pairs[:, 0], pairs[:, 1])), (buses, buses)))
    )
    return np.concatenate(
        [np.column_stack([tree.row, tree.col]), pairs[rng.choice(len(pairs), buses * 3 // 4, replace=False)]]
    )


def random_facilities(rng: np.random.Generator, buses: int) -> pl.DataFrame:
    ends = joined_at_random(rng, rng.random((buses, 2)))
    kind = np.array(["line"] * len(ends), dtype=object)
    kind[-2:] = PAR_KINDS
    rows = pl.DataFrame(
        {
            "from_bus": ends[:, 0],
            "to_bus": ends[:, 1],
            "reactance": rng.uniform(0.01, 0.08, len(ends)).round(5),
            "kind": list(kind),
        }
    )
    rows = rows.with_columns(
        pl.format("B{}", pl.col("from_bus")).alias("from_bus"), pl.format("B{}", pl.col("to_bus")).alias("to_bus")
    )
    return rows.with_columns(
        facility=pl.format("{}-{}_{}", "from_bus", "to_bus", pl.int_range(1, pl.len() + 1).over("from_bus", "to_bus"))
    )


def _zones(rng: np.random.Generator, model: Model) -> np.ndarray:
    """Each bus joins the nearest of a few seeds."""
    network = model.network
    graph = sparse.csr_array(
        (np.ones(len(network.reactance)), (network.from_bus, network.to_bus)), (len(model.buses),) * 2
    )
    seeds = rng.choice(np.flatnonzero(model.joined), min(len(ZONES), int(model.joined.sum())), replace=False)
    return np.asarray(dijkstra(graph, directed=False, indices=seeds, unweighted=True).argmin(axis=0))


def _locations(rng: np.random.Generator, model: Model, zone: np.ndarray, count: int) -> pl.DataFrame:
    """Generators and loads on single buses, and a load for each zone on several."""
    buses = pl.DataFrame({"bus": model.buses, "zone": np.array(ZONES)[zone]}).filter(model.joined)
    spread = (
        buses[rng.permutation(buses.height)]
        .group_by("zone", maintain_order=True)
        .head(4)
        .with_columns(location="ZONE_" + pl.col("zone"))
    )
    singles = max(count - spread["zone"].n_unique(), 3)
    single = buses[rng.choice(buses.height, singles, replace=singles > buses.height)].with_row_index("n")
    name = pl.format("{}_{}", pl.when(pl.col("n") % 3 == 2).then(pl.lit("LOAD")).otherwise(pl.lit("GEN")), "n")
    rows = pl.concat([single.with_columns(location=name).drop("n"), spread], how="diagonal")
    return rows.with_columns(weight=1 / pl.len().over("location"))


def _points(rng: np.random.Generator, locations: pl.DataFrame) -> pl.DataFrame:
    """Generation gets dearer from the first zone to the last, so power wants to cross the network."""
    points = (
        locations.unique("location", keep="first")
        .sort("location")
        .with_columns(injects=pl.col("location").str.starts_with("GEN"))
    )
    injects, place = points["injects"].to_numpy(), np.searchsorted(ZONES, points["zone"].to_numpy())
    mw = rng.uniform(100, 400, points.height)
    mw[~injects] *= 0.6 * mw[injects].sum() / mw[~injects].sum()
    price = np.where(injects, 15 + 7 * place + rng.uniform(0, 20, points.height), rng.uniform(100, 160, points.height))
    return points.select("location", "injects").with_columns(mw=mw.round(1), price=price.round(2))


def typical_flows(model: Model, points: pl.DataFrame, month: Month) -> Floats:
    """Every facility's flow when the cheapest generators serve the load, with no limits."""
    mw, injects = pl.col("mw"), pl.col("injects")
    before = (mw * injects).cum_sum() - mw
    net = pl.when(injects).then((mw.filter(~injects).sum() - before).clip(0, mw)).otherwise(-mw)
    merit = points.sort("price").with_columns(net=net)
    injections = sparse.csr_array((model.at_locations(merit["location"]) @ merit["net"].to_numpy())[:, None])
    return model.solve([model.on(month.first_day)], model.every_facility, injections).mw[:, 0]


def _constraints(
    rng: np.random.Generator, lines: pl.DataFrame, count: int, lost: int, maintenance: bool
) -> dict[Feed, pl.DataFrame]:
    """Limits near the typical flows of busy facilities, some under a contingency, and an interface between zones."""
    busy = lines.sort(pl.col("flow").abs(), "facility", descending=True).head(max(3 * count, 2 * lost, 8))
    picked = busy[rng.choice(busy.height, min(lost + lost // 4, busy.height), replace=False)].with_row_index("n")
    number = pl.col("n") % max(lost, 1)  # the first few lose two facilities
    contingencies = picked.select(
        "facility", contingency=pl.format("LOSS_{}", number), maintenance=(number % 8 == 3) & maintenance
    )
    ties = lines.filter((pl.col("from_zone") < 2) != (pl.col("to_zone") < 2))
    interfaces = ties.select(
        "facility", interface=pl.lit("WEST_EAST"), direction=pl.when(pl.col("from_zone") < 2).then(1).otherwise(-1)
    )
    watched = busy[rng.choice(busy.height, count, replace=count > busy.height)].select("flow", monitored="facility")
    if ties.height:
        watched = pl.concat(
            [
                pl.DataFrame({"flow": (ties["flow"] * interfaces["direction"]).sum(), "monitored": "WEST_EAST"}),
                watched[1:],
            ]
        )
    names = contingencies["contingency"].unique().sort().to_list()
    under = [names[at % len(names)] if names and at >= max(1, count // 4) else None for at in range(count)]
    constraints = watched.with_columns(
        contingency=pl.Series(under, dtype=pl.String), tightness=rng.uniform(0.75, 1.3, count)
    ).select(
        "monitored",
        "contingency",
        constraint_id=pl.concat_str("monitored", "contingency", separator="/", ignore_nulls=True),
        limit_mw=(pl.col("flow").abs() * pl.col("tightness")).clip(LEAST_LIMIT).round(0),
    )
    distinct = constraints.unique("constraint_id", keep="first").sort("constraint_id")
    return {CONSTRAINTS: distinct, CONTINGENCIES: contingencies, INTERFACES: interfaces}


def build(
    tables: MonthTables, rng: np.random.Generator, facilities: pl.DataFrame, sizes: dict[str, int], months: list[Month]
) -> tuple[World, dict[Feed, pl.DataFrame]]:
    model = tables.shared(NetworkModels).model_on(FACILITIES.filled(facilities))
    buses, zone = len(model.buses), _zones(rng, model)
    count = sizes.get("constraints", int(np.clip(buses // 3, 4, 200)))
    outages = sizes.get("outages", int(np.clip(buses // 4, 4, 1500)))
    locations = _locations(rng, model, zone, sizes.get("locations", int(np.clip(buses // 2, 8, 750))))
    tables, points = with_rows(tables, {LOCATIONS: locations}), _points(rng, locations)
    model = tables.shared(NetworkModels).model_on(model.facilities)
    lines = model.facilities.with_columns(
        flow=typical_flows(model, points, months[0]).round(6),
        from_zone=zone[model.network.from_bus],
        to_zone=zone[model.network.to_bus],
    )
    limits = _constraints(rng, lines, count, sizes.get("contingencies", count * 3 // 10), maintenance=outages > 0)

    tie = pl.col("from_zone") != pl.col("to_zone")
    local = lines.select(
        "facility",
        owner=pl.col("from_zone").replace_strict(dict(enumerate(OWNERS))),
        share=pl.when(tie).then(0.6).otherwise(1.0),
    )
    ownership = pl.concat([local, lines.filter(tie).select("facility", owner=pl.lit(OWNERS[-1]), share=0.4)])
    interface = limits[CONSTRAINTS].join(
        limits[INTERFACES], left_on="monitored", right_on="interface", maintain_order="right"
    )
    ratings = interface.select("constraint_id", "facility", change_mw=-(pl.col("limit_mw") * 0.3 / pl.len()).round(1))
    forecast = (
        7.0 * np.searchsorted(ZONES, locations.unique("location", keep="first").sort("location")["zone"].to_numpy()) / 4
    )
    undated = pl.all_horizontal(pl.col("exists_from", "exists_to").is_null())
    running = lines.filter(undated, pl.col("in_service").fill_null(True))
    pars = running.filter(pl.col("kind").is_in(PAR_KINDS))["facility"].to_list()[:4]
    world = World(
        points,
        forecast,
        ratings,
        pars,
        running["facility"],
        outages,
        sizes.get("bids", int(np.clip(2 * buses, 30, 8000))),
    )
    return world, {FACILITIES: facilities, OWNERSHIP: ownership, LOCATIONS: locations, **limits}


def mw_miles(tables: MonthTables) -> dict[Feed, pl.DataFrame]:
    """For the 2000 tariff: the zones in a row, each with the MW-miles of the lines that start at its locations."""
    interfaces, circuits, _ = MW_MILE_FEEDS
    loads = tables["locations"].filter(pl.col("location").str.starts_with("ZONE_"))
    row = loads.select(from_location=pl.col("location").unique().sort())
    row = row.with_columns(to_location=pl.col("from_location").shift(-1)).drop_nulls()
    owned = (
        tables["locations"]
        .select("zone", from_bus="bus")
        .unique()
        .join(tables["facilities"], "from_bus")
        .join(tables["ownership"], "facility")
        .group_by("zone", "owner")
        .agg(mw_miles=(pl.col("share") * (100 + 10_000 * pl.col("reactance").abs())).round().sum())
    )
    every = loads.select("zone").unique().with_columns(owner=pl.lit(tables["ownership"]["owner"][0]), mw_miles=100.0)
    return {
        interfaces: row.with_columns(interface=pl.format("{}_TO_{}", "from_location", "to_location")),
        circuits: pl.concat([owned, every.join(owned, "zone", "anti")]).sort("zone", "owner"),
    }
