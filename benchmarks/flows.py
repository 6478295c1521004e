"""The flows and one-off impacts of the reference month: ours, the peers', and the floor."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

from assets.in_memory import run_in_memory
from benchmarks.peers import PEERS, Batch, Peer
from benchmarks.workload import JANUARY
from tccsettle.core.month_tables import MonthTables
from tccsettle.feeds.month import FolderSource
from tccsettle.grid import Network
from tccsettle.grid.network import Floats
from tccsettle.market.states import HourlyStates, auction_state
from tccsettle.stages.dam_flows import dam_flows

# A topology's distinct losses, each with the flows asked of it: (facility, direction) pairs and our answer.
Asked = dict[frozenset[int], list[tuple[list[tuple[int, int]], float]]]


class Work(NamedTuple):
    hourly: dict[frozenset[int], Asked]
    auction_out: frozenset[int]
    one_offs: Asked


def best_of(runs: int, task: Callable[[], object]) -> float:
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        task()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def _work(tables: MonthTables) -> Work:
    """Every distinct state, once. A return to service is a topology of its own."""
    hourly = tables.shared(HourlyStates)
    auction, (states, hours) = auction_state(hourly.auction), hourly.states
    number = {name: at for at, name in enumerate(auction.model.facilities["facility"])}
    members = {name: [(at, 1)] for name, at in number.items()}
    for name, facility, direction in tables["interfaces"].select("interface", "facility", "direction").rows():
        members.setdefault(name, []).append((number[facility], direction))
    lost = dict(tables["contingencies"].group_by("contingency").agg("facility").rows())
    constraints = {
        name: (members[monitored], frozenset(number[facility] for facility in lost.get(contingency, ())))
        for name, monitored, contingency in tables["constraints"]
        .select("constraint_id", "monitored", "contingency")
        .rows()
    }
    outs = [frozenset(map(number.__getitem__, state.out)) for state in (*states, auction)]
    work = Work({}, outs[-1], {})
    for state, name, mw in tables["dam_flows"].join(hours, "hour").select("state", "constraint_id", "flow_dam").rows():
        work.hourly.setdefault(outs[state], {}).setdefault(constraints[name][1] - outs[state], []).append(
            (constraints[name][0], mw)
        )
    for facility, name, mw in tables["dam_impacts"].select("facility", "constraint_id", "one_off_flow").rows():
        (watched, loss), own = constraints[name], {number[facility]}
        if own <= outs[-1]:
            work.hourly.setdefault(outs[-1] - own, {}).setdefault(loss - (outs[-1] - own), []).append((watched, mw))
        else:
            work.one_offs.setdefault((loss | own) - outs[-1], []).append((watched, mw))
    return work


def _timed(peer: Peer, out: frozenset[int], asked: Asked) -> tuple[float, float]:
    """Seconds, and the largest gap from our flows."""
    watched = np.unique([facility for flows in asked.values() for members, _ in flows for facility, _ in members])
    batch, start = Batch(sorted(out), [sorted(loss) for loss in asked], watched), time.perf_counter()
    answers = peer(batch)
    seconds = time.perf_counter() - start
    gaps = [
        abs(sum(row[np.searchsorted(watched, facility)] * direction for facility, direction in members) - ours)
        for row, flows in zip(answers, asked.values(), strict=True)
        for members, ours in flows
    ]
    return seconds, float(np.max(gaps))


def _peer(peer: Peer, work: Work, topologies: int, one_offs: int) -> tuple[float, float]:
    """Time an even sample of each kind of state, and scale it up."""
    every = list(work.hourly.items())
    _timed(peer, *every[0])  # to warm it up
    hourly = [_timed(peer, *topology) for topology in every[:: len(every) // topologies]]
    some = dict(list(work.one_offs.items())[:: max(1, len(work.one_offs) // one_offs)])
    seconds, gap = _timed(peer, work.auction_out, some)
    total = sum(taken for taken, _ in hourly) * len(every) / len(hourly) + seconds * len(work.one_offs) / len(some)
    return total, max(gap, *(gap for _, gap in hourly))


def _floor(network: Network, work: Work) -> None:
    """One factorisation, one solve per facility involved, and one dense solve per topology. It answers nothing."""
    incidence = network.incidence[:, 1:]
    matrix = sparse.csc_array(incidence.T @ sparse.diags_array(1 / network.reactance) @ incidence)
    lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})
    involved = np.array(sorted(frozenset[int]().union(*work.hourly, *work.one_offs)))
    ends = incidence[involved]
    among: Floats = np.hstack([ends @ lu.solve(ends[at : at + 32].toarray().T) for at in range(0, len(involved), 32)])
    among -= np.diag(network.reactance[involved])
    for out in work.hourly:
        rows = np.searchsorted(involved, sorted(out))
        np.linalg.solve(among[rows[:, None], rows], among[rows, :15])


def measure(inputs: Path) -> Iterator[tuple[str, float, str]]:
    frames, findings = run_in_memory(JANUARY, FolderSource(inputs))
    if findings.blocked:
        raise SystemExit(findings.report())
    tables = MonthTables(JANUARY, frames)
    work, model = _work(tables), tables.shared(HourlyStates).auction.model
    states = sum(map(len, work.hourly.values())) + len(work.one_offs)
    busiest = tables["dam_status_changes"].filter(change="outage").group_by("hour").agg(pl.col("facility").n_unique())
    at_a_time = busiest["facility"].to_numpy().mean()
    about = f"{states:,} states on {len(work.hourly)} topologies, {at_a_time:.0f} outages an hour"
    yield "tccsettle", best_of(3, lambda: dam_flows(MonthTables(JANUARY, frames))), about
    with threadpool_limits(1):
        yield "floor", best_of(3, lambda: _floor(model.network, work)), ""
    injections = model.injections([tables["tcc_set"]]).toarray()[:, 0]
    for name, (build, topologies, one_offs) in PEERS.items():
        seconds, gap = _peer(build(model.network, injections), work, topologies, one_offs)
        if not gap < 1e-6:
            raise SystemExit(f"{name} differs from us by {gap} MW")
        yield name, seconds, f"sampled; agrees to {gap:.0e} MW"
