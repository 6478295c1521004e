"""Simulated months whose true split by constraint is known, and how an estimate compares with it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from scipy.spatial import Delaunay

from tccsettle.core.months import Month
from tccsettle.grid.network import Floats, Mask

KEY = ["poi", "pow", "limiting_facility"]


@dataclass(frozen=True)
class Recipe:
    """A random planar grid. Costs come in spells and peak by day, but are no optimal dispatch's."""

    nodes: int = 100
    constraints: int = 20
    at_once: float = 3
    outages: int = 20  # two of them daily
    paths: int = 40
    days: int = 30
    unposted: int = 0
    zones: int = 0  # if any, only they are priced
    noise: float = 0  # dollars, in each price
    drift: float = 0  # the part by which each hour's cost is off


KINDS = {
    "3 constraints at once": Recipe(),
    "15 at once, of 40": Recipe(constraints=40, at_once=15),
    "11 zones only": Recipe(zones=11),
    "one constraint not posted": Recipe(unposted=1),
    "two not posted": Recipe(unposted=2),
    "10 cents of noise in each price": Recipe(noise=0.1),
    "each cost off by 2%": Recipe(drift=0.02),
}


def _grid(rng: np.random.Generator, nodes: int) -> tuple[Floats, Floats, Floats]:
    """Each line's flow from each node and from each line's ends, and how far east each node is."""
    places = rng.random((nodes, 2)) * [2, 1]
    corners = Delaunay(places).simplices
    ends = np.unique(np.sort(np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]])), axis=0)
    reactance = np.linalg.norm(places[ends[:, 0]] - places[ends[:, 1]], axis=1) * rng.uniform(0.7, 1.4, len(ends))
    incidence = np.eye(nodes)[ends[:, 0]] - np.eye(nodes)[ends[:, 1]]
    weighted = incidence / (reactance * np.where(rng.random(len(ends)) < 0.45, 30, 1))[:, None]
    factors = weighted @ np.linalg.inv(incidence.T @ weighted + 1)
    return factors - factors[:, :1], factors @ incidence.T, places[:, 0]


def _outages(rng: np.random.Generator, count: int, hours: int) -> Mask:
    hour, start = np.arange(hours)[:, None], rng.integers(-50, hours, count)
    length = np.where(daily := np.arange(count) < 2, 120, rng.lognormal(3.6, 1, count) + 2)
    return np.asarray((hour >= start) & (hour < start + length) & (~daily | ((hour % 24 >= 7) & (hour % 24 < 17))))


def _costs(rng: np.random.Generator, recipe: Recipe, hours: int) -> Floats:
    shares = rng.lognormal(0, 1, recipe.constraints)
    shares = np.r_[
        np.clip(shares * recipe.at_once / shares.sum(), 0.003, 0.85), rng.uniform(0.15, 0.6, recipe.unposted)
    ]
    hour = np.arange(hours)
    lag = np.subtract.outer(hour, hour)
    stress = np.tril(0.44 * 0.9 ** np.abs(lag)) @ rng.normal(size=(hours, len(shares)))
    stress += 0.7 * np.sin((hour[:, None] - 9) * np.pi / 12)
    over = stress - [np.quantile(own, 1 - share) for own, share in zip(stress.T, shares, strict=True)]
    return np.asarray(over.clip(0) * rng.lognormal(3, 0.8, len(shares)) * rng.choice([-1, 1], len(shares)))


