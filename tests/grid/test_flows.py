from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from tccsettle.grid import BASE_CASE, Case, GridError, Network, study
from tests.grid import peer

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")


def solve(network, injections, states, contingencies=(), **options):
    """All facilities' flows in each (out, schedules) state: base case first, then each contingency."""
    count = len(network.reactance)
    monitors = np.tile(np.arange(count), len(contingencies) + 1)
    lost = np.repeat(np.arange(BASE_CASE, len(contingencies)), count)
    cases = [Case(monitors, lost, frozenset(out), schedules) for out, schedules in states]
    sets = sparse.csr_array(np.array(injections, dtype=float)[:, None])
    results = study(
        network, sparse.eye_array(count, format="csr"), [frozenset(c) for c in contingencies], cases, sets, **options
    )
    for result in results:
        result.mw = result.mw.reshape(-1, count)
    return results


def small(*branches):
    one, other, reactance = zip(*branches, strict=True)
    names = [str(bus) for bus in range(max(one + other) + 1)]
    return Network(names, np.array(one), np.array(other), np.array(reactance, dtype=float))


def random_study(rng, network, most):
    count = len(network.reactance)
    schedules = {int(par): float(rng.normal(0, 50)) for par in rng.choice(count, 3, replace=False)}
    always = set(rng.choice(count, 2).tolist())
    states = [(always | set(rng.choice(count, rng.integers(most)).tolist()), schedules) for _ in range(4)]
    contingencies = [set(rng.choice(count, rng.integers(1, 4)).tolist()) for _ in range(4)]
    return states, [*contingencies, {next(iter(schedules))}]


@pytest.mark.parametrize("seed", range(45))
def test_flows_agree_with_pypower(seed):
    rng = np.random.default_rng(seed)
    buses, extra = [(8, 5), (30, 20), (90, 70)][seed % 3]
    network = peer.random_network(rng, buses, extra, negative=seed % 2 * 2)
    injections = peer.balanced(rng, buses)
    states, contingencies = random_study(rng, network, 8)
    for (out, schedules), result in zip(states, solve(network, injections, states, contingencies), strict=True):
        expected = [peer.flows_after(network, out, schedules, injections, lost) for lost in [set(), *contingencies]]
        np.testing.assert_allclose(result.mw, expected, atol=1e-6, rtol=0)


@pytest.mark.parametrize("seed", range(20))
def test_breakers_are_the_limit_of_small_equal_reactances(seed):
    rng = np.random.default_rng(seed)
    network = peer.random_network(rng, 14, 12)
    injections = peer.balanced(rng, 14)
    states, contingencies = random_study(rng, network, 5)
    breakers = rng.random(len(network.reactance)) < [0.2, 0.55][seed % 2]
    breakers[list(states[0][1])] = False
    states = [(out, {}) for out, _ in states] if seed % 2 else states
    exact, nearly = (replace(network, reactance=np.where(breakers, x, network.reactance)) for x in (0, 1e-9))
    for got, limit in zip(*(solve(n, injections, states, contingencies) for n in (exact, nearly)), strict=True):
        if got.moves == limit.moves:  # zero reactance can tie two buses for nearest
            np.testing.assert_allclose(got.mw, limit.mw, atol=0.02, rtol=1e-4)
        assert np.isfinite(got.mw).all()


@pytest.mark.parametrize("seed", range(10))
def test_bus_order_and_branch_direction_change_nothing(seed):
    rng = np.random.default_rng(seed)
    network = peer.random_network(rng, 40, 30)
    injections = peer.balanced(rng, 40)
    states, contingencies = random_study(rng, network, 6)
    renumber, sign = rng.permutation(40), rng.choice([-1, 1], len(network.reactance))
    one, other = renumber[network.from_bus], renumber[network.to_bus]
    turned = replace(network, from_bus=np.where(sign > 0, one, other), to_bus=np.where(sign > 0, other, one))
    turned_states = [(out, {par: mw * sign[par] for par, mw in held.items()}) for out, held in states]
    again = solve(turned, injections[np.argsort(renumber)], turned_states, contingencies)
    for first, second in zip(solve(network, injections, states, contingencies), again, strict=True):
        np.testing.assert_allclose(first.mw, second.mw * sign, atol=1e-7, rtol=0)


def test_a_par_holds_its_mw_before_a_contingency_and_its_angle_after():
    # Three equal branches carry 90 MW and the PAR holds 50, so the lines carry 20 each.
    # Losing one line shares its 20 MW equally between the other line and the PAR.
    (result,) = solve(small((0, 1, 1), (0, 1, 1), (0, 1, 1)), [90, -90], [(set(), {2: 50})], [{0}])
    np.testing.assert_allclose(result.mw, [[20, 20, 50], [0, 30, 60]], atol=1e-9)


def test_a_par_with_no_parallel_path_flows_freely_and_one_that_is_out_carries_nothing():
    alone, out = solve(small((0, 1, 1), (0, 1, 1)), [90, -90], [({0}, {1: 50}), ({1}, {1: 50})])
    np.testing.assert_allclose([alone.mw[0], out.mw[0]], [[0, 90], [90, 0]], atol=1e-9)
    assert (alone.freed, out.freed) == ([1], [])


