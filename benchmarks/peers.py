"""The same flows on other tools. Each is set up once, untimed, and then answers batches of states."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tccsettle.grid import Network
from tccsettle.grid.network import Floats, Ints


class Batch(NamedTuple):
    """States that differ from one topology by a few more outages each."""

    out: list[int]
    losses: list[list[int]]
    watched: Ints  # the facilities whose flows are wanted


Peer = Callable[[Batch], Floats]  # a row per loss, a column per watched facility


def _matpower(network: Network, injections: Floats) -> dict[str, Any]:
    bus, branch, gen = np.zeros((len(injections), 13)), np.zeros((len(network.reactance), 13)), np.zeros((1, 21))
    bus[:, 0], bus[:, 1], bus[:, 2], bus[:, 7], bus[:, 9] = np.arange(len(bus)), 1, -injections, 1, 100
    bus[0, 1] = 3
    branch[:, 0], branch[:, 1], branch[:, 3], branch[:, 10] = network.from_bus, network.to_bus, network.reactance, 1
    gen[0, 5:9] = 1, 100, 1, 1e6
    return {"baseMVA": 100.0, "bus": bus, "branch": branch, "gen": gen}


def pypower(network: Network, injections: Floats) -> Peer:
    """makeBdc and dcpf, the core of rundcpf, without its copying and renumbering."""
    from pypower.dcpf import dcpf
    from pypower.makeBdc import makeBdc

    case, others = _matpower(network, injections), np.arange(1, len(injections))

    def state(out: list[int], watched: Ints) -> Any:
        branch = case["branch"].copy()
        branch[out, 10] = 0
        b_bus, b_flow, _, _ = makeBdc(1, case["bus"], branch)
        return (b_flow @ dcpf(b_bus, injections, np.zeros(len(injections)), [0], others[:0], others))[watched]

    return lambda batch: np.array([state(batch.out + loss, batch.watched) for loss in batch.losses])


def pypowsybl(network: Network, injections: Floats) -> Peer:
    """OpenLoadFlow's DC sensitivity analysis, which takes each loss as a contingency on one factorisation."""
    import pandas as pd
    import pypowsybl as pp

    buses = np.array([f"b{at}" for at in range(len(injections))])
    levels, lines = np.char.add("v", buses), np.array([f"l{at}" for at in range(len(network.reactance))])
    grid: Any = pp.network.create_empty()

    def frame(names: Any, **columns: Any) -> Any:
        return pd.DataFrame(columns, index=pd.Index(names, name="id"))

    grid.create_voltage_levels(frame(levels, topology_kind="BUS_BREAKER", nominal_v=100.0))
    grid.create_buses(frame(buses, voltage_level_id=levels))
    grid.create_loads(frame(np.char.add("d", buses), voltage_level_id=levels, bus_id=buses, p0=-injections, q0=0.0))
    slack = {"min_p": -1e6, "max_p": 1e6, "target_p": 0.0, "target_v": 100.0, "voltage_regulator_on": True}
    grid.create_generators(frame(["g"], voltage_level_id=levels[0], bus_id=buses[0], **slack))
    ends = {"voltage_level1_id": levels[network.from_bus], "bus1_id": buses[network.from_bus]}
    ends |= {"voltage_level2_id": levels[network.to_bus], "bus2_id": buses[network.to_bus]}
    grid.create_lines(frame(lines, x=network.reactance * 100, r=0.0, g1=0.0, b1=0.0, g2=0.0, b2=0.0, **ends))
    settings = pp.loadflow.Parameters(distributed_slack=False)

    def solve(batch: Batch) -> Floats:
        grid.update_lines(frame(lines[batch.out], connected1=False, connected2=False))
        analysis: Any = pp.sensitivity.create_dc_analysis()
        analysis.add_branch_flow_factor_matrix(lines[batch.watched].tolist(), ["g"], "m")
        names = [str(at) if loss else None for at, loss in enumerate(batch.losses)]
        for name, loss in zip(names, batch.losses, strict=True):
            if name:
                analysis.add_multiple_elements_contingency(lines[loss].tolist(), name)
        result = analysis.run(grid, settings)
        grid.update_lines(frame(lines[batch.out], connected1=True, connected2=True))
        flows: Floats = np.vstack([result.get_reference_matrix("m", name).to_numpy() for name in names])
        return np.nan_to_num(flows)  # an open line has no flow

    return solve


def lightsim2grid(network: Network, injections: Floats) -> Peer:
    """Its contingency analysis, with the DC solver on KLU."""
    from lightsim2grid.algorithm import AlgorithmType
    from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP
    from lightsim2grid.network import init_from_matpower

    grid = init_from_matpower(_matpower(network, injections))

    def solve(batch: Batch) -> Floats:
        analysis = ContingencyAnalysisCPP(grid)
        analysis.change_algorithm(AlgorithmType.DC_KLU)
        for loss in batch.losses:
            analysis.add_nk(batch.out + loss)
        analysis.compute(np.ones(len(injections), dtype=complex), 10, 1e-8)
        analysis.compute_power_flows()
        row = {frozenset(lost): at for at, lost in enumerate(analysis.my_defaults())}
        order = [row[frozenset(batch.out + loss)] for loss in batch.losses]
        return np.array(analysis.get_power_flows()[order][:, batch.watched])

    return solve


# Each with how many hourly topologies, and how many one-off states, it is timed on.
PEERS = {"PYPOWER": (pypower, 12, 120), "pypowsybl": (pypowsybl, 24, 8000), "lightsim2grid": (lightsim2grid, 24, 2000)}
