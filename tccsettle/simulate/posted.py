"""A simulated market as an owner's analyst has it, a RAW file and downloads, beside the ISO's own feeds for it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from tccsettle.auction.sequence import with_rows
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.core.rounds import Round
from tccsettle.core.zones import ZONES
from tccsettle.market.networks import NetworkModels
from tccsettle.simulate import auctions, day_ahead, postings, stations, write_feeds
from tccsettle.simulate.postings import Feeds
from tccsettle.simulate.stations import LETTERS, System
from tccsettle.simulate.system import LEAST_LIMIT, World, typical_flows
from tccsettle.tables.feeds import MAIN_TABLES
from tccsettle.tables.feeds.auctions import UPRATE_DERATE
from tccsettle.tables.feeds.day_ahead import DAM_BINDING, DAM_OUTAGES
from tccsettle.tables.feeds.network import CONSTRAINTS, CONTINGENCIES, FACILITIES, INTERFACES
from tccsettle.tables.feeds.reference import LOCATIONS, OWNERSHIP, RIGHTS

INTERFACE = "CENTRAL EAST - VC"
_UNITS = ("___1", "___CC", "_GT_1")


def _locations(rng: np.random.Generator, system: System) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each zone's load and each generator, by bus, and the same as the points that are dispatched."""
    zones = pl.DataFrame([zone[:3] for zone in ZONES if zone.letter], ["zone", "zone_name", "zone_ptid"], orient="row")
    buses = system.buses.join(zones.with_columns(area=pl.int_range(pl.len()) + 1), "area", maintain_order="left")
    loads = buses.filter(pl.col("load") > 0).with_columns(
        location="zone_name", ptid="zone_ptid", weight=pl.col("load") / pl.col("load").sum().over("area"), injects=False
    )
    units = buses.filter("generates")
    units = units.with_columns(
        location=pl.col("node") + pl.Series(rng.choice(_UNITS, units.height)),
        ptid=(pl.int_range(pl.len()) + 23_500).cast(pl.String),
        weight=1.0,
        injects=True,
    )
    rows = pl.concat([loads, units])
    points = (
        rows.unique("location", keep="first")
        .sort("location")
        .select("location", "ptid", "zone_name", "area", "injects")
    )
    injects, east = points["injects"].to_numpy(), points["area"].to_numpy()
    mw = rng.uniform(100, 400, points.height)
    mw[~injects] *= 0.6 * mw[injects].sum() / mw[~injects].sum()
    price = np.where(injects, 15 + 3 * east + rng.uniform(0, 20, points.height), rng.uniform(100, 160, points.height))
    return rows.select("location", "bus", "weight", "zone", "ptid"), points.with_columns(
        mw=mw.round(1), price=price.round(2)
    )


def _limits(
    rng: np.random.Generator, system: System, flows: pl.DataFrame, count: int, lost: int
) -> tuple[Feeds, pl.DataFrame]:
    """Constraints on busy facilities and from Zone E to Zone F, and each facility's ratings."""
    tight = (pl.col("flow").abs() * pl.Series(rng.uniform(0.8, 1.3, flows.height))).clip(LEAST_LIMIT).round()
    ratings = flows.select("facility", normal=tight, emergency=(tight * 1.15).round())
    busy = flows.sort(pl.col("flow").abs(), "facility", descending=True).head(max(2 * count, 8))["facility"]
    losses = busy.gather(rng.choice(len(busy), min(lost, len(busy)), replace=False))
    under = [losses[at % len(losses)] if len(losses) and at % 2 else None for at in range(count)]
    pairs = pl.DataFrame(
        {"monitored": busy.gather(rng.choice(len(busy), count)), "contingency": pl.Series(under, dtype=pl.String)}
    ).filter(pl.col("monitored").ne_missing(pl.col("contingency")))
    limit = pl.when(pl.col("contingency").is_null()).then("normal").otherwise("emergency")
    rated = pairs.join(ratings, left_on="monitored", right_on="facility").select(
        "monitored", "contingency", limit_mw=limit
    )
    area = dict(system.buses["bus", "area"].rows())
    one, other = (pl.col(end).replace_strict(area) for end in ("from_bus", "to_bus"))
    ties = flows.with_columns(direction=other - one).filter(pl.min_horizontal(one, other) == LETTERS.index("E") + 1)
    ties = ties.filter(pl.col("direction").abs() == 1)
    across = max(LEAST_LIMIT, round(0.9 * abs(float((ties["flow"] * ties["direction"]).sum()))))
    whole = pl.DataFrame({"monitored": [INTERFACE], "limit_mw": [float(across)]}).head(ties.height)
    constraints = pl.concat([whole, rated], how="diagonal").with_columns(
        constraint_id=pl.concat_str("monitored", "contingency", separator="/", ignore_nulls=True)
    )
    return {
        CONSTRAINTS: constraints.unique("constraint_id").sort("constraint_id"),
        CONTINGENCIES: losses.to_frame().with_columns(contingency="facility", maintenance=False),
        INTERFACES: ties.select("facility", "direction", interface=pl.lit(INTERFACE)),
    }, ratings


