"""Flows in many states of one network."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from threadpoolctl import ThreadpoolController

from tccsettle.grid.islands import NONE, Islands
from tccsettle.grid.network import BASE_CASE, Floats, GridError, Ints, Network
from tccsettle.grid.plan import Planner
from tccsettle.grid.system import RESONANCE
from tccsettle.grid.update import Updates

_ABSURD = 1e7  # times all that is injected: only a singular loop carries so much
_THREADS = ThreadpoolController()  # finding the libraries takes longer than a small study does


@dataclass(frozen=True, eq=False)
class Case:
    """A network state, and the flows wanted in it: each monitor after the contingency beside it."""

    monitors: Ints
    contingencies: Ints
    out: frozenset[int] = NONE
    schedules: Mapping[int, float] = field(default_factory=dict)  # PARs that hold their MW
    angles: Mapping[int, Floats] = field(default_factory=dict)  # PARs that hold an angle, one per set of injections
    unbuilt: frozenset[tuple[int, int]] = frozenset()  # those of `out` that do not exist, each with how far off it is
    anchor: int | None = None  # of equally large parts, the one with this bus stays energised


@dataclass
class Flows:
    """One case's answer."""

    mw: Floats  # a row per flow wanted, a column per set of injections
    angles: dict[int, Floats]
    freed: list[int]  # scheduled PARs that had no parallel path
    moves: list[tuple[int, int, int]]  # (contingency, cut-off bus, a bus that took its injection)


def study(
    network: Network,
    monitors: sparse.csr_array,
    contingencies: Sequence[frozenset[int]],
    cases: Sequence[Case],
    injections: sparse.csr_array,
    scheduled: Floats | None = None,
    *,
    evenly: bool = False,
) -> list[Flows]:
    """Solve every case from one factorisation.

    `monitors` has a row of signed facilities per monitor, `injections` a column of MW by bus per set.
    `scheduled` is 1 for a set that carries the PAR schedules (the default) and 0 for one that holds
    the PARs at no flow, which gives shift factors. Unbalanced sets share a slack bus. Where the network splits into
    equally large parts, the one with the first bus stays energised or, with `evenly`, each does in turn.

    No phase shift can open one breaker of a zero-reactance loop, so each combination of those that
    is open gets a factorisation of its own. So does each set of facilities that exist.
    """
    weights = np.ones(injections.shape[1]) if scheduled is None else scheduled
    groups: dict[object, list[int]] = defaultdict(list)
    for index, case in enumerate(cases):
        groups[case.out & network.looped_breakers, case.unbuilt, case.anchor].append(index)
    results: dict[int, Flows] = {}
    put_off: list[tuple[int, int]] = []
    even: dict[int, list[int]] = {}
    with _THREADS.limit(limits=1):  # the dense solves are too small to share out
        for indices in groups.values():
            solved = _solve(network, monitors, contingencies, [cases[i] for i in indices], injections, weights, evenly)
            for index, (flows, hard, anchors) in zip(indices, solved, strict=True):
                results[index] = flows
                if evenly and anchors and cases[index].anchor is None:
                    even[index] = anchors
                else:
                    put_off += [(index, contingency) for contingency in hard]

    if put_off or even:
        after = [_after(cases[index], results[index], lost, contingencies[lost]) for index, lost in put_off]
        in_turn = [replace(cases[index], anchor=bus) for index, anchors in even.items() for bus in anchors]
        again = iter(study(network, monitors, contingencies, after + in_turn, injections, scheduled, evenly=evenly))
        for (index, lost), flows in zip(put_off, again, strict=False):
            results[index].mw[cases[index].contingencies == lost] = flows.mw
            results[index].moves += [(lost, *m[1:]) for m in flows.moves if m not in results[index].moves]
        results |= {index: _mean([next(again) for _ in anchors]) for index, anchors in even.items()}
    return [results[index] for index in range(len(cases))]


