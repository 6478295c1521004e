"""A security-constrained programme whose flow limits are added only once they are violated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from tccsettle.grid.network import Floats, Ints

TOLERANCE = 1e-7  # MW
_BATCH = 150  # limits added at a time
_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "threads": 1,  # so that a tie always falls the same way
    "presolve": "off",  # each solve starts from the last
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "qp_regularization_value": 0.0,
}


class Infeasible(Exception):
    """No choice of quantities keeps every flow within its limits."""


@dataclass(frozen=True)
class Limits:
    """Room on each constraint for the flow that the programme's own injections add."""

    lower: Floats
    upper: Floats
    flows: Callable[[Floats], Floats]  # of net injections by point, on every constraint
    factors: Callable[[Ints], Floats]  # the shift factors of some constraints, by point
    family: Ints  # constraints on one facility are nearly parallel, so only its worst is added at a time


class Optimum(NamedTuple):
    mw: Floats
    shadow_prices: Floats  # by constraint: positive at its upper limit, negative at its lower


def _add_rows(solver: highspy.Highs, lower: Floats, upper: Floats, rows: sparse.csr_array) -> None:
    solver.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)


def maximise(
    value: Floats, most: Floats, injections: sparse.csr_array, limits: Limits, *, fading: bool = False
) -> Optimum:
    """Choose MW from zero to `most`, each worth `value` and injecting its column, to balance and fit the limits.

    With `fading`, a MW's value falls in a straight line to nothing at `most`: a quadratic programme.
    """
    points, count = injections.shape
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, setting in _OPTIONS.items():
        solver.setOptionValue(name, setting)
    solver.addVars(count, np.zeros(count), most)
    solver.changeColsCost(count, np.arange(count, dtype=np.int32), -value)
    if fading:
        diagonal = np.arange(count, dtype=np.int32)
        solver.passHessian(count, count, highspy.HessianFormat.kTriangular, diagonal, diagonal, value / most)  # type: ignore[call-overload]
    to_columns = injections
    if not fading and count > 2 * points:
        # With a variable for each point's net injection, a limit's row is as long as the points, not the bids.
        solver.addVars(points, np.full(points, -np.inf), np.full(points, np.inf))
        identity = sparse.eye_array(points, format="csr")
        _add_rows(solver, np.zeros(points), np.zeros(points), sparse.hstack([injections, -identity], format="csr"))
        to_columns = sparse.hstack([sparse.csr_array((points, count)), identity], format="csr")
    if np.abs(imbalance := injections.sum(axis=0)).max(initial=0) > 1e-9:
        _add_rows(solver, np.zeros(1), np.zeros(1), sparse.csr_array(imbalance[None, :]))

    first, added = solver.getNumRow(), np.empty(0, dtype=np.intp)
    while True:
        solver.run()
        if solver.getModelStatus() not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kModelEmpty):
            raise Infeasible(solver.modelStatusToString(solver.getModelStatus()))
        solution = solver.getSolution()
        mw = np.clip(solution.col_value[:count], 0, most)
        flows = limits.flows(injections @ mw)
        excess = np.maximum(flows - limits.upper, limits.lower - flows)
        if excess[added].max(initial=0) > 1e3 * TOLERANCE:
            raise Infeasible("Infeasible")
        excess[added] = 0
        worst = np.flatnonzero(excess > TOLERANCE)
        if not len(worst):
            break
        worst = worst[np.argsort(-excess[worst].round(6), kind="stable")]
        if not count:
            raise Infeasible("Infeasible")
        new = worst[np.sort(np.unique(limits.family[worst], return_index=True)[1])[:_BATCH]]
        factors = limits.factors(new)
        factors = factors - np.median(factors, axis=1, keepdims=True)  # injections balance, so a constant is free
        rows = sparse.csr_array(np.where(np.abs(factors) > 1e-12, factors, 0)) @ to_columns
        _add_rows(solver, limits.lower[new], limits.upper[new], sparse.csr_array(rows))
        added = np.concatenate([added, new])

    shadow_prices = np.zeros(len(limits.upper))
    shadow_prices[added] = -np.array(solution.row_dual[first:])
    return Optimum(mw, np.where(np.abs(shadow_prices) > 1e-9, shadow_prices, 0))
