"""Seeded reductions of 19.8.2, and a proof of each answer that shares no code with the solver."""

import time

import numpy as np
import polars as pl
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.linalg import splu

from tccsettle.auction.reduction import reduce_rights
from tccsettle.auction.sequence import with_rows
from tccsettle.core.findings import Findings
from tccsettle.core.months import Month
from tccsettle.feeds.inputs import read_loose
from tccsettle.tables.feeds.network import CONSTRAINTS, CONTINGENCIES, FACILITIES
from tccsettle.tables.feeds.reference import LOCATIONS, RIGHTS, ROUNDS

_MAY = Month(2024, 5)
_LOSSES = 4  # contingencies


def size(seed: int) -> tuple[int, int]:
    """Buses and blocks. One problem in four is the largest."""
    return [(60, 150), (300, 500), (2000, 100), (2000, 500)][seed % 4]


def _shift_factors(ends: np.ndarray, reactance: np.ndarray, paths: np.ndarray, lost: int | None) -> np.ndarray:
    lines, buses = len(reactance), ends.max() + 1
    incidence, injections = (
        sparse.csc_array(
            (np.repeat([1.0, -1.0], pairs.shape[1]), (np.tile(np.arange(pairs.shape[1]), 2), pairs.ravel())),
            (pairs.shape[1], buses),
        )[:, 1:]
        for pairs in (ends, paths)
    )
    weighted = sparse.diags_array((np.arange(lines) != lost) / reactance) @ incidence
    return np.asarray(weighted @ splu(sparse.csc_array(incidence.T @ weighted)).solve(injections.T.toarray()))


def measure(seed: int, buses: int, blocks: int) -> tuple[float, float, int]:
    """The seconds that one reduction takes, how far it is from optimal in MW, and how many blocks it cuts."""
    rng, fixed = np.random.default_rng(seed), blocks // 3
    start = np.concatenate([np.arange(buses), rng.integers(buses, size=buses // 2)])
    ends = np.array(
        [start, (start + np.where(np.arange(len(start)) < buses, 1, rng.integers(2, 20, len(start)))) % buses]
    )
    reactance = 10 ** rng.uniform(-2.5, -0.5, len(start))
    poi = rng.integers(buses, size=blocks + fixed)
    paths = np.array([poi, (poi + rng.integers(1, buses, len(poi))) % buses])
    paths[:, 1:blocks:10] = paths[:, 0:blocks:10]  # some blocks share a path
    mw = rng.choice([0.5, 20, 100, 400], len(poi)) * rng.uniform(0.5, 1, len(poi))
    losses = [None, *map(int, rng.choice(len(start), _LOSSES, replace=False))]
    watched = [(int(line), lost) for lost in losses for line in rng.choice(len(start), min(len(start), 600), False)]
    by_loss = {lost: _shift_factors(ends, reactance, paths, lost) for lost in losses}
    factors = np.array([by_loss[lost][line] for line, lost in watched])
    taken = factors[:, blocks:] @ mw[blocks:]
    # The fixed rights fit, and fill some constraints to the last MW.
    limit = np.abs(taken) + rng.choice([0, 5, 100, 1000], len(watched), p=[0.01, 0.09, 0.5, 0.4])

    def names(prefix: str, numbers: object) -> list[str | None]:
        return [None if number is None else f"{prefix}{number:05}" for number in np.array(numbers)]

    term = {"valid_from": _MAY.first_day, "valid_to": (_MAY + 5).last_day}
    made = {
        FACILITIES: {
            "facility": names("L", range(len(start))),
            "from_bus": names("B", ends[0]),
            "to_bus": names("B", ends[1]),
            "reactance": reactance,
            "kind": "line",
        },
        LOCATIONS: {"location": names("P", range(buses)), "bus": names("B", range(buses)), "weight": 1.0},
        CONTINGENCIES: {
            "contingency": names("X", losses[1:]),
            "facility": names("L", losses[1:]),
            "maintenance": False,
        },
        CONSTRAINTS: {
            "constraint_id": names("C", range(len(watched))),
            "monitored": names("L", [line for line, _ in watched]),
            "contingency": names("X", [lost for _, lost in watched]),
            "limit_mw": limit,
        },
        RIGHTS: {
            "right_id": names("R", range(len(mw))),
            "kind": ["etcnl"] * blocks + ["incremental"] * fixed,
            "holder": "Owner",
            "poi": names("P", paths[0]),
            "pow": names("P", paths[1]),
            "mw": mw,
            **term,
        },
        ROUNDS: {
            "round_id": ["r"],
            "auction": "a",
            "kind": "centralized",
            "held_on": (_MAY + -2).first_day,
            "first_month": _MAY.first_day,
            "months": 6,
            "stage": 1,
            "capacity_pct": 100.0,
        },
    }
    tables = with_rows(read_loose({}, Findings())[0], {feed: pl.DataFrame(columns) for feed, columns in made.items()})
    began = time.perf_counter()
    found = (
        tables.call(reduce_rights, round_=tables.calendar.rounds[0]).reductions.filter(pass_number=1).sort("right_id")
    )
    seconds, kept = time.perf_counter() - began, found["kept_mw"].to_numpy()
    return seconds, _gap(kept, mw[:blocks], factors[:, :blocks], taken, limit), int((kept < mw[:blocks] - 1e-6).sum())


def _gap(kept: np.ndarray, most: np.ndarray, factors: np.ndarray, taken: np.ndarray, limit: np.ndarray) -> float:
    """The worst overload, or the least miss of any prices on the full constraints that would explain the cuts."""
    flows = taken + factors @ kept
    charged = most[:, None] * np.vstack([factors[flows > limit - 1e-5], -factors[flows < 1e-5 - limit]]).T
    rows = [
        (charged[kept > 1e-6], (most - kept)[kept > 1e-6]),
        (-charged[kept < most - 1e-6], (kept - most)[kept < most - 1e-6]),
    ]
    system, levels = np.vstack([row for row, _ in rows]), np.concatenate([level for _, level in rows])
    miss = linprog(np.eye(1, system.shape[1] + 1)[0], np.hstack([-np.ones((len(system), 1)), system]), levels).fun
    return max(float((np.abs(flows) - limit).max()), np.inf if miss is None else miss)