def _mean(turns: list[Flows]) -> Flows:
    """Equally large parts each stay energised in turn, so that no name decides between them."""
    return Flows(
        np.mean([flows.mw for flows in turns], axis=0),
        {par: angle for flows in turns for par, angle in flows.angles.items()},
        sorted({par for flows in turns for par in flows.freed}),
        sorted({move for flows in turns for move in flows.moves}),
    )


def _after(case: Case, before: Flows, contingency: int, elements: frozenset[int]) -> Case:
    """A contingency as a state of its own, with the PARs at their earlier angles."""
    monitors = case.monitors[case.contingencies == contingency]
    lost = np.full(len(monitors), BASE_CASE)
    return Case(monitors, lost, case.out | elements, angles=before.angles, unbuilt=case.unbuilt)


def _solve(
    network: Network,
    monitors: sparse.csr_array,
    contingencies: Sequence[frozenset[int]],
    cases: Sequence[Case],
    injections: sparse.csr_array,
    scheduled: Floats,
    evenly: bool,
) -> list[tuple[Flows, list[int], list[int]]]:
    """Each case's flows, the contingencies in it that need a state of their own, and its plan's anchors."""
    looped = network.looped_breakers
    pars = NONE.union(*(case.schedules for case in cases), *(case.angles for case in cases))
    if pars & looped:
        raise GridError("a PAR with no reactance lies among looped breakers, so it cannot hold a schedule")
    asked = [np.unique(case.contingencies, return_inverse=True) for case in cases]
    every = set(np.concatenate([lost for lost, _ in asked]).tolist()) - {BASE_CASE}
    absent = frozenset.intersection(*(case.out for case in cases))
    easy = [elements - looped if index in every else NONE for index, elements in enumerate(contingencies)]
    switched = pars.union(*(case.out for case in cases), *easy) - absent
    breaking = {index for index in every if contingencies[index] & looped - absent}

    injected = abs(injections).sum(axis=1) > 0
    islands = Islands(network, absent, switched, injected, dict(cases[0].unbuilt), cases[0].anchor)
    planner = Planner(network, islands, absent, easy)
    plans = [
        planner.plan(case.out, case.schedules, lost.tolist()) for case, (lost, _) in zip(cases, asked, strict=True)
    ]
    used = np.unique(np.concatenate([case.monitors for case in cases]))
    updates = Updates(network, absent, switched, plans, monitors[used], injections)
    ceiling = _ABSURD * (1 + abs(injections).sum(axis=0).max())

    results = []
    for case, plan, (lost, which) in zip(cases, plans, asked, strict=True):
        angles = {p: a for p, a in case.angles.items() if p not in case.out and network.ends[p][0] not in plan.dead}
        schedules = np.outer([case.schedules[par] for par in plan.held], scheduled)
        try:
            mw, held = updates.solve(plan, schedules, angles, np.searchsorted(used, case.monitors), which)
        except np.linalg.LinAlgError as error:
            raise GridError(RESONANCE) from error
        if not np.abs(mw).max(initial=0) <= ceiling + _ABSURD * np.abs(schedules).sum():
            raise GridError(RESONANCE)
        angles |= zip(plan.held, held, strict=True)
        par_buses = {network.ends[par][0] for par in angles}
        moves, hard = [(BASE_CASE, bus, to) for bus, targets in plan.moves for to in targets], []
        for contingency, loss in zip(lost.tolist(), plan.losses, strict=True):
            # A PAR that is cut off must lose its angle, or it would drive flow around a dead loop.
            if contingency in breaking or (evenly and loss.even) or not par_buses.isdisjoint(loss.dead):
                hard.append(contingency)
            elif loss.moves:
                moves += [(contingency, bus, to) for bus, targets in loss.moves for to in targets]
        results.append((Flows(np.array(mw), angles, plan.freed, moves), hard, plan.anchors))
    return results