def _posted_pairs(constraints: pl.DataFrame, names: pl.DataFrame) -> pl.DataFrame:
    lost = names.select(contingency="facility", lost="padded")
    rows = constraints.join(names, left_on="monitored", right_on="facility", how="left").join(
        lost, "contingency", "left"
    )
    return rows.select(
        "constraint_id",
        limiting=pl.coalesce("spaced", "monitored"),
        ptid=pl.col("ptid").fill_null(23_330),
        lost=pl.col("lost").fill_null("BASE CASE"),
        turn=pl.col("turn").fill_null(1),
    )


def _as_posted(feeds: Feeds) -> Feeds:
    """Only what a posting can tell: costs in cents, and outages that are their owners'."""
    binding = feeds[DAM_BINDING].with_columns(pl.col("shadow_price").round(2)).filter(pl.col("shadow_price") != 0)
    outages = feeds[DAM_OUTAGES].with_columns(cause=pl.lit("owner"), responsible=pl.lit(None, pl.String))
    return feeds | {DAM_BINDING: binding, DAM_OUTAGES: outages}


def write_posted(folder: Path, months: list[Month], seed: int, buses: int, sizes: dict[str, int]) -> Iterator[str]:
    """Write network.raw, downloads/ and the ISO's feeds in answers/, and name each part as it is done."""
    rng, answers = np.random.default_rng(seed), folder / "answers"
    system = stations.random_system(rng, buses, sizes.get("locations", int(np.clip(buses // 3, 4, 750))))
    locations, points = _locations(rng, system)
    reference = {FACILITIES: system.branches, OWNERSHIP: stations.shares(system), LOCATIONS: locations}
    tables = with_rows(MonthTables(months[0], {table.name: table.empty() for table in MAIN_TABLES}), reference)
    model = tables.shared(NetworkModels).reference_model
    flows = model.facilities.with_columns(flow=typical_flows(model, points, months[0]).round(6))
    count = sizes.get("constraints", int(np.clip(buses // 3, 4, 200)))
    limits, ratings = _limits(rng, system, flows, count, sizes.get("contingencies", count // 4))
    world = World(
        points.select("location", "injects", "mw", "price"),
        forecast=points["area"].to_numpy() * 0.7,
        ratings=UPRATE_DERATE.empty(),
        pars=[],
        switchable=system.branches["facility"],
        outages=sizes.get("outages", int(np.clip(buses // 4, 4, 1500))),
        bids=sizes.get("bids", int(np.clip(2 * buses, 30, 2000))),
    )
    calendar = auctions.calendar(world, months)
    calendar[RIGHTS] = calendar[RIGHTS].filter(pl.col("kind").str.starts_with("grandfathered"))
    tables = with_rows(tables, limits | calendar)
    write_feeds(answers / "reference", reference | limits | calendar)
    (folder / "network.raw").write_text(stations.raw_file(system, ratings))

    downloads, reports = postings.lists(points, calendar[RIGHTS]), defaultdict[str, dict[Round, Feeds]](dict)
    for round_ in tables.calendar.rounds:
        tables = with_rows(tables, feeds := auctions.hold(tables, rng, replace(world, outages=0), round_), round_)
        write_feeds(answers / "auctions" / round_.round_id, feeds)
        reports[round_.auction if round_.reconfiguration else round_.round_id][round_] = feeds
        yield round_.round_id
    for at, rounds in enumerate(reports.values()):
        first = next(iter(rounds))
        number = tables.calendar.of_auction(first.auction).index(first) + 1
        for title, text in postings.of_auction(rounds, number, tables["locations"], points):
            downloads[f"{title}{f' ({at})' * bool(at)}.csv"] = text.encode()
    names = postings.posted_names(system)
    for month in months:
        feeds = _as_posted(day_ahead.run(MonthTables(month, tables.frames), rng, world))
        write_feeds(answers / "dam" / str(month), feeds)
        downloads |= postings.of_month(month, feeds, names, points, _posted_pairs(limits[CONSTRAINTS], names))
        yield str(month)
    (folder / "downloads").mkdir()
    for name, data in downloads.items():
        (folder / "downloads" / name).write_bytes(data)
    names.select("facility", "spaced", "padded", direction="turn").write_csv(folder / "posted-names.csv")
