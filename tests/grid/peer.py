"""Readings 3 and 4 done the slow way, on PYPOWER: one fresh solve per state."""

import numpy as np
from pypower.dcpf import dcpf
from pypower.makeBdc import makeBdc
from scipy import sparse
from scipy.sparse.csgraph import connected_components, floyd_warshall

from tccsettle.grid import Network


def random_network(rng, buses, extra, negative=0):
    """A random tree, so with bridges, plus `extra` branches that close loops or run in parallel."""
    ends = [(bus, int(rng.integers(bus))) for bus in range(1, buses)]
    ends += [tuple(rng.choice(buses, 2, replace=False)) for _ in range(extra)]
    reactance = rng.uniform(0.01, 0.2, len(ends))
    reactance[rng.choice(len(ends), negative, replace=False)] = -0.004
    one, other = np.array(ends).T
    return Network([f"{bus:03}" for bus in range(buses)], one, other, reactance)


def balanced(rng, buses):
    injections = rng.normal(0, 100, buses)
    return injections - injections.mean()


def parts(network, out):
    closed = [f for f in range(len(network.reactance)) if f not in out]
    size = len(network.buses)
    graph = sparse.coo_array((np.ones(len(closed)), (network.from_bus[closed], network.to_bus[closed])), (size, size))
    return connected_components(graph, directed=False)[1]


def energised(network, out):
    label = parts(network, out)
    return label == np.bincount(label).argmax()


def moved(network, live, injections):
    lengths = np.full((len(live), len(live)), np.inf)
    for (one, other), reactance in zip(network.ends, network.reactance, strict=True):
        lengths[one, other] = lengths[other, one] = min(lengths[one, other], abs(reactance))
    distance = floyd_warshall(lengths)
    distance[:, ~live] = np.inf
    return np.bincount(distance.argmin(axis=1), injections, len(live))


def pypower_flows(network, out, injections, angles):
    """Flows and bus angles, with cut-off injections moved and the given phase shifts in radians."""
    live = energised(network, out)
    if not live.all():
        injections = moved(network, live, injections)
    on = np.array([f for f in range(len(network.reactance)) if f not in out and live[network.from_bus[f]]], dtype=int)
    flows, theta, number = np.zeros(len(network.reactance)), np.zeros(len(live)), np.cumsum(live) - 1
    if len(on):
        bus, branch = np.zeros((live.sum(), 13)), np.zeros((len(on), 13))
        bus[:, 0] = np.arange(len(bus))
        branch[:, 0], branch[:, 1] = number[network.from_bus[on]], number[network.to_bus[on]]
        branch[:, 3], branch[:, 10] = network.reactance[on], 1
        branch[:, 9] = np.degrees([angles.get(f, 0.0) for f in on])
        b_bus, b_flow, bus_shift, flow_shift = makeBdc(1, bus, branch)
        others = np.arange(1, len(bus))
        theta[live] = dcpf(b_bus, injections[live] - bus_shift, np.zeros(len(bus)), [0], others[:0], others)
        flows[on] = b_flow @ theta[live] + flow_shift
    return flows, theta


def flows_after(network, out, schedules, injections, lost):
    """A held PAR is taken out and replaced by two injections. Its angle then follows from the bus angles."""
    live = energised(network, out)
    pars = {par for par in schedules if par not in out and live[network.from_bus[par]]}
    label = parts(network, out | pars)
    held = {par for par in pars if label[network.from_bus[par]] == label[network.to_bus[par]]}
    equivalent = moved(network, live, injections)
    for par in held:
        equivalent[list(network.ends[par])] += [-schedules[par], schedules[par]]
    _, theta = pypower_flows(network, out | held, equivalent, {})
    angles = {
        par: theta[network.from_bus[par]] - theta[network.to_bus[par]] - schedules[par] * network.reactance[par]
        for par in held
    }
    return pypower_flows(network, out | lost, injections, angles)[0]