def write_month(folder: Path, seed: int, recipe: Recipe) -> pl.DataFrame:
    """Writes prices.csv, constraints.csv, outages.csv and tccs.csv. Returns each row's `true` dollars."""
    rng, hours = np.random.default_rng(seed), Month(2024, 6).hours()["hour"].head(24 * recipe.days)
    factors, transfers, east = _grid(rng, recipe.nodes)
    count = recipe.constraints + recipe.unposted
    chosen = rng.permutation(np.argsort(-factors.std(axis=1))[: max(2 * count + recipe.outages, len(factors) // 4)])
    watched, lines = chosen[:count], chosen[count : count + recipe.outages]
    out, costs = _outages(rng, recipe.outages, len(hours)), _costs(rng, recipe, len(hours))
    points = recipe.zones or recipe.nodes
    members = np.eye(points)[np.argsort(np.argsort(east)) * points // recipe.nodes]
    factors = factors @ (members / members.sum(axis=0))
    prices, totals = np.zeros((len(hours), points)), np.zeros((count, points))
    states, state_of = np.unique(out, axis=0, return_inverse=True)
    for at, state in enumerate(states):
        lost, own = lines[state], state_of == at
        shifted = np.linalg.solve(np.eye(len(lost)) - transfers[np.ix_(lost, lost)], factors[lost])
        in_state = factors[watched] + transfers[np.ix_(watched, lost)] @ shifted
        prices[own] = costs[own] @ in_state
        totals += costs[own].sum(axis=0)[:, None] * in_state

    folder.mkdir(parents=True, exist_ok=True)
    stamps, names = hours.dt.to_string("%m/%d/%Y %H:%M"), np.array([f"NODE_{at}" for at in range(points)])
    congestion = (prices + recipe.noise * rng.normal(size=prices.shape)).round(2).ravel()
    posted = {
        "Time Stamp": stamps.gather(np.repeat(np.arange(len(hours)), points)),
        "Name": np.tile(names, len(hours)),
        "LBMP ($/MWHr)": (30 + congestion).round(2),
        "Marginal Cost Losses ($/MWHr)": 0,
        "Marginal Cost Congestion ($/MWHr)": -congestion,
    }
    pl.DataFrame(posted).write_csv(folder / "prices.csv")
    costs = costs * (1 + recipe.drift * rng.normal(size=costs.shape))
    hour, which = np.nonzero(costs[:, : recipe.constraints].round(2))
    facilities = np.array([f"LINE {at}" for at in range(count)])
    posted = {"Time Stamp": stamps.gather(hour), "Limiting Facility": facilities[which], "Contingency": "BASE CASE"}
    pl.DataFrame(posted | {"Constraint Cost($)": costs[hour, which].round(2)}).write_csv(folder / "constraints.csv")
    hour, which = np.nonzero(out)
    each_hour = pl.DataFrame({"equipment": [f"OUT {at}" for at in which], "start_time": hours.gather(hour)})
    each_hour.with_columns(end_time=pl.col("start_time") + pl.duration(hours=1)).write_csv(folder / "outages.csv")
    poi, pow_ = np.argwhere(~np.eye(points, dtype=bool))[rng.choice(points**2 - points, recipe.paths, False)].T
    paths = pl.DataFrame({"poi": names[poi], "pow": names[pow_], "mw": 10, "pow_zone": "A"})
    paths.write_csv(folder / "tccs.csv")
    facilities = np.array([*facilities[: recipe.constraints], *["unexplained"] * (recipe.unposted + 1)])
    true = np.vstack([10 * (totals[:, pow_] - totals[:, poi]), np.zeros(recipe.paths)])
    rows = paths.join(pl.DataFrame({"limiting_facility": facilities}), how="cross", maintain_order="left_right")
    return rows.with_columns(true=true.T.ravel()).group_by(KEY).agg(pl.sum("true"))


def arguments(folder: Path, *, outages: bool = False) -> list[object]:
    names = ("prices", "tccs", "constraints", *["outages"] * outages, "by-constraint")
    return ["payments", *(word for name in names for word in (f"--{name}", folder / f"{name}.csv"))]


def compared(folder: Path, truth: pl.DataFrame) -> pl.DataFrame:
    """Each row that was written, with its `true` dollars and its `error`. A group's are those of its members."""
    found = pl.read_csv(folder / "by-constraint.csv").with_row_index()
    members = found.with_columns(pl.col("limiting_facility").str.split(" + ")).explode("limiting_facility")
    true = members.join(truth, KEY).group_by("index").agg(pl.sum("true"))
    return found.join(true, "index").with_columns(error=(pl.col("payment") - pl.col("true")).abs())


def misplaced(rows: pl.DataFrame) -> float:
    """A dollar in the wrong row is an error in two, so this counts it twice."""
    return float(rows["error"].sum()) / float(rows["true"].abs().sum())


def covered(rows: pl.DataFrame) -> float:
    return float((rows["error"] <= rows["uncertainty"] + 0.01).sum()) / rows.height