def test_a_cut_off_bus_injects_at_the_nearest_energised_bus():
    # Bus 3 hangs on bus 1 by 0.5 and on bus 2 by 0.1. With both out its 30 MW enters at bus 2,
    # and reaches bus 0 two thirds directly and one third through bus 1.
    network = small((0, 1, 1), (1, 2, 1), (2, 0, 1), (3, 1, 0.5), (3, 2, 0.1))
    cut, _ = solve(network, [-30, 0, 0, 30], [({3, 4}, {}), (set(), {})])
    np.testing.assert_allclose(cut.mw[0], [-10, -10, 20, 0, 0], atol=1e-9)
    assert cut.moves == [(BASE_CASE, 3, 2)]


def test_a_ring_of_breakers_shares_flow_and_shorts_the_line_beside_it():
    network = small((0, 1, 0), (1, 2, 0), (0, 2, 0), (0, 2, 0.1))
    (result,) = solve(network, [90, 0, -90], [(set(), {})], [{2}, {1, 2}])
    np.testing.assert_allclose(result.mw, [[30, 30, 60, 0], [90, 90, 0, 0], [0, 0, 0, 90]], atol=1e-9)


def test_negative_reactance_can_give_a_shift_factor_above_one():
    # Susceptances 1 and -1/2 sum to 1/2, so they carry 2 and -1 times the transfer.
    (result,) = solve(small((0, 1, 1), (0, 1, -2)), [10, -10], [(set(), {})])
    np.testing.assert_allclose(result.mw[0], [20, -10])


@pytest.mark.parametrize("states", [[({2}, {})], [({2}, {}), (set(), {})]])
def test_reactances_that_cancel_are_refused(states):
    with pytest.raises(GridError, match="cancel"):
        solve(small((0, 1, 0.3), (0, 1, -0.3), (0, 1, 0.7)), [10, -10], states)


def test_an_injection_with_no_path_to_the_network_is_refused():
    with pytest.raises(GridError, match="bus 3"):
        solve(small((0, 1, 1), (1, 2, 1), (3, 4, 1)), [10, 0, 0, -10, 0], [(set(), {})])


@pytest.mark.parametrize("seed", range(3))
def test_500_outages_among_reactances_from_a_millionth_to_one(seed):
    rng = np.random.default_rng(seed)
    tree = 1499  # the branches after these close loops, so opening them cuts nothing off
    network = peer.random_network(rng, tree + 1, 1200)
    network = replace(network, reactance=10 ** rng.uniform(-6, 0, len(network.reactance)))
    injections, every = peer.balanced(rng, tree + 1), np.arange(len(network.reactance))
    outs = [frozenset(rng.choice(every[tree:], 500, replace=False).tolist()) for _ in range(2)] + [frozenset()]
    cases = [Case(every, np.full(len(every), BASE_CASE), out) for out in outs]
    monitors, column = sparse.eye_array(len(every), format="csr"), sparse.csr_array(injections[:, None])
    for out, updated in zip(outs, study(network, monitors, [], cases, column), strict=True):
        fresh, _ = peer.pypower_flows(network, out, injections, {})
        assert np.abs(updated.mw[:, 0] - fresh).max() < 1e-6


@pytest.mark.parametrize("seed", range(20))
def test_bus_order_decides_no_tie(seed):
    # Eight buses with equal reactances often split evenly, and leave a cut-off bus equally near two others.
    rng = np.random.default_rng(seed)
    network = peer.random_network(rng, 8, 4)
    network = replace(network, reactance=np.full(len(network.reactance), 0.1))
    injections, renumber = peer.balanced(rng, 8), rng.permutation(8)
    states, contingencies = random_study(rng, network, 7)
    renamed = replace(network, from_bus=renumber[network.from_bus], to_bus=renumber[network.to_bus])
    again = solve(renamed, injections[np.argsort(renumber)], states, contingencies, evenly=True)
    for first, second in zip(solve(network, injections, states, contingencies, evenly=True), again, strict=True):
        np.testing.assert_allclose(first.mw, second.mw, atol=1e-7, rtol=0)


def test_equally_near_buses_share_an_injection_and_equal_halves_take_turns():
    # Bus 3 is 0.3 from bus 1, and 0.1 + 0.2 from bus 2. So 15 MW enter at each, and none cross between them.
    network = small((0, 1, 1), (1, 2, 1), (2, 0, 1), (3, 1, 0.3), (3, 4, 0.1), (4, 2, 0.2))
    (cut,) = solve(network, [-30, 0, 0, 30, 0], [({3, 5}, {})])
    np.testing.assert_allclose(cut.mw[0], [-15, 0, 15, 0, 0, 0], atol=1e-9)
    # Either half of the chain would carry all 30 MW, so each carries them half of the time.
    (halves,) = solve(small((0, 1, 1), (1, 2, 1), (2, 3, 1)), [30, 0, 0, -30], [({1}, {})], evenly=True)
    np.testing.assert_allclose(halves.mw[0], [15, 0, 15], atol=1e-9)
