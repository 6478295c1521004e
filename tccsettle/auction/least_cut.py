"""The quadratic programme of 19.8.2, solved as a least-distance problem.

A block of M MW that keeps x of itself loses (M - x)^2 / 2M of bid value. With y = (M - x) / sqrt(M), the task is the
shortest y within some half-spaces. Lawson and Hanson turn that into non-negative least squares, which ends in a
finite number of steps.
"""

import numpy as np
from scipy import sparse

from tccsettle.auction.limits import TOLERANCE, Infeasible, Limits, Optimum, Unsolved
from tccsettle.grid.network import Floats

_BATCH, _ROUNDS = 400, 200  # limits added at a time, and the most times
_SLACK = 1e-10  # MW, so that a set of one point is not empty by rounding
_PROOF = 100 * TOLERANCE  # MW, to which the optimality conditions must hold


def least_cut(most: Floats, injections: sparse.csr_array, limits: Limits) -> Optimum:
    """Choose MW from zero to `most`, each injecting its column, to fit the limits and lose the least."""
    mw, prices = most, np.zeros(0)
    added, rows = np.empty(0, dtype=np.intp), np.empty((0, len(most)))
    for _ in range(_ROUNDS):
        flows = limits.flows(injections @ mw)
        if not len(new := limits.violated(limits.excess(flows), added, _BATCH)):
            shadow_prices = np.zeros(len(flows))
            shadow_prices[added] = prices
            _prove(most, optimum := Optimum(mw, shadow_prices), prices @ rows, flows, limits)
            return optimum
        if not len(most):
            raise Infeasible("Infeasible")
        added, rows = np.concatenate([added, new]), np.vstack([rows, limits.factors(new) @ injections])
        mw, prices = _nearest(most, rows, limits.lower[added], limits.upper[added])
    raise Unsolved(f"limits were still violated after {_ROUNDS} rounds")


def _nearest(most: Floats, rows: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The answer under these limits alone, and their shadow prices."""
    root, count, size = np.sqrt(most), len(most), np.sqrt(most.sum())
    full, weighted = rows @ most, np.where(np.abs(rows) > 1e-12, rows, 0) * root
    normals = np.vstack([weighted, -weighted, np.eye(count), -np.eye(count)])
    levels = np.concatenate([full - upper - _SLACK, lower - full - _SLACK, np.zeros(count), -root])
    lengths = np.linalg.norm(normals, axis=1)
    if (levels[lengths == 0] > TOLERANCE).any():
        raise Infeasible("Infeasible")
    # Measured in `size`, every feasible y lies in the unit ball. A half-space that holds the whole ball is idle.
    used = np.flatnonzero((lengths > 0) & (levels >= -size * lengths))
    system = np.vstack([normals[used].T, levels[used] / size]) / lengths[used]
    from scipy.optimize import nnls  # it is slow to import, and most months cut nothing

    try:
        weights, distance = nnls(system, np.eye(1, count + 1, count)[0], maxiter=10 * (len(used) + count))
    except RuntimeError as error:
        raise Unsolved("it reached its limit of steps") from error
    if distance**2 < 0.25:  # it is 1 / (1 + |y|^2) where there is an answer, and 0 where there is none
        raise Infeasible("Infeasible")
    multipliers = np.zeros(len(levels))
    multipliers[used] = weights * size / distance**2 / lengths[used]
    prices = multipliers[: len(rows)] - multipliers[len(rows) : 2 * len(rows)]
    return np.clip(most - root * (multipliers @ normals), 0, most), prices


def _prove(most: Floats, optimum: Optimum, charged: Floats, flows: Floats, limits: Limits) -> None:
    """The Karush-Kuhn-Tucker conditions, which only the optimum meets. `charged` is each MW's cost at shadow prices."""
    mw, prices = optimum
    gaps = {
        "a limit is broken": limits.excess(flows),
        "a limit with a price is not reached": np.where(prices > 0, limits.upper - flows, flows - limits.lower)[
            prices != 0
        ],
        "a block is not cut as its price says": np.abs(mw - most * np.clip(1 - charged, 0, 1)),
    }
    for fault, gap in gaps.items():
        if not gap.max(initial=0) <= _PROOF:
            raise Unsolved(f"{fault}, by {gap.max():.3g} MW")
